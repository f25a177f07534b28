"""Evaluation that minds rounding: with a running error bound, or as differences from a centre."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rodeprop._methods.estimate import EPSILON
from rodeprop._methods.gradient import adjoints
from rodeprop._methods.program import Apply, Leaf, Product, Program, Step, Sum, compute, is_exactly
from rodeprop._rules.elementary import Elementary, power
from rodeprop._rules.namespaces import NUMPY, Namespace, Number

ULPS = 64 * EPSILON
"""What the roundings of an ordinary formula add up to, as a share of its value."""

_UNIT = EPSILON / 2
_LEGENDRE = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


def with_noise(
    program: Program, offset: Callable[[int], Number | None], m: Namespace = NUMPY
) -> tuple[list[Number], Number]:
    """Return every step's value, and a bound on the rounding of the result.

    The leaf at step i stands `offset(i)` scales from its mean, or at it for None.
    """
    values, noises = running_errors(program, offset, m)
    return values, noises[program.outputs[0]]


def running_errors(
    program: Program, offset: Callable[[int], Number | None], m: Namespace = NUMPY
) -> tuple[list[Number], list[Number]]:
    """Return every step's value and a bound on its rounding; see `with_noise`."""
    values: list[Number] = []
    noises: list[Number] = []
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf):
            z = offset(i)
            values.append(step.mean if z is None else step.mean + step.scale * z)
            noises.append(0.0 if z is None else _UNIT * (abs(values[i]) + abs(step.scale * z)))
        else:
            values.append(compute(step, values, m))
            noises.append(_noise(step, values, noises, m))
    return values, noises


def _noise(step: Step, values: Sequence[Number], noises: Sequence[Number], m: Namespace) -> Number:
    own = _UNIT * abs(values[-1])
    if isinstance(step, Sum):
        if len(step.args) == 2 and not is_exactly(step.offset, 0):  # they are added before it
            own = own + _UNIT * abs(values[-1] - step.offset)
        for weight, arg in zip(step.weights, step.args, strict=True):
            rounded = (len(step.args) > 2) + 2 * (not is_exactly(abs(weight), 1))
            own = own + abs(weight) * (noises[arg] + rounded * _UNIT * abs(values[arg]))
        return own
    if isinstance(step, Product):
        size, noise = 1.0, 0.0
        for count, arg in zip(step.powers, step.args, strict=True):
            x = abs(values[arg])
            factor = x if count == 1 else x**count
            # Rounding times rounding counts, as it is all there is where the factors round to 0.
            lower = (
                factor / x if count < 0 else 1 if count == 1 else (x + noises[arg]) ** (count - 1)
            )
            change = abs(count) * lower * noises[arg]
            noise = noise * (factor + change) + size * change
            size = size * factor
        return noise + len(step.args) * own
    if isinstance(step, Apply):
        arg = step.args[0]
        if is_exactly(noises[arg], 0) or step.function.name == "abs":
            return 3 * own + noises[arg]
        if step.function.name == "square":
            return 3 * own + (2 * abs(values[arg]) + noises[arg]) * noises[arg]
        return 3 * own + abs(step.function.derivatives(m, values[arg])[0]) * noises[arg]
    y, x = step.args
    turned = abs(values[x]) * noises[y] + abs(values[y]) * noises[x]
    return 3 * own + turned / (values[x] ** 2 + values[y] ** 2)


def centres(program: Program) -> tuple[list[Number], Number]:
    """Return every step's value at the means of the leaves, and whether it was worked again.

    That is done where floats spoil the result, which is then right to its last digit.
    """
    with np.errstate(all="ignore"):
        values, noise = with_noise(program.map_numbers(np.float64, program.size), lambda _: None)
        if np.all(noise < ULPS * abs(values[-1])):
            return values, False
        spread = deviation(program, values, typical_offset)
    from rodeprop._methods.precision import mend_values, spoilage, to_mend  # built on this module

    spoilt = spoilage(program, spread * spread)
    mended = (spoilt > 0) & bool(len(to_mend(spoilt)))
    return mend_values(program, values, spoilt), mended if program.size else mended[0]


def typical_offset(i: int) -> float:
    """Return about half a scale for the leaf at step i, and not just the same for any two."""
    return 0.4 + 0.05 * math.sin(i)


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
