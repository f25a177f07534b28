"""Where a formula is not smooth, and how far that is from its inputs' means."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from rodeprop._errors import DomainError
from rodeprop._expression.walk import inputs_of
from rodeprop._functions.function import Singularity
from rodeprop._namespaces import MATH
from rodeprop._program.notes import named, out_of_range
from rodeprop._symbolic.algebra.namespace import Term, exact_number
from rodeprop._symbolic.series.calculus import Calculus, Call, joined
from rodeprop._symbolic.series.input_moments import InputMoments
from rodeprop._symbolic.series.numbers import Numbers

_FAR = 30.0  # deviations, at which the search for a singularity ends
_ROUNDS = 20  # of that search, which gains only a factor of 2 in each at a double zero
_ARRIVED = 1e-3  # the last step, as a share of the distance


class Obstacle(NamedTuple):
    """A singularity of one `call`, which is `distance` deviations from the means.

    That is None without numbers, and infinite if a search from the means does not come to it.
    """

    call: Call
    singularity: Singularity
    distance: float | None

    @property
    def what(self) -> str:
        """Its kind and its place, as in "a pole of x/y"."""
        if self.singularity.kind == "edge":
            return f"an end of the domain of {named(self.call.node)}"
        node = self.call.node
        keys = [{x._key for x in inputs_of(arg)} for arg in node._args]
        may_cancel = node._op == "div" and keys[0] & keys[1]
        return f"a {self.singularity.kind}{' or a 0/0' if may_cancel else ''} of {named(node)}"

    @property
    def is_corner(self) -> bool:
        """Whether the formula goes on beyond it, in a way that no derivative foretells."""
        return self.singularity.kind in ("kink", "jump")


def _nearest_level(singularity: Singularity, x: float) -> Term:
    level = exact_number(singularity.level)
    if not singularity.period:
        return level
    turns = round((singularity.nearest(MATH, x) - singularity.level) / singularity.period)
    return level + turns * exact_number(singularity.period)


def _distance(gap: Term, calculus: Calculus, moments: InputMoments, numbers: Numbers) -> float:
    """Return how many deviations from the means a term is 0, or infinity if no zero is found.

    Each round goes to the nearest zero of the term's tangent. The first alone would see a pole in
    1/(1 + exp(x)), which has none.
    """
    inputs = sorted(calculus.inputs_in(gap))
    means = [calculus.inputs[i].mean for i in inputs]
    tangent = [gap, *(calculus.derivative(gap, (i,)) for i in inputs)]
    covariances = [numbers.moved([moments.of(joined([i, j])) for j in inputs], {}) for i in inputs]
    shifts = [sympy.S.Zero] * len(inputs)
    for _ in range(_ROUNDS):
        height, *slopes = numbers.moved(tangent, dict(zip(means, shifts, strict=True)))
        direction = [_dot(row, slopes) for row in covariances]
        variance = _dot(direction, slopes)
        if not (height.is_real and variance.is_positive):
            break
        length = (_dot(slopes, shifts) - height) / variance
        distance, shifts = abs(length) * variance**0.5, [length * x for x in direction]
        if distance > _FAR:
            break
        if abs(height) <= _ARRIVED * distance * variance**0.5:
            return float(distance)
    return math.inf


def _dot(a: list[Term], b: list[Term]) -> Term:
    return sympy.Add(*(x * y for x, y in zip(a, b, strict=True)))


def obstacles(calculus: Calculus, moments: InputMoments, numbers: Numbers) -> Iterator[Obstacle]:
    """Yield each singularity, or raise `DomainError` at one that leaves no series."""
    for call in calculus.calls:
        function = call.function
        singular = [s for s in function.singularities if calculus.inputs_in(call.args[s.argument])]
        values = [numbers(x) for x in call.args] if singular else []
        if not singular or None in values:
            yield from (Obstacle(call, singularity, None) for singularity in singular)
            continue
        points = [(float(x), float(x)) for x in values]
        if not all(math.isfinite(x) for x, _ in points):
            raise out_of_range(call.node)
        for singularity in singular:
            if singularity.where and not singularity.where(*points):
                continue
            argument = call.args[singularity.argument]
            level = _nearest_level(singularity, points[singularity.argument][0])
            if numbers(argument - level) == 0:
                place = Obstacle(call, singularity, 0).what
                raise DomainError(f"no series exists at the means: they are at {place}")
            yield Obstacle(
                call, singularity, _distance(argument - level, calculus, moments, numbers)
            )
        if function.excludes(values[0]):
            raise DomainError(
                f"no series exists at the means: they are outside the domain of {named(call.node)}"
            )
