"""Write a formula as an outer formula in a few sums, each of independent terms.

What the terms of a sum share is multiplied out, so (x − m)² becomes three sums. Each element of
the result is a *row*, which has sums of its own.
"""

from collections.abc import Hashable, Iterable
from functools import reduce
from itertools import islice, product
from operator import add, mul
from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input, new_key
from rodeprop._expression.node import Expr, binary
from rodeprop._expression.walk import fold, inputs_of, substitute, walk
from rodeprop._program.nominal import nominal_values
from rodeprop._propagation.arrays.hoisting import hoisted
from rodeprop._propagation.arrays.moment_series.stacking import with_arrays
from rodeprop._propagation.arrays.views import Index, Piece, Pieces, View

_MOST_PARTS = 8  # each is one more sum, and the series grows steeply with their number

Polynomial: TypeAlias = dict[tuple[int, ...], Expr]
"""The coefficient, which differs from term to term, of each product of numbered shared factors."""


class InseparableError(Exception):
    """The formula is not of this form."""


class LongSum(NamedTuple):
    """The elementwise `terms` of every row, end to end, and the leaf that stands for their sums."""

    stand_in: Input
    terms: Expr
    length: int


class Separated(NamedTuple):
    """An `outer` formula, and its sums in `groups` that are independent of each other."""

    outer: Expr
    groups: list[list[LongSum]]


class _Node(NamedTuple):
    """A node of a sum's terms: its value in each `row` if they all share it, or its `parts`."""

    row: Expr | None
    parts: Polynomial | None


def _constant(values: np.ndarray) -> Expr:
    values = np.asarray(values, float)
    if values.size == 1:
        return Expr("constant", (), (), values.item())
    return Expr("constant", (), (values.size,), values.reshape(-1))


def _stand_in(nominal: np.ndarray) -> Input:
    mean = _constant(nominal)
    return Input(NORMAL, mean._detail, 1.0, np.inf, None, new_key(), mean._shape)


class Separator:
    """Separates any elements of one formula. Scalars with the keys `fixed` stay in the terms."""

    def __init__(self, expr: Expr, fixed: frozenset[Hashable] = frozenset()) -> None:
        self.fixed = fixed
        self.root = with_arrays(hoisted(expr, most_terms=0))  # hoisting only makes equal nodes one
        self._nominal = nominal_values(walk(self.root))
        self._pieces = Pieces(
            self.root, lambda node, i, _: _stand_in(self.nominal(node, i)), by_kinds=False
        )

    def nominal(self, node: Expr, index: Index) -> np.ndarray:
        return np.asarray(np.ravel(self._nominal[id(node)])[index])

    def piece(self, node: Expr, index: np.ndarray) -> Piece:
        """Return some elements of a node as one elementwise graph."""
        (piece,) = islice(self._pieces.of(node, index.reshape(-1)), 1)
        if len(piece.where) < index.size:
            raise InseparableError
        return piece

    def __call__(self, where: np.ndarray) -> Separated:
        return _Rows(self, where).separated()


