"""Tables of a function at equal steps either side of 0. A step is a power of 2."""

import numpy as np

SIZE = 2**15
"""The count of a table's entries."""


def all_points(step: float) -> np.ndarray:
    """Return the argument of each entry. Those below 0 come last."""
    return step * np.roll(np.arange(-SIZE / 2, SIZE / 2), SIZE // 2)


def nearest_points(step: float, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the point that is nearest to each `x`, and its index. The point for NaN is NaN.

    Each index is in the table, so `take` may use its quickest mode, "clip".
    """
    rounder = 1.5 * 2.0**52 * step  # floats of this size are a step apart, so their last bits count
    points = x + rounder
    index = points.view(np.int64) & (SIZE - 1)
    points -= rounder
    return points, index
