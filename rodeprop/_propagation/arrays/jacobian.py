"""An array's first-order loadings on independent standard variables, as a linear operator.

The matrix itself may be dense, as that of ``x - x.mean()`` is. The slopes of each node's elements
in those of its arguments are sparse, so a product with it costs one sweep over the graph.
"""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from rodeprop._compiler.compile import compile_program
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.scalarise import flat_index, starts_of
from rodeprop._expression.walk import walk
from rodeprop._program.gradient import gradient
from rodeprop._program.nominal import nominal_values
from rodeprop._propagation.arrays.loadings import Variables

_CALL = 2_000  # a sparse product's overhead takes as long as so many of its entries

Link = tuple[Expr, Any, Any, Any]
"""An argument, some elements of a node, the argument's elements that they use, and the slopes."""


def jacobian(expr: Expr) -> tuple[Any, int]:
    """Return a J for which J·Jᵀ is the first-order covariance, and the work of one product."""
    order, depths = walk(expr), dict[int, int]()
    for node in order:  # only the nodes that vary get a depth
        below = [depths[id(arg)] for arg in node._args if id(arg) in depths]
        if below or isinstance(node, Input):
            depths[id(node)] = 1 + max(below, default=0)
    nodes = sorted((node for node in order if id(node) in depths), key=lambda n: depths[id(n)])

    # One vector holds the variables, then every node's elements, level by level.
    variables = Variables()
    loadings = {id(x): variables.of_input(x).slopes.tocoo() for x in nodes if isinstance(x, Input)}
    *places, total = accumulate((node.size for node in nodes), initial=variables.count)
    start = dict(zip(map(id, nodes), places, strict=True))
    entries = [(start[key] + own.row, own.col, own.data) for key, own in loadings.items()]
    values = nominal_values(order)
    for node in nodes:
        for arg, rows, columns, slopes in _links(node, values, depths):
            slopes = np.broadcast_to(slopes, rows.shape)
            entries.append((start[id(node)] + rows, start[id(arg)] + columns, slopes))
    rows, columns, slopes = map(np.concatenate, zip(*entries, strict=True))
    links = sparse.csr_array((slopes, (rows, columns)), shape=(total, total))

    firsts = {depths[id(node)]: start[id(node)] for node in reversed(nodes)}
    levels = [slice(*ends) for ends in pairwise([0, *sorted(firsts.values()), total])]
    running: dict[int, list[tuple[slice, int]]] = {level.start: [] for level in levels}
    for node in nodes:
        if node._op == "cumsum":
            own = slice(start[id(node)], start[id(node)] + node.size)
            running[firsts[depths[id(node)]]].append((own, node._shape[-1]))
    up = [(level, links[level]) for level in levels[1:]]
    links = links.T.tocsr()
    down = [(level, links[level]) for level in levels[-2::-1]]

    def sweep(vector: np.ndarray, source: slice, steps: Any, target: slice) -> np.ndarray:
        state = np.zeros(total)
        state[source] = vector.ravel()
        for level, block in [(source, None), *steps]:
            if block is not None:
                state[level] = block @ state
            for own, length in running[level.start]:  # the transpose runs backwards
                terms = state[own].reshape(-1, length)[:, :: 1 if steps is up else -1]
                terms[:] = terms.cumsum(axis=1)
        return state[target]

    operator = LinearOperator(
        (expr.size, variables.count),
        matvec=lambda z: sweep(z, levels[0], up, levels[-1]),
        rmatvec=lambda w: sweep(w, levels[-1], down, levels[0]),
        dtype=float,
    )
    return operator, links.nnz + _CALL * len(levels)


def _links(node: Expr, values: dict[int, Any], varying: dict[int, int]) -> Iterator[Link]:
    rows = np.arange(node.size)
    if node._op == "sum":
        terms = np.arange((arg := node._args[0]).size)
        yield arg, terms // max(arg._shape[-1], 1), terms, 1.0
    elif node._op == "cumsum":  # `sweep` then adds them up
        yield node._args[0], rows, rows, 1.0
    elif node._op == "take":
        taken, starts = node._detail.reshape(-1), starts_of(node)
        by_place = np.argsort(taken)
        groups = np.split(by_place, np.searchsorted(taken[by_place], starts[1:]))
        for arg, first, group in zip(node._args, starts, groups, strict=True):
            if id(arg) in varying:
                yield arg, group, taken[group] - first, 1.0
    elif node._args:
        for arg, slopes in _partials(node, values, varying):
            yield arg, rows, flat_index(rows, node._shape, arg._shape), slopes


def _partials(
    node: Expr, values: dict[int, Any], varying: dict[int, int]
) -> Iterator[tuple[Expr, Any]]:
    """Yield an elementwise node's flat slopes in those of its arguments that vary."""
    shape, stand_ins = (node.size,), list[Expr]()
    for k, arg in enumerate(node._args):
        at = np.broadcast_to(values[id(arg)], node._shape).reshape(-1)
        stand_ins.append(Input(NORMAL, at, float(id(arg) in varying), math.inf, None, k, shape))
    program = compile_program([Expr(node._op, tuple(stand_ins), shape, node._detail)])
    for leaf, slope in zip(program.leaves, gradient(program)[1].values(), strict=True):
        yield node._args[stand_ins.index(leaf.node)], np.nan_to_num(slope, posinf=0, neginf=0)
