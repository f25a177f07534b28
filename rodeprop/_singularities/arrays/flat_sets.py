"""Singular sets that are planes, and so need no search: a/b = 1, a³ = b³ and 1 − (v/c)² = 0."""

from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range, Singularity
from rodeprop._namespaces import Number
from rodeprop._program.steps import Program, Step, Sum, is_exactly
from rodeprop._program.structure import exponents_of
from rodeprop._singularities.arrays.nearest import Plane, dot, plane_of
from rodeprop._singularities.arrays.suspects import undone
from rodeprop._singularities.locate import Space

_STEP = 1e-4  # of the difference that gives the slope


class _Flat(NamedTuple):
    """The step at `first` is a `multiple` of that at `second`, or of 1. Both are linear."""

    first: int
    second: int | None
    multiple: Number


class FlatSets(NamedTuple):
    """A program's steps, with their `ranges` within reach, and which are `gaussian`, or linear."""

    steps: list[Step]
    ranges: list[Range]
    gaussian: list[bool]

    def planes(self, space: Space, variable: int, singularity: Singularity) -> list[Plane]:
        """Return the one plane on which a step is singular, or none if its form shows no plane."""
        if singularity.period or not (flat := self._traced(variable, level := singularity.level)):
            return []
        if self.gaussian[variable]:
            return [plane_of(space, variable, level)]
        node = self.steps[variable].node
        if flat.second is None:
            height = Sum(-flat.multiple, (1,), (flat.first,), node)
        else:
            height = Sum(0.0, (1, -flat.multiple), (flat.first, flat.second), node)
        program = Program([*self.steps, height], (len(self.steps),), space.program.size)
        plane = plane_of(Space(program, space.axes), -1, 0.0)
        # The step itself may fall where that sum rises, both by the centre and by the plane.
        side = np.copysign(1, -dot(plane.point, plane.normal))
        points = np.stack([side * plane.normal, plane.point + _STEP * plane.normal], axis=1)
        own, rows = space.below(variable)
        by_centre, beside = own.values(points[rows])[-1] - level
        sign = side * np.sign(by_centre)
        plane.normal, plane.slope = sign * plane.normal, sign * beside / _STEP
        plane.placed &= plane.slope > 0
        return [plane]

    def sums_that_vanish(self, variable: int, level: float) -> list[int]:
        """List the sums that pass through 0 on the same plane, as a − b does where a/b is 1."""
        if not (flat := self._proportion(variable, level)):
            return []
        sums = (i for i, step in enumerate(self.steps) if isinstance(step, Sum))
        others = ((i, self._proportion(i, 0.0)) for i in sums)
        return [i for i, x in others if x and x[:2] == flat[:2] and np.all(x[2] == flat[2])]

    def _traced(self, i: int, level: Number) -> _Flat | None:
        """Follow a level back through the steps that take it only once within reach."""
        step = self.steps[i]
        if not np.all(np.isfinite(level)):
            return None
        if self.gaussian[i]:
            return _Flat(i, None, level)
        if (before := undone(step, level)) is not None:
            return self._traced(step.args[0], before)
        if len(powers := exponents_of(step)) != 1:
            return self._proportion(i, level)
        root, low = np.power(level, 1 / powers[0]), self.ranges[step.args[0]][0]
        is_alone = np.all((root > 0) & (low > -root * (powers[0] > 0)))
        return self._traced(step.args[0], root) if is_alone else None

    def _proportion(self, i: int, level: Number) -> _Flat | None:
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
            return None
        positive = [np.all(self.ranges[arg][0] > 0) for arg in args]
        ratio = np.power(level, 1 / powers[0])
        if not (positive[powers[0] > 0] if abs(powers[0]) == 1 else all(positive)):
            return None
        flat = _Flat(min(args), max(args), ratio if args[0] < args[1] else 1 / ratio)
        return flat if np.all(np.isfinite(flat.multiple)) else None

    def _as_power(self, i: int) -> tuple[int, float]:
        powers = exponents_of(self.steps[i])
        return (self.steps[i].args[0], powers[0]) if len(powers) == 1 else (i, 1)
