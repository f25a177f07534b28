"""Functions as Chebyshev series on consecutive pieces."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from rodeprop._namespaces import Number

DEGREE = 20

_NODES = chebyshev.chebpts2(DEGREE + 1)  # they hold both ends, so that no kink can hide beside one
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE)).T

WEIGHTS = _TO_SERIES @ [0 if k % 2 else 1 / (1 - k * k) for k in range(DEGREE + 1)]
"""Those that average the values at the `nodes` over their piece (Clenshaw and Curtis)."""


def nodes(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return a row of points for each piece."""
    return np.asarray(low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2)


def fitted(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the series through each row of values at the `nodes`, and an estimate of its error."""
    middle = values[:, DEGREE // 2]
    series = (values - middle[:, None]) @ _TO_SERIES  # a large constant would round every term
    series[:, 0] += middle
    return series, abs(series[:, -4:]).max(axis=1)


def halved(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of all the lower halves of some pieces, and then of all the upper halves."""
    middle = low / 2 + high / 2
    return np.r_[low, middle], np.r_[middle, high]


@dataclass(frozen=True, slots=True, eq=False)
class Piecewise:
    """A function with one row of `series` between each two `edges`, and constant beyond them."""

    edges: np.ndarray
    series: np.ndarray

    def __call__(self, x: Number) -> Number:
        x = np.clip(x, self.edges[0], self.edges[-1])
        piece = np.searchsorted(self.edges[1:-1], x, side="right")
        low, high = self.edges[piece], self.edges[piece + 1]
        twice = 4 * (x - low) / (high - low) - 2
        first, *others = self.series.T
        last = before = 0.0
        for coefficients in reversed(others):  # Clenshaw's recurrence
            last, before = coefficients[piece] + twice * last - before, last
        return first[piece] + (twice / 2 * last - before)
