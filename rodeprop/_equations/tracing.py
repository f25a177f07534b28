"""From residuals that hold stand-ins for the unknowns, to an `Equation` and its parameters.

The parameters are the largest parts that are free of the unknowns. Each element of an array is an
equation of its own, so a sum or an index over an unknown is written out, term by term.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np

from rodeprop._equations.equation import MOST_ROWS, Row
from rodeprop._errors import InputError, MethodError
from rodeprop._expression.arrays import positions, take
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import NOT_ELEMENTWISE, PI, Expr, constant
from rodeprop._expression.scalarise import flat_index, starts_of
from rodeprop._expression.walk import walk

Picked: TypeAlias = np.ndarray | None
"""For each equation, the flat index of the element of a node that it holds; None to broadcast."""


def _key(picked: Picked) -> Hashable:
    return None if picked is None else (picked.shape, picked.tobytes())


def _same_for_all(choices: np.ndarray) -> int:
    if np.ptp(choices):
        raise InputError(
            "the elements of the residual are different formulas; solve each apart, or for a "
            "system give x0 as a list with a start for each unknown"
        )
    return int(np.max(choices))


def _needs(node: Expr, picked: Picked) -> list[tuple[Expr, Picked]]:
    """List the arguments of a node, each with its elements that go into the `picked` ones."""
    if node._op not in NOT_ELEMENTWISE:
        return [
            (x, np.asarray(flat_index(picked, node._shape, x._shape)))
            if x._shape and picked is not None
            else (x, None)
            for x in node._args
        ]
    picked = positions(node) if picked is None else picked
    if node._op == "sum":
        length = node._args[0]._shape[-1]
        return [(node._args[0], np.asarray(picked * length + j)) for j in range(length)]
    if node._op == "cumsum":
        length = node._shape[-1]
        first, last = picked - picked % length, _same_for_all(picked % length)
        return [(node._args[0], np.asarray(first + j)) for j in range(last + 1)]
    sources, starts = node._detail.reshape(-1)[picked], starts_of(node)
    owner = _same_for_all(np.searchsorted(starts, sources, side="right") - 1)
    source = node._args[owner]
    return [(source, np.asarray(sources - starts[owner]) if source._shape else None)]


class _Tracer:
    def __init__(self) -> None:
        self.rows: dict[Row, int] = {}
        self.parameters: dict[Expr, int] = {}

    def row(self, row: Row) -> int:
        return self.rows.setdefault(row, len(self.rows))

    def free(self, node: Expr, picked: Picked) -> int:
        """Return the row for a part that holds no unknown."""
        node = node._with_labels(())
        if picked is not None and node._op == "constant":
            node = constant(node._detail.reshape(-1)[picked])
        elif picked is not None:
            node = take(node, picked)
        if node is PI:
            return self.row(Row("pi"))
        if node._op == "constant" and not node._shape and np.isfinite(node._detail):
            return self.row(Row("constant", (), float(node._detail)))
        return self.row(
            Row("parameter", (), self.parameters.setdefault(node, len(self.parameters)))
        )

    def bound(self, node: Expr, args: list[int]) -> int:
        """Return the row for an operation on an unknown."""
        if node._op not in NOT_ELEMENTWISE:
            return self.row(Row(node._op, tuple(args), node._detail))
        total, *terms = args
        for term in terms:
            total = self.row(Row("add", (total, term)))
        return total


def traced(
    residuals: Sequence[Expr], unknowns: Sequence[Input]
) -> tuple[tuple[Row, ...], tuple[int, ...], list[Expr]]:
    """Return the rows, the places of the residuals among them, and the parameters."""
    order, numbers = walk(*residuals), {x._key: j for j, x in enumerate(unknowns)}
    bound: set[int] = set()
    for node in order:
        if (isinstance(node, Input) and node._key in numbers) or bound & {*map(id, node._args)}:
            bound.add(id(node))

    wanted: dict[int, dict[Hashable, Picked]] = defaultdict(dict)
    wanted.update({id(residual): {None: None} for residual in residuals})
    count = 0
    for node in reversed(order):
        for picked in wanted[id(node)].values() if id(node) in bound else ():
            for arg, own in _needs(node, picked):
                wanted[id(arg)][_key(own)] = own
                if (count := count + 1) > MOST_ROWS:
                    raise MethodError(
                        f"written out, this equation has over {MOST_ROWS:,} operations on its "
                        "unknowns, which is past the limit on work"
                    )

    tracer, places = _Tracer(), dict[tuple[int, Hashable], int]()
    for node in order:
        for key, picked in wanted[id(node)].items():
            if id(node) not in bound:
                place = tracer.free(node, picked)
            elif isinstance(node, Input):
                place = tracer.row(Row("unknown", (), numbers[node._key]))
            else:
                args = [places[id(arg), _key(own)] for arg, own in _needs(node, picked)]
                place = tracer.bound(node, args)
            places[id(node), key] = place
    found = tuple(places[id(residual), None] for residual in residuals)
    return tuple(tracer.rows), found, list(tracer.parameters)
