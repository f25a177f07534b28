"""The points of some small tensor grids in one list, and a program's values at them."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from rodeprop._methods.integrate.arrays.grid_set import ORDERS, Levels
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import Values, one_step
from rodeprop._program.steps import Program
from rodeprop._program.structure import leaves_under
from rodeprop._singularities.axes import Axis, gauss

_MOST_POINTS = 1024  # in one list, so that a block of values can still hold many elements


def axes_under(program: Program) -> list[tuple[int, ...]]:
    """Return the numbers of the axes on which each step depends."""
    under = leaves_under(program)
    numbers = {leaf: k for k, leaf in enumerate(sorted(under[-1]))}
    return [tuple(sorted(numbers[leaf] for leaf in leaves)) for leaves in under]


class Points:
    """Points at some `offsets` (axes, points), with a row of `weights` for each of some `grids`.

    The weights are sparse, which also keeps the threads of the BLAS out of the way of ours.
    """

    def __init__(self, offsets: np.ndarray, weights: csr_array, grids: tuple[Levels, ...]) -> None:
        self.offsets, self.weights, self.grids = offsets, weights, grids
        self._known = {tuple(range(len(offsets))): (np.arange(len(self)),) * 2}

    def __len__(self) -> int:
        return int(self.offsets.shape[1])

    def _distinct(self, axes: tuple[int, ...]) -> tuple[np.ndarray, ...]:
        """Return the points that differ on some axes, and which of those stands for each point."""
        if axes not in self._known:
            kinds = np.zeros(len(self), dtype=int)
            for k in axes:
                along = np.unique(self.offsets[k], return_inverse=True)[1]
                _, first, kinds = np.unique(kinds * len(self) + along, True, True)
            self._known[axes] = first, kinds
        return self._known[axes]

    def values(
        self, program: Program, on: list[tuple[int, ...]], wanted: Iterable[int]
    ) -> list[Number]:
        """Return some steps' values, shaped (points, elements).

        Each step is worked out only at the points that differ `on` the axes under it.
        """
        found: list[Number] = []

        def spread(i: int, axes: tuple[int, ...]) -> Number:
            if on[i] in ((), axes):
                return found[i]
            return found[i].take(self._distinct(on[i])[1][self._distinct(axes)[0]], axis=0)

        algebra = Values(
            lambda i, leaf: (
                leaf.mean + leaf.scale * self.offsets[on[i][0], self._distinct(on[i])[0], None]
            )
        )
        for i, step in enumerate(program.steps):
            found.append(one_step(algebra, i, step, [spread(arg, on[i]) for arg in step.args]))
        return [spread(i, on[-1]) for i in wanted]


@lru_cache(maxsize=128)
def listed(axes: tuple[Axis | None, ...], grids: tuple[Levels, ...]) -> list[Points]:
    """List the points of some grids. A large grid runs on from one list to the next."""
    rules = [
        [gauss(axis, ORDERS[level]) for axis, level in zip(axes, levels, strict=True) if axis]
        for levels in grids
    ]
    ends = np.cumsum([0, *(math.prod(len(w) for _, w in own) for own in rules)])
    offsets, weights = np.empty((len(rules[0]), ends[-1])), np.ones(ends[-1])
    for own, start, end in zip(rules, ends, ends[1:], strict=False):
        places = np.indices([len(w) for _, w in own]).reshape(len(own), -1)
        for k, ((nodes, shares), along) in enumerate(zip(own, places, strict=True)):
            offsets[k, start:end] = nodes[along]
            weights[start:end] *= shares[along] / shares.sum()
    found = []
    for start in range(0, ends[-1], _MOST_POINTS):
        end = min(start + _MOST_POINTS, ends[-1])
        first, last = np.searchsorted(ends, [start, end - 1], side="right")
        rows = ends[first - 1 : last + 1].clip(start, end) - start
        matrix = csr_array((weights[start:end], np.arange(end - start), rows))
        found.append(Points(offsets[:, start:end], matrix, grids[first - 1 : last]))
    return found
