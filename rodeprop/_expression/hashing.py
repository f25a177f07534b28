"""Hash single elements by their formulas, whatever arrays they have passed through.

A hash is 64 bits and is alike in every process. Only the elements that are needed are visited, and
those of one node all at once, so a long sum costs little.
"""

from collections import defaultdict
from hashlib import blake2b
from typing import Any

import numpy as np

from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, is_lazy, operation
from rodeprop._expression.walk import walk

_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, whose bits have no pattern
_HALF = np.uint64(32)


def _mixed(bits: Any) -> Any:
    """Let every bit bear on all the others, one to one."""
    for _ in range(2):
        bits = (bits ^ bits >> _HALF) * _ODD + _ODD
    return bits ^ bits >> _HALF


def _digest(name: object) -> np.uint64:
    return np.uint64(int.from_bytes(blake2b(str(name).encode(), digest_size=8).digest()))


def _of_leaf(node: Expr, places: np.ndarray) -> Any:
    if isinstance(node, Input):
        key, first = node._key if isinstance(node._key, tuple) else (node._key, 0)
        return _mixed((places + first).astype(np.uint64) + _digest(key))
    if is_lazy(node._detail):
        return _mixed(places.astype(np.uint64) + _digest(node._detail.name))
    numbers = np.asarray(node._detail, dtype=float).flat[places]
    return (numbers + 0.0).view(np.uint64)  # which makes 0.0 of -0.0, its equal


def _sources(node: Expr, places: np.ndarray) -> list[tuple[Expr, np.ndarray, Any]]:
    """List the arguments that some elements need: each, its places, and which elements need it."""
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


def _of_sum(terms: np.ndarray) -> Any:
    """Hash each row as its terms would hash if they were added one by one, from the left."""
    weights = _ODD ** np.arange(terms.shape[1], dtype=np.uint64)[::-1]
    return terms[:, 0] * weights[0] + _mixed(terms[:, 1:]) @ weights[1:]


def _of_running_sums(terms: np.ndarray) -> Any:
    """Hash the start of each row, up to each term, as `_of_sum` would."""
    powers, undo = np.arange(terms.shape[1], dtype=np.uint64), np.uint64(pow(int(_ODD), -1, 2**64))
    added = np.column_stack([terms[:, 0], _mixed(terms[:, 1:])])
    return np.cumsum(added * undo**powers, axis=1) * _ODD**powers


def _of_operation(node: Expr, args: list[np.ndarray]) -> Any:
    if node._op in ("sum", "add"):
        return _of_sum(np.column_stack(args))
    bits = _digest(operation(node))
    for arg in args:
        bits = _mixed(bits + arg)
    return bits


def element_hashes(expr: Expr) -> np.ndarray:
    """Hash each element. One that is a plain number has that number's own bits."""
    asked = defaultdict(list, {id(expr): [np.arange(expr.size)]})
    steps = []
    for node in reversed(walk(expr)):
        if requests := asked.pop(id(node), None):
            places = np.concatenate(requests, axis=None)
            places = np.unique(places) if len(places) > 1 else places
            steps.append((node, places, sources := _sources(node, places)))
            for arg, needed, _ in sources:
                asked[id(arg)].append(needed)
    done: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for node, places, sources in reversed(steps):
        args = []
        for arg, needed, _ in sources:
            known, hashes = done[id(arg)]
            args.append(hashes[known.searchsorted(needed)])
        if node._op == "take":
            hashes = np.empty(len(places), dtype=np.uint64)
            for (_, _, mask), part in zip(sources, args, strict=True):
                hashes[mask] = part
        elif node._op == "cumsum":
            hashes = _of_running_sums(args[0]).flat[sources[0][1].ravel().searchsorted(places)]
        else:
            hashes = _of_operation(node, args) if args else _of_leaf(node, places)
        done[id(node)] = places, hashes
    return hashes
