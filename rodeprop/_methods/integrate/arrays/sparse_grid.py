"""Integrate many elements at once, on a sparse grid that grows along the axes that matter."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from rodeprop._methods.integrate.arrays.grid_set import (
    Dimension,
    GridSet,
    Levels,
    first_grids,
    forerunners,
    is_fine,
    opened,
    points_of,
    surplus,
)
from rodeprop._methods.integrate.arrays.points import Points, listed
from rodeprop._singularities import margins
from rodeprop._singularities.arrays.blocks import for_threads
from rodeprop._singularities.axes import Axis
from rodeprop._threads import in_threads

PATIENCE = 4


class Source(NamedTuple):
    """What is integrated. Each of its points takes so many `values`."""

    sums: Callable[[np.ndarray, Points, int | None], np.ndarray]
    """Given elements, points and a parity: the sums (rows, grids, elements).

    The first three rows are those of 1, f and f². The parity is None where rough values are wanted.
    """
    values: int = 1
    patience: int = PATIENCE
    """The rounds in which an error must halve."""

    def parity(self, levels: Levels, *, graded: bool) -> int | None:
        """Return a number in which neighbouring grids differ, if a point is a sum of its own.

        An error of that sum which changes sign with the parity then shows in each surplus.
        """
        return None if graded and not levels[0] else sum(levels) % 2 * (self.values > 1)


Allowance: TypeAlias = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""Given elements, their sums and the grid's gain: the error that the grid may add."""

_SCOUTS = 12
_FORETOLD = 0.3  # of a foretold surplus, since the error that is left after it is smaller again
_MOST_HELD = 1 << 19  # grids times elements


class Integral(NamedTuple):
    """The `sums`, and an `error` of the mean and the deviation. Rounding grew by the `gain`."""

    sums: np.ndarray
    error: np.ndarray
    gain: np.ndarray


class _Round(NamedTuple):
    """What some `grids` gave for the elements at these `places`, and which of them are `left`."""

    grids: GridSet
    places: np.ndarray
    sums: np.ndarray
    error: np.ndarray
    left: np.ndarray


