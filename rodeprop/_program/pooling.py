"""Pool the Gaussian leaves that a step is linear in. Given the other leaves, they are one Gaussian.

In 1/(A + B·L + C·L³) with Gaussian A, B and C, the divisor is m(L) + w(L)·z. If a result is linear
in the exponential of such a step, the lognormal's own mean and deviation can stand in for that.
The new program has the result's mean and variance, but not always its distribution.
"""

import math
from dataclasses import replace

from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._functions.exponential import EXPM1
from rodeprop._functions.function import EVERYWHERE, Primitive
from rodeprop._functions.powers import SQRT, SQUARE
from rodeprop._namespaces import Number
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
from rodeprop._program.structure import degree

_LONGEST = 200  # steps; the search takes cubic time
_ROOT = replace(
    SQRT,
    name="_root",
    singularities=(),
    domain=EVERYWHERE,
    rule=None,
    exponent=None,
    taylor_bound=lambda x, value: (0.5 / value, 1 / x),
)
"""The w of a result that is linear in w·z. Its moments have only w², so no edge is felt at 0."""


def pooled(program: Program) -> Program | None:
    """Return a program whose integral takes less work, or None if there is none."""
    steps, most, best = program.steps, 1.0, None
    if len(steps) > _LONGEST:
        return None
    for i, step in enumerate(steps):
        is_exp = isinstance(step, Apply) and step.function.is_exp
        if not (is_exp or (isinstance(step, Sum) and len(step.args) > 1)):
            continue
        if (order := _degree_in(program, i)) == 1 or (order == math.inf and not is_exp):
            leaves = _linear_leaves(program, i, step.args[0] if is_exp else i)
            # An exponential gains from one leaf, and a polynomial only from three.
            if (gain := len(leaves) + (0.5 if is_exp else -(order == 1))) > most:
                most, best = gain, (i, leaves, _ROOT if order == 1 else SQRT)
    return _Writer(program).pooled(*best) if best else None


def _degree_in(program: Program, position: int) -> float:
    """Return the result's degree as a polynomial in a step."""
    steps = program.steps.copy()
    steps[position] = program.leaves[0]
    return degree(Program(steps, program.outputs), {position})


def _linear_leaves(program: Program, gate: int, position: int) -> list[int]:
    """Find Gaussian leaves that reach the result only through `gate`, and a step is linear in."""
    steps, outside = program.steps, set(program.outputs)
    for i in range(len(steps) - 1, -1, -1):
        if i in outside and i != gate:
            outside.update(steps[i].args)
    under, found = Program(steps[: position + 1], (position,)), list[int]()
    for i, step in enumerate(under.steps):
        own = isinstance(step, Leaf) and step.distribution.gaussian and i not in outside
        if own and degree(under, {*found, i}) == 1:
            found.append(i)
    return found


class _Writer:
    """Copies a program's steps, and adds others among them."""

    def __init__(self, program: Program) -> None:
        self._program, self._steps = program, list[Step]()
        self._moved: list[int] = []
        self._node = program.steps[-1].node

    def pooled(self, position: int, leaves: list[int], root: Primitive) -> Program:
        slopes: list[dict[int, int]] = []  # of each step in each of the leaves, as new steps
        for i, step in enumerate(self._program.steps):
            copy = with_args(step, tuple([self._moved[arg] for arg in step.args]))
            self._node = step.node
            if isinstance(step, Leaf) and i in leaves:
                slopes.append({i: self._sum(step.scale)})
                copy = Sum(step.mean, (), (), step.node)
            elif i <= position:
                slopes.append(self._slopes(copy, [slopes[arg] for arg in step.args]))
            if i == position:
                self._moved.append(self._with_spread(copy, slopes[i], root))
                continue
            self._moved.append(self._add(copy))
        return pruned(self._steps, self._moved[-1:], self._program.size)

    def _slopes(self, step: Step, below: list[dict[int, int]]) -> dict[int, int]:
        """Differentiate a sum or a product. The exponential is given its argument's slopes."""
        if isinstance(step, Sum):
            pairs = list(zip(step.weights, below, strict=True))
            return {
                j: self._sum(0, *((weight, own[j]) for weight, own in pairs if j in own))
                for j in sorted(set().union(*below))
            }
        if not isinstance(step, Product):
            return below[0] if below else {}
        return {
            j: self._add(with_args(step, (*step.args[:k], slope, *step.args[k + 1 :])))
            for k, own in enumerate(below)
            for j, slope in own.items()
        }

    def _with_spread(self, step: Step, slopes: dict[int, int], root: Primitive) -> int:
        """Add the pooled leaves' part to a step that has them at their means."""
        like = self._program.leaves[0]
        z = self._add(Leaf(NORMAL, 0.0, 1.0, (), math.inf, None, like.node))
        variance = self._sum(0, *((1, self._call(SQUARE, x)) for x in slopes.values()))
        if isinstance(step, Sum):
            spread = self._product(self._call(root, variance), z)
            return self._add(replace(step, weights=(*step.weights, 1), args=(*step.args, spread)))
        assert isinstance(step, Apply)
        mean = self._call(step.function, self._sum(0, (1, step.args[0]), (0.5, variance)))
        spread = self._product(self._call(root, self._call(EXPM1, variance)), z)
        return self._product(mean, self._sum(1.0, (1, spread)))

    def _sum(self, offset: Number, *terms: tuple[Number, int]) -> int:
        if len(terms) == 1 and is_exactly(offset, 0) and is_exactly(terms[0][0], 1):
            return terms[0][1]
        weights, args = zip(*terms, strict=True) if terms else ((), ())
        return self._add(Sum(offset, weights, args, self._node))

    def _product(self, a: int, b: int) -> int:
        return self._add(Product((1, 1), (a, b), self._node))

    def _call(self, function: Primitive, x: int) -> int:
        return self._add(Apply(function, None, (x,), self._node))

    def _add(self, step: Step) -> int:
        self._steps.append(step)
        return len(self._steps) - 1
