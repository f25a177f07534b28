"""Equality, hashing and pickling of graphs, without recursion."""

import math
import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from rodeprop._expression.distributions.registry import DISTRIBUTIONS
from rodeprop._expression.hashing import element_hashes
from rodeprop._expression.inputs import Input
from rodeprop._expression.labels import Labels
from rodeprop._expression.node import OPERATIONS, PI, Expr, is_lazy
from rodeprop._expression.tailored import Tailored, fold_as_written
from rodeprop._expression.walk import fold
from rodeprop._functions.registry import PUBLIC, of_rule

_LARGE = 100_000  # elements, whose copy would cost more than comparing them where they are


class _Bytes:
    """Stands for an array's bytes as a key, without copying them."""

    def __init__(self, array: Any) -> None:
        self._bytes = np.ravel(array).view(np.uint8)
        self._hash = zlib.crc32(self._bytes.data)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Bytes) and np.array_equal(self._bytes, other._bytes)


def label(node: Expr) -> Hashable:
    """Everything that sets a node apart, but for its arguments."""
    if isinstance(node, Input):
        return node._key
    data = node._detail
    if isinstance(data, np.ndarray) or (isinstance(data, float) and data != data):
        data = _Bytes(data) if np.size(data) > _LARGE else np.asarray(data).tobytes()
    return node._op, node._shape, data.name if is_lazy(data) else data


def fingerprint(expr: Expr) -> int:
    """Hash a graph. A scalar hashes as the cells of a column, and the number, that it may equal."""
    if not expr._shape:
        bits = element_hashes(expr)
        number = bits.view(float).item()
        return hash(number if number == number else bits.item())
    hashes: list[int] = fold([expr], lambda node, args: hash((label(node), *args)))
    return hashes[0]


def same(left: Expr, right: Expr) -> bool:
    """Whether two graphs are one formula in the same inputs."""
    numbers: dict[Hashable, int] = {}
    roots: list[int] = fold(
        [left, right], lambda node, args: numbers.setdefault((label(node), *args), len(numbers))
    )
    return roots[0] == roots[1]


def flatten(expr: Expr) -> list[tuple[Any, ...]]:
    """Return a graph as a flat list, which pickle can write at any depth."""
    rows: list[tuple[Any, ...]] = []

    def add(node: Expr, args: list[int]) -> int:
        if isinstance(node, Input):
            rows.append(("input", node._kind, *node._fields()))
        elif isinstance(node, Tailored):
            rows.append(("tailored", node._recipe, args))
        else:
            rows.append(("pi",) if node is PI else (node._op, args, node._shape, node._detail))
        return len(rows) - 1

    fold_as_written([expr], add)
    return rows


def unflatten(rows: list[tuple[Any, ...]], labels: Labels = ()) -> Expr:
    """Undo `flatten`."""
    nodes: list[Expr] = []
    for op, *fields in rows:
        if op == "input":
            nodes.append(_input(*fields))
        elif op == "pi":
            nodes.append(PI)
        elif op == "tailored":
            nodes.append(OPERATIONS.tailored(fields[0], (nodes[i] for i in fields[1])))
        else:
            args, shape, data = fields
            if op == "rule" or op in PUBLIC:  # as version 0.1.0 wrote a function
                op, data = "call", of_rule(data) if op == "rule" else PUBLIC[op]
            nodes.append(Expr(op, tuple(nodes[i] for i in args), shape, data))
    return nodes[-1]._with_labels(labels)


def _input(kind: str, *fields: Any) -> Input:
    node = Input(DISTRIBUTIONS[kind], *fields)
    if "dof" in node._distribution.parameters and not node._given:  # as version 0.1.0 wrote it
        return node._replaced(given=(node._mean, node._scale, node._dof), dof=math.inf)
    return node
