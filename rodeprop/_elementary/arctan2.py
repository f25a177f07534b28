"""The angle of a point, from the nearest direction in a table."""

from functools import cache
from typing import Any

import numpy as np

from rodeprop._elementary.suitability import is_long, is_vectorised
from rodeprop._elementary.tables import all_points, nearest_entries

_STEP = 2.0**-12  # in a, between the directions (a, b) with b = 1 − |a|
_SMALLEST, _LARGEST = 1e-290, 1e290  # between these, no product below loses digits or overflows


def arctan2(y: Any, x: Any) -> Any:
    """Return the angle of (x, y), by whichever way is fastest here."""
    if not (is_long(y) and is_long(x) and x.shape == y.shape) or is_vectorised():
        return np.arctan2(y, x)
    is_above = np.fmin.reduce(y, None) > _SMALLEST
    height, size = y if is_above else abs(y), abs(x)
    size += height
    if np.fmax.reduce(size, None) < _LARGEST and (
        is_above or np.fmin.reduce(size, None) > _SMALLEST
    ):
        angle = _by_table(height, x, np.divide(x, size, out=size))
        return angle if is_above else np.copysign(angle, y, out=angle)
    return np.arctan2(y, x)


@cache
def _table() -> np.ndarray:
    a = all_points(_STEP)
    return np.asarray(np.arctan2(1 - abs(a), a))


def _by_table(y: np.ndarray, x: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Add to the angle of the nearest direction the turn from it to (x, y), which is under a step.

    The `place` is x/(|x| + y), and is overwritten.
    """
    a, angle = nearest_entries(_table(), _STEP, place)
    b = np.subtract(1, np.abs(a, out=place), out=place)
    tangent = y * a  # the cross product, over the dot product
    tangent -= x * b
    a *= x
    b *= y
    a += b
    tangent /= a
    ratio = np.square(tangent, out=a)  # arctan t = t(1 − t²/3)
    ratio *= -1 / 3
    ratio += 1
    tangent *= ratio
    angle += tangent
    return angle
