"""Propagate a complex expression: each part as it is, and then the two together."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rodeprop._errors import collected_warnings, warn
from rodeprop._expression.complex.expression import as_complex
from rodeprop._expression.node import Expr
from rodeprop._methods.complex_result import complex_result
from rodeprop._methods.estimate import APPROXIMATE, EXACT, NUMERICAL
from rodeprop._methods.result import Result
from rodeprop._propagation.dask.refusal import refuse_lazy
from rodeprop._propagation.polarisation import polarised


def propagate_complex(value: Any, run: Callable[..., Result], *, automatic: bool) -> Result:
    """`run` propagates a real expression, and takes `on_error`."""
    z = as_complex(value)
    for part in z._pair.filled():
        refuse_lazy(part, "the covariance of a complex result")
    with collected_warnings() as caught:
        real, imag = run(z.real), run(z.imag)
    for warning in {str(warning): warning for warning in caught}.values():
        warn(warning)
    correlation, statuses = _correlation(z.real, z.imag, real, imag, run)
    result = complex_result(real, imag, correlation, statuses)
    if automatic and result.status == "approximate" and not caught:
        warn(result.notes[-1])
    return result


def _correlation(
    a: Expr, b: Expr, first: Result, second: Result, run: Callable[..., Result]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlations of two parts, element by element, and their statuses."""
    correlation = np.where(np.isnan(first.mean + second.mean), np.nan, 0.0)
    statuses = np.full(a.shape, EXACT)
    varied = np.asarray((first.variance > 0) & (second.variance > 0))
    if not varied.any():
        return correlation, statuses

    def variance_of(combination: Expr) -> tuple[Any, Any]:
        found = run(combination, on_error="nan")
        statuses[varied & (found.error != 0)] = NUMERICAL
        return found.variance, np.isfinite(found.error)

    # An element with nothing to correlate is made NaN, which every method passes over.
    stds = (np.where(varied, part.std, np.nan) for part in (first, second))
    with collected_warnings():  # the parts have told all that is to be told
        found, sure = polarised(a / next(stds), b / next(stds), variance_of)
    statuses[varied & ~sure] = APPROXIMATE
    return np.where(varied, np.clip(found, -1, 1), correlation), statuses
