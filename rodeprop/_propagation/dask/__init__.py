"""Formulas in Dask arrays."""
