"""A power or a logarithm of one input, for a whole array, by a series in its relative spread.

With x = μ·(1 + c·z), xᵖ is μᵖ·(1 + c·z)ᵖ and log x is log μ + log(1 + c·z). So the moments are
power series in c alone, whose coefficients all the elements share. Within `REACH` they converge,
and a series of positive terms bounds what is left off. Wider Gaussians go to `laws.near_zero`.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rodeprop._elementary.series import polynomial
from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.laws.fit import can_fit
from rodeprop._methods.integrate.laws.law import Law, law_of
from rodeprop._methods.integrate.smooth import meets, past_reach, withdrawn_unless_met
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE, std_error
from rodeprop._program.rounding import with_noise
from rodeprop._program.steps import Leaf, Program, Sum, pruned
from rodeprop._singularities import margins
from rodeprop._singularities.axes import Axis, gauss

_DEGREE = 40
_RATIO = 0.95  # the most that a term past that degree may be of the one before
_SHARE = 0.01  # of the tolerance, since a further term costs little
_ROUNDED_ZERO = 1e-13  # an odd moment, beside the absolute one
_POWERS = np.arange(_DEGREE + 1)


class _Series(NamedTuple):
    """The coefficients of the powers of c, and the `widest` c that they hold for."""

    mean: np.ndarray
    variance: np.ndarray
    majorant: np.ndarray
    """No smaller than either of the others."""
    widest: float
    reach: float
    """The greatest size of z."""


def by_power_law(program: Program, tolerance: float) -> Part | None:
    """Return the moments of such a formula, with NaN for the elements that are too wide."""
    leaf, *others = program.steps
    if not (isinstance(leaf, Leaf) and others) or any(len(step.args) != 1 for step in others):
        return None
    if not (law := law_of(others[_base_of(program)[0] :])) or Axis.of(leaf).heavy_tails:
        return None
    program = program.as_type(np.float64)
    part = _by_series(program, law, tolerance)
    if not (leaf.distribution.gaussian and can_fit(law)):
        return part
    if part is None:
        return _by_fit(program, law, tolerance)
    if len(left := np.flatnonzero(np.isnan(part.mean))):
        part.place(left, _by_fit(program.part(left), law, tolerance))
    return part


def _by_fit(program: Program, law: Law, tolerance: float) -> Part:
    from rodeprop._methods.integrate.laws.near_zero import near_zero  # it is slow to load

    base, scale = _base_of(program)
    values, noise = with_noise(pruned(program.steps, [base], program.size), lambda _: None)
    part = near_zero(law, np.broadcast_to(values[-1], program.size or ()), abs(scale), noise)
    part.mean[~((part.variance > SMALLEST_VARIANCE) & meets(part, tolerance, 0.0))] = np.nan
    return part


def _base_of(program: Program) -> tuple[int, Number]:
    """Return the position of the last step that is linear in the leaf, and that step's scale."""
    scale, step = program.leaves[0].scale, program.steps[1]
    return (1, scale * step.weights[0]) if isinstance(step, Sum) else (0, scale)


def _by_series(program: Program, law: Law, tolerance: float) -> Part | None:
    axis, (base, scale) = Axis.of(program.leaves[0]), _base_of(program)
    series = _series(axis, law.exponent, law.is_logarithm)
    values, noise = with_noise(program, lambda _: None)
    c = np.broadcast_to(scale / values[base], program.size or ())
    if not (abs(c) <= series.widest).any():
        return None
    widest = np.fmin(np.fmax.reduce(abs(c)), series.widest)
    share = _SHARE * tolerance * series.variance[2]
    while not (enough := (rests := _rests(series, widest)) < share * widest**2).any():
        if not (widest := 0.97 * widest) > series.widest / 2:
            return None
    if not abs(c).max() <= widest:
        c = np.where(abs(c) <= widest, c, np.nan)
    degree, square = enough.argmax(), c * c
    shift, spread = (_summed(x[1 : degree + 1], c, square) for x in (series.mean, series.variance))
    size = 1.0 if law.is_logarithm else values[-1]
    mean, variance = values[-1] + size * shift, size * spread * size
    # Over c², the rest of the series and the far tails are both greatest for the widest element.
    rest = rests[degree] + past_reach(not axis.bounded, _span(law, widest * series.reach))
    off = (rest / widest**2 + margins.SUMMATION * EPSILON * series.variance[2]) * square
    error = abs(size) * (off + std_error(off, spread)) + EPSILON * abs(mean)
    error += noise * (1 + (1 + abs(law.exponent)) * widest)  # the base's rounding also moves c
    mean[~(variance > SMALLEST_VARIANCE)] = np.nan
    return withdrawn_unless_met(Part(mean, variance, error), tolerance, 0.0)


@lru_cache(maxsize=256)
def _series(axis: Axis, p: float, is_logarithm: bool) -> _Series:
    n = np.arange(1.0, _DEGREE + 1)
    if is_logarithm:
        rises, sizes = -p * (-1.0) ** n / n, abs(p) / n
    else:
        rises, sizes = np.cumprod((p + 1 - n) / n), np.cumprod((abs(p) - 1 + n) / n)
    z, weights = gauss(axis, _DEGREE // 2 + 1)
    moments = z ** _POWERS[:, None] @ weights / weights.sum()
    absolute = moments.copy()
    absolute[1::2] = np.sqrt(moments[:-1:2] * moments[2::2])  # by Cauchy and Schwarz
    if (abs(moments) < _ROUNDED_ZERO * absolute)[1::2].all():  # it is symmetric
        moments[1::2] = 0
    rises, sizes = np.r_[0, rises], np.r_[1, sizes]
    mean = rises * moments
    variance = _squared(rises) * moments - _squared(mean)
    reach = float(np.max(np.abs(axis.ends())))
    growth = 1 + (not is_logarithm) * max(2 * abs(p) - 1, 0) / _DEGREE
    return _Series(mean, variance, 2 * _squared(sizes) * absolute, _RATIO / growth / reach, reach)


def _rests(series: _Series, c: float) -> np.ndarray:
    """Bound what is left of either series after each degree."""
    terms = series.majorant * c**_POWERS
    return np.cumsum([terms[-1] * _RATIO / (1 - _RATIO), *terms[:0:-1].tolist()])[::-1]


def _squared(coefficients: np.ndarray) -> np.ndarray:
    return np.convolve(coefficients, coefficients)[: _DEGREE + 1]


def _summed(coefficients: np.ndarray, c: np.ndarray, square: np.ndarray) -> Number:
    """Sum a series that starts at the first power, by Horner's rule in c² if it is even."""
    if coefficients[::2].any():
        return polynomial(c, coefficients.tolist())
    return polynomial(square, coefficients[1::2].tolist())


def _span(law: Law, change: float) -> float:
    """Return the range of the result, over the base's power, as the base changes by this share."""
    low, high = law.exponent * np.log1p([-change, change])
    return float(abs(high - low if law.is_logarithm else np.expm1(high) - np.expm1(low)))
