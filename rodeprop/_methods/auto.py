"""The best status that can be had, by the cheapest method that reaches it."""

from contextlib import suppress
from functools import partial

import numpy as np

from rodeprop._errors import DomainError, MethodError, RangeError, UndefinedMomentsError
from rodeprop._methods.batches import NO_VALUE, Collector, one_by_one
from rodeprop._methods.estimate import APPROXIMATE, EXACT, INVERSE, Estimate
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.exact.precision import exact
from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.run import (
    TOLERANCE,
    Shortcut,
    checked_tolerance,
    integrate,
    together,
)
from rodeprop._methods.rules.propagate import Pass, rules
from rodeprop._program.floats import EPSILON
from rodeprop._program.notes import Note
from rodeprop._program.steps import Angle, Apply, Product, Program

FIRST_ORDER = "{1}. This is the first-order value."
NOT_INTEGRATED = "The result is the rules' approximation, as integration failed: {1}."


def auto(program: Program, tolerance: float = TOLERANCE) -> Estimate:
    """Choose a method for each element."""
    tolerance = checked_tolerance(tolerance)
    return _scalar(program, tolerance) if program.size is None else _array(program, tolerance)


def _has_rules(program: Program) -> bool:
    """Whether every step has a rule, without which the rules cannot be exact."""
    for step in program.steps:
        if isinstance(step, Apply) and step.rule is None:
            return False
        if isinstance(step, Angle) or (
            isinstance(step, Product) and not set(step.powers) <= {1, 2}
        ):
            return False
    return True


def _by_rules(program: Program) -> Estimate:
    """Run the rules to auto's standard. In an array, the status may be an array too."""
    done = Pass(program, for_auto=True)
    value = done.results[0]
    found = Estimate(value.mean, value.variance, EXACT, "rules", done.rounding, done.assumptions())
    found.status = value.status
    return found


def _by_inverse_rules(piece: Program) -> Part | None:
    """Give an independent piece of a formula the answer that it gets alone, if that is inverse."""
    if not (_has_rules(piece) and _has_inverse_step(piece)):
        return None
    try:
        ruled = _by_rules(piece)
    except (DomainError, RangeError):
        return None
    if not np.any(inverse := ruled.status == INVERSE):
        return None
    error = ruled.error + 4 * EPSILON * (abs(ruled.mean) + ruled.variance**0.5)
    found = Part(ruled.mean, ruled.variance, error, notes=ruled.notes)
    if piece.size is None:
        return found
    whole = unsolved(piece.size)
    whole.place(slice(None), found)
    whole.mean[~np.broadcast_to(inverse, piece.size)], whole.notes = np.nan, found.notes
    return whole


def _has_inverse_step(program: Program) -> bool:
    return any(isinstance(s, Apply) and s.rule and s.rule.inverse_of for s in program.steps)


def _shortcut(program: Program) -> Shortcut | None:
    measured = any(leaf.kind == "measured" for leaf in program.leaves)
    return _by_inverse_rules if measured and _has_inverse_step(program) else None


def _scalar(program: Program, tolerance: float) -> Estimate:
    ruled = None
    if _has_rules(program):
        with suppress(DomainError, RangeError):
            ruled = _by_rules(program)
    if ruled and ruled.status == EXACT:
        return ruled
    try:
        if obstacle(program) is None:
            with suppress(MethodError):
                return exact(program)
        if ruled and ruled.status == INVERSE:
            return ruled
        return integrate(program, tolerance, _shortcut(program))
    except UndefinedMomentsError as error:
        return _first_order(program, error)
    except MethodError as error:
        fallback = rules(program)
        fallback.status, fallback.error = APPROXIMATE, np.inf
        fallback.notes.insert(0, Note(NOT_INTEGRATED, None, (error,), warn=True))
        return fallback


def _first_order(program: Program, error: UndefinedMomentsError) -> Estimate:
    from rodeprop._methods.taylor.series import taylor

    try:
        found = taylor(program)
    except NO_VALUE:
        raise error from None
    note = Note(FIRST_ORDER, None, (error,), warn=True)
    return Estimate(found.mean, found.variance, APPROXIMATE, "taylor", notes=[note])


def _first_order_together(
    program: Program, tolerance: float, index: np.ndarray, into: Collector
) -> None:
    """Give elements with a near pole their first-order values, and the first one's warning."""
    if not len(index):
        return
    from rodeprop._methods.taylor.series import taylor

    found = taylor(program.part(index))
    kept = np.isfinite(found.mean)
    into.give_up(index[~kept])
    if kept.any():
        notes = _scalar(program.element(index[kept][0]), tolerance).notes
        into.put(
            index[kept],
            Estimate(found.mean[kept], found.variance[kept], APPROXIMATE, "taylor", notes=notes),
        )


def _array(program: Program, tolerance: float) -> Estimate:
    """Take the elements through the same choices, together as far as that goes."""
    assert program.size is not None
    ruled = _by_rules(program) if _has_rules(program) else None
    if ruled and np.all(ruled.status == EXACT) and np.isfinite(np.sum(ruled.mean + ruled.variance)):
        ruled.status = EXACT
        return ruled
    whole = Collector(program.size, "rules")

    def accept(status: int) -> None:
        if ruled:
            index = np.flatnonzero((ruled.status == status) & np.isnan(whole.mean))
            numbers = (ruled.mean, ruled.variance, ruled.error)
            mean, variance, error = (np.broadcast_to(x, whole.mean.shape)[index] for x in numbers)
            whole.put(index, Estimate(mean, variance, status, "rules", error, ruled.notes))

    accept(EXACT)
    solved = False
    if obstacle(program) is None and len(left := whole.unanswered(program)):
        with suppress(MethodError, UndefinedMomentsError):
            whole.put(left, exact(program.part(left)))
            solved = True
    if not solved:
        accept(INVERSE)
        if len(left := whole.unanswered(program)):
            with suppress(UndefinedMomentsError):
                beside_poles = together(program, tolerance, left, whole, _shortcut(program))
                _first_order_together(program, tolerance, beside_poles, whole)
    one_by_one(partial(_scalar, tolerance=tolerance), program, whole.unanswered(program), whole)
    return whole.estimate()
