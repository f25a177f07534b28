"""Interval arithmetic over boxes of the axes: where each step can be, and how rough it is there.

A step's *roughness* is the half-width of its argument's range, over the distance to the nearest
singularity or over the function's own width. It is infinite if a pole, a kink, a jump or a
domain's edge may lie in the box. Below 1, a few Gauss nodes resolve the step.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range, Singularity
from rodeprop._functions.shapes import gap
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.evaluate import raised, run
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, is_exactly
from rodeprop._program.structure import exponents_of, is_linear

ROUGHEST = 48.0
"""Past this roughness a single Gauss rule could miss a feature, and a mesh is needed."""

_TINY = 1e-300
_MILD_POWER = 3  # up to this, a peak has flanks that every rule feels


class Rough(NamedTuple):
    """The roughness of the step at `position`, in its argument `arg`."""

    position: int
    arg: int
    roughness: Number


class Enclosure(NamedTuple):
    ranges: list[Range]
    roughs: list[Rough]
    outside: Number
    """Whether the whole box is outside some function's domain."""


def enclose(
    program: Program,
    offsets: Mapping[int, Range],
    *,
    many: bool = False,
    known: Mapping[int, Range] | None = None,
) -> Enclosure:
    """Enclose each step, given the leaves' offsets; `many` says that those are arrays of boxes.

    The ranges of some steps may be `known` better than interval arithmetic would find them.
    """
    if program.size is None and not many:
        try:
            return Ranges(offsets, known or {}, MATH).of(program)
        except (ArithmeticError, ValueError):
            pass  # Python's floats raise where NumPy's go on with infinities
    return Ranges(offsets, known or {}, NUMPY).of(program)


class Ranges:
    """The algebra of ranges, which notes each step's roughness as it goes."""

    def __init__(
        self, offsets: Mapping[int, Range], known: Mapping[int, Range], m: Namespace
    ) -> None:
        self._offsets, self._known, self._m = offsets, known, m
        self._roughs: list[Rough] = []
        self._outside: Number = False
        self._steps: list[Step] = []

    def of(self, program: Program) -> Enclosure:
        self._steps = program.steps
        return Enclosure(run(program, self, after=self._checked), self._roughs, self._outside)

    def _checked(self, i: int, args: list[Range], found: Range) -> Range:
        for k, power in high_powers(self._steps, i):
            peak = gap(self._m, args[k]) if power < 0 else self._m.maximum(-args[k][0], args[k][1])
            roughness = (
                abs(power) / _MILD_POWER * _half_width(args[k]) / (peak + _TINY * (power > 0))
            )
            self._roughs.append(Rough(i, self._steps[i].args[k], roughness))
        low, high = self._known.get(i, found)
        if self._m is NUMPY:
            return np.fmax(low, -np.inf), np.fmin(high, np.inf)  # NaN is anything
        if not low <= high:
            raise ValueError
        return low, high

    def leaf(self, i: int, step: Leaf) -> Range:
        low, high = self._offsets[i]
        return step.mean + step.scale * low, step.mean + step.scale * high

    def sum(self, i: int, step: Sum, args: list[Range]) -> Range:
        m, low, high = self._m, step.offset, step.offset
        for weight, (a, b) in zip(step.weights, args, strict=True):
            if m is NUMPY and type(weight) is not np.ndarray and abs(weight) == 1:
                low, high = (low + a, high + b) if weight > 0 else (low - b, high - a)
            else:
                a, b = weight * a, weight * b
                low, high = low + m.minimum(a, b), high + m.maximum(a, b)
        return low, high

    def product(self, i: int, step: Product, args: list[Range]) -> Range:
        m = self._m
        (low, high), *others = map(partial(_raised, m), args, step.powers)
        for first, last in others:
            if _positive(m, low) and _positive(m, first):
                low, high = low * first, high * last
                continue
            a, b, c, d = low * first, low * last, high * first, high * last
            low = m.minimum(m.minimum(a, b), m.minimum(c, d))
            high = m.maximum(m.maximum(a, b), m.maximum(c, d))
        for arg, x, power in zip(step.args, args, step.powers, strict=True):
            if power < 0:
                self._roughs.append(Rough(i, arg, _half_width(x) / gap(m, x)))
        return low, high

    def apply(self, i: int, step: Apply, args: list[Range]) -> Range:
        m, function, inside = self._m, step.function, list(args)
        width = function.width(m, *args)  # how far each argument can move
        room = width if isinstance(width, list) else [width] * len(args)
        gate = args[-1] if function.ungated else (1, 1)
        if function.has_domain:
            (first, last), (a, b) = function.domain, args[0]
            self._outside = self._outside | ((b < first) | (a > last)) & (gate[0] > 0)
            inside[0] = m.minimum(m.maximum(a, first), last), m.minimum(m.maximum(b, first), last)
            room[0] = m.minimum(room[0], m.maximum(m.minimum(a - first, last - b), 0.0))
        low, high = function.range(m, partial(function.value, m), *inside)
        for singularity in function.singularities:
            if not function.ends_at(singularity):
                distance = _distance(m, singularity, args)
                room[singularity.argument] = m.minimum(room[singularity.argument], distance)
                if singularity.kind == "pole":
                    clear = distance > 0
                    low, high = m.where(clear, low, -math.inf), m.where(clear, high, math.inf)
        if function.ungated:
            room = [*(m.where(gate[1] > 0, x, math.inf) for x in room[:-1]), math.inf]
        for arg, x, distance in zip(step.args, args, room, strict=True):
            if function.singularities or not is_exactly(distance, math.inf):
                # A clipped argument may rest on an edge throughout the box, and is constant there.
                resting = (x[0] == x[1]) & (x[0] == inside[0][0]) & (high - low == 0)
                roughness = m.where(
                    (distance == math.inf) | resting, 0.0, _half_width(x) / distance
                )
                self._roughs.append(Rough(i, arg, roughness))
        return low, high


