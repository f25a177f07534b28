"""Prove a 0/0 harmless from the formula's form, by the order to which each step vanishes.

Where x = 0, exp(n·x) is 1 to the first order whatever n is, and so x/(exp(n·x) − 1) has no pole.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from rodeprop._functions.piecewise import ABS
from rodeprop._namespaces import NUMPY
from rodeprop._program.evaluate import one_step
from rodeprop._program.rounding import ULPS, Rounding
from rodeprop._program.steps import Apply, Program, Step, Sum, is_exactly
from rodeprop._program.structure import exponents_of, has_domain, is_linear, leaves_under, powers_of

_HIGHEST = 3  # derivative of a function that is looked at
_WITH_NOISE = Rounding(lambda _: None)


class _Held(NamedTuple):
    """A step has one `value` all over the set, and leaves it as a power of the distance."""

    value: float
    noise: float
    order: int
    exact: bool = True
    """Whether that `order` is surely no higher."""


class _NoProofError(Exception):
    """The form does not rule out a pole, a kink or a jump."""


def cancels(program: Program, levels: Mapping[int, float]) -> bool:
    """Whether every quotient is smooth across a set on which some steps pass through `levels`.

    The zeros that a divisor has for another reason are not looked at.
    """
    held: list[_Held | None] = []
    try:
        for i, step in enumerate(program.steps):
            found = _on_the_set(i, step, [held[arg] for arg in step.args])
            held.append(_Held(levels[i], ULPS * abs(levels[i]), 1) if i in levels else found)
    except _NoProofError:
        return False
    return True


def is_bounded_at_a_corner(program: Program, divisor: int, singular: Iterable[int]) -> bool:
    """Whether a divisor, such as |a| + |b|, is 0 only where kinks or edges meet, and does no harm.

    Its terms must be one power of the distances from some planes, so that it is as small as that
    power of the distance from their corner. Each step that is `singular` in it must be a quotient
    by it, whose numerator is no larger.
    """
    steps, total = program.steps, program.steps[divisor]
    if not (isinstance(total, Sum) and is_exactly(total.offset, 0) and len(total.args) > 1):
        return False
    bases, powers = zip(*(_as_a_distance(steps, arg) for arg in total.args), strict=True)
    if len(set(powers)) > 1 or not (powers[0] and all(np.all(w > 0) for w in total.weights)):
        return False
    under, known = leaves_under(program), {divisor}  # the orders of its powers are exact
    orders: list[float] = []  # each step vanishes at least so fast
    for i, step in enumerate(steps):
        pairs = list(zip(_degrees_of(step), step.args, strict=False))
        poles = {arg for power, arg in pairs if power < 0} - known
        if isinstance(step, Apply) and step.function.has_pole and not pairs:
            poles.update(step.args)
        if any(under[arg] & under[divisor] for arg in poles):
            return False
        if len(pairs) == 1 and step.args[0] in known:
            known.add(i)
        if isinstance(step, Sum) and is_exactly(step.offset, 0) and i not in bases:
            orders.append(min((orders[arg] for arg in step.args), default=0.0))
        else:
            orders.append(1.0 if i in bases else sum(power * orders[arg] for power, arg in pairs))
    return min(orders) >= 0 and all(powers_of(steps[i]) for i in singular)


def _degrees_of(step: Step) -> tuple[float, ...]:
    """Return the powers of its arguments' sizes that a step's size is the product of, if any."""
    return (1,) if isinstance(step, Apply) and step.function is ABS else exponents_of(step)


def _as_a_distance(steps: list[Step], i: int) -> tuple[int, float]:
    """Write a step as a power of a linear step's size, with a kink or an edge; else give 0."""
    power, is_singular = 1.0, False
    while len(degrees := _degrees_of(step := steps[i])) == 1 and degrees[0] > 0:
        is_singular |= has_domain(step) or not exponents_of(step)
        power, i = power * degrees[0], step.args[0]
    return i, power if is_singular and is_linear(steps, i) else 0.0


def _on_the_set(i: int, step: Step, args: list[_Held | None]) -> _Held | None:
    """Return what a step is on the set, or None if it is smooth there but may vary."""
    if not (known := [x for x in args if x]):
        return None
    pairs = zip(powers_of(step), args, strict=False)
    if zeros := [(power, x) for power, x in pairs if x and not x.value]:
        order = sum(power * x.order for power, x in zeros)
        if order < 0 or not all(x.exact for power, x in zeros if power < 0):
            raise _NoProofError
        return _Held(0.0, 0.0, order, all(x.exact for _, x in zeros)) if order else None
    order = min(x.order for x in known)
    if isinstance(step, Apply):
        order *= _first_derivative(step, known[0])
    if len(known) < len(args):
        return None
    value, noise = one_step(_WITH_NOISE, i, step, [(np.float64(x.value), x.noise) for x in known])
    if np.any(value) and not np.all(abs(value) > noise):  # it may be a zero that was rounded
        raise _NoProofError
    if np.ptp(value):
        return None
    return _Held(np.max(value), np.max(noise), order, len(known) == 1 and known[0].exact)


def _first_derivative(step: Apply, held: _Held) -> int:
    """Return the order of a function's first derivative that is not 0, if it is smooth there."""
    function, x = step.function, np.float64(held.value)
    is_clear = all(abs(s.residual(x)) > held.noise for s in function.singularities)
    for order in range(1, _HIGHEST + 1) if is_clear and len(step.args) == 1 else ():
        if slope := function.derivative(NUMPY, x, order):
            if not abs(slope) > abs(function.derivative(NUMPY, x, order + 1)) * held.noise:
                break  # it may be a zero that was rounded, as that of sin is at π
            return order
    raise _NoProofError
