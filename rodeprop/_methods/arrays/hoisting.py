"""Move scalar factors out of sums: sum(a*x + b) is a*sum(x) + b*n.

What stays inside then has independent elements, whose moments simply add.
"""

from collections.abc import Hashable
from typing import TypeAlias

import numpy as np

from rodeprop._expression.identity import label
from rodeprop._expression.node import Expr, constant
from rodeprop._expression.walk import fold

_ONE = constant(1.0)
_MOST_TERMS = 8

Terms: TypeAlias = list[tuple[Expr, Expr]]
"""A sum of products of a scalar, which may be uncertain, and an array."""


def hoisted(expr: Expr) -> Expr:
    """Return an equal expression, in which equal nodes are also one node."""
    known: dict[Hashable, tuple[Expr, Terms | None]] = {}

    def visit(node: Expr, args: list[tuple[Expr, Terms | None]]) -> tuple[Expr, Terms | None]:
        key = (label(node), *(id(arg) for arg, _ in args))
        if key not in known:
            new = (
                Expr(node._op, tuple(arg for arg, _ in args), node._shape, node._data)
                if args
                else node
            )
            if node._op == "sum" and (terms := args[0][1]):
                parts = [_times(scalar, _summed(array, new._args[0])) for scalar, array in terms]
                new = sum(parts[1:], parts[0])
            known[key] = new, _terms(new, args) if new._shape else None
        return known[key]

    return fold([expr], visit)[0][0]


def _summed(array: Expr, like: Expr) -> Expr:
    if array._op == "constant":
        total = np.broadcast_to(array._data, like._shape).sum(axis=-1)
        return constant(total)
    if array._shape != like._shape:
        array = array * np.ones(like._shape)
    return Expr("sum", (array,), like._shape[:-1])


def _times(a: Expr, b: Expr) -> Expr:
    return b if a is _ONE else a if b is _ONE else a * b


def _terms(node: Expr, args: list[tuple[Expr, Terms | None]]) -> Terms | None:
    """Return an array node's terms, or None if it has no uncertain scalar that can come out."""
    uncertain = [not arg._shape and arg._op != "constant" for arg, _ in args]
    if node._op not in ("add", "sub", "mul", "div", "neg") or not (
        any(uncertain) or any(terms for _, terms in args)
    ):
        return None
    a, *rest = (
        terms or [(arg, _ONE) if scalar else (_ONE, arg)]
        for (arg, terms), scalar in zip(args, uncertain, strict=True)
    )
    if node._op == "neg":
        return [(-scalar, array) for scalar, array in a]
    (b,) = rest
    if node._op == "div":
        if len(b) > 1:
            return None
        b = [tuple(x if x is _ONE else 1.0 / x for x in b[0])]  # type: ignore[list-item]
    if node._op in ("add", "sub"):
        terms = a + (b if node._op == "add" else [(-scalar, array) for scalar, array in b])
    else:
        terms = [(_times(s, t), _times(x, y)) for s, x in a for t, y in b]
    return terms if len(terms) <= _MOST_TERMS else None
