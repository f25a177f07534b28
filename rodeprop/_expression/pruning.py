"""Which elements of each node a formula needs, and the formula without the others."""

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np

from rodeprop._expression.arrays import take, take_from
from rodeprop._expression.node import Expr, constant
from rodeprop._expression.walk import walk

Source: TypeAlias = tuple[Expr, np.ndarray, Any]
"""An argument, the places in it that some elements need, and which of those elements need them."""


def needs(expr: Expr) -> list[tuple[Expr, np.ndarray, list[Source]]]:
    """List each node that is needed, after its arguments, with its places and their sources."""
    asked = defaultdict(list, {id(expr): [np.arange(expr.size)]})
    steps = []
    for node in reversed(walk(expr)):
        if requests := asked.pop(id(node), None):
            places = np.concatenate(requests, axis=None)
            places = np.unique(places) if len(places) > 1 else places
            steps.append((node, places, sources := _sources(node, places)))
            for arg, needed, _ in sources:
                asked[id(arg)].append(needed)
    return steps[::-1]


def _sources(node: Expr, places: np.ndarray) -> list[Source]:
    if node._op == "take":
        picked = node._detail.flat[places]
        starts = np.cumsum([0, *(arg.size for arg in node._args)])
        owners = np.searchsorted(starts, picked, side="right") - 1
        masks = ((k, owners == k) for k in set(owners.tolist()))
        return [(node._args[k], picked[mask] - starts[k], mask) for k, mask in masks]
    if node._op == "sum":
        length = node._args[0]._shape[-1]
        return [(node._args[0], places[:, None] * length + np.arange(length), ...)]
    if node._op == "cumsum":
        return [(node._args[0], _whole_rows(node, places), ...)]
    return [(arg, _before_broadcast(places, node, arg), ...) for arg in node._args]


def _whole_rows(node: Expr, places: np.ndarray) -> Any:
    length = node._shape[-1]
    return np.unique(places // length)[:, None] * length + np.arange(length)


def _before_broadcast(places: np.ndarray, node: Expr, arg: Expr) -> np.ndarray:
    if arg._shape == node._shape:
        return places
    own, stride = np.zeros_like(places), 1
    for outer, inner in zip(node._shape[::-1], arg._shape[::-1], strict=False):
        own += places % inner * stride
        places, stride = places // outer, stride * inner
    return own


def pruned(expr: Expr) -> Expr:
    """Return a formula's elements, flat, from arrays that hold no more than those need."""
    done: dict[int, tuple[np.ndarray, Expr]] = {}

    def picked(arg: Expr, needed: np.ndarray) -> Expr:
        known, made = done[id(arg)]
        return made if np.array_equal(known, needed) else take(made, known.searchsorted(needed))

    for node, places, sources in needs(expr):
        if node._op == "constant":
            made = constant(np.broadcast_to(node._detail, node._shape).flat[places])
        elif not node._args:
            made = take(node, places)
        elif node._op == "take":
            parts, indices, start = [], np.empty(len(places), int), 0
            for arg, needed, mask in sources:
                known, part = done[id(arg)]
                indices[mask], start = start + known.searchsorted(needed), start + part.size
                parts.append(part)
            made = take_from(parts, indices)
        elif node._op == "cumsum":
            terms = picked(*sources[0][:2])
            made = take(
                Expr("cumsum", (terms,), terms._shape), sources[0][1].ravel().searchsorted(places)
            )
        else:
            args = (
                done[id(x)][1] if x.size == 1 and node._op != "sum" else picked(x, needed)
                for x, needed, _ in sources
            )
            made = Expr(node._op, tuple(args), places.shape, node._detail)
        done[id(node)] = places, made
    return made
