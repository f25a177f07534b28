"""Ranges in ever wider boxes, which bound what a formula does in the tails past `REACH`."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.steps import Apply, Program
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACHES, axes_of, tail, whole_ranges

ALL_RADII = (*REACHES, 38.0)
"""Past the last, no probability is a float."""

_STEEP = 14.0  # a roughness; the square of a gentler exponential falls off with the density


class Shell(NamedTuple):
    """A box, and a bound on the probability outside the one before it."""

    box: Enclosure
    probability: float


def shells(program: Program, within: Enclosure, radii: Sequence[float]) -> list[Shell]:
    """Widen the box of the usual axes, but on no side past a pole, which the policy cuts off."""
    enclosed = partial(enclose, program)
    ends, found = whole_ranges(axes := axes_of(program)), []
    count = sum(not axis.bounded for axis in axes.values())
    for inner, outer in pairwise(radii):
        box = enclosed(wider := whole_ranges(axes_of(program, outer)))
        if not program.namespace.all(span_of(box) < math.inf):
            is_open = ~np.isfinite(span_of(box))
            for i, (low, high) in ends.items():
                lower, higher = wider[i]
                below, above = (
                    is_open & _has_new_pole(program, within, enclosed(ends | {i: x}, many=True))
                    for x in [(lower, high), (low, higher)]
                )
                wider[i] = np.where(below, low, lower), np.where(above, high, higher)
            # Several axes together may reach a pole that none reaches alone.
            stays = is_open & _has_new_pole(program, within, enclosed(wider, many=True))
            wider = {i: tuple(map(partial(np.where, stays), ends[i], wider[i])) for i in ends}
            box = enclosed(wider, many=True)
        found.append(Shell(box, margins.FAR_TAILS * count * tail(inner)))
        ends = wider
    return found


def grows_steeply(program: Program, within: Enclosure) -> Number:
    """Mark where an exponential may be small at the ends of the axes, and yet count past them."""
    marks: Number = False
    for position, _, roughness in within.roughs:
        step = program.steps[position]
        if isinstance(step, Apply) and (kind := step.function.exponentials) and not kind.imaginary:
            marks = marks | (roughness > _STEEP)
    return marks


def span_of(box: Enclosure) -> Number:
    """Return the width of the result's range."""
    low, high = box.ranges[-1]
    return high - low


def _has_new_pole(program: Program, inner: Enclosure, outer: Enclosure) -> Number:
    """Mark where only the outer box holds a pole or an edge; an overflow is neither.

    It does not count if there is a new kink or a gate too, as a branch may begin right there.
    """
    was_clear = {rough[:2]: np.isfinite(rough.roughness) for rough in inner.roughs}
    pole = branch = np.False_
    for position, arg, roughness in outer.roughs:
        is_new = np.isinf(roughness) & was_clear.get((position, arg), True)
        step = program.steps[position]
        if isinstance(step, Apply) and (step.function.has_kink or step.function.ungated):
            branch = branch | is_new
        else:
            pole = pole | is_new & np.isfinite(np.subtract(*outer.ranges[arg]))
    return pole & ~branch
