"""Derivatives by differences, for a function whose scale is not known."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rodeprop._program.floats import EPSILON

_GOOD = 1e-10  # about the best relative error that three points can give in floats
_DECADES = 40  # searched on each side of the first step, for a parameter in any unit
_FOUND = 1e-3  # an error so small is no accident, so the search may end when it grows again


class Slope(NamedTuple):
    """A derivative at each point, the step that gave it, and an estimate of its relative error."""

    values: np.ndarray
    step: float
    error: float


def slope_of(
    moved: Callable[[float], np.ndarray], centre: np.ndarray, last: Slope, rounding: float
) -> Slope:
    """Differentiate ``moved(t)`` at t = 0, where it is `centre`, with a norm good to `rounding`.

    The `last` step is kept while it does about as well as it did. Otherwise steps are tried decade
    by decade, since neither a parameter's value (0, or a time stamp) nor 1 tells its scale.
    """
    best = first = _with_step(moved, centre, last.step, rounding)
    if first.error <= max(_GOOD, 10 * last.error if last.error < _FOUND else 0):
        return first
    # Shorter steps go first unless rounding is the trouble: far out, many functions are straight.
    change = first.step * np.linalg.norm(first.values)
    too_short = not change or change * first.error <= 2 * rounding
    for factor in (10.0, 0.1) if too_short else (0.1, 10.0):
        for decade in range(1, _DECADES):
            trial = _with_step(moved, centre, first.step * factor**decade, rounding)
            if trial.error < best.error:
                best = trial
            elif best.error < _FOUND or (factor < 1 and not trial.values.any()):
                break
            if best.error <= _GOOD:
                return best
    return best


def _with_step(
    moved: Callable[[float], np.ndarray], centre: np.ndarray, step: float, rounding: float
) -> Slope:
    """Use a parabola through three points. Unequal steps show the bend of an odd function too."""
    step = 2.0 ** round(math.log2(step))  # which adds to a larger number without rounding
    below, above = (centre - moved(-step)) / step, (moved(2 * step) - centre) / (2 * step)
    values = (2 * below + above) / 3
    size = float(np.linalg.norm(values))
    if not math.isfinite(size):  # at the edge of a domain, one side must do
        return Slope(np.where(np.isfinite(above), above, below), step, math.inf)
    if not size:
        return Slope(values, step, math.inf)
    bend = float(np.linalg.norm(above - below)) / size
    return Slope(values, step, bend * bend + EPSILON + rounding / (step * size))
