"""The best status that can be had, by the cheapest method that reaches it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from rodeprop._compiler.joint_samples import is_member
from rodeprop._errors import MethodError, UndefinedMomentsError
from rodeprop._methods.batches import NO_VALUE, Collector, one_by_one
from rodeprop._methods.estimate import APPROXIMATE, EXACT, INVERSE, Estimate
from rodeprop._methods.exact.by_rules import has_forward_rule, nests_joint_rules
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.exact.precision import exact
from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.pieces import FEW
from rodeprop._methods.integrate.run import TOLERANCE, checked_tolerance, integrate, together
from rodeprop._methods.integrate.smooth import withdrawn_unless_met
from rodeprop._methods.rules.propagate import Pass, rules
from rodeprop._methods.taylor.series import taylor
from rodeprop._program.floats import EPSILON
from rodeprop._program.notes import Note
from rodeprop._program.rounding import typical_offset, with_noise
from rodeprop._program.steps import Apply, Product, Program
from rodeprop._program.structure import singularities_of

FIRST_ORDER = "{1}. This is the first-order value."
NOT_INTEGRATED = "The result is the rules' approximation, as integration failed: {1}."
_RULES_HOLD_TO = 1e-12  # of the deviation


def _by_rules(status: int, program: Program, tolerance: float = 0.0) -> Estimate | None:
    """Answer where the rules, held to auto's standard, give this status."""
    possible = _may_be_inverse(program) if status == INVERSE else not _has_inverse_step(program)
    if not (possible and _has_rules(program)):
        return None
    try:
        done = Pass(program, for_auto=True)
    except NO_VALUE:  # cos of Cauchy's has a variance, though no rule can find it
        return None
    value = done.results[0]
    if not program.namespace.any(reached := value.status == status):
        return None
    mean = value.mean if program.namespace.all(reached) else np.where(reached, value.mean, np.nan)
    return Estimate(mean, value.variance, status, "rules", done.rounding, done.assumptions())


def _in_closed_form(program: Program, tolerance: float) -> Estimate | None:
    if obstacle(program) is None:
        with suppress(MethodError):
            return exact(program)
    return None


def _in_exact_parts(program: Program, tolerance: float) -> Estimate | None:
    """Answer where some independent parts have exact rules, and the others closed forms."""
    if has_forward_rule(obstacle(program)):
        with suppress(MethodError, *NO_VALUE):
            return exact(program)
    return None


def _by_integration(program: Program, tolerance: float) -> Estimate:
    inverse = _may_be_inverse(program)
    if program.size is None:
        return integrate(program, tolerance, _inverse_piece if inverse else None)
    shortcut = partial(_ruled_piece, tolerance=tolerance, inverse=inverse)
    whole = Collector(program.size, "rules")
    beside_poles = together(program, tolerance, whole, shortcut)
    _first_order_together(program, tolerance, beside_poles, whole)
    one_by_one(partial(auto, tolerance=tolerance), program, whole.unanswered(program), whole)
    return whole.estimate()


class _Choice(NamedTuple):
    """`answer` gives None if it does not apply, and NaN for the elements that it leaves."""

    answer: Callable[[Program, float], Estimate | None]
    if_left: str
    """What becomes of those elements: they go to the "next" choice, are tried "alone" to learn
    why, or "stay" without a value."""


_CHOICES = (
    _Choice(partial(_by_rules, EXACT), if_left="next"),
    _Choice(_in_closed_form, if_left="alone"),
    _Choice(_in_exact_parts, if_left="next"),
    _Choice(partial(_by_rules, INVERSE), if_left="next"),
    _Choice(_by_integration, if_left="stay"),
)


def auto(program: Program, tolerance: float = TOLERANCE) -> Estimate:
    """Give a scalar, and each element of an array, the first of the `_CHOICES` that applies."""
    return _first_answer(program, checked_tolerance(tolerance), _CHOICES)


