"""One smooth stretch of a black box along a line: and its polynomial."""

from dataclasses import dataclass

import numpy as np

from rodeprop._methods.surrogates.effort import OF_NOISE, WIDENING, Aim
from rodeprop._methods.surrogates.marginal import Marginal

MOST_NODES = 16
_FEWEST_SAMPLES = 5  # fewer say nothing of what lies between them
SHARE_OF_GOAL = 0.02  # for each piece and each break, of which there may be some tens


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

    @property
    def table(self) -> np.ndarray:
        """A row of x and y for each sample."""
        return np.column_stack([self.x, self.y])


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
        k for k, m in enumerate(misfits) if m <= max(1.5 * least, SHARE_OF_GOAL * aim.goal)
    )
    misfit = max(misfits[count - 1] - floor, 0.0)
    if samples < _FEWEST_SAMPLES and not filled and axis.between(x[0], x[-1]) not in x[[0, -1]]:
        misfit = max(misfit, float(wide.sum()) * aim.spread)
    return Piece(x, y, np.array(order), count, misfit, samples)
