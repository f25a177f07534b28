"""Special functions, which come from SciPy, mpmath and SymPy."""
