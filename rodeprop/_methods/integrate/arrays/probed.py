"""Surveyed elements on the probed grid of smooth formulas, where a step spans only its own axes.

That grid has no bridges. A node that falls very near a harmless 0/0 is missing from some probe,
which so shows its rounding, and the orders are raised. Only the centre may be in every probe.
"""

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.arrays.account import if_within
from rodeprop._methods.integrate.arrays.integrand import (
    NARROW_BRIDGE,
    fits_a_bridge,
    noise_throughout,
)
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._methods.integrate.orders import for_array
from rodeprop._methods.integrate.probed_grids import grids_of
from rodeprop._methods.integrate.tensor_grid import exact_order
from rodeprop._program.floats import std_error
from rodeprop._program.ranges import ROUGHEST
from rodeprop._program.rounding import typical_offset, with_noise
from rodeprop._singularities.arrays.judge import Action
from rodeprop._singularities.arrays.survey import Survey
from rodeprop._singularities.axes import REACH

_THREE_NODES = 0.01  # a roughness; two would be at ±1, where round numbers often put a 0/0
_FOR_ROUNDING = 0.2  # of the tolerance; less rounding may be masked by what the probes change


def on_probed_grid(found: Survey, tolerance: float) -> Part:
    """Integrate elements that have nothing worse than a harmless 0/0."""
    program, axes = found.space.program, found.space.axes
    rates, noise = found.rates(), _noise(found, tolerance)
    whole = unsolved(len(found.centre))
    if not len(index := np.flatnonzero(np.isfinite(rates.sum(axis=0) + noise))):
        return whole
    roughness = np.minimum(REACH * rates.take(index, 1), ROUGHEST)
    for branch in found.branches:
        if (branch.action == Action.BRIDGE).any():
            rows = found.space.below(branch.variable)[1]
            roughness[rows] = np.maximum(roughness[rows], _THREE_NODES)
    exact = [exact_order(program, i, axis) for i, axis in axes.items()]
    grids = grids_of(tuple(axes.values()), tuple(k for k, order in enumerate(exact) if not order))
    starts = [order or own for order, own in zip(exact, roughness, strict=True)]
    integrand = Integrand(program, dict(axes), found.centre, noise).part(index)
    part = for_array(integrand, grids, starts, tolerance)
    part.error += std_error(found.squares[index], part.variance)
    whole.place(index, if_within(part, tolerance * part.variance**0.5))
    return whole


def _noise(found: Survey, tolerance: float) -> np.ndarray:
    """Bound the rounding that the probes may not show. It is NaN where bridges are needed."""
    space, bridged = found.space, found.has(Action.BRIDGE)
    points = [np.array([[typical_offset(i)] for i in space.axes]) * ~bridged]
    for branch in found.branches:
        if (marks := branch.action == Action.BRIDGE).any():
            beside = branch.plane.point + NARROW_BRIDGE * branch.plane.normal
            points.append(np.where(marks, beside, points[0]))
    within, *beside = with_noise(space.program, space.offsets(np.stack(points, 1)).__getitem__)[1]
    if space.bounded.any():
        within = np.where(bridged, within, noise_throughout(space))
    if not bridged.any():
        return np.asarray(within)
    most = _FOR_ROUNDING * tolerance * found.spread
    fits = (within < most) & fits_a_bridge(np.max(beside, axis=0), found, tolerance)
    return np.where(bridged, np.where(fits, most, np.nan), within)
