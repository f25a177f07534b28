"""The cosine and the sine together."""

from functools import cache
from typing import Any

import numpy as np

from rodeprop._elementary.suitability import is_long, is_vectorised, reach
from rodeprop._elementary.tables import SIZE, all_points, nearest_entries

_WORTH_A_TANGENT = 500  # elements; NumPy's cos and sin are quicker on fewer
_STEP = 2.0**-8  # of the table, which then holds five turns each way


def cos_sin(x: Any) -> tuple[Any, Any]:
    """Return both, by whichever way is fastest here."""
    if is_long(x, _WORTH_A_TANGENT) and is_vectorised():
        return by_tangent(x)
    if is_long(x) and reach(x) < (SIZE / 2 - 1) * _STEP:
        return by_table(x)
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
def _table() -> np.ndarray:
    """Return exp(ix) at each step, but NaN beside a zero of either part, where a turn cancels."""
    angles = all_points(_STEP)
    points = np.exp(1j * angles)
    points[(abs(points.real * points.imag) < 1.5 * _STEP) & (abs(angles) > 1)] = np.nan
    return np.asarray(points)


def by_table(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn the nearest angle of a table on by the rest, which is exact and needs a short series."""
    points, nearest = nearest_entries(_table(), _STEP, x)
    rest = np.subtract(x, points, out=points)
    square, turn = np.square(rest), np.empty(x.shape, complex)
    np.multiply(square * (1 / 24) - 0.5, square, out=turn.real)  # cos − 1
    np.multiply((square * (1 / 120) - 1 / 6) * square + 1, rest, out=turn.imag)
    turn *= nearest
    cosine = np.add(turn.real, nearest.real, out=square)
    sine = np.add(turn.imag, nearest.imag, out=rest)
    if (left := np.flatnonzero(np.isnan(cosine))).size:
        cosine.put(left, np.cos(x.take(left)))
        sine.put(left, np.sin(x.take(left)))
    return cosine, sine
