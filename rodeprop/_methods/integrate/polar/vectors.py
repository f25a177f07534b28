"""Find the Gaussian vectors whose length or angle a formula takes."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from rodeprop._functions.trigonometric import ARCTAN2
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.rotation import combinations, rotated
from rodeprop._program.steps import Apply, Product, Program, Step, Sum, is_exactly
from rodeprop._program.structure import powers_of, singularities_of

_MOST_COMPONENTS = 6  # as a stress has; they may span no more than three dimensions
_MOST_VECTORS = 4
_ROUNDINGS = 16  # in a component's mean, by which it may miss the origin


class Use(NamedTuple):
    """Some Gaussian steps, and the step that is their squared length, if an angle is not all."""

    components: frozenset[int]
    square: int | None


class Vector(NamedTuple):
    """A program whose first leaves, once they are added to the `mean`, are a vector's coordinates.

    Its `components` are the steps that are linear in those, with no constant term.
    """

    program: Program
    mean: np.ndarray
    components: frozenset[int]
    square: int | None


def is_angle(step: Step) -> bool:
    return isinstance(step, Apply) and step.function is ARCTAN2


def uses_of_vectors(program: Program) -> list[Use]:
    """List the sums of products of Gaussians, and then the pairs of them in angles."""
    steps = program.steps
    if not any(map(singularities_of, steps)):
        return []
    gaussian, quadratic = combinations(program)[0], dict[int, frozenset[int]]()
    squares: dict[int, Use] = {}
    angles: list[Use] = []
    for i, step in enumerate(steps):
        if powers_of(step) in ((2,), (1, 1)) and all(gaussian[arg] for arg in step.args):
            quadratic[i] = frozenset(step.args)
        elif _is_plain_sum(step) and all(arg in quadratic for arg in step.args):
            quadratic[i] = frozenset().union(*(quadratic[arg] for arg in step.args))
        else:
            squares |= {k: Use(quadratic[k], k) for k in step.args if k in quadratic}
        if is_angle(step):
            up, along = (list(_gaussian_factors(steps, gaussian, arg)) for arg in step.args)
            pairs = product((k for k in up if k not in along), (k for k in along if k not in up))
            angles += [Use(frozenset(pair), None) for pair in pairs]
    lengths = [use for k, use in squares.items() if isinstance(steps[k], Sum)]
    uses = (use for use in lengths + angles if 1 < len(use.components) <= _MOST_COMPONENTS)
    return list(uses)[:_MOST_VECTORS]


def _gaussian_factors(steps: list[Step], gaussian: list[bool], i: int) -> Iterator[int]:
    if gaussian[i]:
        yield i
    elif isinstance(step := steps[multiple_of(steps, i)[1]], Product):
        pairs = zip(step.args, step.powers, strict=True)
        yield from (arg for arg, power in pairs if power == 1 and gaussian[arg])


def multiple_of(steps: list[Step], i: int) -> tuple[Number, int]:
    """Write a step as a constant times another, or as 1 times itself."""
    step = steps[i]
    if isinstance(step, Sum) and len(step.args) == 1 and is_exactly(step.offset, 0):
        return step.weights[0], step.args[0]
    return 1, i


def _is_plain_sum(step: Step) -> bool:
    return isinstance(step, Sum) and bool(step.args) and is_exactly(step.offset, 0)


def vector_of(program: Program, number: int) -> Vector | None:
    """Turn an array's Gaussian axes to one of its `uses_of_vectors`, if that has two or three."""
    uses = uses_of_vectors(program)
    turned = rotated(program, uses[number].components)
    if turned is program or len(moved := uses_of_vectors(turned)) != len(uses):
        return None
    own, square = moved[number]
    count = len({leaf for i in own for leaf in turned.steps[i].args})
    sums = {
        i: step
        for i, step in enumerate(turned.steps)
        if isinstance(step, Sum) and step.args and max(step.args) < count
    }
    if not (count in (2, 3) and own <= sums.keys()):
        return None
    mean = np.zeros((count, turned.size or 1))

    def terms(step: Sum) -> Iterator[np.ndarray]:
        return (weight * mean[leaf] for weight, leaf in zip(step.weights, step.args, strict=True))

    for k in range(count):  # each axis came from one component, which has no later ones
        step = sums[min(i for i in own if k in sums[i].args)]
        mean[k] = (step.offset - sum(terms(step))) / step.weights[-1]
    components = frozenset(
        i
        for i, step in sums.items()
        if not np.any(
            abs(step.offset - sum(terms(step))) > _ROUNDINGS * EPSILON * sum(map(abs, terms(step)))
        )
    )
    return Vector(turned, mean, components, square) if own <= components else None
