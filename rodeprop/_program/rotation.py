"""Rotate Gaussian leaves onto the combinations of them that a formula uses."""

import math
from collections.abc import Collection
from functools import reduce
from typing import TypeAlias

import numpy as np

from rodeprop._errors import DomainError
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._namespaces import MATH, Namespace, Number
from rodeprop._program.compensated import Double, weighted_sum
from rodeprop._program.evaluate import VALUES, one_step
from rodeprop._program.floats import net
from rodeprop._program.notes import named
from rodeprop._program.steps import (
    Leaf,
    Product,
    Program,
    Step,
    Sum,
    is_exactly,
    pruned,
    with_args,
)
from rodeprop._program.structure import leaves_under, powers_of
from rodeprop._recording.numbers import as_float

_MOST_ENTRIES = 2_000_000  # in the matrix of combinations, whose factoring takes cubic time

_Vector: TypeAlias = dict[int, Number]
"""A loading on each of some leaves."""


def combinations(program: Program) -> tuple[list[bool], dict[int, dict[int, Number]]]:
    """Find the Gaussian steps, and the combinations of them that the other steps consume.

    A combination is keyed by its own step, or by the sum that mixes it with other terms.
    """
    gaussian: list[bool] = []
    rows: dict[int, dict[int, Number]] = {}
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf):
            gaussian.append(step.distribution.gaussian)
            continue
        found = [arg for arg in step.args if gaussian[arg]]
        gaussian.append(isinstance(step, Sum) and len(found) == len(step.args))
        if found and not isinstance(step, Sum):
            rows.update({arg: {arg: 1} for arg in found})
        elif found and isinstance(step, Sum) and not gaussian[i]:
            rows[i] = {a: w for a, w in zip(step.args, step.weights, strict=True) if gaussian[a]}
    return gaussian, rows


def rotated(program: Program, first: Collection[int] | None = None) -> Program:
    """Replace the Gaussian leaves by fewer, if they only enter through a few combinations.

    With `first`, rotate in any case, so that the combinations at those steps lie along as few
    axes as can be.
    """
    steps = program.steps
    gaussian, rows = combinations(program)
    leaves = [i for i, step in enumerate(steps) if isinstance(step, Leaf) and gaussian[i]]
    if (
        gaussian[program.outputs[0]]
        or not (rows and leaves)
        or (first is None and len(rows.keys() & leaves) == len(leaves))
        or sum(gaussian) * len(rows) ** 2 > _MOST_ENTRIES
    ):
        return program
    order = sorted(rows, key=lambda i: first is None or i not in first)
    coordinates = _orthogonalise(program.namespace, [_loading(program, rows[i]) for i in order])
    rank, constant = len(set().union(*coordinates)), not all(coordinates)
    if first is None and rank == len(leaves) and not constant:
        return program

    like = steps[leaves[0]]
    assert isinstance(like, Leaf)
    new: list[Step] = [Leaf(NORMAL, 0.0, 1.0, (), math.inf, k, like.node) for k in range(rank)]
    placed, means = {}, _means(program, gaussian, [rows[i] for i in order])
    for i, mean, along in zip(order, means, coordinates, strict=True):
        weights = tuple(x if np.ndim(x) else as_float(x) for x in along.values())
        placed[i] = len(new)
        new.append(Sum(mean, weights, tuple(along), steps[i].node))
    moved = {i: placed[i] for i in rows if gaussian[i]}
    for i, step in enumerate(steps):
        if gaussian[i]:
            continue
        if i in rows and isinstance(step, Sum):
            rest = [
                (w, moved[a])
                for w, a in zip(step.weights, step.args, strict=True)
                if not gaussian[a]
            ]
            weights, args = zip((1, placed[i]), *rest, strict=True)
            new.append(Sum(step.offset, weights, args, step.node))
        else:
            new.append(with_args(step, tuple(moved[arg] for arg in step.args)))
        moved[i] = len(new) - 1
    if constant:
        _fold_constants(new, strict=program.size is None)
    return pruned(new, [moved[program.outputs[0]]], program.size)


