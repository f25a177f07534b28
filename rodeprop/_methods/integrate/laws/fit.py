"""A law's moments for a Gaussian of unit deviation, as functions of its mean, the *distance*.

They are fitted by polynomials on short panels. Each panel's error is found with another rule, at
other distances.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rodeprop._methods.integrate.laws.law import Law
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.gauss import legendre
from rodeprop._singularities import margins
from rodeprop._singularities.policy import SHORT

MEAN, STD, KEPT = range(3)
RIM_MEAN, RIM_STD = 2, 3
"""The rows of the moments, which go on with the share kept or, for a cut, the sizes of its rim.

Each is held as its logarithm, but for the mean of a logarithm."""

_PANEL, _DEGREE = 0.25, 7
_STEPS = 1 / 8, 1 / 5  # of the rule, and of the one that checks it
_DEPTH, _PAST = 6.25, 14.0  # nodes run from 1e-227 of the end to so far past the greatest mean
_MILD, _STEEPEST = -0.45, 12  # the powers whose squares have all their weight on those nodes


class Fit(NamedTuple):
    """The `coefficients` (powers, rows, panels) of the moments, in panels from a `start`."""

    start: float
    coefficients: np.ndarray
    errors: np.ndarray
    """Each panel's, as a share of the deviation."""

    def at(self, distances: Number, rows: int | slice) -> tuple[np.ndarray, np.ndarray]:
        """Return some rows, which are NaN outside the panels, and the panel of each distance."""
        place = np.asarray((distances - self.start) / _PANEL)
        if not (place.min() >= 0 and place.max() < len(self.errors)):
            place[~((place >= 0) & (place < len(self.errors)))] = np.nan
        place -= (whole := np.floor(place))
        panel, (*lower, highest) = np.fmax(whole, 0).astype(int), self.coefficients[:, rows]
        found = highest.take(panel, axis=-1)
        for coefficients in lower[::-1]:
            found *= place
            found += coefficients.take(panel, axis=-1)
        return found, panel


def can_fit(law: Law) -> bool:
    """Whether a law is singular at 0, in a way that the rule is made for."""
    ends = law.below_zero != "odd" and (law.is_logarithm or law.exponent > _MILD)
    return (ends or law.is_cut) and abs(law.exponent) <= _STEEPEST


@lru_cache(maxsize=64)
def fitted(law: Law, start: float, end: float) -> Fit:
    """Fit the moments between two distances. A tail is cut `SHORT` of a pole, if it must be."""
    # Between Chebyshev's nodes, the error of a fit is greatest at the extrema of his polynomial.
    places = (1 + np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 3))) / 2
    distances = np.arange(start, end, _PANEL) + _PANEL * places[:, None]
    powers = np.vander(places, _DEGREE + 1, True)
    coefficients = np.linalg.solve(powers[1::2], _moments(law, distances[1::2], SHORT, _STEPS[0]))
    checks = _moments(law, distances[::2], SHORT, _STEPS[1])
    errors = _errors(law, powers[::2] @ coefficients, checks).max(axis=0)
    return Fit(start, coefficients.swapaxes(0, 1).copy(), errors)


def integrated(law: Law, distances: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and their errors, with each tail cut at its own distance from the pole."""
    found, checks = (_moments(law, distances, cuts[:, None], step) for step in _STEPS)
    return found, _errors(law, found, checks)


def _errors(law: Law, found: np.ndarray, checks: np.ndarray) -> np.ndarray:
    misfit = abs(found - checks) + 4 * EPSILON * (1 + abs(checks))
    of_mean = misfit[MEAN] * np.exp((0 if law.is_logarithm else checks[MEAN]) - checks[STD])
    return np.asarray(margins.SETTLING * (of_mean + misfit[STD] + (not law.is_cut) * misfit[KEPT]))


def _moments(law: Law, distances: np.ndarray, cut: Number, step: float) -> np.ndarray:
    """Return the rows, by a trapezoidal rule whose nodes crowd towards 0, or towards the `cut`."""
    means = distances[..., None]

    def weighed(y: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        density = np.exp(-((y - means) ** 2) / 2)
        if law.below_zero == "even" and not law.is_cut:
            density += np.exp(-((y + means) ** 2) / 2)
        return law.of(y), density * (lengths / math.sqrt(math.tau))

    t = np.arange(-_DEPTH, abs(distances).max() + _PAST, step)
    ramp = t - np.exp(-t)
    lengths = step * (1 + np.exp(-t)) / (1 + np.exp(-ramp))
    f, weights = weighed(np.logaddexp(0, ramp) + (cut if law.is_cut else 0.0), lengths)
    kept = weights.sum(axis=-1)
    mean = (weights * f).sum(axis=-1) / kept
    variance = (weights * (f - mean[..., None]) ** 2).sum(axis=-1) / kept
    rows = [mean if law.is_logarithm else np.log(mean), np.log(variance) / 2]
    if not law.is_cut:
        return np.array([*rows, np.log(kept)])
    x, lengths = legendre(12)
    f, weights = weighed(cut + SHORT * (1 + x) / 2, SHORT / 2 * lengths)
    sizes = abs(f - mean[..., None])
    return np.array([*rows, *(np.log((weights * sizes**k).sum(axis=-1)) / k for k in (1, 2))])
