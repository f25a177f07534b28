"""The propagation of distributions by Monte Carlo (JCGM 101, 7), in memory that does not grow.

Trials come in batches. Each batch has its own random stream, made from the seed and the batch's
number, and the batches' sums are added in order: so the answer does not depend on who ran which.
"""

import math
import secrets
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import InputError, MethodError, UndefinedMomentsError
from rodeprop._methods.batches import NO_VALUE, Collector
from rodeprop._methods.cluster import connected, ordered_map
from rodeprop._methods.estimate import APPROXIMATE, EXACT, NUMERICAL, RIVALLED, Estimate
from rodeprop._methods.montecarlo.running_moments import STANDARD_ERRORS, RunningMoments
from rodeprop._methods.montecarlo.sampler import (
    Losses,
    Sampler,
    random_draw,
    whole_number,
    without_constants,
)
from rodeprop._methods.montecarlo.sieves import NO_VARIANCE, THINNED, edges_of
from rodeprop._methods.montecarlo.student import (
    TOO_FEW,
    on_ignored_dof,
    on_too_few_readings,
    with_student_leaves,
)
from rodeprop._namespaces import NUMPY
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE, rivals, std_error
from rodeprop._program.notes import Note, out_of_range
from rodeprop._program.rewrite import transformed
from rodeprop._program.steps import Program
from rodeprop._singularities import policy

STATISTICAL = (
    "The error is statistical: from {1:,} trials with seed {2}, it holds with 99.9 % confidence."
)
UNSETTLED = (
    "After {1:,} trials the standard deviation of {0} has not settled to two digits, and it will "
    "not within the limit on work. Give trials= to run more."
)
FEW = (
    "{0} has no bound on its error: of {1:,} trials with seed {2}, too few carry its variance. "
    "Run more, or if its tails are heavy use rp.interval."
)
ROUNDED = "The spread of {0} is not large beside its rounding, about {1:.1g}, which error includes."

TOLERANCE = 0.005
"""Half a unit in the second digit of any standard deviation is at least this share of it."""

_BATCH, _FEWEST, _HOPELESS, _MOST = 2**17, 20_000, 2**22, 2**26
_FAR_OFF = 3  # an error that would still be so many tolerances at the limit is not pursued
_BY_CHANCE = 8  # so many trials may fall in a cut by chance, even if it is expected to hold none
# Limits on trials × steps: for an adaptive scalar, for an adaptive array, and with `trials` given.
_WORK, _ARRAY_WORK, _GIVEN_WORK = 1e9, 2e10, 1e14


