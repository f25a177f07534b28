"""Sparse interpolation in several coordinates, which grows where its last terms were largest.

A term is a product of one member of each coordinate's basis, and costs one call, at their nodes.
Its coefficient is what the earlier terms miss there (Gerstner and Griebel's adaptive grids, on
Leja's points).
"""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._methods.surrogates.basis import Ball, Basis
from rodeprop._methods.surrogates.effort import OF_NOISE, Aim
from rodeprop._namespaces import Number

Term: TypeAlias = tuple[tuple[int, int], ...]
"""Rising coordinates, each with the number of a member other than the constant."""

_SHARE_OF_GOAL = 0.1  # a smaller term gets no successors
_NEGLIGIBLE = 1e-4  # of the goal: a smaller term is not worth evaluating


class Interpolant:
    """A sum of terms, with the value `constant` at the anchor."""

    def __init__(self, bases: Sequence[Basis], constant: float, terms: dict[Term, float]) -> None:
        self.bases, self.constant = bases, constant
        self._tree: list[Any] = [0.0, {}]  # a coefficient, and a subtree for each further factor
        used: list[set[int]] = [set() for _ in bases]
        for term, coefficient in terms.items():
            branch = self._tree
            for k, j in term:
                branch = branch[1].setdefault((k, j), [0.0, {}])
                used[k].update(i for i, _ in bases[k].ancestry[j][1:])
            branch[0] = coefficient
        self.used = [sorted(members) for members in used]

    def __call__(self, *x: Number) -> Number:
        return self.constant + self.derivative(x, [0] * len(x))

    def derivative(self, x: Sequence[Number], orders: Sequence[int]) -> Number:
        """Differentiate what it adds to its constant, to an order in each coordinate."""
        parts = zip(self.bases, self.used, x, orders, strict=True)
        factors = [basis.derivatives(used, at, order) for basis, used, at, order in parts]
        total = _summed(self._tree, factors, tuple(np.flatnonzero(orders)))
        return total + sum(0 * np.sign(at) for at in x)

    def enclosure(self, ranges: Sequence[Range]) -> Range:
        """Enclose its values on a box."""
        parts = zip(self.bases, self.used, ranges, strict=True)
        factors = [basis.enclosures(used, x) for basis, used, x in parts]
        ball = Ball(self.constant, 0.0) + _summed(self._tree, factors, ())
        return ball.middle - ball.radius, ball.middle + ball.radius


def _summed(tree: list[Any], factors: list[Any], required: tuple[int, ...]) -> Any:
    """Add up those terms of a tree that have a factor in each of the `required` coordinates."""
    total = 0.0 if required else tree[0]
    for (k, j), branch in tree[1].items():
        if not required or k <= required[0]:
            left = required[1:] if k in required else required
            if branch[1] or not left:
                total = total + factors[k][j] * _summed(branch, factors, left)
    return total


class Growth:
    """An interpolant in the making. `call` maps rows of coordinates to values, or to NaN."""

    def __init__(
        self, bases: Sequence[Basis], call: Callable[[np.ndarray], np.ndarray], aim: Aim
    ) -> None:
        self._bases, self._call, self._aim = bases, call, aim
        self._anchor = np.array([basis.members[0].node for basis in bases])
        self._constant = float(call(self._anchor[None])[0])
        self._terms: dict[Term, float] = {(): 0.0}
        self._waiting: list[tuple[float, Term]] = []
        self._add(((k, j),) for k, basis in enumerate(bases) for j in basis.needed)
        self.calls = 0

    def interpolant(self) -> Interpolant:
        least = _NEGLIGIBLE * self._aim.goal
        terms = {term: c for term, c in self._terms.items() if self._size(term) > least}
        return Interpolant(self._bases, self._constant, terms)

    def grow(self, calls: int) -> bool:
        """Follow up the largest terms, until about so many calls are spent. Say if any was left."""
        before, start = len(self._terms), self.calls
        while self._waiting and self.calls < calls:
            members = dict(heapq.heappop(self._waiting)[1])
            self._add(
                tuple(sorted((members | {k: child}).items()))
                for k, basis in enumerate(self._bases)
                for child in basis.children[members.get(k, 0)]
                if members.keys() != {k}  # the line has settled how far it goes alone
            )
            self.calls = start + len(self._terms) - before
        return self.calls > start

    def _size(self, term: Term) -> float:
        return abs(self._terms[term]) * math.prod(self._bases[k].members[j].size for k, j in term)

    def _ancestors(self, term: Term) -> Iterable[tuple[Term, float]]:
        """Yield the terms that are not 0 at a term's node, with their values; itself last."""
        chains = [[(k, *link) for link in self._bases[k].ancestry[j]] for k, j in term]
        for links in product(*chains):
            yield tuple([(k, j) for k, j, _ in links if j]), math.prod([x for _, _, x in links])

    def _add(self, wanted: Iterable[Term]) -> None:
        new = dict.fromkeys(
            ancestor
            for term in wanted
            if term not in self._terms
            for ancestor, _ in self._ancestors(term)
            if ancestor not in self._terms
        )
        points = np.tile(self._anchor, (len(new), 1))
        for point, term in zip(points, new, strict=True):
            for k, j in term:
                point[k] = self._bases[k].members[j].node
        for term, value in zip(new, self._call(points) if new else (), strict=True):
            self._terms[term] = 0.0
            if math.isnan(value):
                continue
            known = sum(self._terms[each] * x for each, x in self._ancestors(term))
            self._terms[term] = missed = float(value - self._constant - known)
            size, noise = self._size(term), OF_NOISE * self._aim.noise * 2 ** (len(term) / 2)
            if size > _SHARE_OF_GOAL * self._aim.goal and abs(missed) > noise:
                heapq.heappush(self._waiting, (-size, term))
