"""A saved file's results: the number of a node, or for a complex one, those of its two parts."""

from collections.abc import Callable, Mapping
from typing import Any

from rodeprop._errors import InputError
from rodeprop._expression.complex.expression import ComplexExpr, from_parts
from rodeprop._expression.node import Expr
from rodeprop._files.saved.fields import Entry


def roots_of(exprs: Mapping[str, Any]) -> tuple[list[Expr], Callable[[list[int]], Entry]]:
    """Return the real expressions to write, and what makes the ``results`` of their numbers."""
    roots = [root for expr in exprs.values() for root in _parts(expr)]

    def named(numbers: list[int]) -> Entry:
        rest = iter(numbers)
        return {
            name: next(rest) if isinstance(expr, Expr) else {"real": next(rest), "imag": next(rest)}
            for name, expr in exprs.items()
        }

    return roots, named


def _parts(expr: Expr | ComplexExpr) -> tuple[Expr, ...]:
    return (expr,) if isinstance(expr, Expr) else expr._pair.filled()


def read_result(entry: Any, nodes: list[Expr]) -> Any:
    """Return the expression that one of the ``results`` stands for."""
    if isinstance(entry, dict) and entry.keys() == {"real", "imag"}:
        return from_parts(_node(entry["real"], nodes), _node(entry["imag"], nodes))
    return _node(entry, nodes)


def _node(number: Any, nodes: list[Expr]) -> Expr:
    if type(number) is not int or not 0 <= number < len(nodes):
        raise InputError("each must be the number of a node")
    return nodes[number]
