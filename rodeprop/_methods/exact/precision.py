"""The closed form of a whole formula, evaluated to the last digits."""

import math
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._errors import DomainError, MethodError
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.estimate import EXACT, Estimate
from rodeprop._methods.exact.by_rules import by_rules
from rodeprop._methods.exact.expansion import TooWideError, obstacle
from rodeprop._methods.exact.expectation import Moments, moments, require_closed_form
from rodeprop._methods.exact.quadratic_form import quadratic_moments
from rodeprop._methods.independent_parts import Part, by_element, in_range, separately
from rodeprop._namespaces import NUMPY, Namespace, Number, multiprecision
from rodeprop._program.floats import EPSILON, SMALLEST_STD, SMALLEST_VARIANCE, cancels
from rodeprop._program.notes import named, out_of_range
from rodeprop._program.precision import spoilage
from rodeprop._program.rewrite import transformed
from rodeprop._program.rotation import rotated
from rodeprop._program.rounding import ULPS, with_noise
from rodeprop._program.steps import Leaf, Product, Program, Sum
from rodeprop._recording.numbers import as_float

_ACCURACY = 5e-13  # of the standard deviation
_ARRAY_MEANS = 1e-8  # for means that cancel, as mpmath takes elements one at a time
_DIGITS = (40, 120, 700)  # the last tells any variance that a float can hold from 0
_KINDS: list[Any] = [np.float64, *[np.longdouble] * bool(np.finfo(np.longdouble).eps < EPSILON)]
_ALGEBRA = {"I": 1j, "size": abs}


def _log1p(x: Number) -> Number:
    return 2 * np.arctanh(x / (2 + x))  # NumPy's log1p loses a small complex argument


@cache
def _floats(kind: Any) -> Namespace:
    return SimpleNamespace(**{**vars(NUMPY), **_ALGEBRA, "two": kind(2), "log1p": _log1p})


def exact(program: Program) -> Estimate:
    """Return the closed form's moments, or refuse a formula that has none."""
    linear = by_covariance(program)
    if all(isinstance(step, Leaf | Sum) for step in linear.steps):
        program = linear
    with np.errstate(all="ignore"):
        if whole := by_rules(program):
            return Estimate(whole.mean, whole.variance, EXACT, "exact")
        part = separately(program, _solve)
        try:
            part = _with_whole_means(program, part)
        except MethodError:
            if obstacle(program):  # and so no way to the digits that have cancelled
                raise
    return Estimate(_unless_underflow_shows(part, program), part.variance, EXACT, "exact")


def _unless_underflow_shows(part: Part, program: Program) -> Number:
    """Return the mean, unless a piece whose variance underflowed could count in the result."""
    if program.namespace.any(part.faint):
        shows = part.faint & (part.error > 1e-12 * part.variance**0.5 + ULPS * abs(part.mean))
        if program.size is None and shows:
            raise out_of_range(program.steps[-1].node)
        part = Part(program.namespace.where(shows, math.nan, part.mean), part.variance)
    return in_range(part, program)


def _with_whole_means(program: Program, part: Part) -> Part:
    """Solve again in one piece where the pieces' means cancel, as those of 1 − cos(x) do near 0."""
    blurred = cancels(part.error, part.mean, part.variance)
    if np.any(part.error > _ARRAY_MEANS * part.variance**0.5) and any(
        isinstance(step, Product) for step in program.steps
    ):  # a factor's mean enters the variance, though a larger term may hide its loss
        blurred = blurred | (spoilage(program, part.variance) > 0)
    if not np.any(blurred):
        return part
    kinds = _KINDS[1:] if np.any(part.faint) else _KINDS  # in floats it would underflow unseen
    if program.size is None:
        return _solve(program, 0.0, kinds)
    index = np.flatnonzero(np.broadcast_to(blurred, program.size))
    whole = by_element(part, program.size)
    whole.place(index, _solve(program.part(index), _ARRAY_MEANS, kinds))
    return whole


