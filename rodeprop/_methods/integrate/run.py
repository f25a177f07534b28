"""Deterministic numerical integration, with a bound on its error."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Real
from typing import TypeAlias

import numpy as np

from rodeprop._errors import InputError
from rodeprop._methods.batches import Collector, one_by_one
from rodeprop._methods.estimate import APPROXIMATE, NUMERICAL, RIVALLED, Estimate
from rodeprop._methods.independent_parts import (
    Part,
    by_element,
    in_range,
    separately,
    underflowed,
)
from rodeprop._methods.integrate.far_kinks import whole_if_parts_cancel
from rodeprop._methods.integrate.negligible import leaving_out_negligible
from rodeprop._methods.integrate.pieces import FEW, solve_piece
from rodeprop._namespaces import MATH, NUMPY
from rodeprop._program.floats import LAST_DIGITS, rivals
from rodeprop._program.half_angles import in_half_angles
from rodeprop._program.notes import Note
from rodeprop._program.rewrite import centred, transformed
from rodeprop._program.rotation import rotated
from rodeprop._program.steps import Program
from rodeprop._singularities import policy
from rodeprop._singularities.fractions import flattened

TOLERANCE = 1e-8

MISSED = "The error is {1:.1g} of the standard deviation, above the tolerance of {2:g}."
UNBOUNDED = (
    "{0} is approximate: its integral did not settle within the limit on work, and it may have no "
    "finite variance. Use rp.interval for its spread."
)

Shortcut: TypeAlias = Callable[[Program], Part | None]
"""Answers an independent piece of a formula, if it can. In an array, it leaves the rest NaN."""


def checked_tolerance(tolerance: object) -> float:
    """Return a valid tolerance."""
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    return float(tolerance)


def integrate(
    program: Program, tolerance: float = TOLERANCE, shortcut: Shortcut | None = None
) -> Estimate:
    """Integrate to a tolerance, as a share of the standard deviation."""
    tolerance = checked_tolerance(tolerance)
    if program.size is None:
        with np.errstate(all="ignore"):
            return _estimate(program, _in_parts(program, tolerance, shortcut), tolerance)
    whole = Collector(program.size, "integrate")
    whole.give_up(together(program, tolerance, whole, shortcut))
    scalar = partial(integrate, tolerance=tolerance, shortcut=shortcut)
    one_by_one(scalar, program, whole.unanswered(program), whole)
    return whole.estimate()


def together(
    program: Program, tolerance: float, into: Collector, shortcut: Shortcut | None = None
) -> np.ndarray:
    """Integrate as many elements as can go at once; return those with a near pole."""
    part, nowhere = _in_parts(program, tolerance, shortcut), np.zeros(program.size or 0, bool)
    gone = underflowed(part, program)
    mean, variance, error = in_range(part, program), part.variance, part.error
    std, kept, effect = np.sqrt(variance), part.kept, part.cut_effect
    mostly_outside = nowhere | (kept < 1 - policy.MOST_OUTSIDE)
    into.give_up(np.flatnonzero(mostly_outside))
    solved = np.isfinite(mean + variance) & ~mostly_outside & (gone | ~rivals(error, mean, std))
    warned = [(note, marks) for note, marks in part.warned if marks.any()]
    if solved.all() and not (warned or np.any(effect)) and np.all(kept >= 1 - policy.RARE):
        into.put(
            slice(0, None), Estimate(mean, variance, NUMERICAL, "integrate", error, part.notes)
        )
        return np.flatnonzero(nowhere)
    mean, variance, std, error, kept, effect, _ = np.broadcast_arrays(
        mean, variance, std, error, kept, effect, nowhere
    )
    quiet = policy.is_within_error(effect, error, tolerance * std)
    # Elements get the same notes if they are alike in these three things, and in their warnings.
    marks = (kept < 1 - policy.RARE, ~quiet, ~quiet & policy.decides(effect, std))
    kinds = np.ravel_multi_index(np.array(marks, int), (2, 2, 2))
    for _, own in warned:
        kinds = np.unique(2 * kinds + own, return_inverse=True)[1]
    for group in _alike(kinds, solved, marks[0] | marks[1]):
        first, status, notes = group[0], NUMERICAL, part.notes.copy()
        if kept[first] < 1 - policy.RARE:
            domains = _domains(program.element(first), shortcut)
            notes += policy.on_domains(1 - kept[first], domains, tolerance)
        # An element counts once for each kind of warning.
        notes += {note.template: note for note, own in warned[::-1] if own[first]}.values()
        if not quiet[first]:
            worst = group[(effect / std)[group].argmax()]
            places = [Note(policy.CUT_AT_POLES), Note(policy.PLACE_ALONE)]
            notes += policy.on_cuts(program, places, effect[worst], std[worst])
            status = APPROXIMATE if policy.decides(effect[worst], std[worst]) else status
        where = int(first) if len(group) == 1 else group
        bound = error[where] + effect[where] * quiet[first]
        into.put(where, Estimate(mean[where], variance[where], status, "integrate", bound, notes))
    return np.flatnonzero(part.undefined & ~mostly_outside)


def _alike(kinds: np.ndarray, solved: np.ndarray, figures: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the solved elements of each kind. A few with `figures` in their notes go singly."""
    for kind in np.flatnonzero(np.bincount(kinds[solved])):
        group = np.flatnonzero(solved & (kinds == kind))
        yield from group[:, None] if figures[group[0]] and len(group) <= FEW else [group]


