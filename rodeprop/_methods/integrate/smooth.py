"""Integration where interval arithmetic proves the formula smooth: quick, and for whole arrays."""

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate import tensor_grid
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._namespaces import Number
from rodeprop._program import differences, precision, rounding
from rodeprop._program.floats import EPSILON, LAST_DIGITS, std_error
from rodeprop._program.ranges import ROUGHEST, roughness_of_leaves
from rodeprop._program.steps import Program
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACH, REACHES, Axis, axes_of, enclosed, tail

_FEW_AXES = 4


def plain_integrand(program: Program, axes: dict[int, Axis]) -> Integrand:
    """Centre an integrand, and bound its rounding, at a typical point."""
    values, noise = rounding.with_noise(program, lambda i: np.float64(rounding.typical_offset(i)))
    return Integrand(program, axes, values[-1], noise)


def in_differences(integrand: Integrand) -> Integrand:
    """Return the integrand evaluated so that no relative uncertainty is too small for it."""
    centres, mended = precision.centres(integrand.program)
    noise = integrand.noise
    if np.any(mended):
        less = differences.noise_in_differences(integrand.program, centres)
        noise = integrand.program.namespace.where(mended, less, noise)
    return Integrand(integrand.program, integrand.axes, centres[-1], noise, centres)


def past_reach(count: int, span: Number) -> Number:
    """Bound the variance past `REACH` on so many axes, if the result has this range within it."""
    return margins.FAR_TAILS * count * tail(REACH) * span * span


def _varies_only_far_out(program: Program, span: Number, centre: Number) -> Number:
    """Mark a result that is flat within `REACH`, as it is before a step, but is not beyond."""
    last_digits = LAST_DIGITS * abs(centre)
    if not program.namespace.any(flat := np.less_equal(span, last_digits)):
        return flat
    low, high = enclosed(program, axes_of(program, REACHES[-1])).ranges[-1]
    return flat & (high - low > 10 * last_digits)


def on_one_grid(program: Program, tolerance: float) -> Part | None:
    """Integrate a smooth formula in a few inputs, or return None.

    In an array, the elements that are not smooth or miss the tolerance are NaN.
    """
    axes = axes_of(program)
    if len(axes) > 12:
        return None
    if not axes:  # the inputs have cancelled
        value = precision.centres(program)[0][-1] + np.zeros(program.size or ())
        return Part(value, 0 * value, 4 * EPSILON * abs(value))
    integrand = plain_integrand(program, axes)
    factors = [tensor_grid.axis_factor(integrand, i) for i in axes]
    if sum(len(factor.orders) > 1 for factor in factors) > _FEW_AXES + 2 * bool(program.size):
        return None
    enclosure = enclosed(program, axes)
    span = enclosure.ranges[-1][1] - enclosure.ranges[-1][0]
    roughness = list(roughness_of_leaves(program, enclosure.roughs).values())
    levels = [
        tensor_grid.first_level(r) * (len(f.orders) > 1)
        for r, f in zip(roughness, factors, strict=True)
    ]
    smooth = np.isfinite(span) & ~_varies_only_far_out(program, span, integrand.centre)
    for value in roughness:
        smooth = smooth & (value <= ROUGHEST)
    delicate = integrand.noise > tolerance * span / 100

    def solve(chosen: Integrand, start: tensor_grid.Levels, careful: bool) -> Part | None:
        if tensor_grid.work(factors, start) > chosen.most_points / 8:
            return None
        return tensor_grid.refine(
            in_differences(chosen) if careful else chosen, factors, start, tolerance
        )

    if program.size is None:
        part = solve(integrand, tuple(map(int, levels)), delicate) if smooth else None
    else:
        part = unsolved(program.size)
        # Elements go together if they start alike. Each kind of start is numbered.
        sizes = (len(tensor_grid.LADDER),) * len(levels) + (2,)
        kinds = np.ravel_multi_index([np.asarray(x, int) for x in (*levels, delicate)], sizes)
        kinds = np.broadcast_to(np.where(smooth, kinds, -1), program.size)
        for kind in np.unique(kinds[kinds >= 0]):
            index = np.flatnonzero(kinds == kind)
            *start, careful = map(int, np.unravel_index(kind, sizes))
            if found := solve(integrand.part(index), tuple(start), bool(careful)):
                part.place(index, found)
    if part is None:
        return None
    unbounded = sum(not axis.bounded for axis in axes.values())
    part.error = part.error + std_error(past_reach(unbounded, span), part.variance)
    met = meets(part, tolerance, integrand.noise)
    if program.size is None:
        return part if met else None
    part.mean[~met] = part.variance[~met] = np.nan
    return part


def meets(part: Part, tolerance: float, noise: Number) -> Number:
    """Whether an error is within the tolerance, or as small as rounding lets it be."""
    std = part.variance**0.5
    return part.error <= tolerance * std + 4 * noise + 1e-15 * abs(part.mean) + 1e-13 * std
