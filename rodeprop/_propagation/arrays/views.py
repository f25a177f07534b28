"""Push indexing down to the leaves, which leaves a formula that works element by element.

Elements that differ in kind are first parted: by which joined array they come from, by which
views of an input coincide in them, by which inputs are exact in them, and by the exponents and
zero factors that make theirs another formula.
"""

import heapq
from collections.abc import Callable, Hashable, Iterator
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rodeprop._expression.inputs import Input
from rodeprop._expression.node import SUMS, Expr
from rodeprop._expression.scalarise import element_of, flat_index, starts_of
from rodeprop._expression.walk import walk

Index: TypeAlias = Any
"""One flat index for each element of a piece, or a single int for them all."""

MOST_VIEWS = 64


class View(NamedTuple):
    """The elements `index` of an input or of a sum, and the `leaf` that stands for them.

    Of a running sum, it stands for the terms from `first` to `index`.
    """

    base: Expr
    index: Index
    leaf: Input
    first: Index = None


class TooManyViewsError(Exception):
    """A sum meets so many other variables that working element by element is cheaper."""


class Piece(NamedTuple):
    """The elements `where` of an expression, as an elementwise graph on `views`."""

    where: np.ndarray
    graph: Expr
    views: list[View]


class _MixedError(Exception):
    """The elements are of several kinds, which `args[0]` labels."""


def _part_if_mixed(labels: Any) -> None:
    if np.ndim(labels) and (labels != labels[0]).any():
        raise _MixedError(labels)


def _exact_values(leaf: Expr) -> Any:
    """Return the values of a constant, or of an input that has no spread; else None."""
    if isinstance(leaf, Input):
        return leaf._mean if leaf._kind != "symbol" and not np.any(leaf._scale) else None
    return leaf._detail if leaf._op == "constant" else None


def _has_edges(order: list[Expr]) -> bool:
    return any(
        node._op == "pow" or (node._op == "call" and node._detail.may_have_edges) for node in order
    )


def _kinds(node: Expr, edges: bool) -> Iterator[Any]:
    """Yield labels that are equal for the elements in which a node is the same formula.

    A whole power takes a base of either sign. A zero factor removes a function and its domain,
    which matters only if the formula has `edges`.
    """
    if isinstance(node, Input):
        may_be_exact = not node._is_ordinary and np.ndim(node._scale)
        if may_be_exact and np.fmin.reduce(node._scale, None, initial=1) == 0:
            yield node._scale == 0
    elif node._op == "pow":
        if np.ndim(exponent := _exact_values(node._args[1])):
            yield np.where((exponent % 1 == 0) | (exponent == 0.5), exponent, 0.1)
    elif edges and node._op in ("mul", "div"):
        yield from (x == 0 for x in map(_exact_values, node._args) if np.ndim(x))


def is_of_one_kind(order: list[Expr]) -> bool:
    """Whether all the elements of an elementwise graph, given as its walk, can go together."""
    edges = _has_edges(order)
    return all(
        (labels == labels.flat[:1]).all() for node in order for labels in _kinds(node, edges)
    )


def _token(index: Index) -> tuple[Hashable, Index]:
    if np.ndim(index) and (index != index[0]).any():
        return index.tobytes(), index
    return (single := int(np.ravel(index)[0])), single


