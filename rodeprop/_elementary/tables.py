"""Tables of a function at whole steps either side of 0."""

import numpy as np

SIZE = 2**14
"""The count of a table's entries."""

_ROUNDER = 1.5 * 2.0**52  # floats of this size are whole numbers, which their last bits spell out


def all_steps() -> np.ndarray:
    """Return the step of each entry. Those below 0 come last."""
    return np.roll(np.arange(-SIZE / 2, SIZE / 2), SIZE // 2)


def nearest_entries(table: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the step that is nearest to each place, and its entry. The step for NaN is NaN."""
    steps = places + _ROUNDER
    entries = table.take(steps.view(np.int64) & (SIZE - 1), mode="clip")  # the quickest mode
    steps -= _ROUNDER
    return steps, entries