def _first_answer(program: Program, tolerance: float, choices: Sequence[_Choice]) -> Estimate:
    (answer, if_left), *others = choices
    try:
        found = answer(program, tolerance)
    except (UndefinedMomentsError, MethodError) as error:
        if program.size is None:
            return last_resort(program, error)
        found, if_left = Estimate(np.nan, np.nan, EXACT, "rules"), "alone"
    if found is None:
        return _first_answer(program, tolerance, others)
    if (
        program.size is None
        or if_left == "stay"
        or np.isfinite(np.sum(found.mean + found.variance))
    ):
        return found
    whole = Collector(program.size, "rules")
    whole.put(slice(0, None), found)
    left = whole.unanswered(program)
    if if_left == "alone":
        one_by_one(partial(auto, tolerance=tolerance), program, left, whole)
    elif len(left):
        whole.put(left, _first_answer(program.part(left), tolerance, others))
    return whole.estimate()


def last_resort(program: Program, error: UndefinedMomentsError | MethodError) -> Estimate:
    """Approximate, with a warning: to first order if there is no variance, or else by the rules."""
    if isinstance(error, MethodError):
        found = rules(program)
        notes = [Note(NOT_INTEGRATED, None, (error,), warn=True), *found.notes]
    else:
        try:
            found, notes = taylor(program), [Note(FIRST_ORDER, None, (error,), warn=True)]
        except NO_VALUE:
            raise error from None
    return Estimate(found.mean, found.variance, APPROXIMATE, found.method, notes=notes)


def _first_order_together(
    program: Program, tolerance: float, index: np.ndarray, into: Collector
) -> None:
    """Give elements with a near pole their first-order values, and the first one's warning."""
    if not len(index):
        return
    found = taylor(program.part(index))
    kept = np.isfinite(found.mean)
    into.give_up(index[~kept])
    if not len(places := np.flatnonzero(kept)):
        return
    notes = auto(program.element(index[places[0]]), tolerance).notes
    # If only one step can be singular, that warning is each element's own.
    own = len(places) <= FEW and sum(bool(singularities_of(s)) for s in program.steps) == 1
    for k in places if own else [places]:
        part = Estimate(found.mean[k], found.variance[k], APPROXIMATE, "taylor", notes=notes)
        into.put(int(index[k]) if own else index[k], part)


def _inverse_piece(piece: Program) -> Part | None:
    """Give an independent piece of a formula the answer that it gets alone, if that is inverse."""
    if (ruled := _by_rules(INVERSE, piece)) is None:
        return None
    error = ruled.error + 4 * EPSILON * (abs(ruled.mean) + ruled.variance**0.5)
    return Part(ruled.mean, ruled.variance, error, notes=ruled.notes)


def _ruled_piece(piece: Program, tolerance: float, *, inverse: bool) -> Part | None:
    """Do the same in an array, where a wave's or an exponential's rule is quicker than nodes."""
    if inverse and (found := _inverse_piece(piece)):
        return found
    root = piece.steps[-1]
    if len(piece.leaves) > 1 or not (isinstance(root, Apply) and root.function.exponentials):
        return None
    if (ruled := _by_rules(EXACT, piece)) is None:
        return None
    error = ruled.error + with_noise(piece, typical_offset)[1] + 2 * EPSILON * abs(ruled.mean)
    part = Part(ruled.mean, ruled.variance, error + _RULES_HOLD_TO * ruled.variance**0.5)
    return withdrawn_unless_met(part, tolerance / 10, 0.0)


def _has_rules(program: Program) -> bool:
    """Whether every step has a rule, without which the rules cannot be exact."""
    for step in program.steps:
        if isinstance(step, Apply) and not (
            step.rule or step.function.joint_rule or is_member(step)
        ):
            return False
        if isinstance(step, Product) and not set(step.powers) <= {1, 2}:
            return False
    return not nests_joint_rules(program)


def _has_inverse_step(program: Program) -> bool:
    return any(isinstance(s, Apply) and s.rule and s.rule.inverse_of for s in program.steps)


def _may_be_inverse(program: Program) -> bool:
    """Whether an inverse rule could count, as it cannot for inputs of declared distributions."""
    return _has_inverse_step(program) and any(x.distribution.only_moments for x in program.leaves)
