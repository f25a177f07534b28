"""Tables of a function at equal steps either side of 0. A step is a power of 2."""

import numpy as np

SIZE = 2**14
"""The count of a table's entries."""


def all_points(step: float) -> np.ndarray:
    """Return the argument of each entry. Those below 0 come last."""
    return step * np.roll(np.arange(-SIZE / 2, SIZE / 2), SIZE // 2)


def nearest_entries(table: np.ndarray, step: float, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the point that is nearest to each `x`, and its entry. The point for NaN is NaN."""
    rounder = 1.5 * 2.0**52 * step  # floats of this size are a step apart, so their last bits count
    points = x + rounder
    entries = table.take(points.view(np.int64) & (SIZE - 1), mode="clip")  # the quickest mode
    points -= rounder
    return points, entries
