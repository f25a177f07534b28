"""Intervals on the circle that assume no family of curves. Angles are those of a `Sample`."""

import math

import numpy as np
from scipy import special

from rodeprop._estimation.angles.circle import Sample


def standard_error(sample: Sample) -> float:
    """Return the standard uncertainty of the circular mean; at most that of a uniform circle."""
    length = max(np.cos(sample.readings).mean(), 1e-9)
    error = np.sin(sample.readings).std(ddof=1) / math.sqrt(len(sample.readings)) / length
    return min(float(error), math.pi / math.sqrt(3))


def mean_arc(sample: Sample, p: float) -> list[float]:
    """Bound the mean direction by Student's t on the sines, with Hall's correction for skew."""
    sines, count = np.sin(sample.readings), len(sample.readings)
    a = np.mean((sines / sines.std()) ** 3) / (3 * math.sqrt(count))
    t = special.stdtrit(count - 1, (1 + p) / 2) * np.array([1, -1]) - a / 2
    root = np.cbrt(1 + 3 * a * t)
    ends = -3 * t / (root**2 + root + 1) * standard_error(sample)
    return np.arcsin(ends).tolist() if np.abs(ends).max() < 1 else [-math.pi, math.pi]


def median_arc(sample: Sample, p: float) -> list[float]:
    """Bound the median by the sign test: the angles whose diameters part the readings evenly.

    Between two ranks it interpolates as Hettmansperger and Sheather do.
    """
    count, tail = len(sample.readings), (1 - p) / 2
    tails = special.bdtr(np.arange(count // 2 + 1), count, 0.5)
    rank = int(np.searchsorted(tails, tail))
    if not rank:
        return [-math.pi, math.pi]
    share = (tail - tails[rank - 1]) / (tails[rank] - tails[rank - 1])
    weight = (count - rank) * share / (rank + (count - 2 * rank) * share)
    ends = []
    for place in rank - 1 + weight, count - rank - weight:
        end, previous = 0.0, math.nan
        while end != previous:  # the cut follows the end, which moves one way until it rests
            previous, end = end, float(np.interp(place, np.arange(count), sample.cut_at(end)))
            if abs(end) > math.pi:
                return [-math.pi, math.pi]
        ends.append(end)
    return ends


def ranks_suffice(count: int, p: float) -> bool:
    """Whether the least and greatest reading hold the next with probability p or more."""
    return (count + 1) * (1 - p) / 2 >= 1 - 1e-9


def reading_arc(sample: Sample, p: float) -> list[float]:
    """Bound the next reading, which is as likely to fall in any gap as in any other."""
    angles, count = sample.untied, len(sample.untied)
    rank = (count + 1) * (1 - p) / 2
    if ranks_suffice(count, p):
        return [float(np.interp(r, np.arange(count), angles)) for r in (rank - 1, count - rank)]
    # Beyond the last reading each tail is taken to fall exponentially, as its outer readings do.
    outer = math.isqrt(count)
    return [
        float(side[0] - math.log(rank) * (side[:outer].mean() - side[outer]))
        for side in (angles, angles[::-1])
    ]
