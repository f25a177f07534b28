"""Interval arithmetic over boxes of the axes: where each step can be, and how rough it is there.

A step's *roughness* is the half-width of its argument's range, over the distance to the nearest
singularity or over the function's own scale. It is infinite if a pole, a kink or a domain's edge
may lie in the box. Below 1, a few Gauss nodes resolve the step.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum
from rodeprop._program.structure import has_domain

ROUGHEST = 48.0
"""Past this roughness a single Gauss rule could miss a feature, and a mesh is needed."""

Range: TypeAlias = tuple[Number, Number]

_TINY = 1e-300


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
            return _enclose(program, offsets, MATH, known)
        except (ArithmeticError, ValueError):
            pass  # Python's floats raise where NumPy's go on with infinities
    return _enclose(program, offsets, NUMPY, known)


def _enclose(
    program: Program, offsets: Mapping[int, Range], m: Namespace, known: Mapping[int, Range] | None
) -> Enclosure:
    ranges: list[Range] = []
    roughs: list[Rough] = []
    outside: Number = False
    for i, step in enumerate(program.steps):
        args = [ranges[arg] for arg in step.args]
        if isinstance(step, Leaf):
            low, high = (step.mean + step.scale * end for end in offsets[i])
        elif isinstance(step, Sum):
            low = high = step.offset
            for weight, (a, b) in zip(step.weights, args, strict=True):
                a, b = weight * a, weight * b
                low, high = low + m.minimum(a, b), high + m.maximum(a, b)
        else:
            (low, high), found = _curved(step, args, m)
            roughs += [Rough(i, step.args[k], roughness) for k, roughness in found]
            if has_domain(step):
                first, last = step.function.domain
                outside = outside | (args[0][1] < first) | (args[0][0] > last)
        if known and i in known:
            low, high = known[i]
        if m is NUMPY:
            low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)  # NaN is anything
        elif not low <= high:
            raise ValueError
        ranges.append((low, high))
    return Enclosure(ranges, roughs, outside)


def _gap(x: Range, m: Namespace) -> Number:
    """Return how far a range is from 0."""
    return m.maximum(m.maximum(x[0], -x[1]), 0.0)


def _over(x: Range, distance: Number) -> Number:
    return ((x[1] - x[0]) / 2 + _TINY) / distance


def _raised(x: Range, power: int, m: Namespace) -> Range:
    low, high = x
    if power % 2 == 0:
        low, high = _gap(x, m), m.maximum(-low, high)
    if abs(power) > 1:
        low, high = low ** abs(power), high ** abs(power)
    if power > 0:
        return low, high
    return (
        m.where((low >= 0) | (high < 0), 1 / high, -math.inf),
        m.where((low > 0) | (high < 0), 1 / low, math.inf),
    )


def _curved(step: Step, args: list[Range], m: Namespace) -> tuple[Range, list[tuple[int, Number]]]:
    """Return a nonlinear step's range, and its roughness in those arguments that have one."""
    if isinstance(step, Apply):
        result, roughness = _applied(step, args[0], m)
        return result, [] if roughness is None else [(0, roughness)]
    if isinstance(step, Product):
        factors = [_raised(x, power, m) for x, power in zip(args, step.powers, strict=True)]
        low, high = factors[0]
        for first, last in factors[1:]:
            a, b, c, d = low * first, low * last, high * first, high * last
            low = m.minimum(m.minimum(a, b), m.minimum(c, d))
            high = m.maximum(m.maximum(a, b), m.maximum(c, d))
        poles = [(k, _over(x, _gap(x, m))) for k, x in enumerate(args) if step.powers[k] < 0]
        return (low, high), poles
    y, x = args
    distance = m.maximum(_gap(x, m), _gap(y, m))
    cut = (x[0] < 0) & (y[0] < 0) & (y[1] > 0)
    a, b, c, d = (m.arctan2(up, along) for up in y for along in x)
    low = m.where(cut, -math.pi, m.minimum(m.minimum(a, b), m.minimum(c, d)))
    high = m.where(cut, math.pi, m.maximum(m.maximum(a, b), m.maximum(c, d)))
    return (low, high), [(0, m.where(cut, math.inf, _over(y, distance))), (1, _over(x, distance))]


def _passes(x: Range, phase: float, period: float, m: Namespace) -> Number:
    return m.floor((x[0] - phase) / period) != m.floor((x[1] - phase) / period)


def _applied(step: Apply, x: Range, m: Namespace) -> tuple[Range, Number | None]:
    name, (first, last) = step.function.name, step.function.domain
    low, high = x
    if name in ("square", "abs", "cosh"):
        low, high = _gap(x, m), m.maximum(-low, high)
    elif first > -math.inf:
        low, high = (m.minimum(m.maximum(end, first), last) for end in x)
    a, b = step.function.value(m, low), step.function.value(m, high)
    low, high = m.minimum(a, b), m.maximum(a, b)
    if name in ("cos", "sin"):
        crest = 0.0 if name == "cos" else math.pi / 2
        low = m.where(_passes(x, crest + math.pi, math.tau, m), -1.0, low)
        return (low, m.where(_passes(x, crest, math.tau, m), 1.0, high)), _over(x, 2.0)
    if name == "tan":
        pole = _passes(x, math.pi / 2, math.pi, m)
        distance = m.where(pole, 0.0, m.minimum(abs(m.cos(x[0])), abs(m.cos(x[1]))))
        return (m.where(pole, -math.inf, low), m.where(pole, math.inf, high)), _over(x, distance)
    if name == "square":
        return (low, high), None
    if name == "abs":
        return (low, high), m.where((x[0] < 0) & (x[1] > 0), math.inf, 0.0)
    if name in ("exp", "sinh", "cosh"):
        vanishes = name == "exp" and x[1] < -200
        return (low, high), m.where(vanishes, 0.0, _over(x, 2.0))
    if name in ("tanh", "arctan"):
        return (low, high), _over(x, m.maximum(_gap(x, m), 1.0))
    return (low, high), _over(x, m.maximum(m.minimum(x[0] - first, last - x[1]), 0.0))
