"""Distributions as textbooks and SciPy give them, with sums that owe nothing to rodeprop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Gauss-Legendre in an angle, which also integrates a density with a pole like 1/√x at a knot.
_ANGLES, _SHARES = np.polynomial.legendre.leggauss(32)
_NODES = np.sin(np.pi / 2 * _ANGLES)
_WEIGHTS = np.pi / 2 * _SHARES * np.cos(np.pi / 2 * _ANGLES)


class Law:
    """A distribution that can be summed over. `knots` are where a summand is not smooth."""

    moments_below = math.inf
    """The power from which on its moments are infinite."""

    def points(self, knots=()):
        """Return rising values and their probabilities."""
        raise NotImplementedError

    def expect(self, f, knots=()):
        values, probabilities = self.points(knots)
        return probabilities @ f(values)

    def moments(self, f, knots=()):
        """Return the mean and the standard deviation of f(x)."""
        mean = self.expect(f, knots)
        return mean, math.sqrt(self.expect(lambda x: (f(x) - mean) ** 2, knots))

    def below(self, limit):
        return self.expect(lambda x: x < limit, [limit])

    def above(self, limit):
        return self.expect(lambda x: x > limit, [limit])

    @cached_property
    def mean(self):
        return self.expect(lambda x: x)

    @cached_property
    def std(self):
        return self.moments(lambda x: x)[1]


@dataclass
class Density(Law):
    """A density that is smooth and gentle between its `knots`, and negligible outside them."""

    pdf: Callable
    knots: Sequence[float]
    moments_below: float = math.inf

    def points(self, knots=()):
        ends = np.union1d(self.knots, np.clip(knots, min(self.knots), max(self.knots)))
        half = np.diff(ends)[:, None] / 2
        values = (ends[:-1, None] + half * (1 + _NODES)).ravel()
        return values, (half * _WEIGHTS).ravel() * self.pdf(values)

    def quantile(self, p):
        """Return it to about 1e-4 of the standard deviation."""
        values, probabilities = self.points(self.mean + self.std * np.linspace(-6, 6, 120))
        return np.interp(p, np.cumsum(probabilities) - probabilities / 2, values)


@dataclass
class Masses(Law):
    """Rising `values`, with their `probabilities`."""

    values: np.ndarray
    probabilities: np.ndarray

    def points(self, knots=()):
        return self.values, self.probabilities

    def quantile(self, p):
        places = np.searchsorted(np.cumsum(self.probabilities), p)
        return self.values[np.minimum(places, len(self.values) - 1)]


def around(centre, nearest, furthest):
    """Return knots that close in on a point from both sides, halving their distance each time."""
    distances = np.geomspace(nearest, furthest, math.ceil(math.log2(furthest / nearest)) + 1)
    return centre + np.r_[-distances, 0, distances]
