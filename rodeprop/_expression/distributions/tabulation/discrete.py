"""A discrete distribution as a list of values and probabilities, with its moments."""

import math
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from rodeprop._errors import InputError
from rodeprop._expression.distributions.frozen import LARGEST_WHOLE
from rodeprop._expression.distributions.tabulation.moments import Moments, Tail, stated_moments

_LEAST = 1e-145  # a tail of less probability is left out, and is past all that the engine sums
_DISTANCES = np.unique(np.floor(2 ** np.arange(0, 498, 1 / 8)))  # to 1e150, whose square is a float
_BATCH = 32  # distances at once; some formulas are slow or wrong far past their last probability
_MOST_VALUES = 200_000  # a few megabytes
_GROWTH = 1.02  # of the distance, from each block of a thinned list to the next
_NODES, _LEAST_BLOCK = 8, 256  # in a shorter block, whole numbers are too coarse for so many nodes
_FALL, _TINY = 0.7, 1e-305  # in probability, from each value of an extension to the next; its end
_NEARLY_CERTAIN = 1 - 1e-5  # beside such a value, all others would be cut off as a diverging tail
_CANCELLING = 0.999  # beside so likely a value, E[x²] − E[x]² has lost three digits
_LEAST_SCALE = 1e-50  # the values that hold the variance must be well within every sum
_NOT_A_DISTRIBUTION = 1e-3  # a total this far from 1 is no matter of accuracy


class Listed:
    """Rising `values` and their `probabilities`. Those marked `thinned` stand for others too.

    `doubt` estimates the list's error: in probabilities, and in moments as a share of the scale.
    """

    def __init__(self, scipy: Any) -> None:
        mean, variance = stated_moments(scipy)
        tails = list[Tail]()
        if hasattr(scipy.dist, "xk"):  # it was made from a list
            values, shares = np.asarray(scipy.dist.xk, float), np.asarray(scipy.dist.pk, float)
            counts, variance = np.ones(len(values)), math.nan
        else:
            ends = [float(end) for end in scipy.support()]
            start = _start(scipy, mean, variance, *ends)
            low, high = (_last_value(scipy, start, end) for end in ends)
            values, counts = _values(low, start, high)
            shares = counts * scipy.pmf(values)
            far = [last for last, end in zip((low, high), ends, strict=True) if math.isinf(end)]
            tails = [_tail(scipy, start, x) for x in far if abs(x - start) > _MOST_VALUES]
        total = shares.sum() + sum(tail.probability for tail in tails)
        if not abs(total - 1) < _NOT_A_DISTRIBUTION:
            raise InputError(f"its probabilities add up to {total:.6g}, and not to 1")
        kept = shares > 0
        self.values, self.probabilities = values[kept], shares[kept] / total
        self.thinned = counts[kept] != 1
        places = np.searchsorted(np.cumsum(self.probabilities)[:-1], [0.16, 0.5, 0.84])
        first, median, third = self.values[places].tolist()
        spread = (third - first) / 2 or 1.0
        self.moments = Moments.of(self.values, self.probabilities, tails, median, spread)
        self.doubt = abs(float(total) - 1)
        # SciPy's closed forms check the list, unless they cancel beside a nearly certain value.
        if 0 <= variance < math.inf and not (tails and self.probabilities.max() > _CANCELLING):
            stated = Moments(mean, math.sqrt(variance), True)
            self.moments, self.doubt = stated, max(self.doubt, stated.distance(self.moments))
        elif variance == math.inf:
            self.moments = self.moments._replace(has_variance=False)
        if 0 < self.moments.scale < _LEAST_SCALE:
            raise InputError("all its values but one are too rare to be summed over")
        for tail in tails if self.probabilities.max() < _NEARLY_CERTAIN else ():
            self._extend(tail)

    def _extend(self, tail: Tail) -> None:
        """List a power tail as far as floats go, so that a moment is seen to diverge in it."""
        beyond = tail.probability * _FALL ** np.arange(math.log(_TINY, _FALL))
        values = tail.value * (tail.probability / beyond) ** (1 / tail.power)
        kept = (beyond > _TINY) & (abs(values) < 1 / _TINY)
        values, shares = values[kept][1:], -np.diff(beyond[kept])
        order = np.argsort(np.r_[self.values, values])
        self.values = np.r_[self.values, values][order]
        self.probabilities = np.r_[self.probabilities, shares][order]
        self.thinned = np.r_[self.thinned, np.ones(len(values), dtype=bool)][order]


