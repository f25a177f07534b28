"""Whole arrays at once, for the commonest singular formulas: y/(x − y), log(x/y) and their kin.

Where the poles, edges and kinks lie at known values of one Gaussian combination, each element is
integrated along it between its own ends by the tanh-sinh rule, which does not mind a singularity
at an end. Gauss rules take the other axes. Other elements are left NaN.
"""

import math
from itertools import pairwise

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.integrand import distance
from rodeprop._methods.integrate.smooth import past_reach
from rodeprop._methods.integrate.spans import Span, beside, enclosed_between, singularities, span_of
from rodeprop._methods.integrate.tensor_grid import LADDER, first_level
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.floats import EPSILON, std_error
from rodeprop._program.ranges import ROUGHEST
from rodeprop._program.rewrite import combinations, rotated
from rodeprop._program.steps import Leaf, Program
from rodeprop._program.structure import degree, has_domain
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACH, axes_of, gauss
from rodeprop._singularities.policy import MOST_OUTSIDE, SHORT
from rodeprop._singularities.tails import BULK, RISE

_T = np.arange(-96, 97)[:, None] / 32  # the outermost nodes are 2e-14 of the way from an end
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
_WEIGHTS = np.pi * np.cosh(_T) * _NODES * _NODES[::-1] / 32
_FEW = 8  # one node in so many, ends included, is enough to show where the integrand rises
_LINES = 192  # at a time, to stay in cache
_MOST_LINES = 600  # for one element
_MOST_AXES = 4


def between_ends(program: Program, tolerance: float) -> Part:
    """Integrate an array program. Elements with a near pole are marked `undefined`."""
    assert program.size is not None
    whole = unsolved(program.size)
    if not 0 < len(program.leaves) <= _MOST_AXES:
        return whole
    if len(program.leaves) == 1 and _starts_gaussian(program):
        return _along_first_axis(program, tolerance)
    gaussian = combinations(program)[0]
    variables = sorted(
        {variable for _, _, variable, _ in singularities(program) if gaussian[variable]}
    )
    for variable in variables[:_MOST_AXES]:
        left = np.flatnonzero(
            np.isnan(whole.mean) & ~whole.undefined & (whole.kept >= 1 - MOST_OUTSIDE)
        )
        if len(left) and _starts_gaussian(turned := rotated(program.part(left), {variable})):
            whole.place(left, _along_first_axis(turned, tolerance))
    return whole


def _starts_gaussian(program: Program) -> bool:
    return isinstance(first := program.steps[0], Leaf) and first.distribution.gaussian


def _along_first_axis(program: Program, tolerance: float) -> Part:
    span, whole = span_of(program), unsolved(program.size or 1)
    unsure, across, width = _examined(program, span)
    others = {i: axis for i, axis in axes_of(program).items() if i}
    degrees = {i: degree(program, {i}) for i, axis in others.items() if not axis.heavy_tails}
    exact = {i: int(highest) + 1 for i, highest in degrees.items() if highest < 12}
    refining, previous = len(exact) < len(others), unsolved(len(unsure))
    beyond = past_reach(len(program.leaves), width)
    for level, order in enumerate(LADDER if refining else [0]):
        orders = {i: exact.get(i, order) for i in others}
        if (lines := math.prod(orders.values())) > _MOST_LINES:
            break
        ready = first_level(across) <= level if refining else True
        waiting = np.flatnonzero(~unsure & np.isnan(whole.mean) & ready)
        for start in range(0, len(waiting), step := _LINES // lines + 1):
            index = waiting[start : start + step]
            ends = span.ends.take(index, axis=1)  # unlike indexing, this keeps the rows contiguous
            part = _tanh_sinh(program.part(index), ends, span.cut[:, index], orders)
            part.error += std_error(beyond[index], part.variance)
            allowed = tolerance * part.variance**0.5
            unsure[index] = ~(part.error <= allowed)
            if refining:
                before = Part(previous.mean[index], previous.variance[index])
                previous.place(index, part)
                part.error += margins.NEXT_ORDER * distance(before, part)
            part.mean[~(part.error <= allowed)] = np.nan
            whole.place(index, part)
    # An edge on another axis may leave out the pole that was seen.
    plain = (across <= ROUGHEST) | (not any(map(has_domain, program.steps)))
    whole.kept, whole.undefined = span.kept, span.undefined & (span.kept > 0.5) & plain
    return whole


def _examined(program: Program, span: Span) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return which elements are unfit, their roughness along the other axes, and their range."""
    unsure, (across, width) = span.unsure.copy(), np.zeros((2, len(span.kept)))
    for a, b in pairwise(span.ends):
        box = enclosed_between(program, a + 1e-9, b - 1e-9)
        width += box.ranges[-1][1] - box.ranges[-1][0]
        for position, arg, roughness in box.roughs:
            most = 1e300 if (position, arg) in span.located else ROUGHEST
            unsure |= np.logical_not(roughness <= most)
        if len(program.leaves) > 1:
            for rough in enclosed_between(program, (a + b) / 2, (a + b) / 2).roughs:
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
    error = margins.NEXT_ORDER * (abs(mean - coarse[0]) + abs(variance**0.5 - coarse[1] ** 0.5))
    squares = (f - mean) ** 2 + scatter
    outermost = (w[:, [0, -1]] * squares[:, [0, -1]]).sum(axis=(0, 1))
    at_pole = cut & (abs(ends[[0, -1]]) < REACH)
    on_rim = at_pole[0] & (z < ends[0] + SHORT) | at_pole[1] & (z > ends[-1] - SHORT)
    rim = [np.einsum("ijk,ijk->k", w * on_rim, x) for x in (abs(f - mean), squares)]
    error += std_error(
        margins.PAST_END_NODES * outermost + margins.SUMMATION * EPSILON * variance, variance
    )
    error += beside(program, ends[1:3].mean(axis=0))[1] + EPSILON * abs(mean)
    squares = squares[:, ::_FEW] * density[:, ::_FEW]
    for end, side in ((0, -1), (-1, 1)):  # a rise towards a steep pole needs the survey
        least = np.where(side * z[:, ::_FEW] > BULK, squares, np.inf).min(axis=(0, 1))
        error[cut[end] & (squares[end, end] > least * math.exp(RISE / 2))] = np.inf
    return Part(mean, variance, error, rim_mean=rim[0], rim_variance=rim[1])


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
    total, centre = w.sum(axis=(0, 1)), f[1, f.shape[1] // 2]  # small differences keep their digits
    mean = centre + np.einsum("ijk,ijk->k", w, f - centre) / total
    return mean, np.einsum("ijk,ijk->k", w, (f - mean) ** 2 + scatter) / total
