"""A program as a function on its axes, and the sums from which its moments follow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._methods.independent_parts import Part
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program import differences, rounding
from rodeprop._program.evaluate import outside_domains, values_at
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE, std_error
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.steps import Apply, Program
from rodeprop._program.structure import leaves_under
from rodeprop._singularities import margins, removable
from rodeprop._singularities.axes import Axis, whole_ranges
from rodeprop._singularities.cuts import Guard

MOST_WORK = 400_000_000
"""The limit on points times steps on one grid."""
_TINY_RESULT = 1e-140
_LARGEST = np.finfo(float).max

KEPT, FIRST, SECOND, OUTSIDE, DROPPED, NOISE, SECOND_NOISE = range(7)
"""The places of the sums in `Integrand.sums`: of 1, f and f²; of the points outside a domain, and
those that a guard drops; and of the noise in f and in f²."""

ROUNDING_SUMS = slice(NOISE, None)
"""Those that are bounds on rounding, and so must not cancel between grids."""


def _saturated(program: Program, values: list[Number]) -> Number:
    """Mark the points where a step overflows harmlessly, as in 1/(1 + exp(800))."""
    overflows: Number = False
    harmful: Number = False
    for step, value in zip(program.steps, values, strict=True):
        if isinstance(step, Apply):
            first, *others = (values[arg] for arg in step.args)
            if not step.function.has_pole:
                overflows = overflows | np.isinf(value) & np.isfinite(first)
            # A logarithm, say, would have brought an overflow back into range.
            beside = step.function.value(NUMPY, np.clip(first, -_LARGEST, _LARGEST), *others)
            harmful = harmful | np.isinf(first) & (beside != value) & (abs(beside) < _LARGEST)
            for other in others:
                harmful = harmful | np.isinf(other)
    return overflows & np.logical_not(harmful)


@dataclass
class Integrand:
    """The result of a program less `centre`, on `axes` keyed by their leaves' positions.

    With a `spread`, which is the result's rough width, the integrand may be singular: each point
    is then checked against the domains and the `guards`, and has its rounding bounded. Otherwise
    `noise` bounds the rounding everywhere, and with `centres` it is evaluated in differences.
    """

    program: Program
    axes: dict[int, Axis]
    centre: Number
    noise: Number = 0.0
    centres: list[Number] | None = None
    spread: float | None = None
    guards: list[Guard] = field(default_factory=list)
    harmless: frozenset[tuple[int, int]] = frozenset()
    """The quotients, and the divisor in each, whose 0/0 is to be taken as smooth."""

    @cached_property
    def depends(self) -> list[frozenset[int]]:
        """The axes under each step."""
        return leaves_under(self.program)

    @property
    def most_points(self) -> int:
        slowness = 8 if self.spread is not None or self.centres else 1
        return MOST_WORK // (slowness * max(self.program.cost, 12))

    @property
    def count_of_sums(self) -> int:
        return 3 if self.spread is None else 7

    def enclosed(self, offsets: Mapping[int, Range] | None = None) -> Enclosure:
        """Enclose the steps on some boxes, or on the whole of the axes."""
        boxes = offsets or whole_ranges(self.axes)
        if self.harmless:
            return removable.enclosed(self.program, boxes, self.harmless)
        return enclose(self.program, boxes, many=offsets is not None)

    def part(self, index: np.ndarray | slice) -> "Integrand":
        """Return the integrand for some of the elements."""
        return self._picked(self.program.part(index), lambda x: x[index] if np.ndim(x) else x)

    def element(self, i: int) -> "Integrand":
        """Return the scalar integrand for one element."""
        return self._picked(self.program.element(i), lambda x: x[i] if np.ndim(x) else x)

    def _picked(self, program: Program, pick: Callable[[Number], Number]) -> "Integrand":
        centres = self.centres and list(map(pick, self.centres))
        return replace(
            self, program=program, centre=pick(self.centre), noise=pick(self.noise), centres=centres
        )

    def sums(self, offsets: Mapping[int, Number], total: Callable[[Any], Number]) -> list[Number]:
        """Take weighted sums of 1, f and f².

        If it may be singular, go on with the points outside a domain, those that a guard drops,
        and two bounds on rounding.
        """
        if self.spread is None:
            if self.centres:
                f = differences.deviation(self.program, self.centres, offsets.__getitem__)
            else:
                f = values_at(self.program, offsets)[-1] - self.centre
            return [total(1.0), total(f), total(f * f)]
        values, noise = rounding.with_noise(self.program, offsets.__getitem__)
        outside: Number = False
        for marks in outside_domains(self.program, values).values():
            outside = outside | marks
        kept = inside = np.logical_not(outside)
        for guard in self.guards:
            kept = kept & ~guard.drops(offsets, values)
        f = values[-1]
        if np.isnan(noise).any():
            noise = np.where(np.isnan(noise) & _saturated(self.program, values), 0.0, noise)
        if self.harmless:
            noise = np.where(kept, noise, 0.0)
            f, noise = removable.bridged(self.program, offsets, f, noise, 1e-10 * self.spread)
        f = f - self.centre
        # Close to a removable pole a value is all rounding, and the centre is the better guess.
        trusted = kept & (noise <= np.maximum(self.spread, 0.1 * abs(f))) & np.isfinite(f)
        f = np.where(trusted, f, 0.0)
        noise = np.where(trusted, noise, kept * margins.ILLEGIBLE * self.spread)
        parts = (kept, f, f * f, outside, inside & ~kept, noise, noise * (2 * abs(f) + noise))
        return [total(x) for x in parts]

    def moments(self, sums: Any) -> Part:
        """Turn sums into moments, whose error is that of rounding alone."""
        shift, second = sums[FIRST] / sums[KEPT], sums[SECOND] / sums[KEPT]
        variance = abs(second - shift * shift)
        size = abs(mean := self.centre + shift)
        error = EPSILON * size + std_error(margins.SUMMATION * EPSILON * second, variance)
        # The squares of so small a result underflow, and may take its whole variance with them.
        if self.program.namespace.any(tiny := size < _TINY_RESULT):
            error += tiny * (mean != 0) * SMALLEST_VARIANCE**0.5
        if self.spread is None:
            return Part(mean, variance, error + self.noise)
        drift = sums[NOISE] / sums[KEPT]
        error += max(
            drift, std_error(sums[SECOND_NOISE] / sums[KEPT] + 2 * abs(shift) * drift, variance)
        )
        whole = sums[KEPT] + sums[OUTSIDE] + sums[DROPPED]
        return Part(mean, variance, error, 1 - sums[OUTSIDE] / whole, lost=sums[DROPPED] / whole)


def distance(a: Part, b: Part) -> Number:
    """Return how far two estimates are apart, in their means and their deviations."""
    return abs(a.mean - b.mean) + abs(a.variance**0.5 - b.variance**0.5)


def remainder(estimates: list[Part], floor: float) -> float:
    """Bound the error of the last of some estimates of rising order, if they settle."""
    if len(estimates) < 3:
        return math.inf
    before, last = (distance(*estimates[k - 1 :][:2]) for k in (-2, -1))
    if last <= floor or last <= before / 2:
        return float(margins.SETTLING * max(last, margins.CHANCE_AGREEMENT * before))
    return math.inf