def straightened(program: Program) -> Program:
    """Rotate the Gaussian leaves so that the result is a polynomial in more of them, if it can be.

    In (a − b)/(a + b), one axis then runs along a + b, and the result is linear in the other.
    """
    gaussian, rows = combinations(program)
    curved: set[int] = set()
    for i, step in reversed(list(enumerate(program.steps))):
        if i in curved and not gaussian[i]:
            curved.update(a for a in step.args if not (gaussian[a] and isinstance(step, Sum)))
        elif not isinstance(step, Sum):
            powers = powers_of(step) or [-1] * len(step.args)
            curved.update(a for a, power in zip(step.args, powers, strict=True) if power < 0)
    first, under = curved & rows.keys(), leaves_under(program)
    leaves = {leaf for i in first for arg in rows[i] for leaf in under[arg]}
    return rotated(program, first) if len(first) < len(leaves) else program


def _fold_constants(steps: list[Step], *, strict: bool) -> None:
    """Work out what rests on combinations that do not vary, as a singular covariance has."""
    values: list[Number] = []
    for i, step in enumerate(steps):
        fixed = [values[arg] is not None for arg in step.args]
        values.append(None)
        if isinstance(step, Leaf) or not (all(fixed) or (any(fixed) and isinstance(step, Product))):
            continue
        known = [np.float64(1 if values[arg] is None else values[arg]) for arg in step.args]
        with np.errstate(all="ignore"):
            value = one_step(VALUES, i, step, known)
        if strict and not np.isfinite(value):
            raise DomainError(
                f"{named(step.node)} has no value: its inputs cancel, and leave a constant outside "
                "its domain"
            )
        if all(fixed) or not np.any(value):
            values[i] = value if np.ndim(value) else np.float64(value)
            steps[i] = Sum(values[i], (), (), step.node)


def _means(program: Program, gaussian: list[bool], rows: list[dict[int, Number]]) -> list[Number]:
    """Return each combination's mean, to its last digit though its terms may cancel."""
    means: dict[int, Double] = {}
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf):
            means[i] = Double(step.mean)
        elif gaussian[i] and isinstance(step, Sum):
            pairs = zip(step.weights, step.args, strict=True)
            means[i] = weighted_sum(step.offset, [(w, means[arg]) for w, arg in pairs])

    def of(row: dict[int, Number]) -> Double:
        (arg, weight), *others = row.items()
        if not others and is_exactly(weight, 1):
            return means[arg]
        return weighted_sum(0.0, [(w, means[arg]) for arg, w in row.items()])

    return [of(row).rounded(program.namespace) for row in rows]


def _loading(program: Program, row: dict[int, Number]) -> _Vector:
    """Return a combination's loading on each standardised leaf."""
    pending, loading = dict(row), {}
    for i in range(max(row), -1, -1):
        if i not in pending:
            continue
        if isinstance(step := program.steps[i], Leaf):
            loading[i] = pending[i] * step.scale
        elif isinstance(step, Sum):
            for weight, arg in zip(step.weights, step.args, strict=True):
                part = pending[i] * weight
                pending[arg] = net(pending[arg], part) if arg in pending else part
    return loading


def _length(m: Namespace, vector: _Vector) -> Number:
    """Return a vector's length, even where its squares are outside the range of floats."""
    if len(vector) < 2:
        return sum(map(abs, vector.values()))
    if m is MATH:
        return m.hypot(*vector.values())
    length = np.sqrt(sum(x * x for x in vector.values()))
    if length.min() > 1e-150 and length.max() < 1e150:
        return length
    return reduce(np.hypot, vector.values())


def _orthogonalise(m: Namespace, vectors: list[_Vector]) -> list[dict[int, Number]]:
    """Return each vector's nonzero coordinates in a basis built from them (Gram–Schmidt)."""
    basis: list[_Vector] = []
    coordinates = []
    for vector in vectors:
        size = _length(m, vector)
        noise, along = 1e-14 * size, {}
        for k, axis in enumerate(basis):
            if common := [vector[i] * x for i, x in axis.items() if i in vector]:
                weight = sum(common)
                vector = vector | {i: vector.get(i, 0.0) - weight * x for i, x in axis.items()}
                along[k] = weight * (abs(weight) > noise)
        length = _length(m, vector) if along else size
        if m.any(kept := length > noise):
            along[len(basis)] = length * kept
            divisor = m.where(kept, length, math.inf)
            basis.append({i: x / divisor for i, x in vector.items()})
        coordinates.append({k: x for k, x in along.items() if m.any(x)})
    return coordinates
