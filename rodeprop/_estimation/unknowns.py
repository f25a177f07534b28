"""Hold a fit's unknowns as expressions, in a form that keeps their digits."""

from collections.abc import Sequence

import numpy as np

from rodeprop._errors import RangeError
from rodeprop._expression.inputs import LARGEST, SMALLEST
from rodeprop._expression.joint import correlated
from rodeprop._expression.node import Expr

ILL_CONDITIONED = 1e3
"""Past this condition number, a correlation matrix would lose over six digits of a variance."""


def held(
    means: np.ndarray, factor: np.ndarray, names: Sequence[str] | None, dof: float
) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    """Return unknowns with the covariance ``factor @ factor.T``, and their standard errors.

    The errors are uncorrelated, of mean 0 and variance 1, and the unknowns are ``means + factor @
    errors``. The means may be long doubles.
    """
    lengths = np.hypot.reduce(np.abs(factor), axis=1, keepdims=True)
    if lengths.any() and not SMALLEST <= lengths.min() <= lengths.max() <= LARGEST:
        raise RangeError("an unknown's variance does not fit in floating point; change its unit")
    centres = means.astype(float)
    inverse = np.linalg.inv(factor / lengths) / lengths.T if lengths.all() else 0 * factor
    if not lengths.all() or np.linalg.cond(factor / lengths) < ILL_CONDITIONED:
        unknowns = correlated(centres, factor @ factor.T, names, dof=dof)
        deviations = [x - centre for x, centre in zip(unknowns, centres.tolist(), strict=True)]
        return unknowns, tuple(combined(0.0, row, deviations) for row in inverse.tolist())
    # Correlations so near ±1 would be lost in a matrix, so the errors are the inputs. Their means
    # make up for the rounding of the unknowns', which may be far above a prediction's.
    rests = (inverse @ (means - centres)).astype(float)
    labels = [f"error{k + 1}" for k in range(len(means))]
    errors = correlated(rests, np.eye(len(means)), labels, dof=dof)
    centred = tuple(error - rest for error, rest in zip(errors, rests.tolist(), strict=True))
    return formulas_in(errors, centres, factor), centred


def formulas_in(errors: Sequence[Expr], means: np.ndarray, factor: np.ndarray) -> tuple[Expr, ...]:
    """Return ``means + factor @ errors``."""
    rows = zip(means.astype(float).tolist(), factor.tolist(), strict=True)
    return tuple(combined(mean, row, errors) for mean, row in rows)


def combined(start: object, weights: Sequence[object], terms: Sequence[Expr]) -> Expr:
    """Return ``start + Σ weight·term``, for weights that are numbers or arrays."""
    first, *others = (term * weight for weight, term in zip(weights, terms, strict=True))
    total = sum(others, first)
    return total if isinstance(start, float) and not start else total + start
