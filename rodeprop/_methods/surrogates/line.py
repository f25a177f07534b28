"""A black box along one coordinate, as polynomial pieces that meet at its jumps and kinks."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rodeprop._methods.surrogates.breaks import Break, between, narrowed, rough_gap
from rodeprop._methods.surrogates.effort import Aim, Patience
from rodeprop._methods.surrogates.marginal import Marginal
from rodeprop._methods.surrogates.pieces import MOST_NODES, Piece, fitted

_ENOUGH_SAMPLES = 10  # to tell a rough piece from one that only needs more nodes
_ADDED = 4
_FEWEST_CALLS = 300  # enough to find several kinks
_HOPEFUL = 0.01  # of the spread
_CLIMBS, _HALVINGS_IN_A_CLIMB = 3, 8  # a peak under 1e-7 of the samples' spacing counts as a pole
_FLAT = 0.9
_MOST_REFINEMENTS = 1000
_MOST_PIECES = 120  # integration slows with each


@dataclass(frozen=True)
class Line:
    """Pieces in rising order, and the breaks between them."""

    axis: Marginal
    pieces: tuple[Piece, ...]
    breaks: tuple[Break, ...]

    @property
    def misfit(self) -> float:
        return sum(x.misfit for x in self.pieces) + sum(x.misfit for x in self.breaks)

    @property
    def levels(self) -> np.ndarray:
        """The values above which each piece gives way to the next."""
        return np.array([gap.level for gap in self.breaks])


class Obstacle(Exception):
    """A box has no value at `x`, or else a `pole` there."""

    def __init__(self, x: float, *, pole: bool = False) -> None:
        self.x, self.pole = x, pole


def scan(axis: Marginal, anchor: float, count: int) -> np.ndarray:
    """Return about so many values from end to end, with the anchor among them."""
    x = axis.between(axis.low, axis.high, np.linspace(0, 1, count))
    x[abs(x - anchor).argmin()] = anchor
    return np.unique([axis.low, *x[1:-1], anchor, axis.high])


def along(
    call: Callable[[np.ndarray], np.ndarray], x: np.ndarray, axis: Marginal, anchor: float, aim: Aim
) -> Line:
    """Fit the values of a `call`, starting from these. Refine the worst piece while it pays."""
    line = Line(axis, (fitted(x, call(x), axis, aim, anchor),), ())
    patience = Patience(aim, _FEWEST_CALLS, hopeful=_HOPEFUL * aim.spread)
    spent, bounded = 0, 0.0

    def counted(x: np.ndarray) -> np.ndarray:
        nonlocal spent
        spent += len(x)
        return call(x)

    for _ in range(_MOST_REFINEMENTS):
        if not patience.goes_on(spent, line.misfit) or len(line.pieces) == _MOST_PIECES:
            break
        misfits = [x.misfit for x in line.pieces] + [x.misfit * x.is_open for x in line.breaks]
        if misfits[k := int(np.argmax(misfits))] < line.misfit / len(misfits) / 10:
            break  # the rest is in breaks that cannot be narrowed
        if k < len(line.pieces):
            count, tables = 1, _refined(line.pieces[k], counted, axis, aim)
        else:
            k, count = k - len(line.pieces), 2
            tables = narrowed(line.pieces[k].table, line.pieces[k + 1].table, counted, axis, aim)
        line = _spliced(
            line, k, count, [fitted(t[:, 0], t[:, 1], axis, aim, anchor) for t in tables], aim
        )
        bounded = _highest_peak(line, call, aim.centre, bounded)
    return line


def _spliced(line: Line, k: int, count: int, new: list[Piece], aim: Aim) -> Line:
    """Put new pieces in the place of so many from number k on, and judge the breaks beside them."""
    pieces = (*line.pieces[:k], *new, *line.pieces[k + count :])
    start = max(k - 1, 0)
    touched = pairwise(piece.table for piece in pieces[start : k + len(new) + 1])
    breaks = [between(left, right, line.axis, aim) for left, right in touched]
    return Line(line.axis, pieces, (*line.breaks[:start], *breaks, *line.breaks[k + count :]))


def _refined(
    piece: Piece, call: Callable[[np.ndarray], np.ndarray], axis: Marginal, aim: Aim
) -> tuple[np.ndarray, ...]:
    """Break a piece where it is rough, or else give it more samples, or else halve it."""
    table = piece.table
    if piece.samples >= _ENOUGH_SAMPLES and (gap := rough_gap(table, axis, aim)) is not None:
        return narrowed(table[: gap + 1], table[gap + 1 :], call, axis, aim)
    middles = axis.between(piece.x[:-1], piece.x[1:])
    widest = middles[np.argsort(-np.diff(axis.position(piece.x)), kind="stable")]
    new = widest[~np.isin(widest, piece.x)][: max(_ADDED, int(piece.samples / 2))]
    if len(new) and piece.samples < 1.5 * MOST_NODES:
        table = np.vstack([table, np.column_stack([new, call(new)])])
        return (table[table[:, 0].argsort()],)
    half = len(table) // 2
    return table[: half + (len(table) > 2)], table[half:]  # which share a sample


def _highest_peak(
    line: Line, call: Callable[[np.ndarray], np.ndarray], centre: float, known: float
) -> float:
    """Climb the highest peak, if it is well above one that is `known`. A pole is an `Obstacle`."""
    x, first = np.unique(np.concatenate([piece.x for piece in line.pieces]), return_index=True)
    heights = abs(np.concatenate([piece.y for piece in line.pieces])[first] - centre)
    peaks = heights[1:-1] * (heights[1:-1] > np.maximum(heights[:-2], heights[2:]))
    if line.axis.lattice or not peaks.max(initial=0) > 2 * known:
        return known
    x, heights = (each[peaks.argmax() :][:3] for each in (x, heights))
    for _ in range(_CLIMBS):
        before = np.sort(heights)[1]
        for _ in range(_HALVINGS_IN_A_CLIMB):
            if heights.min() > _FLAT * heights[1]:
                return float(heights[1])
            middles = x[:-1] / 2 + x[1:] / 2
            x = np.insert(x, [1, 2], middles)
            heights = np.insert(heights, [1, 2], abs(call(middles) - centre))
            x, heights = (each[heights[1:-1].argmax() :][:3] for each in (x, heights))
        # The square of a pole that leaves no variance grows at least as its width shrinks.
        if np.sort(heights)[1] < before * 2 ** (_HALVINGS_IN_A_CLIMB / 2) / 2:
            return float(heights[1])
    raise Obstacle(x[1], pole=True)
