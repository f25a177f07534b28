"""Whole arrays at once, for the commonest singular formulas: y/(x − y), log(x/y) and their kin.

Where the poles, edges and kinks lie at known values of one Gaussian combination, each element is
integrated along it between its own ends by the tanh-sinh rule, which does not mind a singularity
at an end. Gauss rules take the other axes. Other elements are left NaN.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from rodeprop._methods import rounding
from rodeprop._methods.coordinates import combinations, rotated
from rodeprop._methods.estimate import EPSILON
from rodeprop._methods.integration.axes import REACH, axes_of, gauss, tail
from rodeprop._methods.integration.enclosure import Enclosure, enclose
from rodeprop._methods.integration.grid import LADDER, first_level
from rodeprop._methods.integration.integrand import distance, std_error, values_at
from rodeprop._methods.integration.poles import RARE, SHORT
from rodeprop._methods.integration.smooth import ROUGHEST
from rodeprop._methods.integration.survey import BULK, RISE
from rodeprop._methods.integration.zeros import factors_of
from rodeprop._methods.program import Apply, Product, Program, Sum, degree, has_domain
from rodeprop._methods.separation import Part, unsolved
from rodeprop._rules.namespaces import Number

Use: TypeAlias = tuple[int, int]
"""The positions of a step and of one of its arguments."""

_T = np.arange(-96, 97)[:, None] / 32  # the outermost nodes are 2e-14 of the way from an end
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
_WEIGHTS = np.pi * np.cosh(_T) * _NODES * _NODES[::-1] / 32
_LINES = 192  # at a time, to stay in cache
_MOST_LINES = 600  # for one element
_MOST_AXES = 4


def between_ends(program: Program, tolerance: float) -> Part:
    """Integrate an array program. Elements with a near pole are marked `undefined`."""
    assert program.size is not None
    whole = unsolved(program.size)
    if not 0 < len(program.leaves) <= _MOST_AXES:
        return whole
    gaussian = combinations(program)[0]
    switches = sorted({switch for _, _, switch, _ in _singularities(program) if gaussian[switch]})
    for switch in switches[: 1 if len(program.leaves) == 1 else _MOST_AXES]:
        left = np.flatnonzero(np.isnan(whole.mean) & ~whole.undefined & (whole.kept >= 0.1))
        if len(left):
            whole.place(left, _along_first_axis(rotated(program.part(left), {switch}), tolerance))
    return whole


def _singularities(program: Program) -> Iterator[tuple[Use, str, int, float]]:
    """Yield each step that can be singular, the kind, the step that decides, and at what value."""
    for i, step in enumerate(program.steps):
        found = []
        if isinstance(step, Product):
            found = [("pole", a, 0.0) for a, p in zip(step.args, step.powers, strict=True) if p < 0]
        elif isinstance(step, Apply) and step.function.name == "abs":
            found = [("kink", step.args[0], 0.0)]
        elif has_domain(step) and (step.function.exponent or 0) >= 0:
            found = [("edge", step.args[0], e) for e in step.function.domain if math.isfinite(e)]
        for kind, arg, level in found:
            for switch in [arg] if level else factors_of(program, arg):
                yield (i, arg), kind, switch, level


def _singular_points(program: Program) -> Iterator[tuple[Use, str, Number]]:
    """Yield the step, the kind and the place of each that rests on the first axis alone."""
    lines = {0: (np.asarray(program.leaves[0].mean), program.leaves[0].scale)}
    for i, step in enumerate(program.steps):
        if isinstance(step, Sum) and step.args and lines.keys() >= set(step.args):
            pairs = list(zip(step.weights, step.args, strict=True))
            at, slope = (sum(w * lines[arg][k] for w, arg in pairs) for k in (0, 1))
            lines[i] = (at + step.offset, slope)
    for use, kind, switch, level in _singularities(program):
        if switch in lines:
            at, slope = lines[switch]
            yield use, kind, np.broadcast_to((level - at) / slope, program.size or 1)


def _beside(program: Program, z: Number) -> tuple[list[Number], Number]:
    """Return the values and the rounding along the first axis, off the centre of the others."""
    return rounding.with_noise(program, lambda i: 0.4 if i else z)


def _enclosed(program: Program, low: Number, high: Number) -> Enclosure:
    """Enclose a program over part of its first axis, and the whole of the others."""
    whole = {i: (a.offset(a.low), a.offset(a.high)) for i, a in axes_of(program).items()}
    return enclose(program, {**whole, 0: (low, high)})


def _diverges(program: Program, at: Number) -> Number:
    """Whether the formula plainly grows at least as fast as 1/distance on both sides of a pole."""
    values, noise = _beside(program, at + np.array([[1e-3], [1e-6], [-1e-3], [-1e-6]]))
    f = abs(values[-1])
    return ((f[1::2] > 500 * f[::2]) & (noise[1::2] < 0.01 * f[1::2])).all(axis=0)


@dataclass
class _Span:
    """For each element, the `ends` of its pieces of the first axis, and what lies beyond them."""

    ends: np.ndarray
    cut: np.ndarray
    """Whether the low and the high end stop short of the domain's."""
    kept: np.ndarray
    undefined: np.ndarray
    unsure: np.ndarray
    located: set[Use]