def _prepared(program: Program) -> Program:
    return flattened(in_half_angles(centred(transformed(program, NUMPY))))


def _in_parts(program: Program, tolerance: float, shortcut: Shortcut | None) -> Part:
    solve = partial(_after, shortcut) if shortcut else solve_piece

    def in_parts(prepared: Program) -> Part:
        return whole_if_parts_cancel(separately(prepared, solve, tolerance), prepared, tolerance)

    return leaving_out_negligible(in_parts, _prepared(program), tolerance)


def _domains(element: Program, shortcut: Shortcut | None) -> list[Note]:
    """Name the domains that a scalar leaves, in the words that it would get with its moments."""
    from rodeprop._methods.integrate.choose import aligned
    from rodeprop._singularities.pilot import pilot_run

    def look(piece: Program, _: float) -> Part:
        if shortcut and shortcut(piece):
            return Part(0.0, 0.0)
        return Part(0.0, 0.0, notes=pilot_run(aligned(rotated(piece))).domains)

    return separately(_prepared(element), look).notes


def _after(shortcut: Shortcut, program: Program, tolerance: float) -> Part:
    """Integrate what the shortcut does not answer."""
    part = shortcut(program)
    if part is None:
        return solve_piece(program, tolerance)
    if program.size is None or not np.isnan(part.mean).any():
        return part
    whole = by_element(part, program.size)
    left, whole.notes = np.flatnonzero(np.isnan(whole.mean)), part.notes
    whole.place(left, solve_piece(program.part(left), tolerance))
    return whole


def _estimate(program: Program, part: Part, tolerance: float) -> Estimate:
    domains = list(filter(policy.is_on_a_domain, part.notes))
    places = list(filter(policy.is_on_a_cut, part.notes))
    notes = [n for n in part.notes if not (policy.is_on_a_domain(n) or policy.is_on_a_cut(n))]
    if domains:
        if not 1 - part.kept <= policy.MOST_OUTSIDE:
            raise policy.mostly_outside(domains[0])
        notes = policy.on_domains(1 - part.kept, domains, tolerance) + notes
    gone = underflowed(part, program)
    mean, std, error = in_range(part, program), MATH.sqrt(part.variance), part.error
    node, status = program.steps[-1].node, NUMERICAL
    effect = part.cut_effect if places else 0.0
    if not effect or policy.is_within_error(effect, error, tolerance * std):
        error += effect
    else:
        notes += policy.on_cuts(program, places, effect, std)
        status = APPROXIMATE if policy.decides(effect, std) else status
    if not error < math.inf:
        status, notes = APPROXIMATE, [*notes, Note(UNBOUNDED, node, warn=True)]
    elif rivals(error, mean, std) and not gone:
        status, notes = APPROXIMATE, [*notes, Note(RIVALLED, node, (error,), warn=True)]
    elif status == NUMERICAL and std and error > max(tolerance * std, LAST_DIGITS * abs(mean)):
        notes.append(Note(MISSED, None, (error / std, tolerance)))
    return Estimate(mean, part.variance, status, "integrate", error, notes)
