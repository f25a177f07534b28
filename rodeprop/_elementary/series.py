"""exp, expm1 and log1p of small arguments, such as variances, by their Maclaurin series."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rodeprop._elementary.suitability import is_long, is_vectorised, reach

_DEGREES = range(1, 10)  # a longer series is no quicker than NumPy's function
_NEGLIGIBLE = 2.0**-55  # of the first term: an eighth of an ulp to a quarter


def polynomial(x: np.ndarray, coefficients: Sequence[float]) -> np.ndarray:
    """Return c₁x + c₂x² + … by Horner's scheme, in one new array."""
    total: np.ndarray = x * coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total += coefficient
        total *= x
    return total


def _by_series(function: np.ufunc, coefficient: Callable[[int], float]) -> Callable[[Any], Any]:
    """Give a function the shortest series that is enough for all the elements, if any is."""
    at_zero, coefficients = function(0.0), [coefficient(n) for n in _DEGREES]
    radii = [
        (_NEGLIGIBLE / abs(coefficient(n + 1))) ** (1 / (n + 1 if at_zero else n)) for n in _DEGREES
    ]

    def quicker(x: Any) -> Any:
        if not is_long(x) or is_vectorised() or abs(x.flat[0]) > radii[-1]:
            return function(x)
        if not (largest := reach(x)) <= radii[-1]:
            return function(x)
        total = polynomial(x, coefficients[: 1 + sum(radius < largest for radius in radii)])
        if at_zero:
            total += at_zero
        return total

    return quicker


exp = _by_series(np.exp, lambda n: 1 / math.factorial(n))
expm1 = _by_series(np.expm1, lambda n: 1 / math.factorial(n))
log1p = _by_series(np.log1p, lambda n: -((-1) ** n) / n)
