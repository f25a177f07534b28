"""Find the Gaussian vectors whose length or angle a formula takes.

Each component may have a *gain*: a factor that rests on other inputs.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._methods.integrate.polar.angles import is_angle, multiple_of
from rodeprop._program.floats import EPSILON
from rodeprop._program.rotation import combinations, rotated
from rodeprop._program.steps import Product, Program, Sum, is_exactly
from rodeprop._program.structure import degree, powers_of, singularities_of
from rodeprop._singularities.axes import axes_of, enclosed

_MOST_COMPONENTS = 6  # as a stress has; they may span no more than three dimensions
_MOST_VECTORS = 4
_ROUNDINGS = 16  # in a component's mean, by which it may miss the origin


class Use(NamedTuple):
    """Some Gaussian steps, and the step that is their squared length, if an angle is not all."""

    components: frozenset[int]
    square: int | None = None
    gained: bool = False
    """Whether that square has gains. It is then a sum of the components' own squares."""


class Vector(NamedTuple):
    """A program whose first leaves, once they are added to the `mean`, are a vector's coordinates.

    Its `components` are the steps that are linear in those, with no constant term.
    """

    program: Program
    mean: np.ndarray
    components: frozenset[int]
    square: int | None
    gained: bool


def uses_of_vectors(program: Program) -> list[Use]:
    """List the squared lengths, and then the angles."""
    if not any(map(singularities_of, program.steps)):
        return []
    finder = _Finder(program)
    uses = [*finder.lengths(), *finder.angles()]
    return [use for use in uses if 1 < len(use.components) <= _MOST_COMPONENTS][:_MOST_VECTORS]


class _Finder:
    def __init__(self, program: Program) -> None:
        self._program, self._steps = program, program.steps
        self._gaussian = combinations(program)[0]

    def lengths(self) -> Iterator[Use]:
        """Yield the largest sums of products of two Gaussians, and sums of squares with gains."""
        quadratic: dict[int, frozenset[int]] = {}
        found: dict[int, Use] = {}
        for i, step in enumerate(self._steps):
            is_sum = isinstance(step, Sum) and step.args and is_exactly(step.offset, 0)
            if powers_of(step) in ((2,), (1, 1)) and all(self._gaussian[k] for k in step.args):
                quadratic[i] = frozenset(step.args)
            elif is_sum and all(k in quadratic for k in step.args):
                quadratic[i] = frozenset().union(*(quadratic[k] for k in step.args))
            else:
                found |= {k: Use(quadratic[k], k) for k in step.args if k in quadratic}
                if is_sum and all(terms := [self._factors(k, 2) for k in step.args]):
                    found[i] = Use(frozenset(map(self._nearest_zero, terms)), i, gained=True)
        return (use for i, use in found.items() if isinstance(self._steps[i], Sum))

    def angles(self) -> Iterator[Use]:
        for step in filter(is_angle, self._steps):
            up, along = (self._factors(arg, 1) for arg in step.args)
            if up - along and along - up:
                yield Use(frozenset(map(self._nearest_zero, (up - along, along - up))))

    def _factors(self, i: int, power: int) -> set[int]:
        """Return the Gaussian steps whose first or second power is a factor of a step."""
        if self._gaussian[i]:
            return {i} if power == 1 else set()
        step = self._steps[multiple_of(self._steps, i)[1]]
        if not (isinstance(step, Product) or powers_of(step) == (2,)):
            return set()
        pairs = zip(step.args, powers_of(step), strict=True)
        return set().union(*(self._factors(k, power // p) for k, p in pairs if 0 < p <= power))

    @cached_property
    def _ranges(self) -> list[Range]:
        return enclosed(self._program, axes_of(self._program)).ranges

    def _nearest_zero(self, factors: set[int]) -> int:
        """Pick the component. The other factors are its gain, which must stay clear of 0."""

        def distance(i: int) -> float:
            low, high = self._ranges[i]
            return float(np.fmin.reduce(np.ravel(np.divide(abs(low + high), high - low))))

        return min(factors, key=distance) if len(factors) > 1 else min(factors)


def vector_of(program: Program, number: int) -> Vector | None:
    """Turn an array's Gaussian axes to one of its `uses_of_vectors`, if that has two or three."""
    if number >= len(uses := uses_of_vectors(program)):
        return None
    turned = rotated(program, uses[number].components)
    if turned is program or len(moved := uses_of_vectors(turned)) != len(uses):
        return None
    own, square, gained = moved[number]
    count = len({leaf for i in own for leaf in turned.steps[i].args})
    sums = {
        i: step
        for i, step in enumerate(turned.steps)
        if isinstance(step, Sum) and step.args and max(step.args) < count
    }
    if not (count in (2, 3) and own <= sums.keys()):
        return None
    if square is not None and degree(Program(turned.steps, (square,)), range(count)) != 2:
        return None
    mean = np.zeros((count, turned.size or 1))

    def terms(step: Sum) -> Iterator[np.ndarray]:
        return (weight * mean[leaf] for weight, leaf in zip(step.weights, step.args, strict=True))

    def passes_origin(step: Sum) -> bool:
        miss, size = abs(step.offset - sum(terms(step))), sum(map(abs, terms(step)))
        return not np.any(miss > _ROUNDINGS * EPSILON * size)

    for k in range(count):  # each axis came from one component, which has no later ones
        step = sums[min(i for i in own if k in sums[i].args)]
        mean[k] = (step.offset - sum(terms(step))) / step.weights[-1]
    components = frozenset(i for i, step in sums.items() if passes_origin(step))
    return Vector(turned, mean, components, square, gained) if own <= components else None
