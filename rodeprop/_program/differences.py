"""Evaluate a program as differences from a centre, which keeps the digits of a tiny spread."""

from collections.abc import Callable, Sequence

import numpy as np

from rodeprop._functions.elementary import Elementary, power
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import adjoints
from rodeprop._program.rounding import ULPS, typical_offset
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum

_LEGENDRE = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


def deviation(
    program: Program, centre: Sequence[Number], offset: Callable[[int], Number]
) -> Number:
    """Return the result less its value at the centre, to full precision unless terms cancel."""
    return _deviations(program, centre, offset)[program.outputs[0]]


def noise_in_differences(program: Program, centre: list[Number]) -> Number:
    """Bound the rounding of a typical `deviation`, and of a centre that has all its digits."""
    pairs = zip(
        adjoints(program, centre), _deviations(program, centre, typical_offset), strict=True
    )
    return ULPS * (abs(centre[-1]) + sum(abs(slope * delta) for slope, delta in pairs))


def _deviations(
    program: Program, centre: Sequence[Number], offset: Callable[[int], Number]
) -> list[Number]:
    deltas: list[Number] = []
    for i, step in enumerate(program.steps):
        args = [(centre[arg], deltas[arg]) for arg in step.args]
        if isinstance(step, Leaf):
            delta = step.scale * offset(i)
        elif isinstance(step, Sum):
            delta = sum(weight * d for weight, (_, d) in zip(step.weights, args, strict=True))
        elif isinstance(step, Product):
            value, delta = 1.0, 0.0
            for count, (c, d) in zip(step.powers, args, strict=True):
                factor, change = c**count, d if count == 1 else _difference(power(count), c, d)
                value, delta = value * factor, delta * (factor + change) + value * change
        elif isinstance(step, Apply):
            delta = _difference(step.function, *args[0])
        else:
            (y, dy), (x, dx) = args
            delta = np.arctan2(x * dy - y * dx, x * (x + dx) + y * (y + dy))
        deltas.append(delta)
    return deltas


def _difference(function: Elementary, c: Number, d: Number) -> Number:
    """Return f(c + d) − f(c), as the integral of f′ wherever that agrees within rounding."""
    at_centre = function.value(NUMPY, c)
    plain = function.value(NUMPY, c + d) - at_centre
    slope = sum(w * function.derivatives(NUMPY, c + t * d)[0] for t, w in _LEGENDRE)
    noise = 4 * EPSILON * (abs(at_centre) + abs(c * slope))
    return np.where(abs(slope * d - plain) <= noise, slope * d, plain)
