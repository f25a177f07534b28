"""Proofs and derivations: the only layer that imports SymPy."""
