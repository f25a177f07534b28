"""The GUM's law of propagation of uncertainty (JCGM 100, 5.1.2), to first or second order."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._errors import DomainError, InputError
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.estimate import APPROXIMATE, EXACT, Estimate
from rodeprop._methods.taylor.second_order import second_order, work_of
from rodeprop._namespaces import Number
from rodeprop._program.cancellation import precise_slopes, slope_rounding, with_other_offsets
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE
from rodeprop._program.gradient import gradient, linearised, undefined, values_at_means
from rodeprop._program.notes import Note, named, out_of_range
from rodeprop._program.precision import (
    VISIBLE,
    allowance,
    mend_values,
    precise_element,
    precise_namespace,
    precise_values,
    spoilage,
    to_mend,
)
from rodeprop._program.steps import Leaf, Program, Sum

TRUNCATED = "{0} is approximate: it is not linear, and is expanded to {1} order only."
STATIONARY = "{0} has no slope at the inputs' means, so its series misses all of its variance."
CANCELLED = (
    "Terms cancel in {0}, and rounding has spoilt its slopes at the inputs' means. Rewrite the "
    "formula so that they do not, or use the method 'auto'."
)

# Slopes are worked again if their rounding is above this share of the deviation. It is less for
# the second order, whose higher derivatives lose more.
_TOLERATED = {1: 1e-7, 2: 1e-10}
# A value that cancels to this share of its terms may have a variance that is only rounding.
_HALF_THE_DIGITS = 1e-8
_MOST_PRECISE_WORK = 100_000  # steps, or entries of Hessians: some seconds in mpmath


def taylor(program: Program, order: int = 1) -> Estimate:
    """Propagate through the formula's Taylor series about the inputs' means."""
    if isinstance(order, bool) or not isinstance(order, int | np.integer) or order not in (1, 2):
        raise InputError(f"order must be 1 or 2, not {order!r}")
    program = by_covariance(program)
    stds = {
        i: step.finite_variance() ** 0.5
        for i, step in enumerate(program.steps)
        if isinstance(step, Leaf)
    }
    nonlinear = next((step for step in program.steps if not isinstance(step, Leaf | Sum)), None)
    series = _second_order if order == 2 and nonlinear else partial(_first_order, stds)
    # A slope that underflows is 0, like a true one; only the processor's flags tell them apart.
    flags: list[str] = []
    with np.errstate(all="ignore", over="call", under="call", call=lambda f, _: flags.append(f)):
        values = values_at_means(program)
        mean, variance, delicate = series(program, values)
        error: Number = 0.0
        if delicate and (spoilt := spoilage(program, variance)).any():
            mean, variance, _ = series(program, mend_values(program, values, spoilt))
            error = 0.0 if len(to_mend(spoilt)) else spoilt
    doubtful = False
    if nonlinear and delicate:
        mean, variance, doubtful = _mend_slopes(program, order, mean, variance)
    estimate = Estimate(mean, variance, APPROXIMATE if nonlinear else EXACT, "taylor", error)
    if nonlinear:
        estimate.notes.append(
            Note(TRUNCATED, nonlinear.node, ("first" if order == 1 else "second",))
        )
    if doubtful:
        estimate.notes.append(Note(CANCELLED, program.steps[-1].node, warn=True))
    if program.size is None:
        return _checked(program, estimate, order, bool(flags))
    mean, variance = (np.array(np.broadcast_to(x, program.size), float) for x in (mean, variance))
    mean[~np.isfinite(mean) | ~np.isfinite(variance) | (variance < 0)] = np.nan
    mean[(variance > 0) & (variance < SMALLEST_VARIANCE)] = np.nan
    if flags:
        _drop_underflows(program, order, mean, np.flatnonzero((variance == 0) & ~np.isnan(mean)))
    estimate.mean, estimate.variance = mean, variance
    return estimate


def _first_order(
    stds: dict[int, Number], program: Program, values: list[Number]
) -> tuple[Number, Number, bool]:
    """Return the moments, and whether the steps are large enough for their rounding to matter."""
    value, slopes = values[program.outputs[0]], linearised(program, values)[1]
    variance = sum((slopes[i] * std) ** 2 for i, std in stds.items())
    with np.errstate(all="ignore"):
        gross = sum(abs(c * x) for c, x in zip(slopes[:-1], values, strict=False))
        delicate = np.any((4 * EPSILON / allowance(program) * gross) ** 2 >= variance) or np.any(
            _HALF_THE_DIGITS * gross > abs(value)
        )
    return value, variance, bool(delicate)


def _second_order(program: Program, values: list[Number]) -> tuple[Number, Number, bool]:
    return *second_order(program, values), True


def _mend_slopes(
    program: Program, order: int, mean: Number, variance: Number
) -> tuple[Number, Number, bool]:
    """Return the moments, from mpmath where slopes have cancelled, and whether doubt remains."""
    doubt, spread = slope_rounding(program)
    moments = np.array([np.broadcast_to(x, doubt.shape) for x in (mean, variance)], float)
    with np.errstate(all="ignore"):
        index = np.flatnonzero(doubt > _TOLERATED[order] * spread).tolist()
        if not index:
            return mean, variance, False
        work = len(program.steps) if order == 1 else work_of(program)
        for i in index if len(index) * work <= _MOST_PRECISE_WORK else ():
            with suppress(ZeroDivisionError, TypeError):  # no derivative, or complex
                moments[:, i] = _precise_moments(precise := precise_element(program, i), order)
                spread[i], doubt[i] = np.sqrt(abs(moments[1, i])), 0.0
                if other := with_other_offsets(precise):
                    doubt[i] = abs(np.sqrt(abs(_precise_moments(other, order)[1])) - spread[i])
            if program.size is None and np.isnan(moments[0, i]):
                raise DomainError(
                    f"{named(program.steps[-1].node)} divides by 0 at the inputs' means, which "
                    "rounding hides, so it has no Taylor series there. Check the inputs, or use "
                    "the method 'integrate' or rp.interval"
                )
        return moments[0], moments[1], bool(np.any(doubt > VISIBLE * spread))


def _precise_moments(precise: Program, order: int) -> tuple[float, float]:
    try:
        values = precise_values(precise)
    except ZeroDivisionError:
        return math.nan, math.nan
    if order == 2:
        (mean,), (variance,) = second_order(precise, values, precise_namespace())
        return mean, variance
    parts = zip(precise_slopes(precise, values).values(), precise.leaves, strict=True)
    return float(values[precise.outputs[0]]), float(
        sum((c * x.variance**0.5) ** 2 for c, x in parts)
    )


def sensitivities(program: Program) -> list[float]:
    """Return a scalar program's slope in each of its leaves, from mpmath if they have cancelled."""
    slopes = gradient(program)[1]
    (doubt,), (spread,) = slope_rounding(program)
    if doubt > _TOLERATED[1] * spread:
        with suppress(ZeroDivisionError, TypeError):
            precise = precise_element(program, 0)
            slopes = precise_slopes(precise, precise_values(precise))
    return [float(slope) for slope in slopes.values()]


