"""Derivatives from values alone: central differences, extrapolated to a step of 0.

The steps start from the arguments' own spreads, as in JCGM 100, 5.1.4, note 2, so a noisy function
gives its mean slope across them. They shrink for as long as that helps (Ridders' method).
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

_EPSILON = float(np.finfo(float).eps)
_SHRINKING, _LEVELS = 3.0, 6  # which ends 1/243 of a spread away, clear of all but the nearest kink
_SETTLED = 1e-8  # of the derivative
_OF_SIZE = 0.01  # the first step, as a share of the argument, where its spread would not serve


def derivative(
    f: Callable[[np.ndarray], np.ndarray],
    rows: np.ndarray,
    spreads: np.ndarray,
    orders: Sequence[int],
) -> np.ndarray:
    """Differentiate at each row, to one order in each column. `f` maps rows to values, or NaN."""
    slope, error = _extrapolated(f, rows, spreads, orders)
    # A spread may be in an argument's last digits, or far wider than the function's domain.
    again = np.flatnonzero(~(error <= _SETTLED * abs(slope)))
    other, less = _extrapolated(f, rows[again], _OF_SIZE * abs(rows[again]), orders)
    first, doubt = slope[again], error[again]
    differs = (abs(other - first) > 4 * doubt) & (doubt < abs(first) / 10)
    better = (less < abs(other) / 1000) & ~(100 * less * abs(first) > doubt * abs(other))
    slope[again] = np.where((better & ~differs) | np.isnan(first), other, first)
    return slope


def _extrapolated(
    f: Callable[[np.ndarray], np.ndarray],
    rows: np.ndarray,
    steps: np.ndarray,
    orders: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the entry of Richardson's table that agrees best with its neighbours, and how well."""
    best, least = np.full(len(rows), np.nan), np.full(len(rows), np.inf)
    above: list[np.ndarray] = []
    for level in range(_LEVELS):
        if not len(going := np.flatnonzero(~(least <= _SETTLED * abs(best)))):
            break
        found, rounding = np.full((2, len(rows)), np.nan)
        shrunk = steps[going] / _SHRINKING**level
        found[going], rounding[going] = _difference(f, rows[going], shrunk, orders)
        line = [found]
        for k, earlier in enumerate(above, 1):
            line.append(line[-1] + (line[-1] - earlier) / (_SHRINKING ** (2 * k) - 1))
            error = abs(line[-1] - line[-2]) + 2 * rounding
            # With noise, the widest step is best; without, the extrapolation is.
            best = np.where(error < least, line[-1], best)
            least = np.fmin(error, least)
        above = line
    return best, least


def _difference(
    f: Callable[[np.ndarray], np.ndarray],
    rows: np.ndarray,
    steps: np.ndarray,
    orders: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Return a central difference quotient, and a bound on its rounding."""
    steps = (rows + steps) - rows  # as floats can take them
    total, size = np.zeros((2, len(rows)))
    for counts in product(*(range(order + 1) for order in orders)):
        weight = math.prod(map(math.comb, orders, counts)) * (-1) ** sum(counts)
        term = weight * f(rows + steps * (np.array(orders) - 2 * np.array(counts)))
        total, size = total + term, size + abs(term)
    volume = ((2 * steps) ** np.array(orders)).prod(axis=1)
    return total / volume, _EPSILON * size / volume
