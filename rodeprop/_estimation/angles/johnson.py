"""A Johnson curve, wrapped round the circle. Angles are in radians.

A reading is ``origin + scale * G((z - gamma) / delta)`` for a standard normal z, where G is the
logistic function for the family SB, exp for SL and sinh for SU.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

_TURNS = math.tau * np.arange(-8, 9)
_SCORES = np.linspace(-7, 7, 1401)


@dataclass(frozen=True)
class Curve:
    """One of SciPy's Johnson distributions, shifted and scaled; a negative scale mirrors it."""

    family: str
    gamma: float
    delta: float
    origin: float
    scale: float

    @property
    def parameters(self) -> int:
        """How many of the four are free."""
        return 3 if self.family == "SL" else 4

    def _standard(self, function: str, values: ArrayLike) -> Any:
        if self.family == "SL":
            median = math.exp(-self.gamma / self.delta)
            return getattr(stats.lognorm, function)(values, 1 / self.delta, scale=median)
        distribution = stats.johnsonsb if self.family == "SB" else stats.johnsonsu
        return getattr(distribution, function)(values, self.gamma, self.delta)

    def _copies(self, angles: ArrayLike) -> Any:
        """Return the standardised angles, in each turn along a new last axis."""
        return (np.asarray(angles)[..., None] + _TURNS - self.origin) / self.scale

    def density(self, angles: ArrayLike) -> Any:
        """Return the density on the circle."""
        return self._standard("pdf", self._copies(angles)).sum(axis=-1) / abs(self.scale)

    def areas(self, edges: ArrayLike) -> Any:
        """Return the probabilities of the arcs between rising edges."""
        return np.abs(np.diff(self._standard("cdf", self._copies(edges)), axis=0).sum(axis=-1))

    def quantiles(self, shares: ArrayLike) -> Any:
        """Return quantiles of the curve as it lies on a line."""
        return self.origin + self.scale * self._standard("ppf" if self.scale > 0 else "isf", shares)

    def median(self) -> float:
        """Return the angle whose diameter halves the probability.

        That is the 0.5 quantile, unless the curve reaches the far side of the circle.
        """

        def excess(angle: float) -> float:
            return float(self.areas([angle - math.pi, angle])[0] - 0.5)

        low, middle, high = map(float, self.quantiles([0.25, 0.5, 0.75]))
        if abs(excess(middle)) < 1e-12 or not excess(low) < 0 < excess(high):
            return middle
        return float(optimize.brentq(excess, low, high, xtol=1e-12 * (high - low)))

    def peak(self) -> float:
        """Return the mode on a line: the density is level where z + G''/(G' delta) is 0."""

        def descent(z: float) -> float:
            w = (z - self.gamma) / self.delta
            bend = {"SB": -math.tanh(w / 2), "SL": 1.0, "SU": math.tanh(w)}[self.family]
            return z + bend / self.delta

        score = optimize.brentq(descent, -2 / self.delta, 2 / self.delta)
        return float(self.origin + self.scale * self._standard("ppf", special.ndtr(score)))

    def mode(self) -> float:
        """Return the peak on the circle, which moves if the curve's tails reach round to it."""
        peak = self.peak()
        heights = self._standard("pdf", self._copies(peak))
        if heights.sum() < heights.max() * (1 + 1e-6):
            return peak
        near, options = (peak - 1, peak + 1), {"xatol": 1e-9}
        found = optimize.minimize_scalar(lambda x: -self.density(x), bounds=near, options=options)
        return float(found.x) if -found.fun > self.density(peak) else peak

    def moments(self) -> tuple[float, float, float, float]:
        """Return the mean direction, and Mardia's circular variance, skewness and kurtosis."""
        weights = special.softmax(-(_SCORES**2) / 2)
        angles = self.quantiles(special.ndtr(_SCORES))
        mean = math.atan2(weights @ np.sin(angles), weights @ np.cos(angles))
        # Written in 1 - cos, the moments do not cancel for readings that lie close together.
        versines = 2 * np.sin((angles - mean) / 2) ** 2
        variance = float(weights @ versines)
        skewness = -2 * weights @ (versines * np.sin(angles - mean)) / variance**1.5
        kurtosis = 2 * weights @ (versines / variance) ** 2 - 6 + variance * (4 - variance)
        return mean, variance, float(skewness), float(kurtosis)
