"""The integral of a tabulated density from either end, and its inverse."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval

from rodeprop._errors import InputError
from rodeprop._expression.distributions.tabulation import chebyshev
from rodeprop._expression.distributions.tabulation.density import Density

_MOST_CHANGE = 4.0  # in the logarithm of the density, or of x², over one cell
_STRIDES = 8.0 ** -np.arange(1, 6)  # of the way to the median; a long one may pass a last peak
_BISECTIONS = 54  # one for each bit of a float


class Extension(NamedTuple):
    """A tail beyond the table, where the `density` at `start` goes on as exp(−rate·|y − start|).

    That is a power of x, or of its distance from an end.
    """

    start: float
    density: float
    rate: float

    @property
    def probability(self) -> float:
        return self.density / self.rate


def extensions(density: Density, longest: float = 1.0) -> list[Extension]:
    """Extend both tails at their slopes over a last stride, which averages out their noise."""
    found = []
    for start in density.logarithm.edges[[0, -1]]:
        strides = longest * np.clip(density.median - start, -8, 8) * _STRIDES
        outer = density.logarithm(start)
        rates = (density.logarithm(start + strides) - outer) / abs(strides)
        if not (rates > 0).any():
            raise InputError("its density does not die away")
        found.append(Extension(float(start), math.exp(outer), float(rates[rates > 0][0])))
    return found


class Cumulative:
    """A density cut into cells so small that it is a polynomial on each, and scaled to sum to 1."""

    def __init__(self, density: Density) -> None:
        pieces = density.logarithm.edges
        series = density.logarithm.series
        steepest = 2 * abs(series) @ np.arange(series.shape[1]) ** 2  # Markov's bound on its change
        counts = 2 + (np.maximum(steepest, 2 * np.diff(pieces)) / _MOST_CHANGE).astype(int)
        piece = np.repeat(np.arange(len(counts)), counts)
        place = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / counts[piece]
        within = chebyshev.nodes(2 * place - 1, 2 * (place + 1 / counts[piece]) - 1)
        heights = np.exp(chebval(within, series[piece].T[..., None], tensor=False))
        self._edges = np.append(pieces[piece] + place * np.diff(pieces)[piece], pieces[-1])
        heights *= (np.diff(pieces) / counts)[piece, None]

        tails = extensions(density)
        self.total = float((heights @ chebyshev.WEIGHTS).sum() + sum(t.probability for t in tails))
        """What the density summed to as it was given."""
        self.tails = [tail._replace(density=tail.density / self.total) for tail in tails]
        self.points = chebyshev.nodes(self._edges[:-1], self._edges[1:])
        self.shares = heights * chebyshev.WEIGHTS / self.total
        """With the `points`, a rule of quadrature: one row for each cell."""
        self.errors = density.errors[piece]
        self._integrals = chebint(chebyshev.fitted(heights / self.total)[0].T / 2, lbnd=-1)
        self._cells = self.shares.sum(axis=1)
        self._below = np.cumsum(np.r_[self.tails[0].probability, self._cells])
        self._above = np.cumsum(np.r_[self.tails[1].probability, self._cells[::-1]])

    def quantile(self, score: np.ndarray) -> np.ndarray:
        """Return the y that has as much below it as a normal score has."""
        from scipy.special import log_ndtr, ndtr

        lower, p, last = score < 0, ndtr(-abs(score)), len(self._cells) - 1
        up, down = (np.searchsorted(x[1:], p).clip(0, last) for x in (self._below, self._above))
        cell = np.where(lower, up, last - down)
        wanted = np.where(lower, p - self._below[up], self._cells[cell] - (p - self._above[down]))
        integrals, place = self._integrals[:, cell], np.zeros(p.shape)
        for k in range(1, _BISECTIONS):
            place += np.where(chebval(place, integrals, tensor=False) < wanted, 1, -1) / 2**k
        y = self._edges[cell] + (1 + place) / 2 * np.diff(self._edges)[cell]
        for tail, side in zip(self.tails, (-1, 1), strict=True):
            beyond = (math.log(tail.probability) - log_ndtr(-side * score)) / tail.rate
            y = np.where(beyond > 0, tail.start + side * beyond, y)
        return np.asarray(y)
