"""Where a formula is not smooth, and how far that is from its inputs' means."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rodeprop._errors import DomainError
from rodeprop._expression.walk import inputs_of
from rodeprop._functions.function import Singularity
from rodeprop._namespaces import MATH
from rodeprop._program.notes import named, out_of_range
from rodeprop._symbolic.algebra.namespace import Term, exact_number
from rodeprop._symbolic.series.calculus import Calculus, Call
from rodeprop._symbolic.series.numbers import Numbers


class Obstacle(NamedTuple):
    """A singularity of one `call`, which is `distance` deviations from the means if known."""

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


def obstacles(
    calculus: Calculus, numbers: Numbers, deviation: Callable[[Term], Term]
) -> Iterator[Obstacle]:
    """Yield each singularity, or raise `DomainError` at one that leaves no series.

    `deviation` gives the number for a term's standard deviation, to first order.
    """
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
            if (gap := numbers(argument - level)) == 0:
                raise DomainError(
                    f"no series exists at the means: they are at {Obstacle(call, singularity, 0).what}"
                )
            spread = deviation(argument)
            yield Obstacle(call, singularity, float(abs(gap) / spread) if spread else math.inf)
        if function.excludes(values[0]):
            raise DomainError(
                f"no series exists at the means: they are outside the domain of {named(call.node)}"
            )
