"""Integrate a formula that holds black boxes: on their surrogates, or else on Sobol points."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rodeprop._errors import MethodError, UndefinedMomentsError
from rodeprop._methods.batches import Collector, one_by_one
from rodeprop._methods.estimate import APPROXIMATE, NUMERICAL, RIVALLED, Estimate
from rodeprop._methods.integrate.run import MISSED, TOLERANCE, checked_tolerance
from rodeprop._methods.surrogates import remarks
from rodeprop._methods.surrogates.sampling import by_sampling, points_for
from rodeprop._methods.surrogates.stand_ins import REACHES, StandIns, with_stand_ins
from rodeprop._program.floats import rivals
from rodeprop._program.notes import Note
from rodeprop._program.steps import Program
from rodeprop._progress import progress

_WORTH_SAMPLING = 0.01  # of the deviation: Sobol points would not improve on a smaller error
_UNSETTLED_TAILS = 1e-3  # of the deviation: with more past the last reach, more may lie further
_CANCELLED = 1e-6  # of what the boxes vary by: a deviation and an error below this are both nil
_LOOSEST = 0.1


class Integrator(NamedTuple):
    """A method that takes a tolerance, and its `last_resort` for what cannot be integrated."""

    method: Callable[[Program, float], Estimate]
    last_resort: Callable[[Program, UndefinedMomentsError | MethodError], Estimate] | None = None


def through_surrogates(
    integrator: Integrator, program: Program, tolerance: float = TOLERANCE
) -> Estimate:
    """Run a method on surrogates, and add to its error what their misfit may do."""
    scalar = partial(_scalar, integrator, checked_tolerance(tolerance))
    if program.size is None:
        with progress(remarks.names(program), "calls"):
            return scalar(program)
    whole = Collector(program.size, "integrate")
    with (
        progress(remarks.names(program), "elements", program.size) as counter,
        progress(remarks.names(program), "calls"),
    ):
        indices = (counter.advance() or i for i in whole.unanswered(program))  # type: ignore[func-returns-value]
        one_by_one(scalar, program, indices, whole)
    return whole.estimate()


def _scalar(integrator: Integrator, tolerance: float, program: Program) -> Estimate:
    try:
        found = with_stand_ins(program, tolerance)
    except (UndefinedMomentsError, MethodError) as obstacle:
        if integrator.last_resort is None:
            raise
        return integrator.last_resort(program, obstacle)
    share = found.error / found.spread if found.spread else math.inf
    estimate = integrator.method(found.program, min(max(tolerance, share / 10), _LOOSEST))
    # Whether the error rivals the deviation, or misses the tolerance, is judged on all of it.
    rivalled = [note.values[0] for note in estimate.notes if note.template == RIVALLED]
    notes = [note for note in estimate.notes if note.template not in (RIVALLED, MISSED)]
    mean, variance = estimate.mean, estimate.variance
    error = found.error + (rivalled[0] if rivalled else estimate.error)
    bounded, node = error < math.inf, program.steps[-1].node
    if share > _WORTH_SAMPLING and any(each.is_rough for each in found.surrogates.values()):
        count = points_for(all(x.probe.function.box.vectorized for x in found.surrogates.values()))
        sampled = by_sampling(program, count)
        if sampled[2] + found.noise_error < error:
            mean, variance, error = *sampled[:2], sampled[2] + found.noise_error
            notes.append(Note(remarks.SAMPLED, None, (count,)))
    std = math.sqrt(variance)
    if bounded and _has_unsettled_tails(found):
        bounded, notes = False, [*notes, Note(remarks.UNSETTLED_TAILS, node, warn=True)]
    elif bounded and rivals(error, mean, std) and error > _CANCELLED * found.gross:
        bounded, notes = False, [*notes, Note(RIVALLED, node, (error,), warn=True)]
    notes += remarks.on_surrogates(program, found)
    status = NUMERICAL if bounded else APPROXIMATE
    method = "integrate" if bounded else estimate.method
    return Estimate(mean, variance, status, method, error, notes)


def _has_unsettled_tails(found: StandIns) -> bool:
    """Whether much lies past the last reach, and not merely past what a cloud has happened on."""
    axes = [x for each in found.surrogates.values() for x in each.probe.coordinates.marginals]
    far = any(abs(axis.scores).max() > REACHES[-1] for axis in axes) and not found.is_ended
    return far and found.far_error > _UNSETTLED_TAILS * max(found.spread, found.gross)
