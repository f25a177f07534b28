"""Move scalar factors out of sums: sum(a*x + b) is a*sum(x) + b*n.

What stays inside then has independent elements, whose moments simply add.
"""

from collections.abc import Hashable, Sequence
from operator import is_
from typing import TypeAlias

import numpy as np

from rodeprop._expression.arrays import take, taken
from rodeprop._expression.identity import label
from rodeprop._expression.node import NOT_ELEMENTWISE, SUMS, Expr, constant
from rodeprop._expression.walk import fold, walk

_ONE = constant(1.0)
_MOST_TERMS = 8

Terms: TypeAlias = list[tuple[Expr, Expr]]
"""A sum of products of a scalar, which may be uncertain, and an array."""


def hoisted(expr: Expr, most_terms: int = _MOST_TERMS) -> Expr:
    """Return an equal expression, in which equal nodes are also one node.

    An array is multiplied out into `most_terms` at most.
    """
    return hoisted_together([expr], most_terms)[0]


def hoisted_together(exprs: Sequence[Expr], most_terms: int = _MOST_TERMS) -> list[Expr]:
    """Hoist several expressions, which keep the nodes that they share."""
    known: dict[Hashable, tuple[Expr, Terms | None]] = {}

    def visit(node: Expr, args: list[tuple[Expr, Terms | None]]) -> tuple[Expr, Terms | None]:
        key = (label(node), *(id(arg) for arg, _ in args))
        if key not in known:
            new = rebuilt(node, [arg for arg, _ in args])
            terms = _terms(new, args)
            if terms and (node._op in SUMS or not node._shape):
                first, *others = (_times(scalar, array) for scalar, array in terms)
                new = sum(others, first)
            known[key] = new, terms if terms and new._shape and len(terms) <= most_terms else None
        return known[key]

    return _totals_from_running_sums(_merged([new for new, _ in fold(exprs, visit)]))


def _merged(exprs: list[Expr]) -> list[Expr]:
    """Make equal nodes one, as the sums that hoisting makes of one array may be."""
    known: dict[Hashable, Expr] = {}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return known.setdefault((label(node), *map(id, args)), rebuilt(node, args))

    return fold(exprs, visit)


def rebuilt(node: Expr, args: list[Expr]) -> Expr:
    """Return the same operation on other arguments of the same shapes."""
    if all(map(is_, args, node._args)):
        return node
    return Expr(node._op, tuple(args), node._shape, node._detail)


def _totals_from_running_sums(exprs: list[Expr]) -> list[Expr]:
    """Take a sum from the end of a running sum of the same terms, whose other terms it shares."""
    order = walk(*exprs)
    if not (running := {id(node._args[0]) for node in order if node._op == "cumsum"}):
        return exprs
    made: dict[int, Expr] = {}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node._op not in SUMS or id(node._args[0]) not in running:
            return rebuilt(node, args)
        (terms,) = args
        sums = made.setdefault(id(terms), Expr("cumsum", (terms,), terms._shape))
        ends = np.arange(terms.size).reshape(terms._shape)[..., -1]
        return sums if node._op == "cumsum" else take(sums, ends)

    return fold(exprs, visit)


def _spread(array: Expr, like: Expr) -> Expr:
    """Broadcast an array to the shape of another."""
    if array._op == "constant":
        return constant(np.broadcast_to(array._detail, like._shape))
    return array if array._shape == like._shape else array * np.ones(like._shape)


def _moved(node: Expr, array: Expr, k: int = 0) -> Expr:
    """Apply a sum or a `take` to one term of its k-th argument, as if the others were 0."""
    parts = [_spread(array if j == k else constant(0.0), arg) for j, arg in enumerate(node._args)]
    return _gathered(node, parts)


def _gathered(node: Expr, parts: list[Expr]) -> Expr:
    """Apply a sum or a `take` to other arguments, at once if they are constants."""
    if any(part._op != "constant" for part in parts):
        return Expr(node._op, tuple(parts), node._shape, node._detail)
    values = [part._detail for part in parts]
    return constant(taken(node, values) if node._op == "take" else SUMS[node._op](*values, axis=-1))


def _times(a: Expr, b: Expr) -> Expr:
    return b if a is _ONE else a if b is _ONE else a * b


def _terms(node: Expr, args: list[tuple[Expr, Terms | None]]) -> Terms | None:
    """Return an array node's terms, or None if it has no uncertain scalar that can come out."""
    if node._op in NOT_ELEMENTWISE:
        if len(args) > _MOST_TERMS:
            return None
        found = [
            (s, _moved(node, x, k)) for k, (_, terms) in enumerate(args) for s, x in terms or ()
        ]
        if found and not all(terms for _, terms in args):
            plain = [_spread(constant(0.0), arg) if terms else arg for arg, terms in args]
            if any(part._op != "constant" or np.any(part._detail) for part in plain):
                found.append((_ONE, _gathered(node, plain)))
        return found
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
