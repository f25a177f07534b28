"""The angle of a point, from the nearest direction in a table."""

from functools import cache
from typing import Any

import numpy as np

from rodeprop._elementary.suitability import is_long, is_vectorised
from rodeprop._elementary.tables import SIZE, all_steps, nearest_entries

_RADIUS = SIZE / 2 - 1
"""The directions are the whole points (a, b) with |a| + b equal to this, and b ≥ 0."""
_SMALLEST, _LARGEST = 1e-290, 1e290  # between these, no product below loses digits or overflows


def arctan2(y: Any, x: Any) -> Any:
    """Return the angle of (x, y), by whichever way is fastest here."""
    if is_long(y) and is_long(x) and x.shape == y.shape and not is_vectorised():
        return by_table(y, x)
    return np.arctan2(y, x)


@cache
def _table() -> np.ndarray:
    return np.asarray(np.arctan2(_RADIUS - abs(all_steps()), all_steps()))


def by_table(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Add to the angle of the nearest direction that from it to (x, |y|), which is under 2e-4."""
    is_above = np.fmin.reduce(y, None) > 0
    height, size = y if is_above else abs(y), abs(x)
    size += height
    if not _SMALLEST < np.fmin.reduce(size, None) <= np.fmax.reduce(size, None) < _LARGEST:
        return np.asarray(np.arctan2(y, x))
    place = np.divide(x, size, out=size)
    place *= _RADIUS
    a, angle = nearest_entries(_table(), place)
    b = np.subtract(_RADIUS, np.abs(a, out=place), out=place)
    tangent = height * a  # the cross product, over the dot product
    tangent -= x * b
    a *= x
    b *= height
    a += b
    tangent /= a
    turn = np.square(tangent, out=a)  # arctan t = t − t³/3
    turn *= -1 / 3
    turn *= tangent
    turn += tangent
    angle += turn
    return angle if is_above else np.asarray(np.copysign(angle, y, out=angle))
