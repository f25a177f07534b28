"""One smooth stretch of a black box along a line: its polynomial, and where to break it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodeprop._methods.surrogates.effort import OF_NOISE, WIDENING, Aim
from rodeprop._methods.surrogates.marginal import Marginal

MOST_NODES = 16
_FEWEST_SAMPLES = 5  # fewer say nothing of what lies between them
_NEIGHBOURS = 4  # that foretell the next sample, by a cubic
_MOST_HALVINGS = 64  # which reach a float's last digit
_SHARE_OF_GOAL = 0.02  # for each piece and each break, of which there may be some tens


@dataclass(frozen=True)
class Piece:
    """Samples, of which the first `count` in the `order` of Leja are a polynomial's nodes."""

    x: np.ndarray
    y: np.ndarray
    order: np.ndarray
    count: int
    misfit: float
    """The weighted misfit at the other samples, less what noise explains."""
    samples: float
    """How many evenly spaced samples these are worth."""
    improving: bool
    """Whether more nodes would help, were there the samples to check them."""


def fitted(x: np.ndarray, y: np.ndarray, axis: Marginal, aim: Aim, anchor: float) -> Piece:
    """Fit rising samples, with as few nodes as will do. The `anchor` is the first, if it is one."""
    gaps = np.diff(axis.position(x))
    samples = 1 + gaps.sum() ** 2 / (gaps @ gaps) if gaps.any() else 1
    filled = axis.is_filled(x)
    near, wide = (
        np.convolve([0, *axis.masses(x, w), 0], [0.5, 0.5], "valid") for w in (1, WIDENING)
    )
    appeal = np.exp(-((axis.score(x) / WIDENING) ** 2) / 4)
    rest, basis, free = y.copy(), np.ones(len(x)), np.full(len(x), True)
    order, misfits = list[int](), list[float]()
    for _ in range(min(MOST_NODES, len(x))):
        node = int(np.argmax(np.where(free, abs(basis) * appeal + 2.0 * (x == anchor), -1)))
        if not basis[node]:
            break
        order.append(node)
        free[node], basis = False, basis / basis[node]
        rest -= rest[node] * basis
        basis *= x - x[node]
        basis /= abs(basis).max() or 1
        if filled or len(order) <= max(samples / 2, 1):
            # A node has no misfit of its own, and takes its neighbours' for the stretch beside it.
            miss = abs(rest) if filled or len(x) == 1 else np.interp(x, x[free], abs(rest[free]))
            misfits.append(float(miss @ (wide + near * aim.leverage(y, miss))))
    least = min(misfits)
    floor = OF_NOISE * aim.noise * float(np.sum(wide + near * aim.leverage(y, 0)))
    count = 1 + next(
        k for k, m in enumerate(misfits) if m <= max(1.5 * least, _SHARE_OF_GOAL * aim.goal)
    )
    misfit = max(misfits[count - 1] - floor, 0.0)
    if samples < _FEWEST_SAMPLES and not filled and axis.between(x[0], x[-1]) not in x[[0, -1]]:
        misfit = max(misfit, float(wide.sum()) * aim.spread)
    improving = len(misfits) < MOST_NODES and min(misfits[-2:]) < misfits[len(misfits) // 2] / 20
    return Piece(x, y, np.array(order), count, misfit, samples, improving)


@dataclass(frozen=True)
class Break:
    """The gap between two pieces, across which the box changes by an unexplained `step`."""

    low: float
    high: float
    step: float
    misfit: float


def roughest_gap(piece: Piece, axis: Marginal) -> int:
    """Return the number of the gap across which neither side foretells the other."""
    x, y = piece.x, piece.y
    missed = np.minimum(_surprises(x, y), _surprises(x[::-1], y[::-1])[::-1])
    return int(np.argmax(missed * axis.masses(x, WIDENING)))


def _surprises(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return how far each sample but the first is from the best forecast by those before it."""
    least, divided, product = np.full(len(x) - 1, np.inf), y, np.ones(len(x))
    for k in range(1, min(_NEIGHBOURS + 1, len(x))):
        spans = x[k:] - x[:-k]
        divided = np.diff(divided) / spans
        least[k - 1 :] = np.fmin(least[k - 1 :], abs(divided * product[1:] * spans))
        product = product[1:] * spans
    return least


def broken(
    piece: Piece, gap: int, call: Callable[[np.ndarray], np.ndarray], axis: Marginal, aim: Aim
) -> tuple[np.ndarray, Break, np.ndarray]:
    """Close in on what is in a gap. Return the samples on each side of it, as rows of x and y.

    Each new sample joins the side that foretold it better.
    """
    table = np.column_stack([piece.x, piece.y])
    sides = list(table[: gap + 1]), list(table[:gap:-1])

    def surprise(side: list[np.ndarray], sample: np.ndarray) -> float:
        return float(_surprises(*np.transpose([*side[-_NEIGHBOURS:], sample]))[-1])

    for halvings in range(_MOST_HALVINGS + 1):
        left, right = sides[0][-1], sides[1][-1]
        x, y = np.transpose([left, right])
        step = max(surprise(sides[0], right), surprise(sides[1], left))
        excess = 0.0 if axis.is_filled(x) else max(step - 2 * OF_NOISE * aim.noise, 0.0)
        near, wide = axis.masses(x)[0], axis.masses(x, WIDENING)[0]
        misfit = float(excess * near * aim.leverage(y, excess).max())
        middle = axis.between(x[:1], x[1:])
        settled = misfit + excess * wide <= _SHARE_OF_GOAL * aim.goal
        if settled or middle[0] in x or halvings == _MOST_HALVINGS:
            break
        sample = np.r_[middle, call(middle)]
        min(sides, key=lambda side: surprise(side, sample)).append(sample)
    return np.array(sides[0]), Break(x[0], x[1], step, misfit), np.array(sides[1][::-1])
