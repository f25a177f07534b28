"""The angle of a point, from the nearest direction in a table."""

from functools import cache
from typing import Any

import numpy as np

from rodeprop._elementary.suitability import is_long, is_vectorised
from rodeprop._elementary.tables import all_points, nearest_points

_STEP = 2.0**-12  # in t, between the directions (1 − t, t)
_SMALLEST, _LARGEST = 1e-290, 1e290  # a sum between these has all its digits, and is finite


def arctan2(y: Any, x: Any) -> Any:
    """Return the angle of (x, y), by whichever way is fastest here."""
    if not (is_long(y) and is_long(x) and x.shape == y.shape) or is_vectorised():
        return np.arctan2(y, x)
    is_above, is_right = (np.fmin.reduce(side, None) > _SMALLEST for side in (y, x))
    height = y if is_above else abs(y)
    size = height + (x if is_right else abs(x))
    is_near_origin = not (is_above or is_right or np.fmin.reduce(size, None) > _SMALLEST)
    if is_near_origin or not np.fmax.reduce(size, None) < _LARGEST:
        return np.arctan2(y, x)
    angle = _in_first_quadrant(np.divide(height, size, out=size))
    if not is_right:
        angle -= np.pi * np.signbit(x)  # only its size counts: π − angle
        return np.copysign(angle, y, out=angle)
    return angle if is_above else np.copysign(angle, y, out=angle)


@cache
def _table() -> np.ndarray:
    t = all_points(_STEP)
    return np.asarray(np.arctan2(t, 1 - t))


def _in_first_quadrant(t: np.ndarray) -> np.ndarray:
    """Return the angle of (1 − t, t), and overwrite t.

    It is the angle of the nearest direction (1 − s, s), and a small turn. The two have the cross
    product t − s and the dot product 2(t − ½)(s − ½) + ½, whose ratio is the turn's tangent.
    """
    s, index = nearest_points(_STEP, t)
    angle: np.ndarray = _table().take(index, mode="clip")
    turn = np.subtract(t, s, out=index.view(float))
    t -= 0.5
    s -= 0.5
    t *= s
    t += 0.25
    turn /= t  # twice the tangent, u
    ratio = np.square(turn, out=t)  # arctan(u/2) = u(½ − u²/24)
    ratio *= -1 / 24
    ratio += 0.5
    turn *= ratio
    angle += turn
    return angle
