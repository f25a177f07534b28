"""The normal form that every method works on: a flat list of steps over independent leaves.

A step's `args` are positions of earlier steps, and its `node` is the expression that it stands
for, kept for messages. In a program for arrays, each number is a float or a flat array with one
entry per element.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from rodeprop._errors import UndefinedMomentsError
from rodeprop._expression.distributions.distribution import Distribution, variate_of
from rodeprop._expression.distributions.variates import Variate
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.printing import distribution
from rodeprop._functions.function import Primitive
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.notes import named
from rodeprop._rules.record import Rule


@dataclass(slots=True)
class Leaf:
    """A random variable independent of all other leaves, with the parameters of an `Input`.

    Correlated inputs become sums of standard normal leaves, which share a `group` and its `dof`.
    """

    distribution: Distribution
    mean: Number
    scale: Number
    shapes: tuple[Any, ...]
    dof: float
    group: Hashable
    node: Input
    args: ClassVar[tuple[int, ...]] = ()

    @property
    def variance(self) -> Number:
        return self.scale * self.scale * self.distribution.variance(*self.shapes)

    @property
    def variate(self) -> Variate:
        return variate_of(self.distribution, self.shapes)

    def finite_variance(self) -> Number:
        """Return the variance, or refuse a leaf that has none."""
        ratio = self.distribution.variance(*self.shapes)
        if is_exactly(ratio, math.inf):
            raise UndefinedMomentsError(
                f"{named(self.node)} has no finite variance: the tails of "
                f"{distribution(self.node)} are too heavy. Use rp.interval for its spread"
            )
        return self.scale * self.scale * ratio

    def numbers(self) -> tuple[Number, ...]:
        return self.mean, self.scale, *(self.shapes if self.distribution.numeric else ())

    def map_numbers(self, convert: Callable[[Number], Number]) -> "Leaf":
        mean, scale, *shapes = map(convert, self.numbers())
        kept = tuple(shapes) or self.shapes
        return Leaf(self.distribution, mean, scale, kept, self.dof, self.group, self.node)


@dataclass(slots=True)
class Sum:
    """offset + Σ weight·arg. With no arguments it is a constant."""

    offset: Number
    weights: tuple[Number, ...]
    args: tuple[int, ...]
    node: Expr


@dataclass(slots=True)
class Product:
    """Π arg**power, for integer powers other than 0."""

    powers: tuple[int, ...]
    args: tuple[int, ...]
    node: Expr


@dataclass(slots=True)
class Apply:
    """A function of its arguments, with the moment rule that may be used for it, if any."""

    function: Primitive
    rule: Rule | None
    args: tuple[int, ...]
    node: Expr

    @property
    def powers(self) -> tuple[int, ...]:
        """Its power as a product has them, if it is a whole power such as the square; else none."""
        return (self.function.exponent,) if type(self.function.exponent) is int else ()


Step: TypeAlias = Leaf | Sum | Product | Apply


@dataclass(slots=True)
class Program:
    """Steps in order, the positions of the results, and the count of elements if not scalar."""

    steps: list[Step]
    outputs: tuple[int, ...]
    size: int | None = None

    @property
    def namespace(self) -> Namespace:
        return MATH if self.size is None else NUMPY

    @property
    def leaves(self) -> list[Leaf]:
        return [step for step in self.steps if isinstance(step, Leaf)]

    @property
    def cost(self) -> int:
        """The time that one evaluation takes, in ordinary steps."""
        return sum(step.function.cost if isinstance(step, Apply) else 1 for step in self.steps)

    def uses(self) -> list[int]:
        """Count how often each step is an argument or a result."""
        counts = [0] * len(self.steps)
        for step in self.steps:
            for arg in step.args:
                counts[arg] += 1
        for output in self.outputs:
            counts[output] += 1
        return counts

    def numbers(self) -> Iterator[Number]:
        """Yield every parameter, offset and weight."""
        for step in self.steps:
            if isinstance(step, Leaf):
                yield from step.numbers()
            elif isinstance(step, Sum):
                yield from (step.offset, *step.weights)

    def map_numbers(self, convert: Callable[[Number], Number], size: int | None) -> "Program":
        """Return the program with each of its numbers converted."""
        steps = self.steps.copy()
        for i, s in enumerate(steps):
            if isinstance(s, Leaf):
                steps[i] = s.map_numbers(convert)
            elif isinstance(s, Sum):
                steps[i] = Sum(convert(s.offset), tuple(map(convert, s.weights)), s.args, s.node)
        return Program(steps, self.outputs, size)

    def as_type(self, kind: type[np.floating[Any]]) -> "Program":
        """Return the program in NumPy's numbers, which give infinities where Python's raise."""
        return self.map_numbers(lambda x: np.asarray(x, kind)[()], self.size)

    def part(self, index: Any) -> "Program":
        """Return the program for a slice of the elements, or for those with these indices."""
        assert self.size is not None
        size = len(range(self.size)[index] if isinstance(index, slice) else index)
        return self.map_numbers(lambda x: x[index] if isinstance(x, np.ndarray) else x, size)

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices of one element of each kind, and each element's place among those."""
        kinds = np.zeros(self.size or 0, dtype=int)
        firsts = kinds[:1]
        for number in self.numbers():
            if np.ndim(number):
                if np.diff(np.sort(number)).all():  # far quicker than to find the places
                    return (every := np.arange(len(number))), every
                values, own = np.unique(number, return_inverse=True)
                pairs = kinds * len(values) + own
                _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
        return firsts, kinds

    def element(self, i: int) -> "Program":
        """Return the scalar program for one element."""
        return self.map_numbers(lambda x: float(x[i]) if isinstance(x, np.ndarray) else x, None)


def with_args(step: Step, args: tuple[int, ...]) -> Step:
    """Return the same operation on other arguments."""
    if isinstance(step, Sum):
        return Sum(step.offset, step.weights, args, step.node)
    if isinstance(step, Apply):
        return Apply(step.function, step.rule, args, step.node)
    if isinstance(step, Product):
        return Product(step.powers, args, step.node)
    return step


def pruned(steps: Sequence[Step], outputs: Sequence[int], size: int | None) -> Program:
    """Make a program of the steps that `outputs` need."""
    needed = set(outputs)
    for i in range(len(steps) - 1, -1, -1):
        if i in needed:
            needed.update(steps[i].args)
    if len(needed) == len(steps):
        return Program(list(steps), tuple(outputs), size)
    moved = {old: new for new, old in enumerate(sorted(needed))}
    kept = [with_args(steps[i], tuple([moved[arg] for arg in steps[i].args])) for i in moved]
    return Program(kept, tuple([moved[output] for output in outputs]), size)


def is_exactly(value: Number, number: float) -> bool:
    """Whether `value` is this number, and not an array."""
    return not isinstance(value, np.ndarray) and bool(value == number)
