"""The mean and the variance of a table, with the tails that go on beyond it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_SAME_POWER = 1e-6  # a measured power that is this near to a moment's order is taken to be it
_FAR_MEAN = 1e6  # spreads; as a centre, a mean so far from the bulk would round its values


class Tail(NamedTuple):
    """The `probability` beyond a value. It falls as a `power` of the distance, if it has no end."""

    value: float
    probability: float
    power: float = math.inf

    def moment(self, order: int, centre: float) -> float:
        if self.power <= order + _SAME_POWER:
            return math.inf
        root = self.probability ** (1 / order) * (self.value - centre)  # the square may overflow
        return float(np.float64(root) ** order / (1 - order / self.power))


class Moments(NamedTuple):
    """The mean, or else the median; and the standard deviation, or else a rough spread."""

    centre: float
    scale: float
    has_variance: bool

    @classmethod
    def of(
        cls,
        values: np.ndarray,
        shares: np.ndarray,
        tails: Sequence[Tail],
        median: float,
        spread: float,
    ) -> "Moments":
        """Sum over values whose probabilities add up to 1 with those of the tails."""
        shift = shares @ (values - median) + sum(tail.moment(1, median) for tail in tails)
        centre = float(median + shift if math.isfinite(shift) else median)
        variance = (shares * (values - centre)) @ (values - centre)
        variance += sum(tail.moment(2, centre) for tail in tails)
        if math.isfinite(variance):
            return cls(centre, math.sqrt(variance), True)
        return cls(centre if abs(shift) < _FAR_MEAN * spread else median, spread, False)

    def distance(self, other: "Moments") -> float:
        """Return how far two findings are apart beyond their rounding, as a share of the scale."""
        if not (self.has_variance and other.has_variance):
            return 0.0 if self.has_variance == other.has_variance else math.inf
        shift = max(abs(self.centre - other.centre) - 4 * math.ulp(self.centre), 0.0)
        return (shift + abs(self.scale - other.scale)) / (self.scale or 1)


def stated_moments(scipy: Any) -> tuple[float, float]:
    """Return SciPy's mean and variance, or NaN if it has no formula and would search at length."""
    from scipy import stats

    family, bases = type(scipy.dist), (stats.rv_continuous, stats.rv_discrete)
    if any(family._stats is base._stats and family._munp is base._munp for base in bases):
        return math.nan, math.nan
    mean, variance = scipy.stats("mv")
    return float(mean), float(variance)