def _span(program: Program) -> _Span:
    first, last = np.full((2, program.size or 1), [[-np.inf], [np.inf]])
    low, high, kink = np.full((3, len(first)), [[-REACH], [REACH], [np.nan]])
    undefined = unsure = np.zeros(len(first), dtype=bool)
    located = set()
    for use, kind, at in _singular_points(program):
        located.add(use)
        if kind == "edge":
            step = program.steps[use[0]]
            assert isinstance(step, Apply)
            x = _beside(program, at + np.array([[-1e-3], [1e-3]]))[0][step.args[0]]
            below, above = (x < step.function.domain[0]) | (x > step.function.domain[1])
            first = np.fmax(first, np.where(below & ~above, at, np.nan))
            last = np.fmin(last, np.where(above & ~below, at, np.nan))
        elif kind == "kink":
            kink = np.where(abs(at) < REACH, at, kink)
        else:
            diverges = _diverges(program, at)
            undefined = undefined | diverges & (ndtr(-abs(at)) >= RARE)
            unsure = unsure | ~diverges & (abs(at) < REACH + SHORT)
            low = np.where(at < 0, np.fmax(low, at + SHORT), low)
            high = np.where(at > 0, np.fmin(high, at - SHORT), high)
    for a, b in ((-REACH, first - 1e-9), (last + 1e-9, REACH)):
        if np.any(a < b):  # the domain of sqrt(x*cos(x)) starts again beyond its edge
            resumes = (a < b) & np.logical_not(_enclosed(program, a, b).outside)
            first[resumes], last[resumes], unsure = -np.inf, np.inf, unsure | resumes
    kept, cut = (ndtr(last) - ndtr(first)).clip(0), np.array([low > first, high < last])
    low, high = np.fmax(low, first), np.fmin(high, last)
    inner = np.where((low < kink) & (kink < high), kink, (2 * low + high) / 3)
    ends = np.sort([low, inner, (low + high) / 2 + 1e-3 * (high - low), high], axis=0)
    return _Span(ends, cut, kept, undefined, unsure | undefined | (low >= high), located)


