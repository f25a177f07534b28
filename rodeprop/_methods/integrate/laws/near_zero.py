"""A law of one Gaussian, whose zero is too near for a series.

With x = σ·y, xᵖ is σᵖ·yᵖ and log x is log σ + log y. So all arrays share the moments of y.
"""

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.laws.fit import (
    KEPT,
    MEAN,
    RIM_MEAN,
    RIM_STD,
    STD,
    fitted,
    integrated,
)
from rodeprop._methods.integrate.laws.law import Law
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._singularities.arrays.blocks import for_cache
from rodeprop._singularities.axes import REACH
from rodeprop._singularities.policy import RARE_SCORE, SHORT
from rodeprop._singularities.valleys import MILD, radii_before, valley

_NEAREST, _FARTHEST = -REACH, 14.0  # before these, nothing is in the domain; a series does after
_SENSITIVITY = 10  # the deviations by which the moments may change in a unit of distance


def near_zero(law: Law, mean: np.ndarray, std: Number, noise: Number) -> Part:
    """Return the moments for a Gaussian whose `mean` has this `noise`, or NaN."""
    distances = (mean if law.below_zero == "undefined" else abs(mean)) / std
    fit = fitted(law, RARE_SCORE if law.is_cut else _NEAREST, _FARTHEST)
    rows, panel = fit.at(distances, slice(None))
    errors = fit.errors[panel]
    if law.is_cut and law.exponent < -MILD:
        _cut_in_valleys(law, distances, rows, errors)
    if law.is_logarithm:
        scale, centre = 1.0, law.of(std) + rows[MEAN]
        rounding = abs(centre) + abs(rows[MEAN])
    else:
        centre = (scale := law.of(std)) * np.exp(rows[MEAN])
        rounding = centre * (1 + abs(np.log(scale)))
    spread = scale * np.exp(rows[STD])
    errors += _SENSITIVITY * (noise / std + _FARTHEST * EPSILON)
    centre *= np.sign(mean) if law.below_zero == "odd" else 1
    part = Part(centre, spread * spread, errors * spread + 2 * EPSILON * rounding)
    if law.is_cut:
        part.rim_mean = scale * np.exp(rows[RIM_MEAN])
        part.rim_variance = (scale * np.exp(rows[RIM_STD])) ** 2
    elif law.below_zero == "undefined":
        part.kept = np.exp(np.fmin(rows[KEPT], 0))
    return part


def _cut_in_valleys(law: Law, distances: np.ndarray, rows: np.ndarray, errors: np.ndarray) -> None:
    """Cut a steep pole's tail just where a scalar's would be."""
    radii, found = radii_before(_FARTHEST), np.flatnonzero(~np.isnan(rows[MEAN]))
    for block, _ in for_cache(len(found), 1, len(radii)) if len(found) else ():
        own = distances[index := found[block]]
        ends = valley(radii, abs(law.of(abs(own - radii)) - law.of(own)), own)
        if len(steep := index[moved := ends < own - SHORT]):
            rows[:, steep], errors[steep] = integrated(law, own[moved], (own - ends)[moved])
