"""Replace a long sum over a curve's channels by a weighted sum over a few of them.

As functions of a few parameters, the channels span a space of few dimensions, so about that many
of them give the sum, with weights that least squares finds. This is empirical quadrature (Yano
and Patera, Comput. Methods Appl. Mech. Eng. 344, 1104, 2019). The weights are positive, so nothing
cancels that did not, and the result is an ordinary formula that every method takes.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._expression.arrays import concatenate, take
from rodeprop._expression.node import Expr, constant
from rodeprop._program.floats import EPSILON
from rodeprop._propagation.arrays.curves.clearance import clearances
from rodeprop._propagation.arrays.curves.evaluation import Parameters, in_blocks
from rodeprop._singularities.axes import REACH

NEGLIGIBLE = 1e-12
"""Of the largest singular value."""

# Candidates are picked evenly in these powers of their spread, so that a narrow peak and its wings
# are as well served as a wide background.
_POWERS, _PER_POWER = (1, 1 / 4, 1 / 16, 0), 128
_MOST_SINGULAR = 8  # channels; more would slow the survey, and tell it little more


Rows: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Some values, in a row for each point, and the weights of the points."""


class Weighted(NamedTuple):
    """An offset, plus a weighted sum of some of the terms."""

    terms: Expr
    channels: np.ndarray
    weights: np.ndarray
    offset: float

    def as_sum(self) -> Expr:
        """Return it with a sum node, which is quick to evaluate."""
        return take(self.terms, self.channels) @ self.weights + self.offset

    def as_additions(self) -> Expr:
        """Return it with none, so that each method sees all of its terms."""
        pairs = zip(self.channels.tolist(), self.weights.tolist(), strict=True)
        return sum((weight * take(self.terms, j) for j, weight in pairs), constant(self.offset))


class Fit:
    """Shortens one sum in two stages, since the whole sum is dear and some hundred channels cheap.

    Each candidate first stands for its neighbours, with weights that a few whole sums correct.
    Their sum, at many more points, then shows which few of them will do.
    """

    def __init__(self, total: Expr, parameters: Parameters) -> None:
        self._terms = terms = total._args[0]
        # The channels that are nearest to a singularity stay, so that the methods see it.
        distances = clearances(terms, parameters, REACH, scalars=False)
        nearest = np.argsort(distances, kind="stable")[:_MOST_SINGULAR]
        kept = nearest[np.isfinite(distances[nearest])]
        self._channels = np.union1d(_candidates(terms, parameters), kept)
        self._kept = np.isin(self._channels, kept).astype(float)
        borders = (self._channels[1:] + self._channels[:-1] + 1) / 2
        self._neighbours = np.diff(np.r_[0, borders, terms.size])
        self.candidates = take(terms, self._channels)
        self.wanted = concatenate([self.candidates, total], axis=None)
        self._dear = np.empty((0, self.wanted.size)), np.empty(0)

    def refined(
        self, dear_rows: Rows, cheap_rows: Rows, negligible: float
    ) -> tuple[Weighted, Weighted] | None:
        """Return both stages' sums, given more values of `wanted` and some of `candidates`."""
        from scipy.optimize import nnls

        self._dear = np.vstack([self._dear[0], dear_rows[0]]), np.r_[self._dear[1], dear_rows[1]]
        if not ((dear := _about_the_mean(*self._dear)) and (cheap := _about_the_mean(*cheap_rows))):
            return None
        many, channels, total = self._neighbours, dear.changes[:, :-1], dear.changes[:, -1]
        if len(many) < self._terms.size:
            scales = np.sqrt(many)
            left, sizes, right = _leading(channels * scales, dear.rounding)
            many = many + scales * (left.T @ (total - channels @ many) / sizes @ right)
        _, sizes, right = _leading(cheap.changes, cheap.rounding, negligible)
        few = self._kept
        if len(sizes):
            matrix = (sizes / sizes[0])[:, None] * right
            target = matrix @ (many - few)
            # A channel that hardly varies would need a weight that is wild at other points.
            matrix[:, np.linalg.norm(matrix, axis=0) < NEGLIGIBLE] = 0
            few = few + nnls(matrix, target, maxiter=100 * len(few))[0]
        used = np.flatnonzero(few)
        offset, other = (float(dear.centre[-1] - dear.centre[:-1] @ w) for w in (many, few))
        first = Weighted(self._terms, self._channels, many, offset)
        return first, Weighted(self._terms, self._channels[used], few[used], other)


class _Sample(NamedTuple):
    """Columns' means, their changes times the roots of the points' weights, and their rounding."""

    centre: np.ndarray
    changes: np.ndarray
    rounding: float


def _about_the_mean(rows: np.ndarray, weights: np.ndarray) -> _Sample | None:
    if not (valid := np.isfinite(rows).all(axis=1)).any():
        return None
    rows, shares = rows[valid], weights[valid] / weights[valid].sum()
    centre, roots = shares @ rows, np.sqrt(shares)[:, None]
    rounding = EPSILON * np.linalg.norm(rows[:, :-1] * roots)
    return _Sample(centre, (rows - centre) * roots, float(rounding))


def _leading(
    matrix: np.ndarray, rounding: float, negligible: float = NEGLIGIBLE
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the singular value decomposition, without what is negligible or is only rounding."""
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    seen = sizes > max(negligible * sizes[0], rounding)
    return left[:, seen], sizes[seen], right[seen]


def _candidates(terms: Expr, parameters: Parameters) -> np.ndarray:
    if terms.size <= len(_POWERS) * _PER_POWER:
        return np.arange(terms.size)
    low, high = np.inf, -np.inf
    for _, (values,) in in_blocks([terms], parameters.at(parameters.probes(3.0))):
        low, high = np.fmin(low, np.fmin.reduce(values)), np.fmax(high, np.fmax.reduce(values))
    spreads, picked = np.nan_to_num(high - low, posinf=0), [np.array([0, terms.size - 1])]
    for power in _POWERS:
        below = np.cumsum(spreads**power)
        picked.append(below.searchsorted(below[-1] * (np.arange(_PER_POWER) + 0.5) / _PER_POWER))
    return np.unique(np.concatenate(picked))
