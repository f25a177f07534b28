"""Propagate through sums over array elements, at a cost linear in the array's size.

A sum becomes a normal input with its mean, its variance and its covariances. That loses nothing if
the sum is Gaussian, or if the formula is linear in it and its covariances are exact. Anything else
is called approximate.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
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
from rodeprop._expression.node import SUMS, Expr
from rodeprop._expression.walk import substitute, walk
from rodeprop._methods.batches import Collector
from rodeprop._methods.estimate import APPROXIMATE, EXACT, NUMERICAL, Estimate
from rodeprop._program.gradient import gradient
from rodeprop._program.notes import Note
from rodeprop._program.steps import Leaf, Program, Sum
from rodeprop._program.structure import degree
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.hoisting import hoisted
from rodeprop._propagation.arrays.isolation import is_isolated, staged, uses
from rodeprop._propagation.arrays.loadings import Loadings, Variables, scatter
from rodeprop._propagation.arrays.spans import Rows, Spans, covariances, overlap
from rodeprop._propagation.arrays.totals import Block, StandIn, Total
from rodeprop._propagation.arrays.views import (
    MOST_VIEWS,
    Index,
    Piece,
    Pieces,
    TooManyViewsError,
    View,
)
from rodeprop._threads import cores, in_threads

SHARED = "{0} is approximate: its terms are nonlinear in what they share."
NOT_NORMAL = (
    "The result is approximate: it takes {0} to be jointly Gaussian with the rest, which it is not."
)

_BLOCK = 250_000  # terms at a time, which bounds the memory that is passed through


class Reductions:
    """Solves an expression, after each sum inside it."""

    def __init__(self, expr: Expr, runner: Runner) -> None:
        self._root, self._runner, self._variables = staged(hoisted(expr)), runner, Variables()
        self._order = walk(self._root)
        self._uses = uses(self._order)
        self._totals: dict[int, Total] = {}
        self._stand_ins: dict[Hashable, StandIn] = {}
        self._pieces = Pieces(self._root, self._stand_in)
        self.summed: list[tuple[Expr, Estimate]] = []
        """Each sum's operand, with the moments of its elements."""

    def estimate(self) -> Estimate:
        """Return the moments of every element, flat."""
        for node in self._order:
            if node._op in SUMS:
                self._totals[id(node)] = self._total(node)
        whole = Collector(self._root.size, self._runner.name)
        for piece in self._pieces.of(self._root):
            whole.put(piece.where, self._solve(piece)[0])
            self._stand_ins.clear()
        return whole.estimate()

    def _stand_in(self, node: Expr, index: Index, first: Index) -> Input:
        made = self._totals[id(node)].stand_in(index, first)
        self._stand_ins[made.leaf._key] = made
        return made.leaf

    def _rows(self, view: View) -> Rows:
        if isinstance(view.base, Input):
            return [Spans.single(self._variables.of_input(view.base), view.index)]
        return self._stand_ins[view.leaf._key].rows

    def _is_gaussian(self, view: View) -> bool:
        total = self._totals.get(id(view.base))
        return total.gaussian if total else view.leaf._distribution.gaussian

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
                linked[i, j] = overlap(self._rows(a), self._rows(b))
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
                inner = total.terms
                found.notes += [replace(note, first=None) for note in inner.notes]
                found.status = max(found.status, inner.status)
                if inner.status == NUMERICAL:  # the formula is linear in it, so shares carry over
                    share = self._stand_ins[view.leaf._key].error / (view.leaf._scale + 1e-300)
                    found.error = found.error + share * found.variance**0.5
                found.method = (
                    inner.method if inner.status >= found.status > EXACT else found.method
                )
            if not all(map(self._is_gaussian, group)):
                keys = {view.leaf._key for view in group}
                exact = len(group) == 1 or all(total.whole for _, total in totals)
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
            correlation = covariances(self._rows(a), self._rows(b)) / (stds[i] * stds[j] + 1e-300)
            correlation = correlation if shape else correlation[0]
            matrix[i, j] = matrix[j, i] = np.clip(np.nan_to_num(correlation), -1, 1)
        joint = Joint(new_key(), matrix)
        return [
            Input(NORMAL, leaf._mean, std, leaf._dof, leaf._name, leaf._key, shape, (joint, row))
            for row, ((_, _, leaf, _), std) in enumerate(zip(group, stds, strict=True))
        ]

    def _total(self, node: Expr) -> Total:
        """Add up an operand's elements."""
        operand, total = node._args[0], Total(node)
        terms, order = Collector(operand.size, self._runner.name), walk(operand)
        running = any(x._op == "cumsum" for x in order)  # whose spans cross any blocks
        blocks = total.blocks(operand.size if running else _BLOCK)
        if len(blocks) > 1:  # the variables' order must not depend on the threads' timing
            for x in order:
                if isinstance(x, Input) and x._kind != "symbol":
                    self._variables.of_input(x)
        own, common = np.zeros((2, node.size))
        for start in range(0, len(blocks), count := cores()):
            gather = partial(self._block, node, own, common)
            for block in in_threads(gather, blocks[start : start + count]):
                total.add(block)
                for where, found in block.found:
                    terms.put(where, found)
                block.found.clear()
            self._stand_ins.clear()
        self.summed.append((operand, each := terms.estimate()))
        total.close(replace(each, notes=each.notes.copy()), self._remainders(total, own, common))
        if not total.whole and total.terms_meet(across_sums=False):
            self._approximate(total.terms, Note(SHARED, node))
        elif not total.whole and is_isolated(node, self._uses):
            total.whole = not total.terms_meet(across_sums=True)
        return total

    def _block(self, node: Expr, own: np.ndarray, common: np.ndarray, span: range) -> Block:
        """Solve some rows' terms: their linear parts as loadings, and the rest as variances."""
        block = Block(node, span)
        own, common = own[span.start : span.stop], common[span.start : span.stop]
        for piece in self._pieces.of(node._args[0], block.terms):
            found, correlated = self._solve(piece)
            block.found.append((piece.where, found))
            rows = block.rows_of(piece.where)
            straight, by_key = _slopes(piece.graph)
            share, rest = (1.0, 0.0) if straight else _linear_share(correlated, found.variance)
            if not straight and len(rows) > 1:
                shared = np.clip(self._shared_remainder(piece, correlated), -(rest**0.5), rest**0.5)
                common += np.bincount(rows, np.broadcast_to(shared, rows.shape), len(span))
                rest = rest - shared**2
            if not straight:
                own += np.bincount(rows, np.broadcast_to(rest, rows.shape), len(span))
            for view in piece.views:
                below = self._totals.get(id(view.base))
                if view.leaf._key in by_key:  # or else it has cancelled
                    for spans in self._rows(view):
                        scaled = spans.scaled(share * by_key[view.leaf._key], len(rows))
                        block.add(scaled, piece.where, rows)
                block.whole &= straight and (below is None or below.whole)
                block.gaussian &= straight and self._is_gaussian(view)
        block.close()
        return block

    def _remainders(self, total: Total, own: np.ndarray, common: np.ndarray) -> list[Loadings]:
        """Give a variable to each row's `own` variance, and one to each sum's `common` part."""
        if total.whole:
            return []
        rows = np.arange(count := len(own))
        sums = rows // (total.length if total.node._op == "cumsum" else 1)
        parts = []
        for deviations, columns in ((np.sqrt(own.clip(0)), rows), (common, sums)):
            kept = np.flatnonzero(np.nan_to_num(deviations))
            width = columns[kept].max(initial=0) + 1
            slopes = self._variables.fresh(
                scatter(deviations[kept], kept, columns[kept], (count, width))
            )
            parts.append(Loadings(slopes, sparse.csr_array(slopes.shape)))
        return parts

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
