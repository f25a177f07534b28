"""Part the first axis at a formula's kinks, and write the branch that holds on each stretch."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range, Singularity
from rodeprop._functions.shapes import gap
from rodeprop._methods.integrate.thresholds.planes import MOST_SLACK, crossing_of, heights_of
from rodeprop._methods.integrate.thresholds.sides import is_piecewise_linear, on_one_side
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.rounding import typical_offset
from rodeprop._program.steps import Apply, Leaf, Program, Step, Sum, pruned
from rodeprop._program.structure import singularities_of, variables_of
from rodeprop._singularities.axes import REACHES, axes_of, enclosed

FARTHEST = 60.0
"""Past so many deviations, even the square root of the probability is far too small for a float."""


class Stretch(NamedTuple):
    """For the `elements` with these indices, the `branch` is the formula from `low` to `high`.

    It keeps the steps that it no longer needs, since their domains and poles still count.
    """

    elements: np.ndarray
    low: np.ndarray
    high: np.ndarray
    slack: np.ndarray
    """How far either end may be out."""
    branch: Program

    def part(self, chosen: np.ndarray) -> "Stretch":
        """Return the stretch for some of its elements, which are in order."""
        if len(chosen) == len(self.elements):
            return self
        index, low, high, slack = (x[chosen] for x in self[:4])
        return Stretch(index, low, high, slack, self.branch.part(chosen))

    @property
    def distance(self) -> np.ndarray:
        """That of its likeliest point."""
        return np.asarray(gap(NUMPY, (self.low, self.high)))

    def typical_offsets(self) -> dict[int, Number]:
        """Return a likely point within it."""
        leaves = (i for i, step in enumerate(self.branch.steps) if isinstance(step, Leaf))
        offsets: dict[int, Number] = {i: np.float64(typical_offset(i)) for i in leaves}
        margin = np.minimum(1 / (1 + self.distance), (self.high - self.low) / 2)
        return offsets | {0: np.clip(offsets[0], self.low + margin, self.high - margin)}


def wide_ranges(program: Program) -> list[Range]:
    """Enclose the steps out to `FARTHEST`."""
    return enclosed(program, axes_of(program, FARTHEST)).ranges


def planes_of(program: Program, ranges: list[Range], step: Step) -> list[Sum] | None:
    """Return the heights of the planes where a step may be singular; None if not all are flat."""
    found = []
    for singularity in singularities_of(step):
        for variable in variables_of(program, step.args[singularity.argument], singularity):
            if _may_reach(ranges[variable], singularity):
                if not (heights := heights_of(program, ranges, variable, singularity)):
                    return None
                found += heights
    return found


def _may_reach(x: Range, singularity: Singularity) -> bool:
    level = singularity.level
    return bool(singularity.period or np.any((x[0] <= level) & (level <= x[1])))


def stretches(whole: Stretch, horizon: np.ndarray) -> Iterator[Stretch]:
    """Yield the stretches that have no kink within them, out to `FARTHEST`.

    Each element's `horizon` is lowered to the distance out to which their branches surely hold.
    """
    program = whole.branch
    kink = next((i for i, step in enumerate(program.steps) if is_piecewise_linear(step)), None)
    if kink is None:
        yield whole
        return
    step = program.steps[kink]
    assert isinstance(step, Apply)
    places, slack, clear = _breaks(whole, step)
    horizon[whole.elements] = np.minimum(horizon[whole.elements], clear)
    for low, high in pairwise([whole.low, *places, whole.high]):
        stretch = Stretch(whole.elements, low, high, slack, program)
        counts = (low < high) & (stretch.distance < FARTHEST) & (horizon[whole.elements] > 0)
        if not counts.any():
            continue
        stretch = stretch.part(np.flatnonzero(counts))
        values = values_at(stretch.branch, stretch.typical_offsets())
        above = [values[step.args[s.argument]] > s.level for s in step.function.singularities]
        kinds = np.broadcast_to(sum(x * 2**k for k, x in enumerate(above)), len(stretch.elements))
        for kind in np.flatnonzero(np.bincount(kinds)):
            alike = stretch.part(np.flatnonzero(kinds == kind))
            sides = [1.0 if kind >> k & 1 else -1.0 for k in range(len(above))]
            branch = on_one_side(alike.branch, kink, sides)
            yield from stretches(alike._replace(branch=branch), horizon)


def _breaks(whole: Stretch, step: Apply) -> tuple[np.ndarray, np.ndarray, Number]:
    """Return the places of a step's kinks in order, their slack, and how far out those are all.

    A quotient also changes its sign at its pole, and a far plane need not be across the axis.
    """
    program, places, slack = whole.branch, [], whole.slack
    ranges, clear = wide_ranges(program), np.full(len(slack), np.inf)
    leads = {step.args[s.argument] for s in step.function.singularities}
    under = pruned(program.steps, sorted(leads), program.size)
    own = wide_ranges(under) if any(map(singularities_of, under.steps)) else []
    poles = [planes_of(under, own, x) for x in under.steps]
    if (heights := planes_of(program, ranges, step)) is None or None in poles:
        return np.zeros(0), slack, 0.0
    for height in (height for each in poles for height in each or ()):
        clear = np.minimum(clear, crossing_of(under, height).distance)
    for distance, place, stray in (crossing_of(program, height) for height in heights):
        is_across = (stray < MOST_SLACK) & (distance < FARTHEST)
        clear = np.minimum(clear, np.where(is_across, np.inf, distance * (distance > REACHES[-1])))
        places.append(np.clip(np.where(is_across, place, np.inf), whole.low, whole.high))
        slack = np.maximum(slack, np.where(is_across, stray, 0.0))
    return np.sort(places, axis=0), slack, clear
