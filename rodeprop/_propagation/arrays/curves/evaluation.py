"""Evaluate formulas at many values of their parameters, at NumPy's speed over the channels."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.walk import walk
from rodeprop._namespaces import NUMPY
from rodeprop._program.evaluate import run, values_at
from rodeprop._program.nominal import in_floats
from rodeprop._program.rewrite import transformed
from rodeprop._program.rounding import typical_offset
from rodeprop._program.scores import at_scores
from rodeprop._singularities.axes import axes_of

Points: TypeAlias = dict[Hashable, np.ndarray]
"""The values of some inputs, by their keys, with one row for each point."""

_AT_ONCE = 2**16  # numbers, which stay in the cache


class Parameters:
    """Some inputs, as functions of independent variables on their `axes`."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self._inputs = inputs
        self.program = transformed(compile_program(scalars(*inputs)), NUMPY)
        self.axes = axes_of(self.program)

    def at(self, scores: np.ndarray) -> Points:
        """Return the inputs' values, given a row of normal scores for each axis."""
        values = run(self.program, at_scores(dict(zip(self.axes, scores, strict=True))))
        return self._points(values, scores.shape[1])

    def at_offsets(self, offsets: np.ndarray) -> Points:
        """Return the inputs' values, given a row of offsets for each axis."""
        values = values_at(self.program, dict(zip(self.axes, offsets, strict=True)))
        return self._points(values, offsets.shape[1])

    def _points(self, values: list[Any], count: int) -> Points:
        rows = (values[i] + np.zeros(count) for i in self.program.outputs)
        return {
            x._key: np.column_stack([*islice(rows, x.size)]).reshape(count, *x._shape)
            for x in self._inputs
        }

    def probes(self, radius: float) -> np.ndarray:
        """Return the scores of the centre, and of points so far out along each axis and input."""
        along = np.eye(count := len(self.axes))
        ahead, behind = (np.vstack([*map(_columns, self.at(z).values())]) for z in (along, -along))
        lengths = np.linalg.norm(ahead - behind, axis=1, keepdims=True)
        directions = np.vstack([along, ((ahead - behind) / (lengths + 1e-300))[lengths[:, 0] > 0]])
        directions = np.unique(np.vstack([directions, -directions]).round(12), axis=0)
        return np.vstack([np.zeros(count), radius * directions]).T

    def scattered(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Draw scores that reach far into the tails, with weights that make up for that.

        A third are drawn as they fall, a third twice as wide, and a third wider along one axis.
        """
        axes = len(self.axes)
        widths = np.vstack([np.ones(axes), np.full(axes, 2.0), 1 + 2.5 * np.eye(axes)])
        shares = np.r_[1, 1, np.full(axes, 1 / axes)] / 3
        scores = rng.normal(size=(count, axes)) * widths[rng.choice(axes + 2, count, p=shares)]
        ratios = np.exp(scores**2 @ (1 - widths.T**-2) / 2) / widths.prod(axis=1)
        weights = 1 / (ratios @ shares)
        return scores.T, weights / weights.sum()


def _columns(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1).T


def in_blocks(roots: Sequence[Expr], points: Points) -> Iterator[tuple[slice, list[np.ndarray]]]:
    """Yield some of the points at a time, with the roots' values there, in a row for each point.

    Any other input stays at one typical value.
    """
    order, count = walk(*roots), len(next(iter(points.values())))
    fixed: dict[int, np.ndarray] = {}
    for k, node in enumerate(order):
        varied = isinstance(node, Input) and node._key in points
        if not varied and all(id(arg) in fixed for arg in node._args):
            fixed[id(node)] = _value(node, fixed) if node._args else _typical(node, k)
    moving = [node for node in order if id(node) not in fixed]
    last_uses = {id(arg): node for node in moving for arg in node._args}
    for root in roots:
        last_uses.pop(id(root), None)
    step = max(_AT_ONCE // max(node.size for node in order), 1)
    for start in range(0, count, step):
        block, values = slice(start, min(start + step, count)), fixed.copy()
        with np.errstate(all="ignore"):
            for node in moving:
                values[id(node)] = (
                    points[node._key][block] if isinstance(node, Input) else _value(node, values)
                )
                for arg in node._args:  # memory that is used again is still in the cache
                    if last_uses.get(id(arg)) is node:
                        values.pop(id(arg), None)
        yield (
            block,
            [np.broadcast_to(values[id(x)], (block.stop - start, *x._shape)) for x in roots],
        )


def evaluated(roots: Sequence[Expr], points: Points) -> list[np.ndarray]:
    """Return the roots' values at all the points."""
    blocks = [values for _, values in in_blocks(roots, points)]
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


def _typical(leaf: Expr, k: int) -> np.ndarray:
    value = (
        leaf._mean + typical_offset(k) * leaf._scale if isinstance(leaf, Input) else leaf._detail
    )
    return np.broadcast_to(value, (1, *leaf._shape))


def _value(node: Expr, values: dict[int, np.ndarray]) -> Any:
    args = [values[id(arg)] for arg in node._args]
    if node._op == "take":
        count = max(map(len, args))
        flat = [np.broadcast_to(x.reshape(len(x), -1), (count, x[0].size)) for x in args]
        return np.take(flat[0] if len(flat) == 1 else np.hstack(flat), node._detail, axis=1)
    padded = (x.reshape(len(x), *[1] * (node.ndim + 1 - x.ndim), *x.shape[1:]) for x in args)
    with np.errstate(all="ignore"):
        return in_floats(node, *padded)


def work_of(root: Expr) -> int:
    """Count the operations of one evaluation."""
    return sum(node.size for node in walk(root) if node._args)
