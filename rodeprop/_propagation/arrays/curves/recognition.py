"""Find the sums of curves in a formula, and part them from the noise that is added to them."""

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from rodeprop._expression.arrays import positions, take, take_from
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import NOT_ELEMENTWISE, SUMS, Expr
from rodeprop._expression.scalarise import flat_index, starts_of
from rodeprop._expression.walk import fold, inputs_of, walk
from rodeprop._functions.black_box.record import Opaque
from rodeprop._propagation.arrays.hoisting import rebuilt
from rodeprop._propagation.arrays.isolation import degree_in

MOST_PARAMETERS = 20
"""As many as a sparse grid can take."""
MOST_SUMS = 32
"""So many sums of curves are shortened, and so many elements are solved one by one."""


def has_few_inputs(*exprs: Expr) -> bool:
    """Whether some formulas rest on so few inputs that they can be integrated over all of them."""
    return sum(x.size for x in inputs_of(*exprs)) <= MOST_PARAMETERS


def sums_of_curves(roots: Sequence[Expr]) -> list[Expr]:
    """List the sums and running sums whose terms are nonlinear in a few inputs that they share.

    A formula with a black box has none, as each call is dear and its shape is not known.
    """
    order = walk(*roots)
    if any(isinstance(node._detail, Opaque) for node in order):
        return []
    return [node for node in order if node._op in SUMS and _is_a_curve(node._args[0])]


def _is_a_curve(terms: Expr) -> bool:
    inputs = [x for x in walk(terms) if isinstance(x, Input)]
    count = sum(x.size for x in inputs)
    shared = count < terms._shape[-1] or not all(x._shape for x in inputs)
    if not (shared and count <= MOST_PARAMETERS and any(np.any(x._scale) for x in inputs)):
        return False
    return degree_in(terms, set(map(id, inputs))) > 1


def plain_sums(roots: Sequence[Expr]) -> list[Expr]:
    """Write each of a few sums of curves as a scalar, with each channel in one term, and no noise.

    So the trapezoid rule becomes a weighted sum, and added noise becomes a sum of its own.
    """

    def visit(node: Expr, args: list[Expr]) -> Expr:
        node = rebuilt(node, args)
        of_running = node._op == "take" and len(args) == 1 and args[0]._op == "cumsum"
        if not ((node._op == "sum" or of_running) and 0 < node.size <= MOST_SUMS):
            return node
        totals = []
        for weights in np.eye(node.size):
            if not sums_of_curves([total := _collected(node, weights)]):
                return node
            totals.append(total)
        return take_from(totals, positions(node)) if node._shape else totals[0]

    return fold(roots, visit)


def _collected(top: Expr, weights: np.ndarray) -> Expr:
    """Carry weights on some elements down through what is linear, and add up what they reach."""
    reached = {id(top): np.array([weights, weights != 0])}  # the weights, and counts of uses
    groups: dict[Hashable, list[tuple[Expr, np.ndarray]]] = {}
    for node in reversed(walk(top)):
        if (own := reached.pop(id(node), None)) is None or not own[1].any():
            continue
        if not _is_linear(node) or not (node._shape or node is top):
            key = (node._shape, has_few_inputs(node), (own[1] > 0).tobytes())
            groups.setdefault(key, []).append((node, own))
        else:
            for arg, below in _carried(node, own):
                reached[id(arg)] = reached.get(id(arg), 0) + below
    sums: list[Expr] = []
    for group in groups.values():
        places = np.flatnonzero(group[0][1][1])
        terms = reduce(add, (take(node, places) * own[0, places] for node, own in group))
        sums.append(terms.sum() if len(places) > 1 else terms[0])
    return sum(sums[1:], sums[0])


def _is_linear(node: Expr) -> bool:
    if node._op in ("mul", "div"):
        return any(x._op == "constant" for x in node._args[node._op == "div" :])
    return node._op in ("add", "sub", "neg", *NOT_ELEMENTWISE)


def _carried(node: Expr, own: np.ndarray) -> Iterator[tuple[Expr, np.ndarray]]:
    """Yield the weights and the uses that a linear node passes to each of its arguments."""
    first = node._args[0]
    if node._op == "sum":
        yield first, own.repeat(first._shape[-1], axis=1)
    elif node._op == "cumsum":
        rows = own.reshape(2, -1, first._shape[-1])
        yield first, rows[..., ::-1].cumsum(axis=-1)[..., ::-1].reshape(2, -1)
    elif node._op == "take":
        size = sum(arg.size for arg in node._args)
        below = np.array([np.bincount(node._detail.ravel(), row, size) for row in own])
        yield from zip(node._args, np.split(below, starts_of(node)[1:], axis=1), strict=True)
    else:
        factors: list[Any] = {"add": [1, 1], "sub": [1, -1], "neg": [-1]}.get(node._op, [None] * 2)
        if node._op in ("mul", "div"):
            k = int(node._args[1]._op == "constant")
            factors[1 - k] = np.power(node._args[k]._detail, -1.0 if node._op == "div" else 1.0)
        for arg, factor in zip(node._args, factors, strict=True):
            if factor is not None:
                places = flat_index(np.arange(node.size), node._shape, arg._shape)
                scaled = (own[0].reshape(node._shape) * factor).ravel()
                yield (
                    arg,
                    np.array([np.bincount(places, row, arg.size) for row in (scaled, own[1])]),
                )
