"""Find a jump or a kink between two samples of a black box, and close in on it.

A *table* has a row of x and y for each sample, in rising order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rodeprop._methods.surrogates.effort import OF_NOISE, WIDENING, Aim
from rodeprop._methods.surrogates.marginal import Marginal
from rodeprop._methods.surrogates.pieces import SHARE_OF_GOAL

_NEIGHBOURS = 4  # that foretell the next sample, by a cubic
_STANDS_OUT = 8.0  # where a box is smooth, the misses of neighbouring forecasts are alike
_MOST_HALVINGS = 64  # which reach a float's last digit
_NARROW = 1e-4  # of a deviation: in a wider gap, a step may be only a slope


class Break(NamedTuple):
    """The gap between two pieces. Across it the box changes by a `step` that neither foretells."""

    low: float
    high: float
    step: float
    misfit: float
    is_open: bool
    """Whether it is worth narrowing."""
    is_jump: bool

    @property
    def level(self) -> float:
        """The value above which one piece gives way to the next."""
        middle = self.low / 2 + self.high / 2
        return middle if middle < self.high else self.low


def between(left: np.ndarray, right: np.ndarray, axis: Marginal, aim: Aim) -> Break:
    """Return the break between two tables."""
    x, y = np.transpose([left[-1], right[0]])
    if x[0] == x[1] or axis.is_filled(x):
        return Break(x[0], x[1], 0.0, 0.0, is_open=False, is_jump=False)
    misses = _surprise(left, right[0]), _surprise(right[::-1], left[-1])
    step = max(max(misses) - 2 * OF_NOISE * aim.noise, 0.0)
    misfit = float(step * axis.masses(x)[0] * aim.leverage(y, step).max())
    matters = misfit + step * axis.masses(x, WIDENING)[0] > SHARE_OF_GOAL * aim.goal
    is_open = bool(matters and axis.between(x[0], x[1]) not in x)
    is_jump = x[1] - x[0] < _NARROW * axis.bulk[1] and min(len(left), len(right)) > 1
    return Break(x[0], x[1], step, misfit, is_open, bool(is_jump))


def rough_gap(table: np.ndarray, axis: Marginal, aim: Aim) -> int | None:
    """Return the number of a gap that neither side foretells, if one stands out."""
    x, y = table.T
    missed = np.minimum(_surprises(x, y), _surprises(x[::-1], y[::-1])[::-1])
    around = sliding_window_view(np.pad(missed, 2, mode="reflect"), 5)[:, [0, 1, 3, 4]]
    weighed = missed * (axis.masses(x, WIDENING) + axis.masses(x) * aim.leverage(y[1:], missed))
    weighed *= (missed > _STANDS_OUT * np.median(around, axis=1)) & (weighed > weighed.max() / 10)
    return int(weighed.argmax()) if weighed.any() else None


def narrowed(
    left: np.ndarray,
    right: np.ndarray,
    call: Callable[[np.ndarray], np.ndarray],
    axis: Marginal,
    aim: Aim,
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the gap between two tables. Each new sample joins the side that foretold it better."""
    for _ in range(_MOST_HALVINGS):
        if not between(left, right, axis, aim).is_open:
            break
        middle = axis.between(left[-1:, 0], right[:1, 0])
        sample = np.r_[middle, call(middle)]
        if _surprise(left, sample) <= _surprise(right[::-1], sample):
            left = np.vstack([left, sample])
        else:
            right = np.vstack([sample, right])
    return left, right


def _surprise(table: np.ndarray, sample: np.ndarray) -> float:
    return float(_surprises(*np.vstack([table[-_NEIGHBOURS:], sample]).T)[-1])


def _surprises(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return how far each sample but the first is from the best forecast by those before it."""
    least, divided, product = np.full(len(x) - 1, np.inf), y, np.ones(len(x))
    for k in range(1, min(_NEIGHBOURS + 1, len(x))):
        spans = x[k:] - x[:-k]
        divided, product = np.diff(divided) / spans, product[1:] * spans
        least[k - 1 :] = np.fmin(least[k - 1 :], abs(divided * product))
    return least
