"""Prove by ranges that a formula in polar form is smooth, but on a few rays from the origin."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._functions.shapes import gap
from rodeprop._methods.integrate.polar.breaks import Breaks
from rodeprop._methods.integrate.polar.geometry import Geometry
from rodeprop._methods.integrate.polar.rewriting import Polar
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.notes import Note
from rodeprop._program.ranges import ROUGHEST, Enclosure, Rough, enclose, roughness_of_leaves
from rodeprop._program.shares import roughness_along_axes
from rodeprop._program.steps import Sum
from rodeprop._singularities.axes import Axis, axes_of, tail, whole_ranges
from rodeprop._singularities.shells import span_of

BALL = 1.0
"""A ball that is so much wider than the reach leaves out less than one axis does."""

_PADDING = 1.001  # for the rounding in the short axis of an ellipse


class Survey(NamedTuple):
    """What is known of each element of a formula in polar form, out to the `reach`."""

    reach: float
    axes: dict[int, Axis]
    """Those of the other leaves."""
    smooth: np.ndarray
    span: np.ndarray
    roughness: dict[int, Number]
    turning: np.ndarray
    """The roughness on a full turn about the origin."""
    flatness: np.ndarray
    """The ratio of the greatest stretch to the least."""
    nearest: np.ndarray
    """The distance of the origin, or of a ray on which the formula is not smooth."""
    breaks: list[np.ndarray]
    """The angles from the mean at which panels must end; NaN for none."""
    warned: list[tuple[Note, np.ndarray]]


def survey(polar: Polar, geometry: Geometry, reach: float) -> Survey:
    """Survey the elements out to so many deviations."""
    program, size = polar.program, len(geometry.distance)
    own = polar.radial | polar.directions.keys()
    axes = {i: axis for i, axis in axes_of(program, reach).items() if i not in own}
    stretches, principal = geometry.ellipse()
    enclosure = _enclosed(polar, geometry, whole_ranges(axes), stretches, principal, reach)
    breaks, flatness = Breaks(polar, geometry), stretches[-1] / stretches[0]
    breaks.grade(principal[0], 1 / flatness)
    tamed = breaks.tamed | polar.cusps().keys()
    roughs = [rough for rough in enclosure.roughs if rough.position not in tamed]
    for i in breaks.gains:  # an angle is as smooth in a gain as its logarithm is
        low, high = enclosure.ranges[i]
        roughs.append(Rough(i, i, (high - low) / 2 / gap(NUMPY, (low, high))))
    span = np.broadcast_to(span_of(enclosure), size)
    smooth = (span < np.inf) & (stretches[0] > 0) & (geometry.distance < np.inf) & breaks.resolved
    for rough in roughs:
        smooth &= rough.roughness <= ROUGHEST
    if breaks.gains or polar.gain is not None:  # a gain has a small share in a component's range
        roughness = roughness_of_leaves(program, roughs)
    else:
        roughness = roughness_along_axes(program, enclosure._replace(roughs=roughs))
    turning = sum((roughness[i] for i in own - {polar.length}), np.zeros(size))
    nearest = reduce(np.fmin, map(breaks.distance, breaks.singular), geometry.distance)
    rays = breaks.singular + breaks.steep
    return Survey(
        reach, axes, smooth, span, roughness, turning, flatness, nearest, rays, breaks.warned
    )


def _enclosed(
    polar: Polar,
    geometry: Geometry,
    box: dict[int, Range],
    stretches: np.ndarray,
    principal: np.ndarray,
    reach: float,
) -> Enclosure:
    """Enclose the steps in a ball about the mean, less a hole as improbable as an axis's tails."""
    ball, least, most = reach + BALL, stretches[0], stretches[-1]
    box = box | dict.fromkeys(polar.offsets, (-ball, ball))
    box |= dict.fromkeys(polar.directions, (-1 / least, 1 / least))
    if polar.length is not None:
        middle = geometry.distance * geometry.stretch(geometry.frame[0])
        shortest = least * np.maximum(geometry.distance - ball, math.sqrt(tail(reach)))
        box[polar.length] = np.maximum(shortest, middle - ball * most), middle + ball * most
    known = {} if polar.gain is None else {polar.gain: _range_of_gain(polar, box)}
    for i, step in enumerate(polar.program.steps):
        if isinstance(step, Sum) and step.args and polar.directions.keys() >= set(step.args):
            pairs = zip(step.weights, step.args, strict=True)
            along = sum(weight * principal[:, polar.directions[k]] for weight, k in pairs)
            size = _PADDING * reduce(np.hypot, along / stretches)
            known[i] = -size, size
    return enclose(polar.program, box, known=known)


def _range_of_gain(polar: Polar, box: dict[int, Range]) -> Range:
    """It is a weighted mean of the terms' ratios to their central values, in any one direction."""
    assert polar.gain is not None
    total = polar.program.steps[polar.gain]
    assert isinstance(total, Sum)
    anywhere = {i: (math.cos(k + 1), math.cos(k + 1)) for i, k in polar.directions.items()}
    ranges = enclose(polar.program, box | anywhere).ranges
    centres = enclose(polar.program, dict.fromkeys(box, (0.0, 0.0)) | anywhere).ranges
    ratios = [
        np.where(weight * centres[i][0] > 0, end / centres[i][0], np.nan)
        for weight, i in zip(total.weights, total.args, strict=True)
        for end in ranges[i]
    ]
    return reduce(np.minimum, ratios), reduce(np.maximum, ratios)