def scouts(count: int) -> np.ndarray:
    """Return a few of many elements, on which to find out what the others will need."""
    return np.arange(count // _SCOUTS // 2, count, count // _SCOUTS if count > 8 * _SCOUTS else 1)


def effect(change: np.ndarray | list[np.ndarray], sums: np.ndarray) -> np.ndarray:
    """Return how far changes (rows, ..., elements) in the sums move the mean and the deviation."""
    mean, second = sums[1] / sums[0], sums[2] / sums[0]
    of_mean = change[1] - mean * change[0]
    of_variance = change[2] - second * change[0] - 2 * mean * of_mean
    std = np.sqrt(abs(second - mean * mean))
    return np.asarray((abs(of_mean) + abs(of_variance) / (2 * std)) / abs(sums[0]))


def sparse_grid(
    source: Source,
    dimensions: Sequence[Dimension],
    elements: np.ndarray,
    allowed: Allowance,
    most_points: float,
) -> Integral | None:
    """Refine until each error is allowed, or the points run out. Return None if that is hopeless.

    Scouts go first, so that the others can skip the grids that only lead up to theirs.
    """
    axes, grids = tuple(d.axis for d in dimensions), first_grids(dimensions)
    count = len(elements)
    if len(few := scouts(count)) < count:
        waiting = np.ones(len(few), dtype=bool)
        for found in _rounds(source, axes, grids, elements[few], allowed, most_points):
            waiting[found.places] = found.left
            if not found.left.all():
                grids = found.grids
            if waiting.mean() < 1 / 3:
                break
        if waiting.all():
            return None
    if (plan := _plan(grids)).points > most_points:
        return None

    def refined(block: slice) -> Integral:
        first, *later = _rounds(source, axes, grids, elements[block], allowed, most_points)
        whole = Integral(first.sums, first.error, np.full(len(first.error), grids.gain))
        for found in later:
            whole.sums[:, found.places], whole.error[found.places] = found.sums, found.error
            whole.gain[found.places] = found.grids.gain
        return whole

    blocks = for_threads(count, plan.points * source.values, _MOST_HELD / len(plan.needed))
    return Integral(*map(np.hstack, zip(*in_threads(refined, blocks), strict=True)))


class _Plan(NamedTuple):
    """The grids that are `needed`, and matrices that combine their sums."""

    needed: list[Levels]
    points: int
    total: csr_array
    changes: csr_array
    """What is hidden, the frontier's surpluses, and two forerunners of each that is `followed`."""
    followed: list[int]
    least_shares: np.ndarray


@lru_cache(maxsize=256)
def _plan(grids: GridSet) -> _Plan:
    before = {k: x for k, levels in enumerate(grids.frontier, 1) if (x := forerunners(levels))}
    rows = [grids.total, grids.hidden, *map(surplus, grids.frontier), *chain(*before.values())]
    column = {levels: k for k, levels in enumerate(sorted(set[Levels]().union(*rows)))}
    times = np.array([x for row in rows for x in row.values()], dtype=float)
    columns = np.array([column[levels] for row in rows for levels in row])
    starts = np.cumsum([0, *map(len, rows)])
    total = csr_array((times, columns, starts[:2]), (1, len(column)))
    rest = slice(starts[1], None)
    shape = len(rows) - 1, len(column)
    changes = csr_array((times[rest], columns[rest], starts[1:] - starts[1]), shape)
    fine = np.array([is_fine(grids.frontier[k - 1]) for k in before])
    least = margins.CHANCE_AGREEMENT * fine[:, None]
    return _Plan(list(column), sum(map(points_of, column)), total, changes, list(before), least)


def _changes(plan: _Plan, table: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return the errors for which the hidden part and each surplus of the frontier stand.

    Errors that fall slowly also swing in sign, so that a surplus may be small by chance. It counts
    for no less than a share of what the fall of its two forerunners foretells.
    """
    found = effect([plan.changes @ row for row in table[:3]], total)
    changes, earlier = np.split(found, [len(found) - 2 * len(plan.followed)])
    before, fall = earlier[::2], earlier[::2] / earlier[1::2]
    share = np.fmax(_FORETOLD * np.fmin(fall, 1), plan.least_shares)
    changes[plan.followed] = np.maximum(changes[plan.followed], share * before)
    return np.asarray(margins.NEXT_ORDER * changes)


def _rounds(
    source: Source,
    axes: tuple[Axis | None, ...],
    grids: GridSet | None,
    elements: np.ndarray,
    allowed: Allowance,
    most_points: float,
) -> Iterator[_Round]:
    """Yield ever finer results, each for the elements that the one before left."""
    known: dict[Levels, np.ndarray] = {}
    places, history = np.arange(len(elements)), np.full((source.patience, len(elements)), np.inf)
    while grids is not None and (plan := _plan(grids)).points <= most_points:
        known |= _sums(source, axes, [x for x in plan.needed if x not in known], elements[places])
        table = np.stack([known[levels] for levels in plan.needed], axis=1)
        total = np.vstack([plan.total @ row for row in table])
        changes = _changes(plan, table, total)
        error, most = changes.sum(axis=0), allowed(elements[places], total, grids.gain)
        yield _Round(grids, places, total, error, left := error > most)
        if not len(left := np.flatnonzero(left & (most > 0) & ~(error > history[0] / 2))):
            return
        # Open all but the least surpluses, which together take up half of what is allowed.
        hidden, *shares = (changes[:, left] / most[left]).max(axis=1)
        chosen = np.sort(np.argsort(shares)[np.cumsum(np.sort(shares)) > 0.5])
        grids = opened(grids, tuple(grids.frontier[k] for k in chosen), widely=hidden > 0.5)
        known = dict(zip(plan.needed, table.take(left, axis=2).swapaxes(0, 1), strict=True))
        places, history = places[left], np.vstack([history[1:], error])[:, left]


def _sums(
    source: Source, axes: tuple[Axis | None, ...], grids: list[Levels], elements: np.ndarray
) -> dict[Levels, np.ndarray]:
    """Return each grid's sums, shaped (rows, elements)."""
    batches: dict[int | None, list[Levels]] = {}
    for levels in grids:
        batches.setdefault(source.parity(levels, graded=axes[0] is None), []).append(levels)
    found: dict[Levels, np.ndarray] = {}
    for parity, batch in batches.items():
        for points in listed(axes, tuple(batch)):
            sums = source.sums(elements, points, parity).swapaxes(0, 1)
            for levels, own in zip(points.grids, sums, strict=True):
                found[levels] = found[levels] + own if levels in found else own
    return found
