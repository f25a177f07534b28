"""Monte Carlo on all the elements of an array, such as a normalised curve, with the same trials."""

from typing import Any

import numpy as np

from rodeprop._expression.node import Expr
from rodeprop._expression.walk import inputs_of
from rodeprop._methods.estimate import APPROXIMATE, NUMERICAL, Estimate
from rodeprop._methods.montecarlo.run import FEW, STATISTICAL, TOLERANCE, UNSETTLED, make_schedule
from rodeprop._methods.montecarlo.running_moments import RunningMoments
from rodeprop._methods.montecarlo.student import on_ignored_dof
from rodeprop._program.floats import LAST_DIGITS, rivals
from rodeprop._program.notes import Note
from rodeprop._propagation.arrays.curves.clearance import is_clear
from rodeprop._propagation.arrays.curves.evaluation import Parameters, evaluated, work_of
from rodeprop._singularities.axes import REACH

_MOST_ELEMENTS = 10_000  # past this, a batch has too few trials to be worth adding to each
_VALUES = 20_000_000  # in a batch
_WORK = 3e9  # operations, after which a run that has not settled stops


def by_common_trials(expr: Expr, trials: Any = None, seed: Any = None) -> Estimate | None:
    """Return flat moments, or None unless the formula is smooth and its elements not too many."""
    parameters = Parameters(inputs_of(expr))
    if expr.size > _MOST_ELEMENTS or not is_clear(expr, parameters, REACH):
        return None
    schedule, count = make_schedule(parameters.program, trials, seed), len(parameters.axes)
    most = min(schedule.trials, int(_WORK / work_of(expr))) if trials is None else schedule.trials
    centre = evaluated([expr], parameters.at(np.zeros((count, 1))))[0].ravel()
    sums, done, batch = [RunningMoments()] * expr.size, 0, min(_VALUES // expr.size, 2**17)
    while done < most:
        scores = schedule.stream(done).normal(size=(count, min(batch, most - done)))
        (values,) = evaluated([expr], parameters.at(scores))
        if not np.isfinite(changes := values.reshape(-1, expr.size) - centre).all():
            return None
        sums = [a + RunningMoments.of(b) for a, b in zip(sums, changes.T.copy(), strict=True)]
        shift, std, error = np.array([x.moments() for x in sums]).T
        error = np.where(std > 0, error, 0.0) + LAST_DIGITS * abs(centre)
        done, settled = done + len(changes), (error <= TOLERANCE * std) | (std == 0)
        if schedule.adaptive and settled.all():
            break
    notes, status = on_ignored_dof(parameters.program), NUMERICAL
    unbounded = rivals(error, centre, std)
    if len(bad := np.flatnonzero(unbounded if unbounded.any() else ~settled * schedule.adaptive)):
        template, status = (FEW, APPROXIMATE) if unbounded.any() else (UNSETTLED, status)
        notes.append(Note(template, expr, (done, schedule.seed), True, int(bad[0]), len(bad)))
    notes += [Note(STATISTICAL, None, (done, schedule.seed))] * (status == NUMERICAL)
    return Estimate(centre + shift, std**2, status, "montecarlo", error, notes)
