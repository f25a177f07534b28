"""Each leaf as an axis of integration, and Gauss rules for its distribution."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rodeprop._expression.inputs import GAUSSIAN
from rodeprop._namespaces import Number
from rodeprop._program.gauss import condensed, legendre
from rodeprop._program.ranges import Enclosure, Range, enclose
from rodeprop._program.steps import Leaf, Program
from rodeprop._singularities import margins

REACH = 9.0
"""Where a Gaussian is first cut off, in standard deviations; 2e-19 of it lies beyond."""
REACHES = (REACH, 12.0, 17.0, 25.0)
"""Where it is cut off if the tails count for more."""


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
    """A coordinate t between `low` and `high`: a normal score, or in [−1, 1] if bounded."""

    kind: str
    dof: float
    low: float
    high: float

    @classmethod
    def of(cls, leaf: Leaf, reach: float = REACH) -> "Axis":
        if leaf.kind in GAUSSIAN:
            return cls("normal", math.inf, -reach, reach)
        if leaf.kind == "student_t":
            return cls(leaf.kind, leaf.dof, -reach, reach)
        return cls(leaf.kind, math.inf, -1.0, 1.0)

    @property
    def bounded(self) -> bool:
        return self.kind not in ("normal", "student_t")

    def offset(self, t: Number) -> Number:
        """Return the leaf's distance from its mean, in units of its scale."""
        if self.kind == "arcsine":
            return np.sin(np.pi / 2 * t)
        if self.kind == "student_t":
            from scipy import special

            # From the incomplete beta function, whose inverse holds far into the tail.
            outer = special.erfc(np.abs(t) / math.sqrt(2))
            far = special.betaincinv(self.dof / 2, 0.5, outer)
            near = special.betainccinv(0.5, self.dof / 2, outer)
            return np.sign(t) * np.sqrt(self.dof * near / far)
        return t

    def score(self, offset: Number) -> Number:
        """Undo `offset`, on an axis that is not bounded."""
        if self.kind == "student_t":
            from scipy import special

            return -np.sign(offset) * special.ndtri(special.stdtr(self.dof, -np.abs(offset)))
        return offset

    def deviations(self, t: float) -> float:
        """Return the `offset` in standard deviations, or in scales where there is none."""
        return float(self.offset(t)) * (math.sqrt(1 - 2 / self.dof) if self.dof > 2 else 1)

    def density(self, t: Number) -> Number:
        if not self.bounded:
            return np.exp(-t * t / 2) / math.sqrt(2 * math.pi)
        return 1 - np.abs(t) if self.kind == "triangular" else 0.5 + 0 * t

    def quantile(self, p: Number) -> Number:
        """Return the coordinate below which lies the share p of the axis."""
        if self.kind == "triangular":
            return np.sign(p - 0.5) * (1 - np.sqrt(2 * np.minimum(p, 1 - p)))
        if self.bounded:
            return 2 * p - 1
        from scipy.special import ndtri

        return ndtri(tail(-self.low) + p * (1 - tail(-self.low) - tail(self.high)))

    def panels(self) -> np.ndarray:
        """Return the ends of panels on which the density is smooth and gentle."""
        if self.bounded:
            return np.array([-1.0, 0.0, 1.0])
        return np.linspace(self.low, self.high, 2 * math.ceil((self.high - self.low) / 4.5) + 1)


def axes_of(program: Program, reach: float = REACH) -> dict[int, Axis]:
    """Return an axis for each leaf, by its position."""
    return {i: Axis.of(s, reach) for i, s in enumerate(program.steps) if isinstance(s, Leaf)}


@lru_cache(maxsize=512)
def gauss(axis: Axis, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets and probabilities that are exact to degree 2·count − 1 on the axis.

    Unlike Hermite's, these nodes stay inside the cut, where the integrand has been examined.
    """
    x, w = legendre(max(count + 32, 64))
    ends = axis.panels()
    half = np.diff(ends)[:, None] / 2
    t = (ends[:-1, None] + half * (1 + x)).ravel()
    weights = (half * w).ravel() * axis.density(t)
    if axis.bounded:
        return condensed(axis.offset(t), weights, count)
    nodes, weights = condensed(t, weights, count)
    return axis.offset(nodes), weights


def whole_ranges(axes: Mapping[int, Axis]) -> dict[int, Range]:
    return {i: (axis.offset(axis.low), axis.offset(axis.high)) for i, axis in axes.items()}


def enclosed(program: Program, axes: Mapping[int, Axis]) -> Enclosure:
    """Enclose a program over the whole of its axes."""
    return enclose(program, whole_ranges(axes))