def _solve(program: Program, tolerance: float, kinds: list[Any] = _KINDS) -> Part:
    """Work in floats, then in long doubles if they are longer, then in mpmath, as each needs.

    Rather than go to mpmath, the mean may be out by `tolerance` of the standard deviation.
    """
    if found := by_rules(program):
        return found
    require_closed_form(program)
    if len(program.leaves) > 3:
        program = rotated(program)
    if program.size is None:
        with suppress(ArithmeticError):
            for kind in kinds:
                mean, variance = _in_floats(program, kind, _ACCURACY)
                if mean == mean:
                    return _piece(as_float(mean), as_float(variance))
        return _piece(*_in_mpmath(program))
    means, variances = np.full((2, program.size), np.nan)
    left = np.arange(program.size)
    for kind in kinds:
        share = max(_ACCURACY, tolerance * (kind is _KINDS[-1]))
        pending = [left] if len(left) else []
        while pending:
            index = pending.pop()
            try:
                means[index], variances[index] = _in_floats(program.part(index), kind, share)
            except TooWideError:
                pending += np.array_split(index, min(8, len(index)))
        left = np.flatnonzero(np.isnan(means))
    for i in left:
        with suppress(*NO_VALUE):
            means[i], variances[i] = _in_mpmath(program.element(int(i)))
    return _piece(means, variances)


def _piece(mean: Number, variance: Number) -> Part:
    """A negative variance stands for one that underflows, and becomes an error."""
    faint = variance < 0
    return Part(mean, variance * (1 - faint), SMALLEST_STD * faint, faint=faint)


def _moments(program: Program, m: Namespace) -> Moments:
    return quadratic_moments(program, m) or moments(program, m)


def _in_floats(program: Program, kind: Any, share: float) -> tuple[Number, Number]:
    """Return the moments, with a NaN mean where rounding has taken more than is promised."""
    m, unit = _floats(kind), np.finfo(kind).eps
    if kind is not np.float64:
        program = program.as_type(kind)
    program = transformed(program, m)
    found = _moments(program, m)
    values, noise = with_noise(program, lambda _: None)
    mean, variance = (values[-1] + found.shift[0]).real, found.variance[0].real
    allowed = share * np.sqrt(variance) + 8 * EPSILON * abs(mean)
    trusted = (
        (unit * found.variance[1] <= _ACCURACY * variance)
        & (unit * (noise / EPSILON + 2 * found.shift[1]) <= allowed)
        & (variance > SMALLEST_VARIANCE)
        & (variance < 1e308)
    )
    if kind is not np.float64:  # a long double's wider range shows that the variance underflows
        faint = (abs(variance) + found.variance[1] < SMALLEST_VARIANCE) & (abs(mean) < SMALLEST_STD)
        trusted, variance = trusted | faint, program.namespace.where(faint, -1.0, variance)
    return program.namespace.where(trusted, mean, math.nan), variance


def _in_mpmath(program: Program) -> tuple[float, float]:
    """Raise the working precision until the cancellation has left enough digits."""
    node = program.steps[-1].node
    for precision in _DIGITS:
        space = multiprecision(precision)
        context = space.context
        m = SimpleNamespace(**vars(space), **_ALGEBRA, two=context.mpf(2))
        found = _moments(transformed(program.map_numbers(context.mpf, None), m), m)
        mean, variance = (
            context.mpc(found.centre[0] + found.shift[0]),
            context.re(found.variance[0]),
        )
        unit = 1e20 * context.eps
        mean_noise = unit * (found.centre[1] + found.shift[1])
        if not abs(mean.imag) <= mean_noise:
            raise DomainError(f"{named(node)} has no real value: check the signs in it")
        if unit * found.variance[1] < variance and mean_noise < context.sqrt(variance):
            if not variance < 1e308 or abs(mean) > 1e308:
                raise out_of_range(node)
            return float(mean.real), float(variance) if variance > SMALLEST_VARIANCE else -1.0
    return float(mean.real) if abs(mean) > mean_noise else 0.0, 0.0
