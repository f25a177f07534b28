"""Generalised least squares for more correlated equations than a dense matrix can take."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr

from rodeprop._errors import warn
from rodeprop._expression.node import Expr
from rodeprop._propagation.arrays.jacobian import jacobian

MOST_WORK = 500_000_000
"""The limit on sparse entries visited for each unknown, which takes some seconds."""

_TOLERANCE = 1e-13  # of the largest shared error, which may be far above the rest
_ROUGH = 1e-6  # is enough for chi-squared
_DAMPING = 1e-7  # a combination of equations that varies less than this is taken not to vary
_UNFINISHED = 7  # what `lsmr` reports when it runs out of iterations


def sparse_gain(
    y: Expr, stds: np.ndarray, basis: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the weights of least variance on y/stds for each column of `basis`, and chi-squared.

    The columns are orthonormal, and `scores` is the mean of y/stds. Each row of weights is its
    column less a combination of residuals, so it is unbiased however soon the iteration stops.
    """
    loadings, work = jacobian(y)

    def residual(vector: np.ndarray) -> np.ndarray:
        for _ in range(2):  # the second pass takes out the rounding of the first
            vector = vector - basis @ (basis.T @ vector)
        return vector

    of_residuals = LinearOperator(
        loadings.shape,
        matvec=lambda z: residual(loadings.matvec(z) / stds),
        rmatvec=lambda w: loadings.rmatvec(residual(w) / stds),
        dtype=float,
    )

    def solved(operator: Any, target: np.ndarray, tolerance: float = _TOLERANCE) -> Any:
        most = max(10, MOST_WORK // (work + 4 * basis.size))
        return lsmr(operator, target, _DAMPING, tolerance, tolerance, conlim=0, maxiter=most)

    found = [solved(of_residuals.T, loadings.rmatvec(column / stds)) for column in basis.T]
    if any(stop == _UNFINISHED for _, stop, *_ in found):
        warn(
            f"The best weights for {len(stds):,} correlated equations were not reached within the "
            "limit on work. The unknowns' uncertainties are true, but larger than they need be; "
            "average the equations in groups, or fit fewer."
        )
    # The smallest errors that explain the residuals; stopping early only understates them.
    errors = solved(of_residuals, residual(scores), _ROUGH)[0]
    return basis.T - np.array([residual(x) for x, *_ in found]), float(errors @ errors)
