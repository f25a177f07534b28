"""Any of SciPy's distributions of one variable."""
