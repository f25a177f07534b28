"""Integrals, identities and limits on time, in SymPy."""