@dataclass(frozen=True, slots=True)
class Schedule:
    """How many trials to run at most, from which seed, and whether to stop once they settle."""

    trials: int
    seed: int
    adaptive: bool

    def batches(self) -> Iterator[tuple[int, int]]:
        """Yield each batch's number and size. Long runs get long batches, for a cluster's sake."""
        size = _BATCH if self.adaptive else min(max(_BATCH, self.trials // 256), 32 * _BATCH)
        for number, start in enumerate(range(0, self.trials, size)):
            yield number, min(size, self.trials - start)

    def stream(self, batch: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(batch,)))


def make_schedule(program: Program, trials: Any, seed: Any) -> Schedule:
    """Check the options, and the work that they ask for."""
    seed = secrets.randbits(32) if seed is None else whole_number(seed, "seed", 0)
    steps, size = len(program.steps), program.size or 1
    if trials is not None:
        schedule = Schedule(whole_number(trials, "trials", 2), seed, adaptive=False)
        if schedule.trials * steps * size <= _GIVEN_WORK:
            return schedule
    else:
        most, usual = min(_MOST, int(_WORK / steps)), (STANDARD_ERRORS / TOLERANCE) ** 2
        if most >= _FEWEST and min(most, usual) * steps * size <= _ARRAY_WORK:
            return Schedule(most, seed, adaptive=True)
    raise MethodError(
        "Monte Carlo on this formula is past the limit on work; "
        f"give {'fewer' if trials else 'a number of'} trials, or use the method 'rules'"
    )


def montecarlo(
    program: Program,
    trials: int | None = None,
    seed: int | None = None,
    client: Any = None,
    student: bool = False,
) -> Estimate:
    """Run so many `trials`, or as many as fix two digits of the standard deviation (7.9)."""
    if not isinstance(student, bool | np.bool_):
        raise InputError(f"student must be True or False, not {student!r}")
    schedule = make_schedule(program, trials, seed)
    with connected(client) as client:
        if program.size is None:
            job = _Job(program, student)
            return job.estimate(schedule, *_run(schedule, job.sampler, client))
        whole, jobs = Collector(program.size, "montecarlo"), list[tuple[int, _Job]]()

        def samplers() -> Iterator[Sampler]:
            for i in range(program.size or 0):
                try:
                    jobs.append((i, job := _Job(program.element(i), student)))
                except NO_VALUE:
                    continue
                yield job.sampler

        with closing(ordered_map(partial(_run, schedule), samplers(), client)) as outcomes:
            for outcome in outcomes:
                i, job = jobs.pop(0)
                try:
                    whole.put(i, job.estimate(schedule, *outcome))
                except NO_VALUE:
                    continue
        return whole.estimate()


def _batch(
    schedule: Schedule, sampler: Sampler, batch: tuple[int, int]
) -> tuple[RunningMoments, Losses]:
    rng, sums, losses = schedule.stream(batch[0]), RunningMoments(), Losses()
    with np.errstate(all="ignore"):
        for count in sampler.blocks(batch[1]):
            (row,), kept = sampler(random_draw(rng, count), count, losses)
            sums += RunningMoments.of(row if kept.all() else row[kept])
    return sums, losses


def _run(schedule: Schedule, sampler: Sampler, client: Any = None) -> tuple[RunningMoments, Losses]:
    total, losses = RunningMoments(), Losses()
    if not sampler.program.leaves:
        return total, losses
    with closing(
        ordered_map(partial(_batch, schedule, sampler), schedule.batches(), client)
    ) as batches:
        for sums, lost in batches:
            losses.add(lost)
            if not math.isfinite(sums.unit):
                return sums, losses
            total += sums
            _, std, error = total.moments()
            at_the_limit = error * math.sqrt(losses.trials / schedule.trials)
            hopeless = at_the_limit > _FAR_OFF * TOLERANCE * std and (
                not std or losses.trials >= _HOPELESS
            )
            if schedule.adaptive and (
                error <= TOLERANCE * std or hopeless or losses.share > policy.MOST_OUTSIDE
            ):
                break
    return total, losses


class _Job:
    """One scalar program: its sampler, which can be sent to a worker, and how to judge its sums."""

    def __init__(self, program: Program, student: bool) -> None:
        program = without_constants(program)
        self.too_few = on_too_few_readings(program) if student else []
        self.program = transformed(with_student_leaves(program) if student else program, NUMPY)
        self.survey, sieves = edges_of(self.program)
        self.sampler = Sampler(self.program, sieves)

    def estimate(self, schedule: Schedule, sums: RunningMoments, losses: Losses) -> Estimate:
        program, centre = self.program, float(self.sampler.centres[0])
        if not program.leaves:
            return Estimate(centre, 0.0, EXACT, "montecarlo")
        node = program.steps[program.outputs[0]].node
        rounding = losses.rounding + EPSILON * abs(centre)
        notes, weight = losses.notes(program), self.survey.weight
        lost = losses.cut / losses.trials
        if policy.exceeds(lost, weight.probability, _BY_CHANCE / losses.trials):
            raise policy.unaccounted(node, lost)
        shift, std, error = sums.moments() if math.isfinite(sums.unit) else (math.inf,) * 3
        variance = std * std
        warnings = self.survey.warnings
        if self.too_few:  # which says why there is no variance
            warnings = self.too_few + [note for note in warnings if note.template != NO_VARIANCE]
        divergences = [n for n in warnings if n.template in (TOO_FEW, NO_VARIANCE, THINNED)]
        if math.isinf(variance) or (std and variance < SMALLEST_VARIANCE):
            raise UndefinedMomentsError(str(divergences[0])) if divergences else out_of_range(node)
        bounded = not divergences
        notes += warnings + on_ignored_dof(program)
        settled = not schedule.adaptive or error <= TOLERANCE * std
        behind = max(
            (t.unseen(losses.trials) for t in self.survey.singular_sets.values()), default=0.0
        )
        error += std_error(weight.shape + behind / (1 - self.survey.severity), variance)
        effect = max(weight.rim_mean, std_error(weight.rim_variance, variance))
        if policy.decides(effect, std) or not policy.is_within_error(effect, error, 0.0):
            notes += policy.on_cuts(program, self.survey.cuts.notes, effect, std)
            bounded &= not policy.decides(effect, std)
        else:
            error += effect
        blurred = losses.rounding > 0.01 * std
        if rounding > 0.01 * std:
            notes.append(Note(ROUNDED, node, (rounding,), warn=blurred))
        if bounded and not error < math.inf:
            bounded = False
            notes.append(Note(FEW, node, (losses.trials, schedule.seed), warn=not blurred))
        elif bounded and rivals(error + rounding, centre + shift, std):
            bounded = False
            notes.append(Note(RIVALLED, node, (error + rounding,), warn=not blurred))
        elif bounded and not settled:
            notes.append(Note(UNSETTLED, node, (losses.trials,), warn=True))
        if bounded:
            notes.append(Note(STATISTICAL, None, (losses.trials, schedule.seed)))
        status = NUMERICAL if bounded else APPROXIMATE
        return Estimate(centre + shift, variance, status, "montecarlo", error + rounding, notes)