def _start(scipy: Any, mean: float, variance: float, low: float, high: float) -> float:
    """Return a value in the bulk. SciPy's search for a median may not end in a heavy tail."""
    if math.isfinite(mean + variance):
        return float(np.clip(round(mean), low, high))
    return low if math.isfinite(low) else high if math.isfinite(high) else 0.0


def _last_value(scipy: Any, start: float, end: float) -> float:
    """Return a value towards an end of the support, past which there is next to nothing."""
    if abs(end - start) <= _MOST_VALUES / 2:
        return end
    side, last = math.copysign(1, end - start), 0
    room = abs(end - start)
    distances = np.append(_DISTANCES[: np.searchsorted(_DISTANCES, room)], room)
    distances = distances[np.isfinite(distances)]
    for first in range(0, len(distances), _BATCH):
        batch = distances[first : first + _BATCH]
        found = np.flatnonzero(scipy.pmf(start + side * batch) * batch > _LEAST)
        if len(found):
            last = first + int(found[-1]) + 1
        elif last or batch[0] > LARGEST_WHOLE:
            break
    return float(start + side * distances[min(last, len(distances) - 1)])


def _tail(scipy: Any, start: float, last: float) -> Tail:
    """Take what lies beyond the last value as a power of the distance."""
    inner, outer = scipy.pmf(start + np.round((last - start) * np.array([0.25, 1])))
    if not outer > 0:
        return Tail(last, 0.0)
    if not (power := math.log(inner / outer, 4) - 1) > 0:
        raise InputError("its probabilities do not die away")
    return Tail(last, outer * abs(last - start) / power, power)


def _values(low: float, start: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Return whole numbers from `low` to `high`, and how many each stands for.

    If they are too many, all are kept near `start` and near the ends, and ever fewer further off.
    """
    if abs(start) > LARGEST_WHOLE:
        raise InputError("its values are too large for floats to tell apart")
    if high - low < _MOST_VALUES:
        return np.arange(low, high + 1), np.ones(int(high - low) + 1)
    near = _MOST_VALUES / 4
    steps = math.ceil(math.log(max((high - low) / near, 1), _GROWTH))
    ladder = np.round(near * _GROWTH ** np.arange(steps + 1))
    parts = [start - ladder, start + ladder, np.array([low, high + 1])]
    for end, side in ((low, 1), (high + 1, -1)):
        if abs(end) < LARGEST_WHOLE:
            parts.append(end + side * ladder[ladder < abs(end - start)])
    edges = np.unique(np.concatenate(parts).clip(low, high + 1))
    firsts, sizes = edges[:-1], np.diff(edges)
    middles = firsts + sizes / 2
    distances = np.min(
        [abs(middles - x) for x in (low, start, high) if abs(x) < LARGEST_WHOLE], axis=0
    )
    whole = (sizes < _LEAST_BLOCK) | (distances < near)
    listed = [np.arange(a, a + n) for a, n in zip(firsts[whole], sizes[whole], strict=True)]
    nodes, weights = _blocks(sizes[~whole])
    values = np.concatenate([*listed, (firsts[~whole, None] + nodes).ravel()])
    counts = np.r_[np.ones(len(values) - weights.size), weights.ravel()]
    order = np.argsort(values)
    return values[order], counts[order]


def _blocks(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return whole nodes and their weights, which sum a polynomial over 0, 1, ..., size − 1.

    They are those of the Gauss rule for such a sum (Gram's polynomials), moved to whole numbers.
    """
    k, n = np.arange(1, _NODES), sizes[:, None]
    jacobi = np.zeros((len(sizes), _NODES, _NODES))
    jacobi[:, k, k - 1] = k * np.sqrt((1 - (k / n) ** 2) / (4 * k * k - 1))
    gauss, vectors = np.linalg.eigh(jacobi)  # on [−1, 1]
    averages = np.einsum("bn,bnd->bd", vectors[:, 0] ** 2, legvander(gauss, _NODES - 1))
    nodes = np.round((gauss * n + n - 1) / 2)
    basis = legvander((2 * nodes + 1 - n) / n, _NODES - 1).transpose(0, 2, 1)
    return nodes, n * np.linalg.solve(basis, averages[..., None])[..., 0]
