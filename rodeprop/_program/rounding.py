"""Evaluation that minds rounding: with a running error bound, or as differences from a centre."""

import math
from collections.abc import Callable, Sequence

from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.evaluate import compute
from rodeprop._program.floats import EPSILON
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, is_exactly

ULPS = 64 * EPSILON
"""What the roundings of an ordinary formula add up to, as a share of its value."""

_UNIT = EPSILON / 2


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


def typical_offset(i: int) -> float:
    """Return about half a scale for the leaf at step i, and not just the same for any two."""
    return 0.4 + 0.05 * math.sin(i)
