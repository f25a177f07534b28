"""Which sums and indices a formula in Dask arrays may hold: those that stay within one row."""

from typing import NamedTuple

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import NOT_ELEMENTWISE, Expr, Shape
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.walk import fold, inputs_of, walk
from rodeprop._propagation.dask.refusal import holds_lazy_values

JOINS_CHUNKS = (
    "with Dask arrays a formula must be elementwise, but for sums and means along the last axis. "
    "Index or transpose the Dask arrays before making inputs of them; for a sum of independent "
    "elements, add up the result's mean and variance"
)


class _Node(NamedTuple):
    """A node, or None for an array that only a scalar may be taken from."""

    expr: Expr | None
    summed: bool = False
    """Whether it is an array that has lost its last axis."""


def within_chunks(expr: Expr) -> tuple[Expr, Shape | None]:
    """Spell out the scalars that were taken from ordinary arrays, and refuse to join chunks.

    Return the formula, and the shape of its sums' terms if it has any. A `take` that is left in it
    only gives a sum its last axis back.
    """
    shapes: set[Shape] = set()

    def visit(node: Expr, args: list[_Node]) -> _Node:
        if node._op in NOT_ELEMENTWISE and not any(map(holds_lazy_values, walk(node))):
            return _Node(None if node._shape else scalars(node)[0])
        kept = tuple(arg.expr for arg in args if arg.expr is not None)
        if len(kept) < len(args):
            return _Node(None)
        summed = any(arg.summed for arg in args)
        if node._op == "sum" and not summed:
            shapes.add(kept[0]._shape)
            return _Node(Expr("sum", kept, node._shape), bool(node._shape))
        if _restores_the_axis(node) and (summed or node.size == 1):
            return _Node(Expr("take", kept, node._shape))
        mixed = summed and any(
            x._shape and not arg.summed for x, arg in zip(kept, args, strict=True)
        )
        if node._op in NOT_ELEMENTWISE or mixed:
            raise OperationError(JOINS_CHUNKS)
        return _Node(Expr(node._op, kept, node._shape, node._detail) if args else node, summed)

    plain = fold([_with_plain_counts(expr)], visit)[0].expr
    keys = {node._key for node in inputs_of(plain)} if plain is not None else set()
    if plain is None or any(isinstance(key, tuple) and key[0] in keys for key in keys):
        raise OperationError(JOINS_CHUNKS)  # the last is an array with one of its own elements
    if not shapes:
        return plain, None
    terms = shapes.pop()
    # An input that is repeated along the last axis would become many in a chunk.
    lengths = {x._shape[-1] for x in walk(plain) if isinstance(x, Input) and x._shape}
    if shapes or lengths - {terms[-1]} or plain._shape not in (terms, terms[:-1]):
        raise OperationError(JOINS_CHUNKS)
    return plain, terms


def _restores_the_axis(node: Expr) -> bool:
    return (
        node._op == "take"
        and [(*arg._shape, 1) for arg in node._args] == [node._shape]
        and np.array_equal(node._detail.ravel(), np.arange(node.size))
    )


def _with_plain_counts(expr: Expr) -> Expr:
    """Write a divisor that is the same for every sum as one number, as the count in `std` is."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node._op == "div" and args[1]._op == "constant" and args[0]._shape == node._shape:
            count = args[1]._detail
            if isinstance(count, np.ndarray) and count.size and (count == count.flat[0]).all():
                args = [args[0], Expr("constant", (), (), float(count.flat[0]))]
        return Expr(node._op, tuple(args), node._shape, node._detail) if args else node

    return fold([expr], visit)[0]
