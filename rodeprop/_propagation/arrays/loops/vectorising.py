"""Turn the scalar nodes that a loop has built back into arrays.

Nodes that apply one operation to the same kinds of argument become one array, and a long chain of
additions becomes a running sum.
"""

from collections.abc import Hashable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate

import numpy as np

from rodeprop._expression.arrays import take, take_from
from rodeprop._expression.inputs import Input, new_key
from rodeprop._expression.node import NOT_ELEMENTWISE, Expr, constant
from rodeprop._propagation.arrays.hoisting import rebuilt
from rodeprop._propagation.arrays.isolation import uses

_MANY = 16  # additions make a chain, and uses make a node common to the loop
_MOST_KINDS = 400  # a recurrence has as many kinds of node as it has steps
_NUMBERS = 0  # the kind of the scalar constants


def depths(order: list[Expr]) -> dict[int, int]:
    """Return the length of the longest path down from each node of a walk, by its id."""
    found: dict[int, int] = {}
    for node in order:
        found[id(node)] = 1 + max([found[id(arg)] for arg in node._args], default=0)
    return found


def vectorised(order: list[Expr]) -> Expr | None:
    """Return a formula that equals the last node of a walk, if a few arrays can hold it."""
    kinds = _Kinds(order)
    if not kinds.sort(order):
        return None
    try:
        return kinds.build(order[-1])
    except CycleError:  # two running sums feed each other
        return None


def _chains(order: list[Expr]) -> dict[int, tuple[int, int]]:
    """For each link of a long chain of additions, return the chain and the side of its new term."""
    depth, links = depths(order), dict[int, tuple[int, int]]()
    seen: set[int] = set()
    for last in reversed(order):
        node, chain = last, {}
        while node._op in ("add", "sub") and not node._shape and id(node) not in seen:
            seen.add(id(node))
            left, right = node._args
            side = int(node._op == "sub" or depth[id(left)] >= depth[id(right)])
            chain[id(node)], node = (id(last), side), node._args[1 - side]
        if len(chain) >= _MANY:
            links |= chain
    return links


class _Kinds:
    """Sorts nodes into kinds, each of which becomes one array."""

    def __init__(self, order: list[Expr]) -> None:
        self._links, counts = _chains(order), uses(order)
        self._common = {key for key, count in counts.items() if count >= _MANY}
        self._common |= {id(x) for n in order if n._shape and n._op != "take" for x in n._args}
        self._numbers: dict[Hashable, int] = {"constant": _NUMBERS}
        self._members: list[list[Expr]] = [[]]
        self._below: list[set[int]] = [set()]
        self._places: dict[int, tuple[int, int]] = {}
        self._arrays: dict[int, Expr] = {}
        self._running: set[int] = set()

    def sort(self, order: list[Expr]) -> bool:
        """Give each node a kind and a place in it, unless the kinds are too many."""
        inputs: dict[Hashable, Expr] = {}
        for node in order:
            if isinstance(node, Input) and inputs.setdefault(node._key, node) is not node:
                self._places[id(node)] = self._places[id(inputs[node._key])]
            elif node._op == "take" and not node._shape and len(node._args) == 1:
                kind, place = self._places[id(node._args[0])]
                self._places[id(node)] = kind, place + int(node._detail)
            else:
                self._add(node, [self._places[id(arg)][0] for arg in node._args])
            if len(self._members) > _MOST_KINDS:
                return False
        return True

    def _add(self, node: Expr, args: list[int]) -> None:
        key = self._key(node, args)
        if (kind := self._numbers.setdefault(key, len(self._members))) == len(self._members):
            self._members.append([])
            self._below.append(set())
        if isinstance(key, tuple) and key[0] == "chain":
            self._running.add(kind)
        self._places[id(node)] = kind, len(self._members[kind])
        self._members[kind].append(node)
        for arg in set(args) - self._below[kind] - {kind}:
            self._below[kind] |= {arg, *self._below[arg]}

    def _key(self, node: Expr, args: list[int]) -> Hashable:
        if id(node) in self._links:
            chain, side = self._links[id(node)]
            if (kind := self._numbers.get(("chain", chain))) is None or (
                args[1 - side] == kind and kind not in (args[side], *self._below[args[side]])
            ):
                return "chain", chain
        if node._op == "constant" and not node._shape:
            return "constant"
        if node._shape or node._op in NOT_ELEMENTWISE or id(node) in self._common:
            return id(node)
        if not isinstance(node, Input):
            return node._op, node._detail, *args
        plain = node._distribution.numeric and not node._detail and node._kind != "symbol"
        return (node._distribution, node._dof) if plain and type(node._key) is int else id(node)

    def build(self, root: Expr) -> Expr:
        """Make each kind's array, and return the root's."""
        for kind in TopologicalSorter(dict(enumerate(self._below))).static_order():
            if members := self._members[kind]:
                self._arrays[kind] = self._array(kind, members)
        return self._picked([root])

    def _array(self, kind: int, members: list[Expr]) -> Expr:
        first, shape = members[0], (len(members),)
        if kind == _NUMBERS:
            return constant(np.array([node._detail for node in members]))
        if kind in self._running:
            return self._running_sum(members)
        if first._op == "take":
            return self._joined(first._args, first._detail)
        if len(members) == 1:
            return rebuilt(first, [self._picked([arg]) for arg in first._args])
        if isinstance(first, Input):
            rows = [(x._mean, x._scale, *x._given) for x in members if isinstance(x, Input)]
            mean, scale, *given = np.array(rows, float).T
            fields = {"mean": mean, "scale": scale, "given": tuple(given), "name": None}
            return first._replaced(**fields, key=new_key(), shape=shape)
        args = [self._picked(column) for column in zip(*(x._args for x in members), strict=True)]
        made = Expr(first._op, tuple(args), max(arg._shape for arg in args), first._detail)
        return made if made._shape else take(made, np.zeros(shape, int))

    def _running_sum(self, links: list[Expr]) -> Expr:
        sides = [self._links[id(node)][1] for node in links]
        added = [node._args[side] for node, side in zip(links, sides, strict=True)]
        terms = self._joined([links[0]._args[1 - sides[0]], *added], np.arange(len(links) + 1))
        signs = np.array([1.0] + [-1.0 if node._op == "sub" else 1.0 for node in links])
        return Expr("cumsum", (terms * signs if signs.min() < 0 else terms,), terms._shape)[1:]

    def _picked(self, nodes: Sequence[Expr]) -> Expr:
        """Return some scalar nodes as an array, or a single node as it is."""
        kind, place = self._places[id(nodes[0])]
        if all(node._op == "constant" for node in nodes):
            values = np.array([node._detail for node in nodes])
            return nodes[0] if (values[1:] == values[0]).all() else constant(values)
        if len({self._places[id(node)] for node in nodes}) > 1:
            return self._joined(nodes, np.arange(len(nodes)))
        array = self._arrays[kind]
        return array if array._shape == nodes[0]._shape else take(array, place)

    def _joined(self, nodes: Sequence[Expr], indices: np.ndarray) -> Expr:
        """Pick from some nodes, laid end to end."""
        kinds = list(dict.fromkeys(self._places[id(node)][0] for node in nodes))
        parts = [self._arrays[kind] for kind in kinds]
        starts = dict(zip(kinds, accumulate((x.size for x in parts), initial=0), strict=False))
        firsts = [starts[kind] + place for kind, place in (self._places[id(x)] for x in nodes)]
        sizes = np.array([node.size for node in nodes])
        places = np.repeat(firsts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())
        return (
            take(parts[0], places[indices])
            if len(parts) == 1
            else take_from(parts, places[indices])
        )
