"""A black box along one coordinate, as polynomial pieces that meet at its jumps and kinks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodeprop._methods.surrogates.effort import Aim, Patience
from rodeprop._methods.surrogates.marginal import Marginal
from rodeprop._methods.surrogates.pieces import Break, Piece, broken, fitted, roughest_gap

_ENOUGH_SAMPLES = 10  # to tell a rough piece from one that only needs more nodes
_ADDED = 4
_FEWEST_CALLS = 300  # enough to find several kinks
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
        middles = [gap.low / 2 + gap.high / 2 for gap in self.breaks]
        return np.array(
            [x if x < b.high else b.low for x, b in zip(middles, self.breaks, strict=True)]
        )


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
    lines = [line := Line(axis, (fitted(x, call(x), axis, aim, anchor),), ())]
    patience, first = Patience(aim, _FEWEST_CALLS), len(x)
    while patience.goes_on(sum(len(piece.x) for piece in line.pieces) - first, line.misfit):
        k = int(np.argmax([piece.misfit for piece in line.pieces]))
        if len(line.pieces) == _MOST_PIECES or line.pieces[k].misfit < line.misfit / 1000:
            break
        lines.append(line := _refined(line, k, call, anchor, aim))
    return lines[patience.simplest()]


def _refined(
    line: Line, k: int, call: Callable[[np.ndarray], np.ndarray], anchor: float, aim: Aim
) -> Line:
    """Give a piece more samples, or break it in two."""
    axis, pieces, breaks, piece = line.axis, line.pieces, line.breaks, line.pieces[k]
    if piece.samples < _ENOUGH_SAMPLES or piece.improving:
        middles = axis.between(piece.x[:-1], piece.x[1:])
        widest = middles[np.argsort(-np.diff(axis.position(piece.x)), kind="stable")]
        if len(new := widest[~np.isin(widest, piece.x)][: max(_ADDED, int(piece.samples / 2))]):
            x, y = np.r_[piece.x, new], np.r_[piece.y, call(new)]
            better = fitted(np.sort(x), y[np.argsort(x)], axis, aim, anchor)
            return Line(axis, (*pieces[:k], better, *pieces[k + 1 :]), breaks)
    left, gap, right = broken(piece, roughest_gap(piece, axis), call, axis, aim)
    if gap.misfit > aim.spread:  # as it would not be in so narrow a gap, were the box bounded
        raise Obstacle(gap.low, pole=True)
    halves = [fitted(side[:, 0], side[:, 1], axis, aim, anchor) for side in (left, right)]
    return Line(axis, (*pieces[:k], *halves, *pieces[k + 1 :]), (*breaks[:k], gap, *breaks[k:]))
