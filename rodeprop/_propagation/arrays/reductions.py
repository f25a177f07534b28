"""Propagate through sums over array elements, at a cost linear in the array's size.

A sum becomes a normal input with its mean, its variance and its covariances. That loses nothing if
the sum is Gaussian, or if the formula is linear in it and its covariances are exact. Anything else
is called approximate.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rodeprop._compiler.compile import compile_program
from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._errors import MethodError
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input, Joint, new_key
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import substitute, walk
from rodeprop._methods.batches import Collector
from rodeprop._methods.estimate import APPROXIMATE, EXACT, NUMERICAL, Estimate
from rodeprop._program.gradient import gradient
from rodeprop._program.notes import Note, named
from rodeprop._program.steps import Leaf, Program, Sum
from rodeprop._program.structure import degree
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.hoisting import hoisted
from rodeprop._propagation.arrays.loadings import Loadings, Variables, scatter
from rodeprop._propagation.arrays.views import Piece, Pieces, View

SHARED = "{0} is approximate: its terms are nonlinear in what they share."
NOT_NORMAL = (
    "The result is approximate: it takes {0} to be jointly Gaussian with the rest, which it is not."
)

MOST_VIEWS = 64


class TooManyViewsError(Exception):
    """A sum meets so many other variables that working element by element is cheaper."""


@dataclass
class _Total:
    """What is known of a sum node."""

    estimate: Estimate
    loadings: Loadings
    linear: bool
    gaussian: bool


class Reductions:
    """Solves an expression, after each sum inside it."""

    def __init__(self, expr: Expr, runner: Runner) -> None:
        self._root, self._runner, self._variables = hoisted(expr), runner, Variables()
        self._totals: dict[int, _Total] = {}
        self._stand_ins: dict[int, Input] = {}
        self._pieces = Pieces(self._root, self._stand_ins)
        self.summed: list[tuple[Expr, Estimate]] = []
        """Each sum's operand, with the moments of its elements."""

    def estimate(self) -> Estimate:
        """Return the moments of every element, flat."""
        for node in walk(self._root):
            if node._op == "sum":
                total = self._totals[id(node)] = self._total(node)
                self._stand_ins[id(node)] = _stand_in(node, total.estimate)
        whole = Collector(self._root.size, self._runner.name)
        for piece in self._pieces.of(self._root):
            whole.put(piece.where, self._solve(piece)[0])
        return whole.estimate()

    def _loadings(self, view: View) -> Loadings:
        if isinstance(view.base, Input):
            return self._variables.of_input(view.base)
        return self._totals[id(view.base)].loadings

    def _is_gaussian(self, view: View) -> bool:
        total = self._totals.get(id(view.base))
        return total.gaussian if total else view.leaf._distribution.gaussian

    def _inner(self, a: View, b: View, part: int) -> Any:
        return self._variables.inner(
            self._loadings(a)[part], a.index, self._loadings(b)[part], b.index
        )

    def _groups(self, piece: Piece) -> list[list[View]]:
        """Return the sets of dependent views that hold a sum."""
        views = piece.views
        sums = [id(view.base) in self._totals for view in views]
        if not any(sums):
            return []
        if len(views) > MOST_VIEWS:
            raise TooManyViewsError
        linked = np.eye(len(views), dtype=bool)
        for (i, a), (j, b) in combinations(enumerate(views), 2):
            if sums[i] or sums[j] or (a.leaf._detail and b.leaf._detail):
                linked[i, j] = np.any(self._inner(a, b, 1))
        labels = connected_components(linked, directed=False)[1]
        return [
            [v for v, k in zip(views, labels, strict=True) if k == label]
            for label in set(labels[sums])
        ]

    def _solve(self, piece: Piece) -> tuple[Estimate, Expr]:
        """Return a piece's moments, and its graph with the correlations in."""
        groups = self._groups(piece)
        joined = {leaf._key: leaf for group in groups for leaf in self._correlated(group, piece)}
        correlated = _with_inputs(piece.graph, lambda leaf: joined.get(leaf._key, leaf))
        found = self._runner.run(correlated)
        for group in groups:
            totals = [
                (view, self._totals[id(view.base)])
                for view in group
                if id(view.base) in self._totals
            ]
            for view, total in totals:
                inner = total.estimate
                found.notes += [replace(note, first=None) for note in inner.notes]
                found.status = max(found.status, inner.status)
                if inner.status == NUMERICAL:  # the formula is linear in it, so shares carry over
                    share = np.broadcast_to(inner.error, inner.mean.shape)[view.index] / (
                        view.leaf._scale + 1e-300
                    )
                    found.error = found.error + share * found.variance**0.5
                found.method = (
                    inner.method if inner.status >= found.status > EXACT else found.method
                )
            if not all(map(self._is_gaussian, group)):
                keys = {view.leaf._key for view in group}
                exact = len(group) == 1 or all(total.linear for _, total in totals)
                if not exact or not _is_linear_in(piece.graph, keys):
                    self._approximate(found, Note(NOT_NORMAL, totals[0][0].base))
        found.error = np.inf if found.status == APPROXIMATE else found.error
        return found, correlated

    def _approximate(self, estimate: Estimate, note: Note) -> None:
        if self._runner.name in ("exact", "integrate", "montecarlo"):
            raise MethodError(
                f"the method {self._runner.name!r} cannot take a sum of so many elements through "
                f"this formula ({note}) Use the method 'auto' or 'rules'"
            )
        estimate.status, estimate.error = APPROXIMATE, np.inf
        estimate.notes.append(replace(note, warn=self._runner.name == "auto"))

    def _correlated(self, group: list[View], piece: Piece) -> list[Input]:
        """Return normal inputs with the moments and covariances of some views."""
        if len(group) == 1:
            return []
        shape = piece.graph._shape
        stds = [v.leaf._variance**0.5 for v in group]
        matrix = np.ones((len(group), len(group), *shape))
        for (i, a), (j, b) in combinations(enumerate(group), 2):
            correlation = self._inner(a, b, 0) / (stds[i] * stds[j] + 1e-300)
            matrix[i, j] = matrix[j, i] = np.clip(np.nan_to_num(correlation), -1, 1)
        joint = Joint(new_key(), matrix)
        return [
            Input(NORMAL, leaf._mean, std, leaf._dof, leaf._name, leaf._key, shape, (joint, row))
            for row, ((_, _, leaf), std) in enumerate(zip(group, stds, strict=True))
        ]

    def _total(self, node: Expr) -> _Total:
        """Add up an operand's elements: linear parts as loadings, the rest as variances."""
        operand, count, wide = node._args[0], node.size, self._variables.widened
        terms = Collector(operand.size, self._runner.name)
        slopes, supports = [], []
        own, common = np.zeros((2, count))
        linear = gaussian = True
        for piece in self._pieces.of(operand):
            found, correlated = self._solve(piece)
            terms.put(piece.where, found)
            rows = piece.where // operand._shape[-1]
            straight, by_key = _slopes(piece.graph)
            share, rest = (1.0, 0.0) if straight else _linear_share(correlated, found.variance)
            if not straight and len(rows) > 1:
                shared = np.clip(self._shared_remainder(piece, correlated), -(rest**0.5), rest**0.5)
                common += np.bincount(rows, np.broadcast_to(shared, rows.shape), count)
                rest = rest - shared**2
            own += np.bincount(rows, np.broadcast_to(rest, rows.shape), count)
            for view in piece.views:
                below, total = self._loadings(view), self._totals.get(id(view.base))
                shape = (count, below.slopes.shape[0])
                slopes.append(
                    scatter(share * by_key.get(view.leaf._key, 0.0), rows, view.index, shape)
                    @ below.slopes
                )
                supports.append(scatter(1.0, rows, view.index, shape) @ below.support)
                linear = linear and straight and (total is None or total.linear)
                gaussian = gaussian and self._is_gaussian(view)
        slopes.append(
            self._variables.fresh(
                sparse.diags_array(np.sqrt(np.nan_to_num(own + common**2).clip(0)))
            )
        )
        slope, support = (
            sum(map(wide, parts), wide(slopes[-1]) * 0) for parts in (slopes, supports)
        )

        self.summed.append((operand, each := terms.estimate()))
        added = replace(
            each, mean=each.mean.reshape(count, -1).sum(axis=1), notes=each.notes.copy()
        )
        added.variance = slope.multiply(slope).sum(axis=1) + 0 * added.mean
        if each.status == NUMERICAL:
            added.error = np.broadcast_to(each.error, operand.size).reshape(count, -1).sum(axis=1)
        if not linear and support.nnz and support.max() > 1:
            self._approximate(added, Note(SHARED, node))
        return _Total(added, Loadings(slope, support.sign()), linear, gaussian and linear)

    def _shared_remainder(self, piece: Piece, correlated: Expr) -> Any:
        """Return the signed deviation that scalar inputs cause beyond first order.

        It is common to all the elements, and does not average out.
        """
        moving = {view.leaf._key for view in piece.views if np.ndim(view.index)}
        if len(moving) == len(piece.views):
            return 0.0
        frozen = _with_inputs(
            correlated, lambda x: Expr("constant", (), x._shape, x._mean) if x._key in moving else x
        )
        found = self._runner.run(frozen)
        with np.errstate(all="ignore"):
            bend = found.mean - gradient(by_covariance(compile_program([frozen])))[0]
        return np.nan_to_num(np.copysign(_linear_share(frozen, found.variance)[1] ** 0.5, bend))


