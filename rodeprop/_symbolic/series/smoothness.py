"""Where a formula is not smooth, and how far that is from its inputs' means."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rodeprop._errors import DomainError
from rodeprop._expression.walk import inputs_of
from rodeprop._functions.function import Singularity
from rodeprop._namespaces import MATH
from rodeprop._program.notes import named, out_of_range
from rodeprop._symbolic.algebra.namespace import Term, exact_number
from rodeprop._symbolic.series.calculus import Calculus, Call
from rodeprop._symbolic.series.input_moments import InputMoments
from rodeprop._symbolic.series.numbers import Numbers
from rodeprop._symbolic.series.search import Search

WITHIN_REACH = 5.0  # deviations; further off, under 3e-7 of a Gaussian gets to a singularity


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
        if self.call.function.lacks:
            return f"where the branch of {named(self.call.node)} ends"
        if self.singularity.kind == "edge":
            return f"an end of the domain of {named(self.call.node)}"
        node = self.call.node
        keys = [{x._key for x in inputs_of(arg)} for arg in node._args]
        may_cancel = not self.distance and node._op == "div" and keys[0] & keys[1]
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
    formulas: Sequence[Term], calculus: Calculus, moments: InputMoments, numbers: Numbers
) -> Iterator[Obstacle]:
    """Yield each singularity but a harmless 0/0, or raise `DomainError` at one on the means."""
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
            search = Search(argument - level, calculus, moments, numbers)
            near_pole = singularity.kind == "pole" and search.distance < WITHIN_REACH
            if not (near_pole and all(map(search.is_harmless_to, formulas))):
                yield Obstacle(call, singularity, search.distance)
        if function.excludes(values[0]):
            raise DomainError(
                f"no series exists at the means: they are outside the domain of {named(call.node)}"
            )
