"""A Cholesky factor that accepts singular matrices, and matrices whose entries are arrays."""

import numpy as np

from rodeprop._rules.namespaces import Number

# A pivot of a correlation matrix that is this small is rounding, not information.
_NOISE = 16 * np.finfo(float).eps


def cholesky(correlation: np.ndarray) -> np.ndarray:
    """Return a lower triangular L with L·Lᵀ = `correlation`, over its first two axes.

    LAPACK's pivoted routine would reorder the variables, and takes one matrix at a time.
    """
    factor = np.zeros_like(correlation, dtype=float)
    for j in range(len(factor)):
        column: Number = correlation[j:, j] - np.einsum(
            "ik...,k...->i...", factor[j:, :j], factor[j, :j]
        )
        independent = column[0] > _NOISE * (j + 1)
        factor[j:, j] = column / np.sqrt(np.where(independent, column[0], np.inf))
    return factor
