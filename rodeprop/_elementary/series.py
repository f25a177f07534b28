"""expm1, log1p and `growth` of small arguments, such as variances, by their Maclaurin series."""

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


class _Series:
    """A series with no constant term, given each power's coefficient."""

    def __init__(self, coefficient: Callable[[int], float]) -> None:
        self._coefficients = [coefficient(n) for n in _DEGREES]
        self._radii = [
            (_NEGLIGIBLE * abs(coefficient(1) / coefficient(n + 1))) ** (1 / n) for n in _DEGREES
        ]

    def summed(self, x: Any) -> np.ndarray | None:
        """Sum the fewest terms that are enough for all the elements, unless NumPy is quicker."""
        if not is_long(x) or is_vectorised() or abs(x.flat[0]) > self._radii[-1]:
            return None
        if not (largest := reach(x)) <= self._radii[-1]:
            return None
        count = 1 + sum(radius < largest for radius in self._radii)
        return polynomial(x, self._coefficients[:count])


_EXPM1 = _Series(lambda n: 1 / math.factorial(n))
_EXPM1_OF_HALF = _Series(lambda n: 0.5**n / math.factorial(n))
_LOG1P = _Series(lambda n: -((-1) ** n) / n)


def expm1(x: Any) -> Any:
    return np.expm1(x) if (total := _EXPM1.summed(x)) is None else total


def log1p(x: Any) -> Any:
    return np.log1p(x) if (total := _LOG1P.summed(x)) is None else total


def growth(x: Any) -> tuple[Any, Any]:
    """Return exp(x/2) and exp(x) − 1 from one series, as the second is a difference of squares."""
    if (change := _EXPM1_OF_HALF.summed(x)) is None:
        return np.exp(x / 2), np.expm1(x)
    factor = change + 1
    change += change * factor
    return factor, change
