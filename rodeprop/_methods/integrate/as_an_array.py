"""A scalar as an array of one element, whose lines across a singular set are quicker than a mesh.

An array is surveyed more lightly than a scalar. So its answer counts only where the scalar's own
survey bears it out, and that survey still gives the notes.
"""

import math

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.arrays.run import all_at_once
from rodeprop._methods.integrate.laws.products import by_signs
from rodeprop._program.steps import Program
from rodeprop._singularities.axes import REACH
from rodeprop._singularities.survey import Survey

_MOST_AXES = 8  # with more, it takes seconds to find that no sparse grid settles
_MARGIN = 10  # beside a kink or a narrow dip, an array's bound can be a few times too small
_SAME_CUTS = 2  # two weighings of one cut agree within this factor


def suits_an_array(found: Survey) -> bool:
    """Whether all that counts lies on a few axes of the usual length, as an array's are."""
    reach = max(max(axis.high, -axis.low) for axis in found.axes.values())
    return reach <= REACH and len(found.axes) <= _MOST_AXES


def as_an_array(program: Program, found: Survey, tolerance: float) -> Part:
    """Return the moments, or NaN if the array has none."""
    one = Program(program.steps, program.outputs, 1)
    whole = by_signs(one, tolerance / _MARGIN)
    if whole is None or np.isnan(whole.mean[0]):
        whole = all_at_once(one, tolerance / _MARGIN)
    mean, variance, error, kept, effect = (
        float(np.ravel(x)[0])
        for x in (whole.mean, whole.variance, whole.error, whole.kept, whole.cut_effect)
    )
    if math.isnan(mean):
        return Part(math.nan, math.nan, math.inf)
    rims = Part(
        mean, variance, rim_mean=found.weight.rim_mean, rim_variance=found.weight.rim_variance
    )
    least, most = sorted([effect, float(rims.cut_effect)])
    cut_otherwise = most if most > _SAME_CUTS * least else 0.0
    return Part(mean, variance, _MARGIN * error + cut_otherwise, kept)
