"""The small tensor grids that make up a sparse grid, and how that set grows.

A grid is named by its *levels*, one for each axis. Its *surplus* is what it adds to the grids below
it, and the integral is the sum of the surpluses. A grid whose surplus is large is *opened*, which
adds the grids above it. See Gerstner and Griebel, Computing 71 (2003) 65.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

from rodeprop._singularities.axes import Axis

Levels: TypeAlias = tuple[int, ...]
Combination: TypeAlias = dict[Levels, int]
"""Grids, each with its coefficient."""

ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_NARROW = 8  # nodes; a feature that needs more may leave no trace in the lowest orders
_SLOW = 8  # nodes; from this order the errors fall unevenly
_MOST_CORNERS = 12  # axes


class Dimension(NamedTuple):
    """An axis, the order that it must reach, and an order that is `exact`, if any is.

    With no axis, its two levels are a rough and a fine way to get the values.
    """

    axis: Axis | None
    fewest: float
    exact: float = math.inf

    @property
    def start(self) -> int:
        return _level(min(self.fewest, self.exact))

    @property
    def last(self) -> int:
        return _level(self.exact) if self.exact <= ORDERS[-1] else len(ORDERS)


def _level(order: float) -> int:
    return bisect_left(ORDERS, min(math.floor(order), ORDERS[-1]))


def points_of(levels: Levels) -> int:
    return math.prod(ORDERS[level] for level in levels)


def _moved(levels: Levels, axis: int, by: int) -> Levels:
    return (*levels[:axis], levels[axis] + by, *levels[axis + 1 :])


def _below(levels: Levels) -> Iterator[Levels]:
    return (_moved(levels, k, -1) for k, level in enumerate(levels) if level)


def _joined(levels: Levels) -> Iterator[Levels]:
    """Yield the grids that have nodes on one more axis."""
    return (_moved(levels, k, 1) for k, level in enumerate(levels) if not level)


@lru_cache(maxsize=4096)
def surplus(levels: Levels) -> Combination:
    choices = [(level, level - 1) if level else (0,) for level in levels]
    return {other: (-1) ** (sum(levels) - sum(other)) for other in product(*choices)}


def forerunners(levels: Levels) -> list[Combination]:
    """Return the two surpluses before a grid's along its finest axis, if there are so many."""
    axis = levels.index(max(levels))
    return [surplus(_moved(levels, axis, -k)) for k in (1, 2)] if levels[axis] > 2 else []


def is_fine(levels: Levels) -> bool:
    """Whether a grid is so fine that the errors fall unevenly, however fast they have fallen."""
    return ORDERS[max(levels)] >= _SLOW


def _added(grids: Iterable[Levels]) -> Combination:
    """Return the sum of some surpluses, in which most of the lower grids cancel."""
    total: Counter[Levels] = Counter()
    for levels in grids:
        total.update(surplus(levels))
    return {levels: times for levels, times in total.items() if times}


class GridSet:
    """Some grids and all those below them. No axis need go past its `last` level."""

    def __init__(
        self, last: Levels, grids: Iterable[Levels], opened: frozenset[Levels] = frozenset()
    ) -> None:
        self._last, self._opened, self._grids = last, opened, set[Levels]()
        pending = list(grids)
        while pending:
            if (levels := pending.pop()) not in self._grids:
                self._grids.add(levels)
                pending += _below(levels)

    def _above(self, levels: Levels) -> list[Levels]:
        """Return the next grid along each axis that this one has nodes on, unless it is exact."""
        return [_moved(levels, k, 1) for k, level in enumerate(levels) if 0 < level < self._last[k]]

    def _is_waiting(self, levels: Levels) -> bool:
        if above := self._above(levels):
            return not self._grids.issuperset(above)
        # It has no order left to raise, but may yet be joined to another axis.
        return levels not in self._opened and 1 <= levels.count(0) < len(levels) - 1

    @cached_property
    def frontier(self) -> list[Levels]:
        """The grids whose surpluses stand for all that are left out."""
        return sorted(filter(self._is_waiting, self._grids))

    @cached_property
    def total(self) -> Combination:
        return _added(self._grids)

    @cached_property
    def hidden(self) -> Combination:
        """What the axes do only all together, as the factors of x·y·z do about 0."""
        corners = (1,) * len(self._last)
        if corners in self._grids or len(corners) > _MOST_CORNERS:
            return {}
        seen = _added(levels for levels in self._grids if max(levels) <= 1)
        return {corners: 1} | {levels: -times for levels, times in seen.items()}

    @cached_property
    def gain(self) -> float:
        """How many times the rounding of one value that of the total may be."""
        return math.sqrt(1 + sum(c * c / points_of(levels) for levels, c in self.total.items()))

    def opening(self, chosen: Sequence[Levels], *, widely: bool) -> "GridSet | None":
        """Return the set with some more grids opened, or None if it cannot grow so.

        A further axis is joined where all the grids below are open or, `widely`, in any case.
        """
        new = {above for levels in chosen for above in self._above(levels)}
        settled = self._grids.difference(self.frontier).union(chosen)
        for levels in settled:
            new.update(x for x in _joined(levels) if settled.issuperset(_below(x)))
        for levels in self._grids if widely else ():
            new.update(_joined(levels) if max(levels) <= 1 else ())
        if any(len(ORDERS) in levels for levels in new) or (not chosen and new <= self._grids):
            return None
        return GridSet(self._last, self._grids | new, self._opened.union(chosen))


def first_grids(dimensions: Sequence[Dimension]) -> GridSet:
    """Return the grids that reach along each axis, and join each two or, of many, three."""
    starts, last = zip(*((x.start, x.last) for x in dimensions), strict=True)
    return _first_grids(starts, last, graded=dimensions[0].axis is None)


@lru_cache(maxsize=128)
def _first_grids(starts: Levels, last: Levels, *, graded: bool) -> GridSet:
    axes = range(count := len(starts))
    joined = min(count, 2 if count <= _MOST_CORNERS else 3)
    grids = [tuple(int(k in chosen) for k in axes) for chosen in combinations(axes, joined)]
    for j, start in enumerate(starts):
        # A narrow feature may be hidden at the centre of another axis, by a factor that is 0.
        for other in axes if start > _level(_NARROW) else (j, 0) if graded else (j,):
            grids.append(tuple(start if k == j else int(k == other) for k in axes))
    return GridSet(last, grids)


opened = lru_cache(maxsize=256)(GridSet.opening)
"""Sets grow alike for other numbers, so they are kept, with all that is worked out for them."""
