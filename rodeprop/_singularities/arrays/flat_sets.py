"""Singular sets that are planes, and so need no search: a/b = 1, a³ = b³ and 1 − (v/c)² = 0."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range, Singularity
from rodeprop._namespaces import Number
from rodeprop._program.steps import Program, Step, Sum, is_exactly
from rodeprop._program.structure import exponents_of
from rodeprop._singularities.arrays.nearest import Plane, plane_of
from rodeprop._singularities.arrays.suspects import undone
from rodeprop._singularities.locate import Space

_STEP = 1e-4  # of the difference that gives the slope


class _Flat(NamedTuple):
    """The step at `first` is a `multiple` of that at `second`, or of 1. Both are linear."""

    first: int
    second: int | None
    multiple: Number

    def is_same(self, other: "_Flat") -> bool:
        return self[:2] == other[:2] and bool(np.all(self.multiple == other.multiple))


class FlatSets(NamedTuple):
    """A program's steps, with their `ranges` within reach, and which are `gaussian`, or linear."""

    steps: list[Step]
    ranges: list[Range]
    gaussian: list[bool]

    def planes(self, space: Space, variable: int, singularity: Singularity) -> list[Plane]:
        """Return the planes on which a step is singular, or none if its form does not show them."""
        heights = self.heights(variable, singularity)
        if heights and self.gaussian[variable]:
            return [plane_of(space, variable, singularity.level)]
        return [self._plane(space, variable, singularity.level, height) for height in heights]

    def heights(self, variable: int, singularity: Singularity) -> list[Sum]:
        """Return, for each of those planes, a sum of linear steps that is 0 on it."""
        flats = [] if singularity.period else self._traced(variable, singularity.level)
        node = self.steps[variable].node
        return [
            Sum(-multiple, (1,), (first,), node)
            if second is None
            else Sum(0.0, (1, -multiple), (first, second), node)
            for first, second, multiple in flats
        ]

    def _plane(self, space: Space, variable: int, level: float, height: Sum) -> Plane:
        program = Program([*self.steps, height], (len(self.steps),), space.program.size)
        plane = plane_of(Space(program, space.axes), -1, 0.0)
        # The step itself may fall where that sum rises, and may have a value on one side only.
        points = plane.point[:, None] + plane.normal[:, None] * np.array([[_STEP], [-_STEP]])
        own, rows = space.below(variable)
        above, below = (own.values(points[rows])[-1] - level) / _STEP
        slope = np.where(np.isnan(above), -below, above)
        plane.normal, plane.slope = np.copysign(1, slope) * plane.normal, abs(slope)
        plane.placed &= plane.slope > 0
        return plane

    def sums_that_vanish(self, variable: int, level: float) -> list[int]:
        """List the sums that pass through 0 on the same planes, as a − b does where a/b is 1."""
        if not (flats := self._proportions(variable, level)):
            return []
        sums = (i for i, step in enumerate(self.steps) if isinstance(step, Sum))
        others = ((i, self._proportions(i, 0.0)) for i in sums)
        return [i for i, own in others if all(any(map(flat.is_same, own)) for flat in flats)]

    def _traced(self, i: int, level: Number) -> list[_Flat]:
        """Follow a level back to all its planes, through the steps that can be undone."""
        step = self.steps[i]
        if not np.all(np.isfinite(level)):
            return []
        if self.gaussian[i]:
            return [_Flat(i, None, level)]
        if (before := undone(step, level)) is not None:
            return self._traced(step.args[0], before)
        if len(powers := exponents_of(step)) != 1:
            return self._proportions(i, level)
        roots, low = _roots(level, powers[0]), self.ranges[step.args[0]][0]
        each = [self._traced(step.args[0], root) for root in roots if not np.all(root < low)]
        return list(chain(*each)) if all(each) else []

    def _proportions(self, i: int, level: Number) -> list[_Flat]:
        """Solve aⁿ/bⁿ = level, or u·aⁿ + v·bⁿ = 0, for a over b."""
        step = self.steps[i]
        args, powers = step.args, exponents_of(step)
        if isinstance(step, Sum) and len(args) == 2 and is_exactly(level - step.offset, 0):
            args, (first, second) = zip(*map(self._as_power, args), strict=True)
            powers, level = (first, -second), -np.divide(step.weights[1], step.weights[0])
        if (
            len(powers) != 2
            or powers[0] != -powers[1]
            or not all(self.gaussian[arg] for arg in args)
        ):
            return []
        positive = all(np.all(self.ranges[arg][0] > 0) for arg in args)
        if powers[0] % 1 and not positive:
            return []
        ratios = _roots(level, powers[0])[: 1 if positive else 2]
        return [_Flat(min(args), max(args), x if args[0] < args[1] else 1 / x) for x in ratios]

    def _as_power(self, i: int) -> tuple[int, float]:
        powers = exponents_of(self.steps[i])
        return (self.steps[i].args[0], powers[0]) if len(powers) == 1 else (i, 1)


def _roots(level: Number, power: float) -> list[Number]:
    """Return each x whose power is at a level other than 0, the greater first."""
    root = np.power(abs(level), 1 / power)
    if not np.all((root > 0) & (root < np.inf) & ((level > 0) | (power % 2 == 1))):
        return []
    return [root, -root] if power % 2 == 0 else [np.copysign(root, level)]
