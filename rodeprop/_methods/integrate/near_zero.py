"""A power or a logarithm of a Gaussian whose zero is a few deviations away, for a whole array.

With x = σ·y, xᵖ is σᵖ·yᵖ and log x is log σ + log y, for a y of unit deviation. So the moments are
functions of its mean alone, the *distance* of the zero, whatever the array. They are fitted by
polynomials on short panels, and each panel's error is found with another rule, at other distances.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.gauss import legendre
from rodeprop._singularities import margins
from rodeprop._singularities.policy import RARE_SCORE, SHORT

_NEAREST, _FARTHEST = -1.25, 14.0  # before these, most is outside the domain; a series does after
_PANEL, _DEGREE = 0.25, 7
_STEEPEST = 10  # a power whose square still has all its weight on the rule
_FATAL, _MILD = -0.5, -0.45  # the powers from which a pole has no variance, and surely has one
_STEPS = 1 / 8, 1 / 5  # of the rule for the fit, and of that for the check
_SENSITIVITY = 10  # the deviations by which the moments may change in a unit of distance


class Law(NamedTuple):
    """A power of a variable, or that power's logarithm."""

    exponent: float
    is_logarithm: bool
    one_sided: bool
    """Whether it has no value below 0."""

    @property
    def is_cut(self) -> bool:
        """Whether its pole leaves it no variance, unless the tail is cut `SHORT` of that."""
        return self.exponent <= _FATAL and not self.is_logarithm

    def of(self, y: Number) -> Number:
        return self.exponent * np.log(y) if self.is_logarithm else y**self.exponent


class _Fit(NamedTuple):
    """The `coefficients` (powers, rows, panels) of the `_moments`, in panels from a `start`."""

    start: float
    coefficients: np.ndarray
    errors: np.ndarray
    """Each panel's, as a share of the deviation."""


def is_fitted(law: Law) -> bool:
    """Whether `near_zero` takes a law."""
    ends = law.one_sided and (law.is_logarithm or law.exponent > _MILD)
    return (ends or law.is_cut) and abs(law.exponent) <= _STEEPEST


def near_zero(law: Law, mean: np.ndarray, std: Number, noise: Number) -> Part:
    """Return the moments for a Gaussian whose `mean` has this `noise`; NaN where none is fitted."""
    fit = _fit(law)
    place = (mean / std - fit.start) / _PANEL
    place[~((place >= 0) & (place < len(fit.errors)))] = np.nan
    panel = np.fmax(place, 0).astype(int)
    place -= panel + 0.5
    rows = np.zeros((fit.coefficients.shape[1], len(place)))
    for coefficients in fit.coefficients[::-1]:
        rows *= place
        rows += coefficients.take(panel, axis=1)
    if law.is_logarithm:
        scale, centre = 1.0, law.of(std) + rows[0]
        rounding = abs(centre) + abs(rows[0])
    else:
        centre = (scale := law.of(std)) * np.exp(rows[0])
        rounding = centre * (1 + abs(np.log(scale)))
    spread = scale * np.exp(rows[1])
    share = fit.errors[panel] + _SENSITIVITY * (noise / std + _FARTHEST * EPSILON)
    part = Part(centre, spread * spread, share * spread + 2 * EPSILON * rounding)
    if law.is_cut:
        part.rim_mean, part.rim_variance = scale * np.exp(rows[2]), (scale * np.exp(rows[3])) ** 2
    else:
        part.kept = np.fmin(rows[2], 1)
    return part


@lru_cache(maxsize=64)
def _fit(law: Law) -> _Fit:
    from rodeprop._singularities.tails import BULK, may_rise  # it is slow to load

    start = RARE_SCORE if law.is_cut else _NEAREST
    middles = np.arange(start, _FARTHEST, _PANEL) + _PANEL / 2
    # Between Chebyshev's nodes, the error of a fit is greatest at the extrema of his polynomial.
    places = np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 3)) / 2
    distances, powers = middles + _PANEL * places[:, None], np.vander(places, _DEGREE + 1, True)
    known = _moments(law, distances[1::2], _STEPS[0])
    coefficients = np.linalg.solve(powers[1::2], known)
    checks = _moments(law, distances[::2], _STEPS[1])
    misfit = abs(powers[::2] @ coefficients - checks) + 4 * EPSILON * (1 + abs(checks))
    of_mean = misfit[0] * np.exp((0 if law.is_logarithm else checks[0]) - checks[1])
    errors = margins.SETTLING * (of_mean + misfit[1]).max(axis=0)
    if law.is_cut:  # a steep pole is cut further in
        radii = np.linspace(BULK, distances - SHORT, 20)
        errors[may_rise(radii, law.of(distances - radii) - law.of(distances)).any(axis=0)] = np.inf
    return _Fit(start, coefficients.swapaxes(0, 1).copy(), errors)


def _moments(law: Law, distances: np.ndarray, step: float) -> np.ndarray:
    """Return the rows to fit, by a trapezoidal rule whose nodes crowd towards the end.

    They are the mean and the deviation; and the share kept or, for a cut, the sizes of its rim.
    What is always positive comes as its logarithm.
    """

    def weighed(y: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return law.of(y), lengths * np.exp(-((y - distances[..., None]) ** 2) / 2)

    t = np.arange(-6.25, 2 * _FARTHEST, step)
    ramp = t - np.exp(-t)
    lengths = step * (1 + np.exp(-t)) / (1 + np.exp(-ramp)) / math.sqrt(math.tau)
    f, weights = weighed(np.logaddexp(0, ramp) + SHORT * law.is_cut, lengths)
    kept = weights.sum(axis=-1)
    mean = (weights * f).sum(axis=-1) / kept
    variance = (weights * (f - mean[..., None]) ** 2).sum(axis=-1) / kept
    rows = [mean if law.is_logarithm else np.log(mean), np.log(variance) / 2]
    if not law.is_cut:
        return np.array([*rows, kept])
    x, lengths = legendre(12)
    f, weights = weighed(SHORT * (3 + x) / 2, SHORT / 2 * lengths / math.sqrt(math.tau))
    sizes = f - mean[..., None]
    return np.array([*rows, *(np.log((weights * sizes**k).sum(axis=-1)) / k for k in (1, 2))])