class Pieces:
    """Splits expressions into pieces.

    ``stand_in(node, index, first)`` returns the leaf for a view of a sum. Unless they go
    `by_kinds`, elements are parted only where their graphs differ.
    """

    def __init__(
        self, root: Expr, stand_in: Callable[..., Input] | None = None, *, by_kinds: bool = True
    ) -> None:
        self._order, self._stand_in, self._by_kinds = walk(root), stand_in, by_kinds
        self._edges = _has_edges(self._order)
        self._rank = {id(node): k for k, node in enumerate(self._order)}
        self._starts = {id(n): np.array(starts_of(n)) for n in self._order if n._op == "take"}

    def of(self, expr: Expr, where: np.ndarray | None = None) -> Iterator[Piece]:
        """Yield pieces that cover an expression under the root, or some of its elements."""
        pending = [np.arange(expr.size) if where is None else where] if expr.size else []
        while pending:
            where = pending.pop()
            try:
                piece = self._piece(expr, where)
            except _MixedError as mixed:
                order = np.argsort(labels := mixed.args[0], kind="stable")
                pending += np.split(where[order], np.flatnonzero(np.diff(labels[order])) + 1)[::-1]
            else:
                yield piece

    def _piece(self, expr: Expr, where: np.ndarray) -> Piece:
        top, index = _token(where)
        wanted: dict[int, dict[Hashable, Index]] = {self._rank[id(expr)]: {top: index}}
        queue, plan = [-self._rank[id(expr)]], []
        while queue:
            node = self._order[rank := -heapq.heappop(queue)]
            asked = wanted.pop(rank)
            for token, index in _in_order(node, asked) if node._op == "cumsum" else asked.items():
                needs = self._needs(node, token, index)
                plan.append((node, token, index, needs))
                for arg, below, inner in needs:
                    if (place := self._rank[id(arg)]) not in wanted:
                        heapq.heappush(queue, -place)
                    wanted.setdefault(place, {})[below] = inner
        built: dict[tuple[int, Hashable], Expr] = {}
        views: dict[Hashable, View] = {}
        reached: dict[int, tuple[Index, Expr]] = {}
        for node, token, index, needs in reversed(plan):
            args = tuple(built[id(arg), below] for arg, below, _ in needs)
            if node._op == "take":
                made = args[0]
            elif args:
                made = Expr(node._op, args, max(arg._shape for arg in args), node._detail)
            elif node._op in SUMS:
                made = self._of_sum(node, index, reached, views)
            else:
                made = _pick(node, token, index)
                if isinstance(made, Input):
                    views[made._key] = View(node, index, made)
            for labels in _kinds(made, self._edges) if self._by_kinds else ():
                _part_if_mixed(labels)
            built[id(node), token] = made
        _part_where_views_meet(list(views.values()))
        return Piece(where, built[id(expr), top], list(views.values()))

    def _of_sum(
        self,
        node: Expr,
        index: Index,
        reached: dict[int, tuple[Index, Expr]],
        views: dict[Hashable, View],
    ) -> Expr:
        """Add a view of a sum. A running sum goes on from the view that it has `reached`.

        So the terms that two of its elements have in common cancel exactly in their difference.
        """
        assert self._stand_in
        first, last, before = None, index, None
        if node._op == "cumsum":
            first = _token(index - index % node._shape[-1])[1]
            if id(node) in reached and np.all(reached[id(node)][0] >= first):
                first, before = reached[id(node)][0] + 1, reached[id(node)][1]
            last = index + 0 * first
        leaf = self._stand_in(node, last, first)
        views[leaf._key] = View(node, last, leaf, first)
        for labels in _kinds(leaf, self._edges):
            _part_if_mixed(labels)
        reached[id(node)] = index, leaf if before is None else before + leaf
        return reached[id(node)][1]

    def _needs(
        self, node: Expr, token: Hashable, index: Index
    ) -> list[tuple[Expr, Hashable, Index]]:
        if node._op in SUMS:
            return []
        if node._op == "take":
            starts, inner = self._starts[id(node)], node._detail.reshape(-1)[index]
            k = 0
            if len(starts) > 1:
                _part_if_mixed(parts := np.searchsorted(starts, inner, side="right") - 1)
                k = int(np.ravel(parts)[0])
            return [(node._args[k], *_token(inner - starts[k]))]
        return [
            (arg, token, index)
            if arg._shape == node._shape
            else (arg, *_token(flat_index(index, node._shape, arg._shape)))
            for arg in node._args
        ]


def _in_order(node: Expr, asked: dict[Hashable, Index]) -> list[tuple[Hashable, Index]]:
    """List the views of a running sum from the last to the first, which all elements agree on."""
    if len(asked) > MOST_VIEWS:
        raise TooManyViewsError
    length = node._shape[-1]
    for a, b in combinations(asked.values(), 2):
        _part_if_mixed(np.sign(a - b) * (1 + (a // length == b // length)))
    return sorted(asked.items(), key=lambda item: -np.ravel(item[1])[0])


def _pick(node: Expr, token: Hashable, index: Index) -> Expr:
    if not node._shape:
        return node
    if isinstance(index, int):
        return element_of(node, index)

    def gather(values: Any) -> Any:
        if not np.ndim(values):
            return values
        return values.reshape(-1)[flat_index(index, node._shape, values.shape)]

    if not isinstance(node, Input):
        return Expr("constant", (), index.shape, gather(node._detail))
    return node._mapped(gather, key=(node._key, token), shape=index.shape)


def _part_where_views_meet(views: list[View]) -> None:
    """Part the elements in which two views of an input are one variable from the others."""
    by_input: dict[Hashable, list[Index]] = {}
    for view in views:
        if isinstance(view.base, Input):
            by_input.setdefault(view.base._key, []).append(view.index)
    for indices in by_input.values():
        moving = [index for index in indices if np.ndim(index)]
        fixed = [index for index in indices if not np.ndim(index)]
        for a, b in combinations(moving, 2):
            _part_if_mixed(a == b)
        for index in moving if fixed else ():
            _part_if_mixed(np.where(np.isin(index, fixed), index, -1))