class _Rows:
    """The separation of some rows."""

    def __init__(self, formula: Separator, where: np.ndarray) -> None:
        self._formula, self._where, self._count = formula, where, len(where)
        self._sums: list[LongSum] = []
        self._resolved: dict[Hashable, Expr] = {}
        self._factors: list[Expr] = []
        self._own: dict[Hashable, View] = {}
        """The inputs that differ from term to term, with an index for each row and term."""
        self._shared: list[tuple[Input, View]] = []

    def separated(self) -> Separated:
        piece = self._formula.piece(self._formula.root, self._where)
        rows = {v.leaf._key: self._in_rows(v.base, self._table(v.index)) for v in piece.views}
        (outer,) = substitute(
            [piece.graph], lambda leaf: rows[leaf._key] if isinstance(leaf, Input) else leaf
        )
        alone = [view for stand_in, view in self._shared if not self._among_terms(stand_in, view)]
        _require_distinct([*self._own.values(), *alone])
        return Separated(outer, _grouped(self._sums, self._formula.fixed))

    def _table(self, values: Index, length: int = 1) -> np.ndarray:
        """Lay out the values of a piece by row and term."""
        return np.broadcast_to(values, self._count * length).reshape(self._count, length)

    def _in_rows(self, base: Expr, index: np.ndarray) -> Expr:
        """Return one element of an input or of a sum for each row, in the outer formula."""
        key = (base._key if isinstance(base, Input) else id(base), index.tobytes())
        if key not in self._resolved:
            if isinstance(base, Input):
                (view,) = self._formula.piece(base, index).views
                self._resolved[key] = made = _stand_in(view.leaf._mean)
                self._shared.append((made, view._replace(index=index)))
            else:
                self._resolved[key] = self._total(base, index)
        return self._resolved[key]

    def _among_terms(self, stand_in: Input, shared: View) -> bool:
        """Make a sum of an input: of one term, or of those in which it is found, if there are."""
        for own in self._own.values():
            same = own.index == shared.index
            if _key(own.base) == _key(shared.base) and same.any(axis=1).all():
                self._sums.append(LongSum(stand_in, own.leaf * _constant(same), same.shape[1]))
                return True
        self._sums.append(LongSum(stand_in, shared.leaf, 1))
        return False

    def _total(self, node: Expr, index: np.ndarray) -> Expr:
        (operand,) = node._args
        length = operand._shape[-1]
        piece = self._formula.piece(operand, index * length + np.arange(length))
        views = {view.leaf._key: view for view in piece.views}
        nominal = nominal_values(walk(piece.graph))

        def opened(arg: Expr, found: _Node, op: str) -> Polynomial:
            if found.parts is not None:
                return found.parts
            assert found.row is not None
            if op not in ("add", "sub"):
                return {self._factor(found.row): _constant(np.ones(1))}
            # Only its change from the nominal value is taken out, so that no digits cancel.
            centre = self._table(nominal[id(arg)], length)
            change = self._factor(found.row - _constant(centre[:, 0]))
            return {(): _constant(centre), change: _constant(np.ones(1))}

        def visit(x: Expr, args: list[_Node]) -> _Node:
            if not args:
                return self._leaf(x, views[x._key] if isinstance(x, Input) else None, length)
            is_plain = all(a.parts and a.parts.keys() == {()} for a in args)
            plain: Polynomial | None = {(): x} if is_plain else None
            if len(rows := tuple(a.row for a in args if a.row is not None)) == len(args):
                return _Node(Expr(x._op, rows, max(row._shape for row in rows), x._detail), plain)
            if plain:
                return _Node(None, plain)
            if x._op == "div" and (divisor := args[1].row) is not None and not args[1].parts:
                above = opened(x._args[0], args[0], x._op)
                return _Node(None, _times(above, opened(x, _Node(1 / divisor, None), x._op)))
            pairs = zip(x._args, args, strict=True)
            return _Node(None, _expanded(x, [opened(*pair, x._op) for pair in pairs]))

        (whole,) = fold([piece.graph], visit)
        return reduce(
            add,
            (
                reduce(mul, [self._factors[k] for k in factors], self._summed(terms, length))
                for factors, terms in opened(piece.graph, whole, "sum").items()
            ),
        )

    def _leaf(self, leaf: Expr, view: View | None, length: int) -> _Node:
        table = self._table(view.index if view else leaf._detail, length)
        is_shared = (table == table[:, :1]).all()
        if view is None:
            return _Node(_constant(table[:, 0]) if is_shared else None, {(): leaf})
        if is_shared:
            is_fixed = isinstance(view.base, Input) and view.base._key in self._formula.fixed
            return _Node(self._in_rows(view.base, table[:, :1]), {(): leaf} if is_fixed else None)
        if not isinstance(view.base, Input):
            raise InseparableError  # a sum of sums
        self._own[view.leaf._key] = view._replace(index=table)
        return _Node(None, {(): leaf})

    def _factor(self, shared: Expr) -> tuple[int]:
        self._factors.append(shared)
        return (len(self._factors) - 1,)

    def _summed(self, terms: Expr, length: int) -> Expr:
        nominal = self._table(nominal_values(walk(terms))[id(terms)], length).sum(axis=1)
        if not inputs_of(terms):
            return _constant(nominal)
        self._sums.append(LongSum(_stand_in(nominal), terms, length))
        return self._sums[-1].stand_in


def _collected(parts: Iterable[tuple[tuple[int, ...], Expr]]) -> Polynomial:
    found: Polynomial = {}
    for factors, part in parts:
        found[factors] = found[factors] + part if factors in found else part
    if len(found) > _MOST_PARTS:
        raise InseparableError
    return found


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    return _collected((tuple(sorted(i + j)), a[i] * b[j]) for i, j in product(a, b))


def _expanded(node: Expr, args: list[Polynomial]) -> Polynomial:
    """Apply an operation to polynomials, if it gives one."""
    a, b = args[0], args[-1]
    if node._op in ("add", "sub", "neg"):
        last = b.items() if node._op == "add" else [(key, -part) for key, part in b.items()]
        return _collected([*(a.items() if len(args) > 1 else ()), *last])
    if node._op == "mul":
        return _times(a, b)
    if node._op == "div" and b.keys() == {()}:
        return {key: binary("div", part, b[()]) for key, part in a.items()}
    if node._op == "pow":
        exponent = node._args[1]._detail if node._args[1]._op == "constant" else 0
    else:
        exponent = getattr(node._detail, "exponent", 0)
    if np.ndim(exponent) or exponent not in range(1, _MOST_PARTS):
        raise InseparableError
    return reduce(_times, [a] * int(exponent))


def _key(base: Expr) -> Hashable:
    assert isinstance(base, Input)
    if isinstance(base._key, tuple):  # one element of an array, which may be here as well
        raise InseparableError
    return base._key


def _require_distinct(views: list[View]) -> None:
    """Refuse if a row has one element of an input in two terms, or in two places of one."""
    by_input: dict[Hashable, list[np.ndarray]] = {}
    for view in views:
        by_input.setdefault(_key(view.base), []).append(view.index)
    for tables in by_input.values():
        if not np.diff(np.sort(np.hstack(tables), axis=1), axis=1).all():
            raise InseparableError


def _grouped(sums: list[LongSum], fixed: frozenset[Hashable]) -> list[list[LongSum]]:
    """Gather the sums that have inputs in common, or correlated ones."""
    groups: list[tuple[set[Hashable], list[LongSum]]] = []
    for each in sums:
        keys = {x._detail[0].key if x._detail else x._key for x in inputs_of(each.terms)} - fixed
        met = [group for group in groups if group[0] & keys]
        groups = [group for group in groups if not group[0] & keys]
        members = [member for _, others in met for member in others]
        groups.append((keys.union(*(others for others, _ in met)), [*members, each]))
    return [members for _, members in groups]
