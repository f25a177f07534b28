"""The cosine and the sine together."""

from functools import cache
from typing import Any

import numpy as np

from rodeprop._elementary.suitability import is_long, is_vectorised, reach
from rodeprop._elementary.tables import SIZE, all_points, nearest_points

_WORTH_A_TANGENT = 500  # elements; NumPy's cos and sin are quicker on fewer
_FINE, _COARSE = 2.0**-12, 2.0**-8  # steps of the tables, which reach 4 and 64 radians each way


def cos_sin(x: Any) -> tuple[Any, Any]:
    """Return both, by whichever way is fastest here."""
    if is_long(x, _WORTH_A_TANGENT) and is_vectorised():
        return by_tangent(x)
    if is_long(x) and (entries := reach(x) / (SIZE / 2 - 1)) < _COARSE:
        return by_table(x, _FINE if entries < _FINE else _COARSE)
    return np.cos(x), np.sin(x)


def by_tangent(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Work from the half angle's tangent."""
    sine = np.multiply(x, 0.5, order="C")
    np.tan(sine, out=sine)
    scale = np.square(sine)
    cosine = 1 - scale
    scale += 1
    cosine /= scale
    sine += sine
    sine /= scale
    if (small := np.flatnonzero((cosine < 0.25) & (cosine > -0.25))).size:  # 1 - scale cancelled
        cosine.put(small, sine.take(small) / np.tan(x.take(small)))
    return cosine, sine


@cache
def _table(step: float) -> np.ndarray:
    """Return exp(ix) at each step, but NaN beside a zero of either part, where a turn cancels."""
    angles = all_points(step)
    points = np.exp(1j * angles)
    points[(abs(points.real * points.imag) < 1.5 * step) & (abs(angles) > 1)] = np.nan
    return np.asarray(points)


def by_table(x: np.ndarray, step: float = _COARSE) -> tuple[np.ndarray, np.ndarray]:
    """Turn the nearest angle of a table on by the rest, which is exact and needs a short series."""
    points, index = nearest_points(step, x)
    nearest = _table(step).take(index, mode="clip")
    rest = np.subtract(x, points, out=points)
    square, turn = np.square(rest, out=index.view(float)), np.empty(x.shape, complex)
    # The series for cos − 1 and sin. Within half a fine step, the fourth power is below rounding.
    np.multiply(-0.5 if step == _FINE else square * (1 / 24) - 0.5, square, out=turn.real)
    square *= -1 / 6 if step == _FINE else square * (1 / 120) - 1 / 6
    square += 1
    np.multiply(square, rest, out=turn.imag)
    turn *= nearest
    cosine = np.add(turn.real, nearest.real, out=square)
    sine = np.add(turn.imag, nearest.imag, out=rest)
    if (left := np.flatnonzero(np.isnan(cosine))).size:
        cosine.put(left, np.cos(x.take(left)))
        sine.put(left, np.sin(x.take(left)))
    return cosine, sine
