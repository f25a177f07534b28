"""Scalar formulas that share their steps, as those that SciPy builds from an array do."""