def _stand_in(node: Expr, found: Estimate) -> Input:
    """Return a normal input with the moments of a sum."""
    mean, std = found.mean.reshape(node._shape), found.variance.reshape(node._shape) ** 0.5
    if not node._shape:
        mean, std = float(mean), float(std)
    return Input(NORMAL, mean, std, np.inf, named(node), new_key(), node._shape)


def _with_inputs(graph: Expr, change: Callable[[Input], Expr]) -> Expr:
    return substitute([graph], lambda node: change(node) if isinstance(node, Input) else node)[0]


def _apart(graph: Expr) -> Program:
    """Compile a graph with one leaf for each input, as if none were correlated."""
    return compile_program([_with_inputs(graph, lambda leaf: leaf._replaced(detail=None))])


def _slopes(graph: Expr) -> tuple[bool, dict[Hashable, Any]]:
    """Return whether a graph is linear, and its slope in each input."""
    program = _apart(graph)
    with np.errstate(all="ignore"):
        slopes = gradient(program)[1].values()
    finite = (np.nan_to_num(slope, posinf=0, neginf=0) for slope in slopes)
    by_key = dict(zip((leaf.node._key for leaf in program.leaves), finite, strict=True))
    return all(isinstance(step, Leaf | Sum) for step in program.steps), by_key


def _linear_share(graph: Expr, variance: Any) -> tuple[Any, Any]:
    """Return a factor for the slopes that keeps them within the variance, and what they leave."""
    program = by_covariance(compile_program([graph]))
    with np.errstate(all="ignore"):
        pairs = zip(gradient(program)[1].values(), program.leaves, strict=True)
        first = sum(
            np.nan_to_num(slope, posinf=0, neginf=0) ** 2 * leaf.variance for slope, leaf in pairs
        )
        return np.fmin(1, np.sqrt(np.divide(variance, first))), np.fmax(variance - first, 0)


def _is_linear_in(graph: Expr, keys: set[Hashable]) -> bool:
    program = _apart(graph)
    chosen = {i for i, s in enumerate(program.steps) if isinstance(s, Leaf) and s.node._key in keys}
    return degree(program, chosen) <= 1