def _drop_underflows(program: Program, order: int, mean: np.ndarray, suspects: np.ndarray) -> None:
    """Find, by halves, the elements whose variance is 0 only because it left the floats' range."""
    if len(suspects) == 1:
        try:
            taylor(program.element(suspects[0]), order)
        except NO_VALUE:
            mean[suspects] = np.nan
    elif len(suspects):
        for half in np.array_split(suspects, 2):
            mean[half] = taylor(program.part(half), order).mean


def _checked(program: Program, estimate: Estimate, order: int, flagged: bool) -> Estimate:
    node = program.steps[program.outputs[0]].node
    mean, variance = (float(np.ravel(x)[0]) for x in (estimate.mean, estimate.variance))
    if not (math.isfinite(mean) and math.isfinite(variance)):
        with np.errstate(all="ignore"):
            raise undefined(program, values_at_means(program), order)
    if variance < 0:
        raise DomainError(
            f"to second order the variance of {named(node)} is negative, {variance:.3g}: the "
            "inputs are too wide for its series. Use the method 'auto'"
        )
    if variance < SMALLEST_VARIANCE and (variance or flagged):
        raise out_of_range(node)
    if not variance and estimate.status == APPROXIMATE:
        estimate.notes.append(Note(STATIONARY, node))
    estimate.mean, estimate.variance = mean, variance
    return estimate
