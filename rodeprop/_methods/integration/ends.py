"""Whole arrays at once, for the commonest singular formulas: 1/x, sqrt(x), abs(x) and their kin.

With one Gaussian variable, and singular functions that take it only shifted and scaled, every
pole, edge and kink has a known place. Each element is integrated between its own ends by the
tanh-sinh rule, which does not mind a singularity at an end. Other elements are left NaN.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from rodeprop._methods import rounding
from rodeprop._methods.estimate import EPSILON
from rodeprop._methods.integration.axes import REACH, axes_of, tail
from rodeprop._methods.integration.enclosure import enclose
from rodeprop._methods.integration.integrand import std_error, values_at
from rodeprop._methods.integration.poles import RARE, SHORT
from rodeprop._methods.integration.smooth import ROUGHEST
from rodeprop._methods.integration.survey import BULK, RISE
from rodeprop._methods.program import Apply, Leaf, Product, Program, Sum
from rodeprop._methods.separation import Part, unsolved
from rodeprop._rules.namespaces import Number

_T = np.arange(-96, 97)[:, None] / 32  # the outermost nodes are 2e-14 of the way from an end
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
_WEIGHTS = np.pi * np.cosh(_T) * _NODES * _NODES[::-1] / 32
_ELEMENTS = 192  # at a time, to stay in cache


def _singular_points(program: Program) -> Iterator[tuple[int, str, Number, Number]]:
    """Yield the step, the kind and the place of each, and for an edge the side that is inside."""
    lines: dict[int, tuple[Number, Number]] = {}
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf):
            lines[i] = (np.asarray(step.mean), step.scale)
        elif isinstance(step, Sum) and lines.keys() >= set(step.args):
            pairs = list(zip(step.weights, step.args, strict=True))
            at, slope = (sum(w * lines[arg][k] for w, arg in pairs) for k in (0, 1))
            lines[i] = (at + step.offset, slope)
        elif isinstance(step, Product):
            for power, arg in zip(step.powers, step.args, strict=True):
                if power < 0 and arg in lines:
                    yield i, "pole", -lines[arg][0] / lines[arg][1], 0
        elif isinstance(step, Apply) and step.args[0] in lines:
            at, slope = lines[step.args[0]]
            if step.function.name == "abs":
                yield i, "kink", -at / slope, 0
            for end, side in zip(step.function.domain, (1, -1), strict=True):
                if math.isfinite(end) and (step.function.exponent or 0) >= 0:
                    yield i, "edge", (end - at) / slope, side * np.sign(slope)


def _diverges(program: Program, leaf: int, at: Number) -> Number:
    """Whether the formula plainly grows at least as fast as 1/distance on both sides of a pole."""
    near = at + np.array([[1e-3], [1e-6], [-1e-3], [-1e-6]])
    values, noise = rounding.with_noise(program, {leaf: near}.__getitem__)
    f = abs(values[-1])
    return ((f[1::2] > 500 * f[::2]) & (noise[1::2] < 0.01 * f[1::2])).all(axis=0)


def between_ends(program: Program, tolerance: float) -> Part:
    """Integrate an array program. Elements with a near pole are marked `undefined`."""
    assert program.size is not None
    whole = unsolved(program.size)
    (leaf, axis), *others = axes_of(program).items()
    if others or axis.kind != "normal":
        return whole
    for start in range(0, program.size, _ELEMENTS):
        where = slice(start, start + _ELEMENTS)
        whole.place(where, _solve(program.part(where), leaf, tolerance))
    return whole


def _solve(program: Program, leaf: int, tolerance: float) -> Part:
    first, last = np.full((2, program.size or 1), [[-np.inf], [np.inf]])
    low, high, kink = np.full((3, len(first)), [[-REACH], [REACH], [np.nan]])
    undefined = unsure = np.zeros(len(first), dtype=bool)
    edges = set()
    for position, kind, at, side in _singular_points(program):
        if kind == "edge":
            edges.add(position)
            first, last = (
                np.fmax(first, np.where(side > 0, at, np.nan)),
                np.fmin(last, np.where(side < 0, at, np.nan)),
            )
        elif kind == "kink":
            kink = np.where(abs(at) < REACH, at, kink)
        else:
            diverges = _diverges(program, leaf, np.broadcast_to(at, first.shape))
            undefined = undefined | diverges & (ndtr(-abs(at)) >= RARE)
            unsure = unsure | ~diverges & (abs(at) < REACH + SHORT)
            low, high = (
                np.where(at < 0, np.fmax(low, at + SHORT), low),
                np.where(at > 0, np.fmin(high, at - SHORT), high),
            )
    kept = (ndtr(last) - ndtr(first)).clip(0)
    low, high = np.fmax(low, first), np.fmin(high, last)
    unsure = unsure | (low >= high)
    inner = np.where((low < kink) & (kink < high), kink, (2 * low + high) / 3)
    ends = np.sort([low, inner, (low + high) / 2 + 1e-3 * (high - low), high], axis=0)

    span = 0.0
    for a, b in pairwise(ends):
        box = enclose(program, {leaf: (a + 1e-9, b - 1e-9)})
        span += box.ranges[-1][1] - box.ranges[-1][0]
        for position, _, roughness in box.roughs:
            unsure = unsure | np.logical_not((roughness <= ROUGHEST) | (position in edges))
    part = _tanh_sinh(program, leaf, ends, {-1: low > first, 1: high < last})
    part.error += std_error(80 * tail(REACH) * span**2, part.variance)
    part.mean[unsure | undefined | ~(part.error <= tolerance * part.variance**0.5)] = np.nan
    part.kept, part.undefined = kept, undefined & (kept > 0.5)
    return part


def _tanh_sinh(program: Program, leaf: int, ends: np.ndarray, cut: dict[int, Number]) -> Part:
    widths = np.diff(ends, axis=0)[:, None]
    z = ends[:-1, None] + widths * _NODES
    w = widths * _WEIGHTS * np.exp(-z * z / 2)
    w /= w.sum(axis=(0, 1))
    f = values_at(program, {leaf: z})[-1]
    (mean, variance), coarse = _moments(f, w), _moments(f[:, ::2], w[:, ::2])
    error = 2 * (abs(mean - coarse[0]) + abs(variance**0.5 - coarse[1] ** 0.5))
    outermost = (w[:, [0, -1]] * (f[:, [0, -1]] - mean) ** 2).sum(axis=(0, 1))
    noise = rounding.with_noise(program, {leaf: ends[1:3].mean(axis=0)}.__getitem__)[1]
    error += std_error(8 * outermost + 1e-12 * variance, variance) + 4 * noise
    density = (f - mean) ** 2 * np.exp(-z * z / 2)
    for side, end in ((-1, density[0, 0]), (1, density[-1, -1])):  # a steep pole needs the survey
        least = np.where(side * z > BULK, density, np.inf).min(axis=(0, 1))
        error = np.where(cut[side] & (end > least * math.exp(RISE / 2)), np.inf, error)
    return Part(mean, variance, error + 16 * EPSILON * abs(mean))


def _moments(f: np.ndarray, w: np.ndarray) -> tuple[Number, Number]:
    total = w.sum(axis=(0, 1))
    mean = (w * f).sum(axis=(0, 1)) / total
    return mean, (w * (f - mean) ** 2).sum(axis=(0, 1)) / total
