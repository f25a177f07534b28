"""Equations apart from any inputs: residuals in numbered unknowns and parameters."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

from rodeprop._expression.node import PI, Expr
from rodeprop._expression.walk import fold
from rodeprop._namespaces import Namespace, Number

MOST_UNKNOWNS = 20
"""Each point of an integral inverts a matrix of this order several times."""
MOST_ROWS = 20_000
"""Newton's method passes through all the rows some hundreds of times for one result."""

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv,
    "pow": operator.pow, "neg": operator.neg,
}  # fmt: skip


class Row(NamedTuple):
    """One node of the residuals, whose `args` are earlier rows. It is as in a graph, but that
    an ``"unknown"`` or a ``"parameter"`` stands for each input, with its number as the `detail`."""

    op: str
    args: tuple[int, ...] = ()
    detail: Any = None


@dataclass(frozen=True, slots=True)
class Equation:
    """Some `residuals`, which are places in the `rows`, and as many unknowns that make them 0.

    A root's node has the parameters as its arguments, and then the *anchor*: the unknowns and the
    parameters of one solution, which says what branch is meant. An equation in symbols has none.
    """

    rows: tuple[Row, ...]
    residuals: tuple[int, ...]
    names: tuple[str, ...]
    """What the unknowns are called."""
    search: tuple[float, ...] = ()
    """In place of an anchor: the starts, and the ends of any bracket."""

    @property
    def anchored(self) -> bool:
        return not self.search

    @property
    def unknowns(self) -> int:
        return len(self.residuals)

    @property
    def parameters(self) -> int:
        return sum(row.op == "parameter" for row in self.rows)

    @property
    def arity(self) -> int:
        """The number of arguments of a root's node."""
        return self.parameters + self.anchored * (self.unknowns + self.parameters)

    @property
    def digest(self) -> str:
        """A text that tells equations apart, whatever their unknowns are called."""
        rows = [(op, args, getattr(detail, "name", detail)) for op, args, detail in self.rows]
        text = repr((rows, self.residuals, self.search))
        return blake2b(text.encode(), digest_size=12).hexdigest()

    def terms(
        self, m: Namespace, unknowns: Sequence[Number], parameters: Sequence[Number]
    ) -> list[Number]:
        """Return the residuals in SymPy, as they were written."""

        def visit(node: Expr, args: list[Number]) -> Number:
            if node._op == "call":
                return node._detail.value(m, *args)
            return _OPERATORS[node._op](*args) if args else m.exact(node._detail)

        given = ([Expr("constant", (), (), x) for x in each] for each in (unknowns, parameters))
        return fold(self.graphs(*given), visit)

    def graphs(self, unknowns: Sequence[Expr], parameters: Sequence[Expr]) -> list[Expr]:
        """Return the residuals as formulas in these nodes."""
        given = {"unknown": unknowns, "parameter": parameters}
        nodes: list[Expr] = []
        for op, args, detail in self.rows:
            if op in given:
                nodes.append(given[op][detail])
            else:
                nodes.append(
                    PI if op == "pi" else Expr(op, (*(nodes[i] for i in args),), (), detail)
                )
        return [nodes[i] for i in self.residuals]