def high_powers(steps: list[Step], i: int) -> list[tuple[int, float]]:
    """List the arguments that a step raises to a high power, each with that power.

    It makes a narrow peak of a broad one, as in (1 + x²)⁻¹². A linear argument has no peak.
    """
    step = steps[i]
    return [
        (k, power)
        for k, power in enumerate(exponents_of(step))
        if abs(power) > _MILD_POWER and not is_linear(steps, step.args[k])
    ]


def has_steep_divisor(steps: list[Step], i: int) -> bool:
    """Whether one of a step's `high_powers` is negative."""
    return any(power < 0 for _, power in high_powers(steps, i))


def _positive(m: Namespace, low: Number) -> bool:
    """Whether arrays can take a shorter way, as those of most quantities can."""
    return m is NUMPY and bool(np.minimum.reduce(low, axis=None) > 0)


def _half_width(x: Range) -> Number:
    return (x[1] - x[0]) / 2 + _TINY


def _distance(m: Namespace, singularity: Singularity, args: list[Range]) -> Number:
    """Return how far a box is from a singularity. A kink or a jump is not felt from outside."""
    low, high = args[singularity.argument]
    level = singularity.nearest(m, low / 2 + high / 2)
    if singularity.kind in ("kink", "jump"):
        distance = m.where((low >= level) | (high <= level), math.inf, 0.0)
    else:
        distance = gap(m, (low - level, high - level))
    return m.where(singularity.where(*args), distance, math.inf) if singularity.where else distance


def _raised(m: Namespace, x: Range, power: int) -> Range:
    low, high = x
    if power % 2 == 0 and not _positive(m, low):
        low, high = gap(m, x), m.maximum(-low, high)
    if abs(power) > 1:
        low, high = raised(low, abs(power)), raised(high, abs(power))
    if power > 0:
        return low, high
    if _positive(m, low):
        return 1 / high, 1 / low
    return (
        m.where((low >= 0) | (high < 0), 1 / high, -math.inf),
        m.where((low > 0) | (high < 0), 1 / low, math.inf),
    )


def roughness_of_leaves(program: Program, roughs: list[Rough]) -> dict[int, Number]:
    """Return, for each leaf, the greatest roughness among the steps that depend on it."""
    worst: list[Number] = [0.0] * len(program.steps)
    larger = program.namespace.maximum
    for _, arg, roughness in roughs:
        worst[arg] = larger(worst[arg], np.fmin(roughness, np.inf))  # NaN is as rough as can be
    for i in range(len(worst) - 1, -1, -1):
        for arg in program.steps[i].args:
            worst[arg] = larger(worst[arg], worst[i])
    return {i: worst[i] for i, step in enumerate(program.steps) if isinstance(step, Leaf)}
