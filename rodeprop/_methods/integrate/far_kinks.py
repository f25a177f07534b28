"""Kinks and jumps past `REACH`, behind which a formula may do anything.

The quick routes judge the tails by the result's range within `REACH`. That holds only while the
formula goes on as it began, and where(x > 12, 1e20·x, x) does not. Where all of the variance
lies behind a kink, `thresholds` finds it.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rodeprop._methods.independent_parts import Part, by_element
from rodeprop._methods.integrate.smooth import meets
from rodeprop._namespaces import Number
from rodeprop._program.floats import LAST_DIGITS, std_error
from rodeprop._program.ranges import Enclosure
from rodeprop._program.steps import Apply, Program
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACHES, axes_of, enclosed, tail
from rodeprop._singularities.shells import span_of

_NO_CANCELLATION = 1e-100  # so small an error comes of underflow


def unless_far_kinks_count(part: Part | None, program: Program, tolerance: float) -> Part | None:
    """Add to an estimate's error what lies behind them, and withdraw it if that is too much.

    A scalar's is then None, and an element's NaN, so that a survey looks into the tails.
    """
    if part is None or not (kinks := _kinks(program)):
        return part
    if np.any(hidden := _hidden_variance(program, kinks, REACHES)):
        part = _unless_it_counts(hidden, part, program, tolerance)
    if part is None or not program.namespace.any(flat := part.variance == 0):
        return part
    if program.size is None:
        return _of_flat(part, program, kinks, tolerance)
    index = np.flatnonzero(flat & ~np.isnan(part.mean))
    if not len(index):
        return part
    whole = by_element(part, program.size)
    whole.place(index, _of_flat(whole.taken(index), program.part(index), kinks, tolerance))
    whole.notes = part.notes
    return whole


def whole_if_parts_cancel(part: Part, program: Program, tolerance: float) -> Part:
    """Take a threshold law whole, where the rounding of its parts' means hides its variance.

    Far below 0, exp(max(x, 0)) is 1 in floats, whatever is then left of it less 1.
    """
    if not _kinks(program) or part.notes:
        return part
    least = LAST_DIGITS * abs(part.mean) + _NO_CANCELLATION
    if not program.namespace.any(lost := part.error > tolerance * part.variance**0.5 + least):
        return part
    from rodeprop._methods.integrate.thresholds.run import by_thresholds  # it is slow to load

    if program.size is None:
        found = by_thresholds(program, tolerance)
        return found if found and found.error < part.error else part
    whole = by_element(part, program.size)
    index = np.flatnonzero(np.broadcast_to(lost, program.size))
    if found := by_thresholds(program.part(index), tolerance):
        solved = np.flatnonzero(found.error < whole.error[index])
        whole.place(index[solved], found.taken(solved))
    return whole


def _kinks(program: Program) -> set[int]:
    return {i for i, s in enumerate(program.steps) if isinstance(s, Apply) and s.function.has_kink}


def _of_flat(part: Part, program: Program, kinks: set[int], tolerance: float) -> Part:
    """Find the variance of what a quick route took for a constant, or else bound it."""
    from rodeprop._methods.integrate.thresholds.run import by_thresholds  # these are slow to load
    from rodeprop._methods.integrate.thresholds.stretches import FARTHEST

    found = by_thresholds(program, tolerance)
    if found and not np.isnan(found.mean).any():
        return found
    hidden = _hidden_variance(program, kinks, (REACHES[-1], FARTHEST))
    part.error, part.faint = part.error + np.sqrt(hidden), hidden > 0
    if found:
        part.place(index := np.flatnonzero(~np.isnan(found.mean)), found.taken(index))
    return part


def _unless_it_counts(
    hidden: Number, part: Part, program: Program, tolerance: float
) -> Part | None:
    added = np.where(hidden > 0, std_error(hidden, part.variance), 0.0)[()]
    part.error = part.error + added
    stands = meets(Part(part.mean, part.variance, added), tolerance, 0.0)
    if program.size is None:
        return part if stands else None
    part.mean[~stands] = part.variance[~stands] = np.nan
    return part


def _hidden_variance(program: Program, kinks: set[int], reaches: Sequence[float]) -> Number:
    """Bound the variance from the first such kink outwards, shell by shell, as far as any pole."""
    within = enclosed(program, axes_of(program))
    total: Number = 0.0
    for inner, outer in pairwise(reaches):
        shell = enclosed(program, axes := axes_of(program, outer))
        kinked, at_a_pole = _newly_met(shell, within, kinks)
        squares = margins.FAR_TAILS * len(axes) * tail(inner) * np.square(span_of(shell))
        total = total + np.where(kinked & ~at_a_pole, squares, 0.0)
    return total


def _newly_met(shell: Enclosure, within: Enclosure, kinks: set[int]) -> tuple[Number, Number]:
    """Mark the shells that hold a new kink, and those whose range a singularity leaves open."""
    known = {rough[:2]: np.isfinite(rough.roughness) for rough in within.roughs}
    kinked = singular = np.False_
    for position, arg, roughness in shell.roughs:
        met = ~np.isfinite(roughness)
        if position in kinks:
            kinked = kinked | met & known.get((position, arg), True)
        else:
            singular = singular | met
    return kinked, singular & ~np.isfinite(span_of(shell))
