"""Follow a root from its anchor, as the parameters move in a straight line to other values.

A branch ends at a *fold*, where it merges with another; where it runs off to infinity; or at an
end of the residuals' domain. A point's *margin* is 1 − 1/λ, if the branch ends at λ times the way
to it. So it passes through 0 at any such end, and is the argument that has a domain.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from rodeprop._equations.residuals import Residuals, Vector
from rodeprop._equations.stride import MOST_ROUGHNESS, Stride, hull, length, stride
from rodeprop._functions.function import Range
from rodeprop._namespaces import Number

AMPLE = 0.2
"""The margin of every point that is farther than this from an end."""

_BEYOND = AMPLE / (1 - AMPLE)  # of the way; how far past a point its branch is followed
_EASY = 0.55  # after a stride of less strain, the margin is ample
_AIM, _MOST_GROWTH, _SETBACK = 0.75, 4.0, 0.3  # for the next stride: its strain, and its length
_MOST_STRIDES = 2000
_SHORTEST = 1e-14  # of the parameters; a shorter stride is lost in their rounding
_MARGIN_TO = 0.05  # of itself; the accuracy to which a margin is found
_STEADY = 0.05  # of a stride; a fold stays put as it is approached, and a mere flat does not
_LEAP, _LEAP_ITERATIONS = 30, 60
_SHORT_HOP = 0.01  # of the root's way so far; what it may move while it crosses a kink or a flat
_UPRIGHT = 100  # times the mean slope so far


class Anchor(NamedTuple):
    """One solution: the unknowns `t` at the parameters `a`."""

    t: Vector
    a: Vector


@dataclass
class Followed:
    """Where some ways led. The last axes of each field run over the ways."""

    root: np.ndarray
    """One row for each unknown. It is NaN where the branch has ended."""
    margin: np.ndarray
    determinant: np.ndarray
    """Its size at the root, as a share of that at the anchor."""
    easy: np.ndarray
    """Whether one smooth stride went all the way."""


@dataclass
class Log:
    """What was met on the ways, up to their ends."""

    low: np.ndarray
    high: np.ndarray
    """The range of each unknown, which is infinite if the branch ended other than at a fold."""
    least: np.ndarray
    most: np.ndarray
    """The range of the determinant."""
    roughness: np.ndarray
    """The sum over the strides. It is infinite past a kink."""


def follow(residuals: Residuals, anchor: Anchor, a: Vector) -> Followed:
    """Return the roots at the parameters `a`. Most need only one stride from the anchor."""
    shape = np.broadcast_shapes(*map(np.shape, (*anchor.t, *anchor.a, *a)))
    first = stride(residuals, anchor.t, anchor.a, a)
    easy = np.broadcast_to(first.strain <= _EASY, shape)
    # One box about all the ways from each anchor is quicker to examine than a box for each.
    own = np.broadcast_shapes((1,) * len(shape), *map(np.shape, (*anchor.t, *anchor.a)))
    shared = [k for k, size in enumerate(own) if size == 1]
    ends = [(anchor.t, first.root), (anchor.a, a)]
    boxes = (
        [_about(x, y, shared, len(shape)) for x, y in zip(*pair, strict=True)] for pair in ends
    )
    rough, kink = residuals.roughness(*boxes)
    if np.any(kink | (rough > MOST_ROUGHNESS)):
        rough, kink = residuals.roughness(*(hull(*pair) for pair in ends))
        easy = easy & ~kink & (rough <= MOST_ROUGHNESS)
    root, ratio = _table(first.root, shape), np.array(np.broadcast_to(first.ratio, shape))
    found = Followed(root, np.full(shape, AMPLE), ratio, easy)
    if not easy.all():
        t0, a0, a1 = (_table(x, shape, ~easy) for x in (*anchor, a))
        hard = walk(residuals, Anchor(t0, a0), a1)[0]
        found.root[:, ~easy], found.margin[~easy] = hard.root, hard.margin
        found.determinant[~easy] = hard.determinant
    return found


def _about(x: Number, ys: Number, axes: list[int], ndim: int) -> Range:
    """Return the range of a point x, and of the points ys along some axes."""
    ys = np.reshape(ys, (1,) * (ndim - np.ndim(ys)) + np.shape(ys))
    low, high = (pick.reduce(ys, tuple(axes), keepdims=True) for pick in (np.fmin, np.fmax))
    return np.fmin(x, low), np.fmax(x, high)


def _table(vector: Vector, shape: tuple[int, ...], chosen: Number = ...) -> np.ndarray:
    return np.array([np.broadcast_to(x, shape)[chosen] for x in vector], float)


@dataclass
class _Walkers:
    """The ways that are still being walked: the share of each that is `done`, and that `left`."""

    index: np.ndarray
    t0: np.ndarray
    a0: np.ndarray
    a1: np.ndarray
    t: np.ndarray
    done: np.ndarray
    left: np.ndarray
    """Kept apart from `done`, so that each has all its digits at its own end of the way."""
    pace: np.ndarray
    determinant: np.ndarray
    fold: np.ndarray
    """How far ahead the determinant's square, if it falls in a straight line, comes to 0."""

    def parameters(self, ahead: Number = 0.0) -> np.ndarray:
        return np.asarray((self.left - ahead) * self.a0 + (self.done + ahead) * self.a1)

    def shortest(self) -> np.ndarray:
        sizes = abs(self.left * self.a0) + abs(self.done * self.a1)
        return np.asarray(_SHORTEST * np.fmin.reduce(sizes / abs(self.a1 - self.a0)))

    def those(self, chosen: np.ndarray) -> "_Walkers":
        index = np.flatnonzero(chosen)
        return _Walkers(*(getattr(self, x.name).take(index, axis=-1) for x in fields(self)))


