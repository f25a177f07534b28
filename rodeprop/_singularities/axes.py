"""Each leaf as an axis of integration, and Gauss rules for its distribution."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rodeprop._expression.distributions.distribution import Distribution, variate_of
from rodeprop._expression.distributions.variates import Bounded, Discrete, Unbounded
from rodeprop._functions.function import Range
from rodeprop._namespaces import Number
from rodeprop._program.gauss import condensed, legendre
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.steps import Leaf, Program
from rodeprop._singularities import margins

REACH = 9.0
"""Where a Gaussian is first cut off, in standard deviations; 2e-19 of it lies beyond."""
REACHES = (REACH, 12.0, 17.0, 25.0)
"""Where it is cut off if the tails count for more."""


_PAST_LAST_VALUE = 1e-6  # of the scale


def tail(z: float) -> float:
    """Return the probability that a standard normal variable exceeds z."""
    return math.erfc(z / math.sqrt(2)) / 2


class Tail(NamedTuple):
    """Part of the distribution, and how far the result is from its centre there."""

    probability: float
    size: float

    @property
    def squares(self) -> float:
        """Its part of the variance's integral."""
        return self.probability * self.size**2

    def unseen(self, count: int) -> float:
        """Bound the part of its `squares` that so many random points may all have missed."""
        return min(self.probability, margins.MISSED_POINTS / count) * self.size**2


class Axis(NamedTuple):
    """A leaf's coordinate t, from `low` to `high`: a normal score, or in [−1, 1] if bounded."""

    distribution: Distribution
    shapes: tuple[Any, ...]
    low: float
    high: float

    @classmethod
    def of(cls, leaf: Leaf, reach: float = REACH) -> "Axis":
        end = 1.0 if isinstance(leaf.variate, Bounded) else reach
        return cls(leaf.distribution, leaf.shapes, -end, end)

    @property
    def variate(self) -> Any:
        return variate_of(self.distribution, self.shapes)

    @property
    def bounded(self) -> bool:
        return isinstance(self.variate, Bounded)

    @property
    def discrete(self) -> bool:
        return isinstance(self.variate, Discrete)

    @property
    def heavy_tails(self) -> bool:
        return isinstance(self.variate, Unbounded) and self.variate.heavy_tails

    def offset(self, t: Number) -> Number:
        """Return the leaf's distance from its mean, in units of its scale."""
        return self.variate.offset(t)

    def ends(self) -> Range:
        """Return the least and the greatest offset."""
        variate = self.variate
        # A discrete leaf is at its very ends with some probability, so a jump there is within.
        margin = _PAST_LAST_VALUE if isinstance(variate, Discrete) else 0.0
        return variate.offset(self.low) - margin, variate.offset(self.high) + margin

    def deviations(self, t: float) -> float:
        """Return the `offset` in standard deviations, or in scales where there is none."""
        variance = self.distribution.variance(*self.shapes)
        return float(self.offset(t)) / (math.sqrt(variance) if variance < math.inf else 1)

    def density(self, t: Number) -> Number:
        if self.bounded:
            return self.variate.density(t)
        return np.exp(-t * t / 2) / math.sqrt(2 * math.pi)

    def quantile(self, p: Number) -> Number:
        """Return the coordinate below which lies the share p of the axis."""
        if self.bounded:
            return self.variate.quantile(p)
        from scipy.special import ndtri

        return ndtri(tail(-self.low) + p * (1 - tail(-self.low) - tail(self.high)))

    def panels(self) -> np.ndarray:
        """Return the ends of panels on which the density is smooth and gentle."""
        count = 2 if self.bounded else 2 * math.ceil((self.high - self.low) / 4.5)
        breaks = [t for t in self.variate.breaks if self.low < t < self.high]
        return np.union1d(np.linspace(self.low, self.high, count + 1), breaks)


def axes_of(program: Program, reach: float = REACH) -> dict[int, Axis]:
    """Return an axis for each leaf, by its position."""
    return {i: Axis.of(s, reach) for i, s in enumerate(program.steps) if isinstance(s, Leaf)}


@lru_cache(maxsize=512)
def gauss(axis: Axis, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets and probabilities that are exact to degree 2·count − 1 on the axis.

    Unlike Hermite's, these nodes stay inside the cut, where the integrand has been examined.
    """
    if axis.discrete:
        variate = axis.variate
        first, last = np.searchsorted(variate.steps, [axis.low, axis.high])
        within = slice(first, last + 1)
        nodes, weights = condensed(variate.offsets[within], variate.probabilities[within], count)
        spare = (0, count - len(nodes))  # it may have fewer values than that
        return np.pad(nodes, spare, mode="edge"), np.pad(weights, spare)
    x, w = legendre(max(count + 32, 64))
    ends = axis.panels()
    half = np.diff(ends)[:, None] / 2
    t = (ends[:-1, None] + half * (1 + x)).ravel()
    weights = (half * w).ravel() * axis.density(t)
    if not axis.heavy_tails:
        return condensed(axis.offset(t), weights, count)
    nodes, weights = condensed(t, weights, count)
    return axis.offset(nodes), weights


def whole_ranges(axes: Mapping[int, Axis]) -> dict[int, Range]:
    """Return the range of the offsets on each axis."""
    return {i: axis.ends() for i, axis in axes.items()}


def enclosed(program: Program, axes: Mapping[int, Axis]) -> Enclosure:
    """Enclose a program over the whole of its axes."""
    return enclose(program, whole_ranges(axes))
