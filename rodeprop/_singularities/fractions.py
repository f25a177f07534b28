"""Write nested ratios as flat ones: 1/(1 + K/S) as S/(S + K), and c·a/(c·a + c·b) as a/(a + b).

The first of each pair is singular at a place where the quantity is not. Written flat, a quantity
has the same poles, and so the same cuts, however it was spelt.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from rodeprop._program.steps import (
    Product,
    Program,
    Step,
    Sum,
    is_exactly,
    pruned,
    with_args,
)
from rodeprop._program.structure import powers_of
from rodeprop._singularities.axes import axes_of, enclosed

Factors: TypeAlias = dict[int, int]
"""A product: the power of each of some steps."""

_MOST_COMMON = 4  # factors taken out of one sum; each joins all the terms, which were independent


def flattened(program: Program) -> Program:
    """Take out of each divisor the factors of its terms that may be 0 or infinite."""
    steps = program.steps
    if not any(_divides_by_terms(step, steps) for step in steps):
        return program
    ranges = cache(lambda: enclosed(program, axes_of(program)).ranges)
    writer = _Writer(lambda i: bool(np.any((ranges()[i][0] <= 0) & (ranges()[i][1] >= 0))))
    for i, step in enumerate(steps):
        writer.visit(i, step)
    if not writer.changed:
        return program
    return pruned(writer.steps, [writer.moved[i] for i in program.outputs], program.size)


def _divides_by_terms(step: Step, steps: list[Step]) -> bool:
    """Whether a divisor is other than a leaf, or a sum of leaves."""
    return isinstance(step, Product) and any(
        power < 0 and any(steps[term].args for term in steps[arg].args)
        for power, arg in zip(step.powers, step.args, strict=True)
    )


def _combined(*powers: tuple[Factors, int]) -> Factors:
    """Multiply products, each raised to a power."""
    total: Counter[int] = Counter()
    for factors, power in powers:
        total.update({base: power * own for base, own in factors.items()})
    return {base: power for base, power in sorted(total.items()) if power}


class _Writer:
    """Copies a program, and keeps each step as a product of factors too."""

    def __init__(self, may_vanish: Callable[[int], bool]) -> None:
        self.steps: list[Step] = []
        self.moved: list[int] = []
        self.changed = False
        self._may_vanish = may_vanish
        self._origins: dict[int, int] = {}
        self._factors: list[Factors] = []
        self._split: set[int] = set()  # the steps whose factors come from splitting a sum

    def visit(self, i: int, step: Step) -> None:
        copy = with_args(step, tuple(self.moved[arg] for arg in step.args))
        if powers := powers_of(step):
            pairs = list(zip(step.args, powers, strict=True))
            factors = _combined(*((self._factors[arg], power) for arg, power in pairs))
            if any(arg in self._split for arg in step.args):
                self._split.add(i)
            if any(arg in self._split and power < 0 for arg, power in pairs):
                self.changed = True
                self.moved.append(self._product(factors, step))
            else:
                self.moved.append(self._add(copy))
        else:
            self.moved.append(self._add(copy))
            self._origins[self.moved[i]] = i
            factors = {self.moved[i]: 1}
            if isinstance(step, Sum) and (common := self._common(step)):
                self._split.add(i)
                factors = _combined((common, 1), ({self._rest(step, common): 1}, 1))
        self._factors.append(factors)

    def _common(self, step: Sum) -> Factors:
        """Return the least power in a sum's terms, of each factor that may be 0."""
        terms = [self._factors[arg] for arg in step.args]
        if not is_exactly(step.offset, 0):
            terms.append({})
        if len(terms) < 2:
            return {}
        bases = {base for term in terms for base, power in term.items() if power < 0}
        bases |= set(terms[0]).intersection(*terms)
        common = {
            base: min(term.get(base, 0) for term in terms)
            for base in bases
            if base not in self._origins or self._may_vanish(self._origins[base])
        }
        return common if len(common) <= _MOST_COMMON else {}

    def _rest(self, step: Sum, common: Factors) -> int:
        """Return the position of a sum divided by its terms' `common` factors."""
        terms = [(w, self._factors[arg]) for w, arg in zip(step.weights, step.args, strict=True)]
        if not is_exactly(step.offset, 0):
            terms.append((step.offset, {}))
        rests = [(weight, _combined((term, 1), (common, -1))) for weight, term in terms]
        offset = sum(weight for weight, rest in rests if not rest)
        weights = tuple(weight for weight, rest in rests if rest)
        args = tuple(self._product(rest, step) for _, rest in rests if rest)
        return self._add(Sum(offset, weights, args, step.node))

    def _product(self, factors: Factors, like: Step) -> int:
        if not factors:
            return self._add(Sum(1.0, (), (), like.node))
        if list(factors.values()) == [1]:
            return next(iter(factors))
        return self._add(Product(tuple(factors.values()), tuple(factors), like.node))

    def _add(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1
