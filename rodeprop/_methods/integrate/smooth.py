"""Integration where interval arithmetic proves the formula smooth: quick, and for whole arrays."""

import math

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.bulk import roughness_of_bulk
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._methods.integrate.orders import are_dense, for_array, for_scalar
from rodeprop._methods.integrate.probed_grids import Grids, grids_of
from rodeprop._methods.integrate.tensor_grid import exact_order
from rodeprop._namespaces import Number
from rodeprop._program import differences, precision, rounding
from rodeprop._program.floats import EPSILON, LAST_DIGITS, std_error
from rodeprop._program.ranges import ROUGHEST
from rodeprop._program.shares import roughness_along_axes
from rodeprop._program.steps import Program
from rodeprop._recording.numbers import as_float
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACH, REACHES, Axis, axes_of, enclosed, tail
from rodeprop._singularities.shells import grows_steeply, shells, span_of

_FEW_AXES, _MOST_AXES = 4, 12  # those along which the formula is no polynomial; and all
_FOR_THE_BULK = 0.75  # of the tolerance, which leaves room for what lies outside it


def plain_integrand(program: Program, axes: dict[int, Axis]) -> Integrand:
    """Centre an integrand, and bound its rounding, at a typical point."""
    values, noise = rounding.with_noise(program, lambda i: np.float64(rounding.typical_offset(i)))
    if program.size is None:
        return Integrand(program, axes, as_float(values[-1]), as_float(noise))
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


def _past_reach_by_ranges(program: Program, marks: Number) -> Number:
    """Bound the root mean square out there, for a scalar or the marked elements; 0 for others."""
    if not program.namespace.any(marks):
        return 0.0
    if program.size is not None and not np.all(marks):
        found = np.zeros(program.size)
        found[marks] = _past_reach_by_ranges(program.part(np.flatnonzero(marks)), True)
        return found
    beyond = shells(program, enclosed(program, axes_of(program)), REACHES)
    return sum(probability**0.5 * span_of(box) for box, probability in beyond)


def on_one_grid(
    program: Program, tolerance: float, *, if_dense: bool = True, if_delicate: bool = True
) -> Part | None:
    """Integrate a smooth formula in a few inputs, or return None.

    In an array, the elements that are not smooth or miss the tolerance are NaN. So may be those
    that need a dense grid, or differences, which other routes may take in less time.
    """
    axes = axes_of(program)
    if len(axes) > _MOST_AXES:
        return None
    if not axes:  # the inputs have cancelled
        value = precision.centres(program)[0][-1] + np.zeros(program.size or ())
        return Part(value, 0 * value, 4 * EPSILON * abs(value))
    enclosure, m = enclosed(program, axes), program.namespace
    span = span_of(enclosure)
    smooth = span < math.inf
    for rough in enclosure.roughs:
        smooth = smooth & (rough.roughness <= ROUGHEST)
    if not m.any(smooth):
        return None
    exact = [exact_order(program, i, axis) for i, axis in axes.items()]
    probed = tuple([k for k, order in enumerate(exact) if not order])
    if len(probed) > _FEW_AXES + 2 * bool(program.size):
        return None
    integrand = plain_integrand(program, axes)
    # The span is no guide to the tails before a step, or where a small term grows steeply.
    misleading = (span <= LAST_DIGITS * abs(integrand.centre)) | grows_steeply(program, enclosure)
    hidden = _past_reach_by_ranges(program, smooth & misleading)
    smooth = smooth & (hidden <= span + EPSILON * abs(integrand.centre))
    grids = grids_of(tuple(axes.values()), probed)
    roughness = roughness_along_axes(program, enclosure)
    roughness, outside = roughness_of_bulk(integrand, grids, roughness, span, tolerance)
    starts = [order or roughness[i] for i, order in zip(axes, exact, strict=True)]
    delicate = integrand.noise > tolerance * span / 100
    if not if_delicate:
        smooth = smooth & np.logical_not(delicate)
    if not if_dense:
        smooth = smooth & ~are_dense([starts[k] for k in probed], program.size or 1)
    part: Part | None = None
    if program.size:
        share = _FOR_THE_BULK * tolerance if outside else tolerance
        part = _by_elements(integrand, grids, starts, share, smooth, delicate)
    elif smooth:
        chosen = in_differences(integrand) if delicate else integrand
        part = for_scalar(chosen, grids, starts, tolerance)
    if not (part and m.any(smooth)):
        return None
    unbounded = sum(not axis.bounded for axis in axes.values())
    unseen = (past_reach(unbounded, 1.0) + outside) * span * span + hidden * hidden
    part.error = part.error + std_error(unseen, part.variance)
    return withdrawn_unless_met(part, tolerance, integrand.noise)


def _by_elements(
    integrand: Integrand,
    grids: Grids,
    starts: list[Number],
    tolerance: float,
    smooth: Number,
    delicate: Number,
) -> Part:
    """Integrate the elements that are `smooth`, and in differences if they are `delicate`."""
    size = integrand.program.size
    assert size
    if np.all(smooth) and not np.any(delicate):
        return for_array(integrand, grids, starts, tolerance)
    part = unsolved(size)
    for careful in (False, True):
        if len(index := np.flatnonzero(np.broadcast_to(smooth & (delicate == careful), size))):
            chosen = in_differences(integrand.part(index)) if careful else integrand.part(index)
            own = [x[index] if np.ndim(x) else x for x in starts]
            part.place(index, for_array(chosen, grids, own, tolerance))
    return part


def meets(part: Part, tolerance: float, noise: Number) -> Number:
    """Whether an error is within the tolerance, or as small as rounding lets it be."""
    std = part.variance**0.5
    return part.error <= (tolerance + 1e-13) * std + 4 * noise + 1e-15 * abs(part.mean)


def withdrawn_unless_met(part: Part, tolerance: float, noise: Number) -> Part | None:
    """Make NaN of an array's elements that miss the tolerance, and None of a scalar that does."""
    met = meets(part, tolerance, noise)
    if not isinstance(met, np.ndarray):
        return part if met else None
    if not met.all():
        part.mean, part.variance = (np.where(met, x, np.nan) for x in (part.mean, part.variance))
    return part
