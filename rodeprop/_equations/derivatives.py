"""A root's partial derivatives in the parameters, to any order, by the implicit function theorem.

Along the branch the residuals stay 0, and so does each of their derivatives. That derivative is
the Jacobian times the unknowns' own, plus a rest that holds only lower orders.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product as choices
from typing import TypeAlias

from rodeprop._equations.residuals import Residuals, Vector, applied, product, step_partial
from rodeprop._namespaces import Namespace, Number
from rodeprop._program.steps import Sum, is_exactly

Index: TypeAlias = tuple[int, ...]
"""The numbers of the parameters to differentiate in, in rising order."""


@cache
def _partitions(index: Index) -> list[list[Index]]:
    """List the ways to deal an index out into blocks, as Faà di Bruno's formula sums over them."""
    if not index:
        return [[]]
    found = []
    for blocks in _partitions(index[:-1]):
        found.append([*blocks, index[-1:]])
        found += ([*blocks[:k], x + index[-1:], *blocks[k + 1 :]] for k, x in enumerate(blocks))
    return found


class Derivatives:
    """The derivatives at the root `t` for the parameters `a`, each worked out when it is needed."""

    def __init__(self, residuals: Residuals, t: Vector, a: Vector, m: Namespace) -> None:
        self._residuals, self._m = residuals, m
        self._values = residuals.steps_at(t, a, m)
        self._inverse = residuals.tangent_from(self._values, m).inverse
        self._of_unknowns: dict[Index, Vector] = {}
        self._of_steps: dict[Index, list[Number]] = {}
        self._partials: dict[tuple[int, Index], Number] = {}

    def __call__(self, index: Index) -> Vector:
        """Return the derivative of each unknown."""
        if index not in self._of_unknowns:
            rest = self._through_steps(index, [0] * self._residuals.unknowns)
            negated = [-rest[i] for i in self._residuals.program.outputs]
            self._of_unknowns[index] = applied(self._inverse, negated)
        return self._of_unknowns[index]

    def _steps(self, index: Index) -> list[Number]:
        if index not in self._of_steps:
            self._of_steps[index] = self._through_steps(index, self(index))
        return self._of_steps[index]

    def _through_steps(self, index: Index, of_unknowns: Vector) -> list[Number]:
        """Return the derivative of every step, given that of the unknowns."""
        found: list[Number] = []
        for i in range(len(self._values)):
            if (slot := self._residuals.slots.get(i)) is None:
                found.append(sum(self._terms(i, index, found)))
            elif slot < len(of_unknowns):
                found.append(of_unknowns[slot])
            else:
                found.append(int(index == (slot - len(of_unknowns),)))
        return found

    def _terms(self, i: int, index: Index, highest: list[Number]) -> Iterator[Number]:
        step = self._residuals.program.steps[i]
        for blocks in [[index]] if isinstance(step, Sum) else _partitions(index):
            tables = [highest] if len(blocks) == 1 else map(self._steps, blocks)
            moving = [
                [
                    (k, table[arg])
                    for k, arg in enumerate(step.args)
                    if not is_exactly(table[arg], 0)
                ]
                for table in tables
            ]
            for chosen in choices(*moving):
                which, inner = zip(*chosen, strict=True)
                if not is_exactly(outer := self._partial(i, tuple(sorted(which))), 0):
                    yield product([outer, *inner])

    def _partial(self, i: int, which: Index) -> Number:
        if (i, which) not in self._partials:
            step = self._residuals.program.steps[i]
            args = [self._values[arg] for arg in step.args]
            self._partials[i, which] = step_partial(self._m, step, args, which)
        return self._partials[i, which]
