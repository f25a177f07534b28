"""Move scalar factors out of sums: sum(a*x + b) is a*sum(x) + b*n.

What stays inside then has independent elements, whose moments simply add.
"""

from collections.abc import Hashable
from typing import TypeAlias

import numpy as np

from rodeprop._expression.arrays import taken
from rodeprop._expression.identity import label
from rodeprop._expression.node import Expr, constant
from rodeprop._expression.walk import fold

_ONE = constant(1.0)
_MOST_TERMS = 8

Terms: TypeAlias = list[tuple[Expr, Expr]]
"""A sum of products of a scalar, which may be uncertain, and an array."""


def hoisted(expr: Expr, most_terms: int = _MOST_TERMS) -> Expr:
    """Return an equal expression, in which equal nodes are also one node.

    An array is multiplied out into `most_terms` at most.
    """
    known: dict[Hashable, tuple[Expr, Terms | None]] = {}

    def visit(node: Expr, args: list[tuple[Expr, Terms | None]]) -> tuple[Expr, Terms | None]:
        key = (label(node), *(id(arg) for arg, _ in args))
        if key not in known:
            new = (
                Expr(node._op, tuple(arg for arg, _ in args), node._shape, node._detail)
                if args
                else node
            )
            terms = _terms(new, args)
            if terms and node._op == "sum":
                first, *others = (_times(scalar, array) for scalar, array in terms)
                new = sum(others, first)
            known[key] = new, terms if terms and new._shape and len(terms) <= most_terms else None
        return known[key]

    return fold([expr], visit)[0][0]


def _spread(array: Expr, like: Expr) -> Expr:
    if array._op == "constant":
        return constant(np.broadcast_to(array._detail, like._shape))
    return array if array._shape == like._shape else array * np.ones(like._shape)


def _moved(node: Expr, array: Expr) -> Expr:
    """Apply a `sum` or a `take` to one term of its argument."""
    whole = _spread(array, node._args[0])
    if whole._op == "constant":
        return constant(
            whole._detail.sum(axis=-1) if node._op == "sum" else taken(node, [whole._detail])
        )
    return Expr(node._op, (whole,), node._shape, node._detail)


def _times(a: Expr, b: Expr) -> Expr:
    return b if a is _ONE else a if b is _ONE else a * b


def _terms(node: Expr, args: list[tuple[Expr, Terms | None]]) -> Terms | None:
    """Return an array node's terms, or None if it has no uncertain scalar that can come out."""
    if node._op in ("sum", "take") and len(args) == 1:
        return [(scalar, _moved(node, array)) for scalar, array in args[0][1] or ()]
    if not node._shape:
        return None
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
        return a + (b if node._op == "add" else [(-scalar, array) for scalar, array in b])
    return [(_times(s, t), _times(x, y)) for s, x in a for t, y in b]
