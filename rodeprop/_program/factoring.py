"""Take a power or a logarithm of a product factor by factor, so that the factors can be parted.

√(x·y/z) is one integral in three dimensions, and √x·√y/√z is three in one.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from rodeprop._program.steps import Apply, Product, Program, Step, Sum, is_exactly, pruned

_ArePositive: TypeAlias = Callable[[tuple[int, ...]], Sequence[bool]]
"""Says which of some steps may be taken as positive."""


def factored(program: Program, are_positive: _ArePositive) -> Program | None:
    """Rewrite the last step, or return None if that opens nothing."""
    writer, root = _Writer(program, are_positive), program.steps[-1]
    m, last = program.namespace, len(program.steps) - 1
    if isinstance(root, Apply) and root.function.is_logarithm:
        if not (opened := writer.opened(root)):
            return None
        weight, factors = opened
        offset = root.function.value(m, weight)
        top: Step = Sum(offset, tuple(factors.values()), tuple(factors), root.node)
    else:
        weight, factors = writer.factors(last)
        if not (writer.changed and factors):
            return None
        product = writer.add(Product(tuple(factors.values()), tuple(factors), root.node))
        top = Sum(0, (weight,), (product,), root.node)
    return pruned(writer.steps, [writer.add(top)], program.size)


class _Writer:
    """Adds to a program's steps. A product is a weight, and a whole power of each of some steps."""

    def __init__(self, program: Program, are_positive: _ArePositive) -> None:
        self.steps, self.changed = program.steps.copy(), False
        self._are_positive, self._m = are_positive, program.namespace

    def add(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def factors(self, i: int) -> tuple[float, dict[int, int]]:
        """Write step i as a product, with any powers of products among its factors opened."""
        step, weight, found = self.steps[i], 1.0, dict[int, int]()
        pairs = zip(step.args, step.powers, strict=True) if isinstance(step, Product) else [(i, 1)]
        for arg, power in pairs:
            factor, own = self.steps[arg], {arg: 1}
            if (
                type(factor) is Apply
                and factor.function.exponent
                and (opened := self.opened(factor))
            ):
                inner, own = opened
                weight = weight * factor.function.value(self._m, inner) ** power
            found |= {base: count * power for base, count in own.items()}
        return weight, found

    def opened(self, step: Apply) -> tuple[float, dict[int, int]] | None:
        """If a function's argument is a product, apply it to each positive factor, and to the rest.

        Return the product's weight, and the power that each new step's argument had.
        """
        inner, weight = self.steps[step.args[0]], 1.0
        if isinstance(inner, Sum) and len(inner.args) == 1 and is_exactly(inner.offset, 0):
            weight, inner = inner.weights[0], self.steps[inner.args[0]]
        if not (isinstance(inner, Product) and len(inner.args) > 1 and len(step.args) == 1):
            return None
        positive, others = dict[int, int](), dict[int, int]()
        signs = self._are_positive(inner.args)
        for arg, power, is_positive in zip(inner.args, inner.powers, signs, strict=True):
            (positive if is_positive else others)[arg] = power
        if not (positive and self._m.all(weight > 0)):
            return None
        if list(others.values()) in ([], [1]):
            factors = positive | others
        else:
            rest = Product(tuple(others.values()), tuple(others), inner.node)
            factors = positive | {self.add(rest): 1}
        self.changed = True
        return weight, {
            self.add(Apply(step.function, step.rule, (arg,), step.node)): power
            for arg, power in factors.items()
        }
