"""Changes of variable that leave a program's distribution as it is, and make it easier to solve."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from rodeprop._errors import DomainError
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._namespaces import Namespace, Number
from rodeprop._program.evaluate import VALUES, one_step
from rodeprop._program.floats import net
from rodeprop._program.notes import named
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

_HUGE = 1e4  # times the scale
_MOST_ENTRIES = 2_000_000  # in the matrix of combinations, whose factoring takes cubic time


def replaced(
    program: Program,
    replace: Callable[[int, Step, int], list[Step] | None],
    first: Sequence[Step] = (),
) -> Program:
    """Return a program with some steps replaced, each by several of which the last is its value.

    ``replace(i, step, at)`` returns those, to stand from position `at`, or None to keep the step.
    They may also use the steps that are put `first`.
    """
    steps, moved = list(first), list[int]()
    for i, step in enumerate(program.steps):
        steps += replace(i, step, len(steps)) or [
            with_args(step, tuple(moved[a] for a in step.args))
        ]
        moved.append(len(steps) - 1)
    return pruned(steps, [moved[output] for output in program.outputs], program.size)


def transformed(program: Program, m: Namespace) -> Program:
    """Write each leaf that is a function of a simpler one as such: a lognormal as exp(normal)."""

    def spelt_out(i: int, step: Step, at: int) -> list[Step] | None:
        if not (isinstance(step, Leaf) and (transform := step.distribution.transform)):
            return None
        if (t := transform(m, step.mean, step.scale, *step.shapes)) is None:
            return None
        return [
            Leaf(t.inner, t.mean, t.scale, t.shapes, step.dof, step.group, step.node),
            Apply(t.function, None, (at,), step.node),
            Sum(t.offset, (t.weight,), (at + 1,), step.node),
        ]

    if not any(leaf.distribution.transform for leaf in program.leaves):
        return program
    return replaced(program, spelt_out)


def centred(program: Program) -> Program:
    """Move huge means out of leaves that only enter sums, so that t − 1.7e9 keeps its digits."""
    steps = program.steps
    means = {
        i: step.mean
        for i, step in enumerate(steps[:-1])
        if isinstance(step, Leaf) and program.namespace.any(abs(step.mean) > _HUGE * step.scale)
    }
    for step in steps if means else ():
        weights = step.weights if isinstance(step, Sum) else [0] * len(step.args)
        for weight, arg in zip(weights, step.args, strict=True):
            if not is_exactly(abs(weight), 1):  # the product would be rounded unseen
                means.pop(arg, None)
    if not means:
        return program
    steps = steps.copy()
    for i, step in enumerate(steps):
        if isinstance(step, Leaf) and i in means:
            steps[i] = replace(step, mean=0.0)
        elif isinstance(step, Sum):
            pairs = zip(step.weights, step.args, strict=True)
            terms = [weight * means[arg] for weight, arg in pairs if arg in means]
            steps[i] = replace(step, offset=_compensated_sum(step.offset, terms))
    return Program(steps, program.outputs, program.size)


def _compensated_sum(total: Number, terms: list[Number]) -> Number:
    """Add with Knuth's two-sum, which recovers what each addition rounds away."""
    lost = 0.0
    for term in terms:
        before, total = total, total + term
        taken = total - before
        lost = lost + (before - (total - taken)) + (term - taken)
    return total + lost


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
    means, loadings = _expand(program, gaussian, leaves, [rows[i] for i in order])
    coordinates = _orthogonalise(loadings)
    rank = max(map(len, coordinates))
    constant = not all(any(map(np.any, along)) for along in coordinates)
    if first is None and rank == len(leaves) and not constant:
        return program

    like = steps[leaves[0]]
    assert isinstance(like, Leaf)
    new: list[Step] = [Leaf(NORMAL, 0.0, 1.0, (), math.inf, k, like.node) for k in range(rank)]
    placed = {}
    for i, mean, along in zip(order, means, coordinates, strict=True):
        axes = tuple(k for k, weight in enumerate(along) if np.any(weight))
        weights = tuple(along[k] if program.size else float(along[k]) for k in axes)
        placed[i] = len(new)
        new.append(Sum(mean, weights, axes, steps[i].node))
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


def _expand(
    program: Program, gaussian: list[bool], leaves: list[int], rows: list[dict[int, Number]]
) -> tuple[list[Number], np.ndarray]:
    """Return each combination's mean, and its loading on each standardised leaf."""
    means: dict[int, Number] = {}
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf):
            means[i] = step.mean
        elif gaussian[i] and isinstance(step, Sum):
            terms = (w * means[arg] for w, arg in zip(step.weights, step.args, strict=True))
            means[i] = sum(terms) + step.offset
    column = {leaf: k for k, leaf in enumerate(leaves)}
    loadings = np.zeros((len(rows), len(leaves), *([program.size] if program.size else [])))
    for loading, row in zip(loadings, rows, strict=True):
        pending = dict(row)
        for i in range(max(row), -1, -1):
            step = program.steps[i]
            if i in pending and isinstance(step, Leaf):
                loading[column[i]] = pending[i] * step.scale
            elif i in pending and isinstance(step, Sum):
                for weight, arg in zip(step.weights, step.args, strict=True):
                    pending[arg] = net(pending.get(arg, 0), pending[i] * weight)
    return [sum(w * means[arg] for arg, w in row.items()) for row in rows], loadings


def _length(vector: np.ndarray) -> Number:
    """Return a vector's length, even where its squares are outside the range of floats."""
    length = np.sqrt((vector * vector).sum(0))
    if length.min() > 1e-150 and length.max() < 1e150:
        return length
    return np.hypot.reduce(abs(vector))


def _orthogonalise(vectors: np.ndarray) -> list[list[Number]]:
    """Return each vector's coordinates in a basis built from them in turn (Gram–Schmidt)."""
    basis: list[np.ndarray] = []
    coordinates = []
    for vector in vectors:
        size = _length(vector)
        noise = 1e-14 * size
        along = []
        for axis in basis:
            weight = (vector * axis).sum(0)
            vector = vector - weight * axis
            along.append(weight * (abs(weight) > noise))
        length = _length(vector) if basis else size
        if (length > noise).any():
            basis.append(vector / np.where(length > noise, length, np.inf))
            along.append(length * (length > noise))
        coordinates.append(along)
    return coordinates
