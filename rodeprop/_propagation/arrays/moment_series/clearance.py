"""Prove an outer formula smooth wherever its sums can be, or bound the chance that it is not.

One box about all the sums is tried first. Its corners are far less probable than its sides, so if
it is rough, it is cut into cells, and Chernoff's bound weighs those that are rough.
"""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._program.ranges import ROUGHEST
from rodeprop._propagation.arrays.moment_series.terms import Joint

_HALF_WIDTH = 12.0  # of the cells in all, in deviations; the outermost go on from there
_CELLS_ALONG = {1: 48, 2: 48, 3: 24}  # each axis, by the number of axes
_ROUGHEST_CELLS = 12.0  # as for the whole box: so a cell within a deviation of an edge is rough
_UNSEEN_POLE = 1e-12  # a rarer one is cut off; the cells beside it still count in the span
_STRETCHES = (0.5, 1.0, 2.0, 4.0)  # of the tilt that is best for Gaussians; each gives a bound

Enclose: TypeAlias = Callable[[list[np.ndarray], list[np.ndarray]], tuple[np.ndarray, ...]]
"""From each group's least and greatest sums to the formula's least, greatest, and roughness."""


class Clearance(NamedTuple):
    """In each row, a formula has this `span`, and this `roughness` but for a `chance`."""

    span: np.ndarray
    roughness: np.ndarray
    chance: np.ndarray

    @property
    def holds(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.span) & (self.roughness <= ROUGHEST))


def in_one_box(enclose: Enclose, joints: list[Joint]) -> Clearance:
    low, high, roughness = enclose([x.low for x in joints], [x.high for x in joints])
    return Clearance(high - low, roughness, np.zeros(len(roughness)))


def cells_for(joints: list[Joint]) -> int:
    """Return how many cells there would be, or 0 if there are too many variables."""
    count = sum(len(joint.whitened) for joint in joints)
    return int(_CELLS_ALONG.get(count, 0) ** count)


def in_cells(enclose: Enclose, joints: list[Joint]) -> Clearance:
    """Clear a formula cell by cell. The terms' grids must be fine, as their tails are weighed."""
    starts = [0, *accumulate(len(joint.whitened) for joint in joints)]
    groups = [(joint, slice(*ends)) for joint, ends in zip(joints, pairwise(starts), strict=True)]
    shape = (along := _CELLS_ALONG[starts[-1]],) * starts[-1]
    edges = np.linspace(-_HALF_WIDTH, _HALF_WIDTH, along + 1)
    edges[[0, -1]] *= 1e6
    index = np.indices(shape).reshape(len(shape), -1)
    first, last = edges[index], edges[index + 1]

    def enclosed(*, with_room: bool) -> tuple[np.ndarray, ...]:
        ends = (_sums_in(x, first[own], last[own], x.unseen * with_room) for x, own in groups)
        return enclose(*map(list, zip(*ends, strict=True)))

    # One term's far tail, which no grid weighs, must not take a clear cell to a singularity.
    (low, high, widened), roughness = enclosed(with_room=True), enclosed(with_room=False)[2]
    rough = ~((along * roughness <= _ROUGHEST_CELLS) & np.isfinite(high - low + widened))
    nearest = np.clip(0.0, first, last)
    chance = np.zeros(rough.shape[1])
    for row, marks in enumerate(rough.T):
        points = nearest[:, _innermost(marks.reshape(shape)).ravel()]
        bounds = [
            sum(_exponents(x, row, stretch * points[own], points[own]) for x, own in groups)
            for stretch in _STRETCHES
        ]
        chance[row] = np.exp(np.fmin.reduce(np.array(bounds))).sum()
    counted = np.isfinite(high - low) | (chance > _UNSEEN_POLE)
    span = high.max(0, where=counted, initial=-np.inf) - low.min(0, where=counted, initial=np.inf)
    return Clearance(span, along * roughness.max(0, where=~rough, initial=0), chance)


def _sums_in(
    joint: Joint, first: np.ndarray, last: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest sums in some cells, as [sum, cell, row]."""
    ends = [joint.loadings[:, :, None] * x[..., None] for x in (first, last)]
    least = (joint.means - room)[:, None] + np.minimum(*ends).sum(axis=1)
    greatest = (joint.means + room)[:, None] + np.maximum(*ends).sum(axis=1)
    box = joint.low[:, None], joint.high[:, None]
    return least.clip(*box), greatest.clip(*box)


def _innermost(marks: np.ndarray) -> np.ndarray:
    """Keep the marked cells that have no marked neighbour on the way to the centre.

    The bound for a cell holds for all those behind it as well.
    """
    places = np.arange(len(marks))
    inwards = np.where(places < len(marks) // 2, places + 1, places - 1)
    is_central = abs(2 * places + 1 - len(marks)) == 1
    hidden = (
        marks.take(inwards, axis) & ~is_central.reshape(-1, *[1] * (marks.ndim - axis - 1))
        for axis in range(marks.ndim)
    )
    return np.asarray(marks & ~reduce(np.logical_or, hidden))


def _exponents(joint: Joint, row: int, tilts: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Bound the logarithm of the chance that the variables are beyond each of some points."""
    terms, weights = joint.whitened[..., row], joint.weights[..., row]
    cumulants = [
        np.log(np.einsum("pn,pn->n", weights, np.exp(np.tensordot(t, terms, 1)))).sum()
        for t in tilts.T
    ]
    return np.asarray(cumulants - (tilts * points).sum(axis=0))
