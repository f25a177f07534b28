"""Arrays whose inputs are used nowhere else. To a formula that is linear in one, it is an input.

So the squares in ``np.convolve(x**2, kernel)`` may each be in many terms, and the sum is exact.
"""

from collections import Counter

import numpy as np

from rodeprop._expression.arrays import positions, take
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import NOT_ELEMENTWISE, Expr
from rodeprop._expression.pruning import needs
from rodeprop._expression.scalarise import starts_of
from rodeprop._expression.walk import fold, walk
from rodeprop._propagation.arrays.hoisting import rebuilt

_MOST_CANDIDATES = 64  # each costs a walk over the formula


def uses(order: list[Expr]) -> Counter[int]:
    """Count how often each node, by its id, is an argument."""
    return Counter(id(arg) for node in order for arg in node._args)


def is_isolated(node: Expr, in_all: Counter[int]) -> bool:
    """Whether the rest of a formula, which has these `uses`, reaches a node's inputs only by it."""
    *below, _ = order = walk(node)
    within = uses(order)
    return not any(isinstance(x, Input) and x._detail for x in below) and all(
        within[id(x)] == in_all[id(x)] for x in below if x._op != "constant"
    )


def degree_in(root: Expr, chosen: set[int]) -> float:
    """Return 0 if a formula is free of the nodes with these ids, 1 if it is linear, or more."""

    def visit(node: Expr, below: list[float]) -> float:
        if id(node) in chosen or not any(below):
            return id(node) in chosen
        if node._op in ("add", "sub", "neg", *NOT_ELEMENTWISE):
            return max(below)
        return sum(below) if node._op == "mul" or (node._op == "div" and not below[1]) else np.inf

    return fold([root], visit)[0]


def staged(root: Expr) -> Expr:
    """Make a sum of one term of each isolated nonlinear array whose elements are picked twice."""
    order = walk(root)
    in_all, takes = uses(order), [node for node in order if node._op == "take"]
    picked = {id(x): x for node in takes for x in node._args if x._shape}
    chosen = {
        id(x)
        for x in list(picked.values())[:_MOST_CANDIDATES]
        if _is_nonlinear_in_own_elements(x)
        and _has_repeats(x, takes)
        and is_isolated(x, in_all)
        and degree_in(root, {id(x)}) == 1
    }
    if not chosen:
        return root
    needed = {id(node): places for node, places, _ in needs(root)}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        new = rebuilt(node, args)
        if id(node) not in chosen or not len(places := needed.get(id(node), np.empty(0))):
            return new
        alone = Expr("sum", (take(new, places[:, None]),), places.shape)
        return take(alone, places.searchsorted(positions(new)).clip(max=len(places) - 1))

    return fold([root], visit)[0]


def _has_repeats(array: Expr, takes: list[Expr]) -> bool:
    """Whether some `take` nodes pick any element of an array more than once in all."""
    counts = np.zeros(array.size, int)
    for node in takes:
        for arg, start in zip(node._args, starts_of(node), strict=True):
            if arg is array:
                places = node._detail.ravel() - start
                counts += np.bincount(places[(places >= 0) & (places < arg.size)], None, arg.size)
    return bool((counts > 1).any())


def _is_nonlinear_in_own_elements(array: Expr) -> bool:
    """Whether an array is nonlinear in inputs, or parts of them, that no two elements share."""
    order = walk(array)
    inputs, within = [node for node in order if isinstance(node, Input)], uses(order)
    if degree_in(array, set(map(id, inputs))) <= 1:
        return False
    own = {id(x): x._shape for x in inputs}
    for node in order:
        if node._op in NOT_ELEMENTWISE:
            whole, *others = node._args
            alone = (
                node._op == "take" and not others and id(whole) in own and within[id(whole)] == 1
            )
            if not alone or _has_repeats(whole, [node]):
                return False
            own[id(whole)] = node._shape
    return all(shape == array._shape for shape in own.values())
