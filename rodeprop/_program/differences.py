"""Evaluate a program as differences from a centre, which keeps the digits of a tiny spread."""

from collections.abc import Callable, Sequence

import numpy as np

from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import run
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import adjoints
from rodeprop._program.rounding import ULPS, typical_offset
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum

_LEGENDRE = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


class Differences:
    """Each step less its value in `centre`, with the leaf at step i `offset(i)` scales off."""

    def __init__(self, centre: Sequence[Number], offset: Callable[[int], Number]) -> None:
        self._centre, self._offset = centre, offset

    def leaf(self, i: int, step: Leaf) -> Number:
        return step.scale * self._offset(i)

    def sum(self, i: int, step: Sum, args: list[Number]) -> Number:
        return sum(weight * d for weight, d in zip(step.weights, args, strict=True))

    def product(self, i: int, step: Product, args: list[Number]) -> Number:
        value, delta = 1.0, 0.0
        for count, arg, d in zip(step.powers, step.args, args, strict=True):
            c = self._centre[arg]
            factor, change = c**count, d if count == 1 else difference(power(count), [c], [d])[0]
            value, delta = value * factor, delta * (factor + change) + value * change
        return delta

    def apply(self, i: int, step: Apply, args: list[Number]) -> Number:
        return difference(step.function, [self._centre[arg] for arg in step.args], args)[0]


def difference(
    function: Primitive, centres: Sequence[Number], deltas: Sequence[Number]
) -> tuple[Number, Number]:
    """Return f(c + d) − f(c), and its error: infinite where it is only the plain difference.

    The integral of the slopes from c to c + d takes that one's place wherever they agree within
    its rounding.
    """

    def along(t: float) -> list[Number]:
        return [c + t * d for c, d in zip(centres, deltas, strict=True)]

    at_centre, points = function.value(NUMPY, *centres), [(w, along(t)) for t, w in _LEGENDRE]
    plain = function.value(NUMPY, *along(1)) - at_centre
    integral, by_midpoint, size = 0.0, 0.0, abs(at_centre)
    for k, (c, d) in enumerate(zip(centres, deltas, strict=True)):
        parts = [weight * function.partial(NUMPY, point, k) for weight, point in points]
        integral, size = integral + sum(parts) * d, size + abs(c * sum(parts))
        by_midpoint = by_midpoint + parts[1] / points[1][0] * d
    rounding = 4 * EPSILON * size + (2 * function.noise(*centres) if function.noise else 0.0)
    agrees = (abs(integral - plain) <= rounding) & np.isfinite(size)
    return np.where(agrees, integral, plain), np.where(agrees, integral - by_midpoint, np.inf)


def deviation(
    program: Program, centre: Sequence[Number], offset: Callable[[int], Number]
) -> Number:
    """Return the result less its value at the centre, to full precision unless terms cancel."""
    return run(program, Differences(centre, offset))[program.outputs[0]]


def noise_in_differences(program: Program, centre: list[Number]) -> Number:
    """Bound the rounding of a typical `deviation`, and of a centre that has all its digits."""
    deltas = run(program, Differences(centre, typical_offset))
    pairs = zip(adjoints(program, centre), deltas, strict=True)
    return ULPS * (abs(centre[-1]) + sum(abs(slope * delta) for slope, delta in pairs))