def _along_first_axis(program: Program, tolerance: float) -> Part:
    span, whole = _span(program), unsolved(program.size or 1)
    unsure, across, width = _examined(program, span)
    others = {i: axis for i, axis in axes_of(program).items() if i}
    degrees = {i: degree(program, {i}) for i, axis in others.items() if axis.kind != "student_t"}
    exact = {i: int(highest) + 1 for i, highest in degrees.items() if highest < 12}
    refining, previous = len(exact) < len(others), unsolved(len(unsure))
    beyond = 80 * len(program.leaves) * tail(REACH) * width**2
    for level, order in enumerate(LADDER if refining else [0]):
        orders = {i: exact.get(i, order) for i in others}
        if (lines := math.prod(orders.values())) > _MOST_LINES:
            break
        ready = first_level(across) <= level if refining else True
        waiting = np.flatnonzero(~unsure & np.isnan(whole.mean) & ready)
        for start in range(0, len(waiting), step := _LINES // lines + 1):
            index = waiting[start : start + step]
            part = _tanh_sinh(program.part(index), span.ends[:, index], span.cut[:, index], orders)
            part.error += std_error(beyond[index], part.variance)
            allowed = tolerance * part.variance**0.5
            unsure[index] = ~(part.error <= allowed)
            if refining:
                before = Part(previous.mean[index], previous.variance[index])
                previous.place(index, part)
                part.error += 2 * distance(before, part)
            part.mean[~(part.error <= allowed)] = np.nan
            whole.place(index, part)
    # An edge on another axis may leave out the pole that was seen.
    plain = (across <= ROUGHEST) | (not any(map(has_domain, program.steps)))
    whole.kept, whole.undefined = span.kept, span.undefined & (span.kept > 0.5) & plain
    return whole


def _examined(program: Program, span: _Span) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return which elements are unfit, their roughness along the other axes, and their range."""
    unsure, (across, width) = span.unsure.copy(), np.zeros((2, len(span.kept)))
    for a, b in pairwise(span.ends):
        box = _enclosed(program, a + 1e-9, b - 1e-9)
        width += box.ranges[-1][1] - box.ranges[-1][0]
        for position, arg, roughness in box.roughs:
            most = 1e300 if (position, arg) in span.located else ROUGHEST
            unsure |= np.logical_not(roughness <= most)
        if len(program.leaves) > 1:
            for rough in _enclosed(program, (a + b) / 2, (a + b) / 2).roughs:
                across = np.maximum(across, rough.roughness)
    return unsure | ~(across <= ROUGHEST), across, width


def _tanh_sinh(program: Program, ends: np.ndarray, cut: np.ndarray, orders: dict[int, int]) -> Part:
    """Integrate with Gauss rules of these orders on the other axes, whose error is left out."""
    widths = np.diff(ends, axis=0)[:, None]
    z = ends[:-1, None] + widths * _NODES
    density = np.exp(-z * z / 2)
    w = widths * _WEIGHTS * density
    w /= w.sum(axis=(0, 1))
    f, scatter = _across(program, z, orders)
    mean, variance = _moments(f, scatter, w)
    coarse = _moments(f[:, ::2], scatter[:, ::2], w[:, ::2])
    error = 2 * (abs(mean - coarse[0]) + abs(variance**0.5 - coarse[1] ** 0.5))
    squares = (f - mean) ** 2 + scatter
    outermost = (w[:, [0, -1]] * squares[:, [0, -1]]).sum(axis=(0, 1))
    error += std_error(8 * outermost + 1e-12 * variance, variance)
    error += 4 * _beside(program, ends[1:3].mean(axis=0))[1] + 16 * EPSILON * abs(mean)
    squares *= density
    for end, side in ((0, -1), (-1, 1)):  # a rise towards a steep pole needs the survey
        least = np.where(side * z > BULK, squares, np.inf).min(axis=(0, 1))
        error[cut[end] & (squares[end, end] > least * math.exp(RISE / 2))] = np.inf
    return Part(mean, variance, error)


def _across(program: Program, z: np.ndarray, orders: dict[int, int]) -> tuple[Number, Number]:
    """Return the mean and the variance over the other axes, at each place on the first."""
    if not orders:
        return values_at(program, {0: z})[-1], np.broadcast_to(0.0, z.shape)
    offsets, weights, axes = {0: z}, np.ones(()), axes_of(program)
    for k, (i, order) in enumerate(orders.items()):
        nodes, shares = gauss(axes[i], order)
        offsets[i] = nodes.reshape(-1, *[1] * (len(orders) - k - 1 + z.ndim))
        weights = np.multiply.outer(weights, shares / shares.sum())
    f = np.broadcast_to(values_at(program, offsets)[-1], weights.shape + z.shape)
    mean = np.tensordot(weights, f, weights.ndim)
    return mean, np.tensordot(weights, (f - mean) ** 2, weights.ndim)


def _moments(f: np.ndarray, scatter: np.ndarray, w: np.ndarray) -> tuple[Number, Number]:
    total = w.sum(axis=(0, 1))
    mean = (w * f).sum(axis=(0, 1)) / total
    return mean, (w * ((f - mean) ** 2 + scatter)).sum(axis=(0, 1)) / total