def walk(
    residuals: Residuals, anchor: Anchor, a: np.ndarray, *, beyond: bool = True
) -> tuple[Followed, Log]:
    """Follow the branches stride by stride. All arrays have a column for each way.

    The margin of a point that has a root is found by going on `beyond` it.
    """
    t0, a0, count = np.asarray(anchor.t), np.asarray(anchor.a), a.shape[1]
    ones, nans = np.ones(count), np.full(count, np.nan)
    found = Followed(t0 * nans, nans.copy(), nans.copy(), ones == 0)
    log = Log(t0.copy(), t0.copy(), ones.copy(), ones.copy(), 0 * ones)
    now = _Walkers(np.arange(count), t0, a0, a, t0, 0 * ones, ones, ones / 2, ones, nans)
    now = now.those(np.isfinite(np.vstack([t0, a0, a])).all(axis=0))
    for turn in range(_MOST_STRIDES):
        if not len(now.index):
            break
        at_fold, stuck = _advance(residuals, now, found, log)
        ended = at_fold | stuck | (turn == _MOST_STRIDES - 1)
        if (over := ended | (now.left <= -_BEYOND * beyond)).any():
            ahead = np.where(at_fold, now.fold, 0.0)
            margin = np.minimum((ahead - now.left) / (now.done + ahead), AMPLE)
            # A fold may be reckoned to lie just past a point that was never reached.
            margin = np.where(now.left > 0, np.clip(margin, -1e9, -1e-300), margin)
            found.margin[now.index[over]] = margin[over]
            unbounded = now.index[ended & ~at_fold & (now.left > 0)]
            log.low[:, unbounded], log.high[:, unbounded] = -np.inf, np.inf
            now = now.those(~over)
    return found, log


def _advance(
    residuals: Residuals, now: _Walkers, found: Followed, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """Try one stride on each way. Return those that have come to a fold, and those that stick."""
    before, shortest = now.left > 0, now.shortest()
    leaps = now.pace < shortest
    pace = np.where(leaps, _LEAP * shortest, now.pace)
    pace = np.minimum(pace, np.where(before, now.left, np.inf))
    old, new = now.parameters(), now.parameters(pace)
    tried = stride(residuals, now.t, old, new, *[_LEAP_ITERATIONS] * bool(leaps.any()))
    root, ratio = np.array(tried.root), tried.ratio + 0 * pace
    rough, kink = residuals.roughness(hull(now.t, root), hull(old, new))
    strain = np.maximum(tried.strain, rough / MOST_ROUGHNESS)
    plain = strain <= 1
    good = plain | _goes_through(now, tried, pace, kink & (rough <= MOST_ROUGHNESS), leaps)

    moved, expected = root - now.t, now.fold - pace
    fold = np.where(ratio < 1, pace * ratio**2 / (1 - ratio**2), np.nan)
    now.t, now.fold = np.where(good, root, now.t), np.where(good, fold, now.fold)
    now.done, now.left = now.done + good * pace, now.left - good * pace
    now.determinant = np.where(good, now.determinant * ratio, now.determinant)
    longer = np.fmin(pace * _AIM / strain, np.fmin(_AIM * fold, _MOST_GROWTH * now.pace))
    now.pace = np.where(plain, longer, np.where(good, pace, _SETBACK * pace))
    _record(now, good & before, np.where(kink | ~plain, np.inf, rough), found, log)

    steady = good & (abs(fold - expected) <= _STEADY * pace)
    if (at_fold := steady & (fold <= _MARGIN_TO * abs(now.left - fold))).any():
        # As far behind a fold as this point is before it, the determinant has changed its sign.
        behind = now.t + 2 * moved * ratio / (1 - ratio)
        mirrored = residuals.tangent(behind, now.parameters(fold)).determinant / tried.determinant
        at_fold &= abs(mirrored + 1) < 0.5
    near_enough = ~kink & (now.pace < _MARGIN_TO * -now.left / 4) & (now.pace < pace)
    return at_fold, (leaps & ~good) | (near_enough & ~at_fold)


def _goes_through(
    now: _Walkers, tried: Stride, pace: np.ndarray, kink: Number, leaps: np.ndarray
) -> Number:
    """Mark the short hops across a kink, or across a flat such as that of t³ at 0.

    At a flat the root moves very fast. Where two branches cross it does not, and it is anybody's
    guess which of them goes on.
    """
    if not np.any(kink | leaps):
        return False
    hop, way = length(tried.root - now.t, tried.units), length(now.t - now.t0, tried.units)
    upright = leaps & (hop * now.done > _UPRIGHT * way * pace)
    short = (hop <= _SHORT_HOP * way) | (kink & (pace < _SHORT_HOP**4))
    return (kink | upright) & short & (tried.ratio > 0) & np.isfinite(hop)


def _record(now: _Walkers, moved: np.ndarray, rough: np.ndarray, found: Followed, log: Log) -> None:
    index, t, determinant = now.index[moved], now.t[:, moved], now.determinant[moved]
    log.low[:, index] = np.minimum(log.low[:, index], t)
    log.high[:, index] = np.maximum(log.high[:, index], t)
    log.least[index] = np.minimum(log.least[index], determinant)
    log.most[index] = np.maximum(log.most[index], determinant)
    log.roughness[index] += rough[moved]
    there = now.left[moved] == 0
    found.root[:, index[there]] = t[:, there]
    found.determinant[index[there]] = determinant[there]
