"""Values with a running bound on their rounding, which is called their noise."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rodeprop._functions.shapes import ONLY_SINGULARITIES
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import VALUES, raised, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum, is_exactly

ULPS = 64 * EPSILON
"""What the roundings of an ordinary formula add up to, as a share of its value."""

_UNIT = EPSILON / 2
UNDERFLOW = float(np.finfo(float).tiny)  # a function may give 0 for anything smaller

Noisy: TypeAlias = tuple[Number, Number]


class Rounding:
    """Values and their noise. The leaf at step i is `offset(i)` scales from its mean, or at it."""

    def __init__(self, offset: Callable[[int], Number | None]) -> None:
        self._offset = offset

    def leaf(self, i: int, step: Leaf) -> Noisy:
        if (z := self._offset(i)) is None:
            return step.mean, 0.0
        value = step.mean + (change := step.scale * z)
        return value, _UNIT * (abs(value) + abs(change))

    def sum(self, i: int, step: Sum, args: list[Noisy]) -> Noisy:
        value = VALUES.sum(i, step, [x for x, _ in args])
        additions = len(args) - is_exactly(step.offset, 0)
        total = _UNIT * abs(value) if additions > 0 else 0.0
        if len(args) == 2 and not is_exactly(step.offset, 0):  # they are added before it
            total = total + _UNIT * abs(value - step.offset)
        for weight, (x, noise) in zip(step.weights, args, strict=True):
            roundings = (len(args) > 2) + 2 * (not is_exactly(abs(weight), 1))
            total = total + abs(weight) * (noise + roundings * _UNIT * abs(x))
        return value, total

    def product(self, i: int, step: Product, args: list[Noisy]) -> Noisy:
        value = VALUES.product(i, step, [x for x, _ in args])
        size, total = 1.0, 0.0
        for power, (signed, noise) in zip(step.powers, args, strict=True):
            x = abs(signed)
            factor = raised(x, power)
            # Rounding times rounding counts, as it is all there is where the factors round to 0.
            lower = factor / x if power < 0 else 1 if power == 1 else raised(x + noise, power - 1)
            change = abs(power) * lower * noise
            total = total * (factor + change) + size * change
            size = size * factor
        roundings = sum(map(abs, step.powers))
        return value, total + roundings * _UNIT * abs(value)

    def apply(self, i: int, step: Apply, args: list[Noisy]) -> Noisy:
        function, values = step.function, [x for x, _ in args]
        value = function.value(NUMPY, *values)
        total = 3 * _UNIT * abs(value) + UNDERFLOW * (values[0] != 0)
        if function.noise:
            total = total + function.noise(*values)
        piecewise = function.width is ONLY_SINGULARITIES and function.has_kink
        for x in values if piecewise else ():  # to choose an argument rounds nothing
            total = np.where(abs(value) == abs(x), 0.0, total)
        for k, (x, noise) in enumerate(args):
            if is_exactly(noise, 0):
                continue
            # As in a product, a square's slope is taken where the noise makes it greatest.
            slope = abs(function.partial(NUMPY, [abs(x) + noise / 2] if step.powers else values, k))
            if piecewise:  # where it has no slope, but passes the noise on
                slope = np.where(np.isnan(slope), 1.0, slope)
            change = slope * noise
            if len(args) > 1:  # a branch that is not taken may have overflowed
                change = np.where((slope == 0) | (noise == 0), 0.0, change)
            if function.has_domain and np.any(at_edge := np.isinf(slope)):
                reach = noise + EPSILON * abs(x) * (noise > 0)  # or adding it may change nothing
                beside = function.value(NUMPY, np.clip([x - reach, x + reach], *function.domain))
                change = np.where(at_edge, abs(beside[1] - beside[0]), change)
            total = total + change
        return value, total


class OnDiscreteValues(Rounding):
    """The same where a value can be exactly at a jump: N/10 − 0.3 is 0 at N = 3, and not 6e-17.

    Each leaf has the exact values ``leaf(i, step)``.
    """

    def __init__(self, leaf: Callable[[int, Leaf], Number]) -> None:
        self._leaf = leaf

    def leaf(self, i: int, step: Leaf) -> Noisy:
        return self._leaf(i, step), 0.0

    def sum(self, i: int, step: Sum, args: list[Noisy]) -> Noisy:
        value, noise = super().sum(i, step, args)
        return np.where((abs(value) <= 2 * noise) & (noise < math.inf), 0.0, value)[()], noise


def with_noise(
    program: Program, offset: Callable[[int], Number | None]
) -> tuple[list[Number], Number]:
    """Return every step's value, and the noise of the result."""
    results = run(program, Rounding(offset))
    return [value for value, _ in results], results[program.outputs[0]][1]


def typical_offset(i: int) -> float:
    """Return about half a scale for the leaf at step i, and not just the same for any two."""
    return 0.4 + 0.05 * math.sin(i)
