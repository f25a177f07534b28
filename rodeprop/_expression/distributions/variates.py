"""Standard variates: an input is its mean, plus its scale times one of these.

A variate is a rising function `offset(t)` of a coordinate t, whose own distribution is simple.
Quantiles, Gauss rules and meshes all follow from that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rodeprop._namespaces import Number

Draw: TypeAlias = (
    "Callable[[np.random.Generator, int], np.ndarray]"  # which loads only if it is used
)


def unchanged(t: Number) -> Number:
    return t


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Unbounded:
    """A variate whose coordinate is a normal score."""

    offset: Callable[[Number], Number]
    score: Callable[[Number], Number]
    """The inverse of `offset`."""
    draw: Draw
    breaks: tuple[float, ...]
    """The scores at which `offset` is not smooth."""
    heavy_tails: bool
    """Whether its high moments are infinite or huge. Gauss rules are then made in the score."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Bounded:
    """A variate whose coordinate lies in [−1, 1]."""

    offset: Callable[[Number], Number]
    density: Callable[[Number], Number]
    """That of the coordinate."""
    quantile: Callable[[Number], Number]
    """The coordinate below which a given share lies."""
    draw: Draw
    breaks: tuple[float, ...]
    """The inner coordinates at which `offset` or `density` is not smooth."""


@dataclass(frozen=True, eq=False)
class Discrete:
    """A variate that stands for some rising `values`, with their `probabilities`.

    Its offsets are those values less the `mean`, over the `scale`. Its coordinate is a normal
    score, of which `offset` is a step function.
    """

    values: np.ndarray
    probabilities: np.ndarray
    mean: float
    scale: float
    every_value: bool = True
    """If not, they were too many, and these stand for them only under a smooth function."""
    thinned: np.ndarray | None = None
    """If only a far tail was too long to list, marks on the values that stand for others there."""

    @cached_property
    def offsets(self) -> np.ndarray:
        return np.asarray((self.values - self.mean) / self.scale)

    @cached_property
    def steps(self) -> np.ndarray:
        """The score between each value and the next, from whichever tail keeps its digits."""
        from scipy.special import ndtri

        below = np.cumsum(self.probabilities)[:-1]
        above = np.cumsum(self.probabilities[::-1])[-2::-1]
        return np.asarray(np.copysign(ndtri(np.minimum(below, above)), below - above))

    def offset(self, t: Number) -> Number:
        return self.offsets[np.searchsorted(self.steps, t)]

    def score(self, offset: Number) -> Number:
        """Return the score nearest to 0 at which `offset` has this value."""
        ends, k = np.r_[-math.inf, self.steps, math.inf], self.index(offset)
        return np.clip(0.0, ends[k], ends[k + 1])

    def index(self, offset: Number) -> Number:
        """Return the place of the value whose offset this is."""
        return np.searchsorted(self.offsets, offset).clip(max=len(self.values) - 1)

    def draw(self, rng: "np.random.Generator", count: int) -> np.ndarray:
        return np.asarray(self.offset(rng.standard_normal(count)))

    def placed(self, mean: float, scale: float, values: Number) -> Number:
        """Move values to an input's mean and scale. If those are its own, nothing is rounded."""
        ratio = scale / self.scale
        return (mean - ratio * self.mean) + ratio * values


Variate: TypeAlias = Unbounded | Bounded | Discrete
