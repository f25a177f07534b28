"""The one traversal of a graph: iterative, and once through each node."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from rodeprop._expression.inputs import Input
from rodeprop._expression.node import NOT_ELEMENTWISE, Expr, broadcast

T = TypeVar("T")


def walk(*roots: Expr) -> list[Expr]:
    """List the nodes under `roots`, each once and after its arguments, from left to right."""
    order: list[Expr] = []
    seen: set[int] = set()
    stack: list[Any] = list(reversed(roots))
    while stack:
        node = stack.pop()
        if node is None:  # the arguments of the node beneath are done
            order.append(stack.pop())
        elif (address := id(node)) not in seen:
            seen.add(address)
            if args := node._args:
                stack += (node, None)
                stack += args[::-1]
            else:
                order.append(node)
    return order


def fold(roots: Iterable[Expr], visit: Callable[[Expr, list[T]], T]) -> list[T]:
    """Call `visit(node, its arguments' results)` on each node, and return the roots' results."""
    roots = tuple(roots)
    results: dict[int, T] = {}
    for node in walk(*roots):
        results[id(node)] = visit(node, [results[id(arg)] for arg in node._args])
    return [results[id(root)] for root in roots]


def inputs_of(*roots: Expr) -> list[Input]:
    """List the distinct inputs under `roots`, from left to right."""
    return list({node._key: node for node in walk(*roots) if isinstance(node, Input)}.values())


def substitute(roots: Iterable[Expr], replace: Callable[[Expr], Expr]) -> list[Expr]:
    """Rebuild elementwise formulas with `replace(leaf)` for each input and constant."""

    def rebuild(node: Expr, args: list[Expr]) -> Expr:
        if not args:
            return replace(node)
        shape = node._shape
        if node._op not in NOT_ELEMENTWISE:
            shape = broadcast(*(arg._shape for arg in args))
        return Expr(node._op, tuple(args), shape, node._detail)

    return fold(roots, rebuild)
