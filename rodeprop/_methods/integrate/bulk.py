"""The box that holds the bulk of the distribution, whose roughness is all that a grid must resolve.

A pole just past `REACH` makes that box's corners rough, where the result has next to no weight.
A long array saves many nodes by resolving a smaller one, and bounding the rest by its range.
"""

import numpy as np

from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._methods.integrate.probed_grids import Grids, sums
from rodeprop._namespaces import Number
from rodeprop._program.shares import roughness_along_axes
from rodeprop._singularities.axes import axes_of, enclosed, tail

_REACHES = (6.5, 7.0, 7.5, 8.0)
_SHARE = 0.1  # of the tolerance, for what lies outside
_LONG, _ROUGH = 1000, 2.0  # the elements and the roughness from which more ranges save time


def roughness_of_bulk(
    integrand: Integrand, grids: Grids, whole: dict[int, Number], span: Number, tolerance: float
) -> tuple[dict[int, Number], float]:
    """Return each axis's roughness in such a box, and the probability outside it.

    `whole` is their roughness within `REACH`, and `span` the result's range there.
    """
    program, count = integrand.program, sum(not axis.bounded for axis in grids.axes)
    if (program.size or 0) < _LONG:
        return whole, 0.0
    unbounded = (whole[i] for i, axis in integrand.axes.items() if not axis.bounded)
    rough = np.ravel(sum(unbounded))
    if not rough[roughest := int(rough.argmax())] < np.inf:  # some elements are for other routes
        roughest = int(np.nan_to_num(rough, posinf=0).argmax())
    if not rough[roughest] > _ROUGH:
        return whole, 0.0
    (first, *_), (second, *_) = sums(integrand.element(roughest), grids, [2] * len(grids.axes))
    allowed = _SHARE * tolerance * (second - first * first)
    width = np.broadcast_to(span, program.size or 0)[roughest]
    for reach in _REACHES:
        if (outside := 2 * count * tail(reach)) * width * width < allowed:
            bulk = enclosed(program, axes_of(program, reach))
            return roughness_along_axes(program, bulk), outside
    return whole, 0.0
