"""The oracle's answer, and how several attempts at it give its doubt."""

from typing import NamedTuple

import numpy as np

EPSILON = np.finfo(float).eps
MARGIN = 4  # Two runs may err to the same side, so the doubt is a multiple of their gap.


class Truth(NamedTuple):
    """The moments of a formula, given that it has a value."""

    mean: float
    std: float  # Infinite beside a pole.
    doubt: float = 0.0  # Bounds the absolute error of both.
    outside: float = 0.0  # The probability that the formula has no value.


def agreed(runs):
    """Return the last of several answers, with the spread of them all in its doubt."""
    spread = np.ptp([(run.mean, run.std) for run in runs], axis=0).max()
    return runs[-1]._replace(doubt=runs[-1].doubt + MARGIN * spread)
