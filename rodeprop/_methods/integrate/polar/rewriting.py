"""Write a program in a vector's length r and its direction, with the powers of r drawn out.

So x/√(x² + y²) becomes a component of the direction, and log(r/v) becomes log r + log(1/v). What
is singular at the origin is then left in a few steps of r alone, or of the direction alone.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._methods.integrate.polar.vectors import Vector
from rodeprop._program.steps import (
    Apply,
    Leaf,
    Product,
    Program,
    Step,
    Sum,
    is_exactly,
    pruned,
    with_args,
)


@dataclass
class Polar:
    """A program, and the positions in it of the leaves that stand for a vector.

    A leaf that the result does not need is missing.
    """

    program: Program
    length: int | None = None
    directions: dict[int, int] = field(default_factory=dict)
    """The coordinates over the length, each with the number of its axis."""
    offsets: dict[int, int] = field(default_factory=dict)
    """The same for the coordinates less their means, which steps other than components use."""
    gain: int | None = None
    """The sum that is the vector's square over r², if gains make that differ from 1."""

    @property
    def radial(self) -> set[int]:
        """The leaves that vary along a ray."""
        return {*self.offsets} if self.length is None else {self.length, *self.offsets}

    def cusps(self) -> dict[int, float]:
        """Return the steps that are a fractional power of the length, or with 0 its logarithm.

        The power is positive, so though they are not smooth at 0, they have every moment.
        """
        found: dict[int, float] = {}
        for i, step in enumerate(self.program.steps):
            if isinstance(step, Apply) and step.args == (self.length,) and not step.powers:
                exponent = step.function.exponent or 0
                if step.function.is_logarithm or exponent > 0:
                    found[i] = exponent
        return found


class _Term(NamedTuple):
    """r**degree times the step at `rest`, or times 1."""

    degree: float
    rest: int | None


def in_polar_form(vector: Vector) -> Polar:
    """The length is the root of the vector's `square`, or else the length of its coordinates."""
    writer = _Writer(vector)
    for i, step in enumerate(vector.program.steps):
        writer.terms.append(writer.term(i, step))
    gain = None if vector.square is None else writer.terms[vector.square].rest
    outputs = [writer.whole(writer.terms[-1]), *([] if gain is None else [gain])]
    program = pruned(writer.steps, outputs, vector.program.size)
    gains, program.outputs = program.outputs[1:], program.outputs[:1]
    places, count = {id(step): i for i, step in enumerate(program.steps)}, len(vector.mean)
    length, *others = (places.get(id(leaf)) for leaf in writer.steps[: 2 * count + 1])
    directions, offsets = (
        {i: k for k, i in enumerate(leaves) if i is not None}
        for leaves in (others[:count], others[count:])
    )
    return Polar(program, length, directions, offsets, *gains)


class _Writer:
    """Its first steps are the length and the directions. The old leaves come next."""

    def __init__(self, vector: Vector) -> None:
        self._vector, leaf = vector, vector.program.leaves[0]
        self.steps: list[Step] = [replace(leaf) for _ in range(1 + len(vector.mean))]
        self.terms: list[_Term] = []
        self._wholes: dict[_Term, int] = {_Term(1, None): 0}
        self._node = vector.program.steps[-1].node

    def _add(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def _applied(self, function: Primitive, arg: int) -> int:
        return self._add(Apply(function, None, (arg,), self._node))

    def whole(self, term: _Term) -> int:
        """Return the position of a term's value."""
        degree, rest = term
        if not degree and rest is not None:
            return rest
        if term not in self._wholes:
            if not degree:
                at = self._add(Sum(1.0, (), (), self._node))
            elif rest is not None:
                at = self._add(Product((1, 1), (self.whole(_Term(degree, None)), rest), self._node))
            else:
                at = self._applied(power(int(degree) if degree % 1 == 0 else degree), 0)
            self._wholes[term] = at
        return self._wholes[term]

    def term(self, i: int, step: Step) -> _Term:
        """Write the old step at i."""
        if isinstance(step, Leaf):
            return _Term(0, self._add(step))
        if i == self._vector.square and not self._vector.gained:
            return _Term(2, None)
        if i in self._vector.components:
            assert isinstance(step, Sum)
            return _Term(
                1, self._add(replace(step, offset=0, args=tuple(k + 1 for k in step.args)))
            )
        terms = [self.terms[arg] for arg in step.args]
        if any(term.degree for term in terms) and (drawn_out := self._drawn_out(step, terms)):
            return drawn_out
        return _Term(0, self._add(with_args(step, tuple(map(self.whole, terms)))))

    def _drawn_out(self, step: Sum | Product | Apply, terms: list[_Term]) -> _Term | None:
        """Write a step whose form lets the power of r pass through it."""
        if isinstance(step, Product):
            pairs = list(zip(step.powers, terms, strict=True))
            powers = tuple(p for p, term in pairs if term.rest is not None)
            rests = tuple(term.rest for term in terms if term.rest is not None)
            at = self._add(Product(powers, rests, step.node)) if rests else None
            return _Term(sum(p * term.degree for p, term in pairs), at)
        (degree, rest), alike = terms[0], len({term.degree for term in terms}) == 1

        def of_rests() -> int:
            return self._add(with_args(step, tuple(self.whole(_Term(0, x.rest)) for x in terms)))

        if isinstance(step, Sum):
            return _Term(degree, of_rests()) if alike and is_exactly(step.offset, 0) else None
        if step.function.exponent and len(terms) == 1:
            return _Term(degree * step.function.exponent, None if rest is None else of_rests())
        if (scaling := step.function.scaling).degree is not None and not scaling.conditions:
            return _Term(degree * scaling.degree, of_rests()) if alike else None
        if step.function.is_logarithm and len(terms) == 1:
            args = self._applied(step.function, 0), *([] if rest is None else [of_rests()])
            return _Term(0, self._add(Sum(0, (degree, 1)[: len(args)], args, step.node)))
        return None
