"""The closed form of a whole formula, evaluated to the last digits."""

import math
from types import SimpleNamespace

import numpy as np

from rodeprop._errors import DomainError
from rodeprop._methods.closed_form import moments, require_closed_form
from rodeprop._methods.coordinates import rotated, without_lognormals
from rodeprop._methods.estimate import (
    EPSILON,
    EXACT,
    SMALLEST_VARIANCE,
    Estimate,
    named,
    out_of_range,
)
from rodeprop._methods.expansion import TooWideError
from rodeprop._methods.program import Program
from rodeprop._methods.rounding import with_noise
from rodeprop._methods.separation import Part, in_range, separately
from rodeprop._rules.namespaces import NUMPY, Number, multiprecision

_ACCURACY = 5e-13  # of the standard deviation
_DIGITS = (40, 120, 700)  # the last tells any variance that a float can hold from 0
_ALGEBRA = {"I": 1j, "size": abs}


def _log1p(x: Number) -> Number:
    return 2 * np.arctanh(x / (2 + x))  # NumPy's log1p loses a small complex argument


_FLOATS = SimpleNamespace(**{**vars(NUMPY), **_ALGEBRA, "two": 2.0, "log1p": _log1p})


def exact(program: Program) -> Estimate:
    """Return the closed form's moments, or refuse a formula that has none."""
    require_closed_form(program)
    with np.errstate(all="ignore"):
        part = separately(program, _solve)
    return Estimate(in_range(part, program), part.variance, EXACT, "exact")


def _solve(program: Program, tolerance: float) -> Part:
    if len(program.leaves) > 3:
        program = rotated(program)
    try:
        mean, variance, trusted = _in_floats(program)
    except TooWideError:
        assert program.size
        cut = program.size // 2
        halves = [_solve(program.part(s), tolerance) for s in (slice(cut), slice(cut, None))]
        return Part(
            *(np.concatenate([getattr(h, k) for h in halves]) for k in ("mean", "variance"))
        )
    except ArithmeticError:
        mean, variance, trusted = math.nan, math.nan, False
    if program.size is None:
        return Part(float(mean), float(variance)) if trusted else Part(*_in_mpmath(program))
    mean, variance, trusted = (
        np.array(np.broadcast_to(x, program.size)) for x in (mean, variance, trusted)
    )
    for i in np.flatnonzero(~trusted):
        try:
            mean[i], variance[i] = _in_mpmath(program.element(i))
        except ValueError:
            mean[i] = np.nan
    return Part(mean, variance)


def _in_floats(program: Program) -> tuple[Number, Number, Number]:
    """Return the moments, and whether rounding has left them the accuracy that is promised."""
    program = without_lognormals(program, NUMPY)
    found = moments(program, _FLOATS)
    values, noise = with_noise(program, lambda _: None)
    mean, variance = (values[-1] + found.shift[0]).real, found.variance[0].real
    allowed = _ACCURACY * np.sqrt(variance) + 8 * EPSILON * abs(mean)
    trusted = (
        (EPSILON * found.variance[1] <= _ACCURACY * variance)
        & (noise + 2 * EPSILON * found.shift[1] <= allowed)
        & (variance > SMALLEST_VARIANCE)
        & (variance < math.inf)
    )
    return mean, variance, trusted


def _in_mpmath(program: Program) -> tuple[float, float]:
    """Raise the working precision until the cancellation has left enough digits."""
    node = program.steps[-1].node
    for precision in _DIGITS:
        space = multiprecision(precision)
        context = space.context
        m = SimpleNamespace(**vars(space), **_ALGEBRA, two=context.mpf(2))
        found = moments(without_lognormals(program.map_numbers(context.mpf, None), m), m)
        mean, variance = (
            context.mpc(found.centre[0] + found.shift[0]),
            context.re(found.variance[0]),
        )
        unit = 1e20 * context.eps
        mean_noise = unit * (found.centre[1] + found.shift[1])
        if not abs(mean.imag) <= mean_noise:
            raise DomainError(f"{named(node)} has no real value: check the signs in it")
        if unit * found.variance[1] < variance and mean_noise < context.sqrt(variance):
            if not SMALLEST_VARIANCE < variance < 1e308 or abs(mean) > 1e308:
                raise out_of_range(node)
            return float(mean.real), float(variance)
    return float(mean.real) if abs(mean) > mean_noise else 0.0, 0.0
