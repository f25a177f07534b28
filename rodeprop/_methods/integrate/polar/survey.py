"""Prove by ranges that a formula in polar form is smooth, but on a few rays from the origin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._functions.shapes import ONLY_SINGULARITIES, gap
from rodeprop._functions.trigonometric import ARCTAN2
from rodeprop._methods.integrate.polar.geometry import FLATTEST, Geometry
from rodeprop._methods.integrate.polar.rewriting import Polar
from rodeprop._methods.integrate.polar.vectors import is_angle
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.notes import Note
from rodeprop._program.ranges import ROUGHEST, Enclosure, Rough, enclose
from rodeprop._program.shares import roughness_along_axes
from rodeprop._program.steps import Apply, Program, Sum
from rodeprop._program.structure import degree, factors_of, leaves_under
from rodeprop._singularities.axes import Axis, axes_of, tail, whole_ranges
from rodeprop._singularities.policy import RARE_SCORE

BALL = 1.0
"""A ball that is so much wider than the reach leaves out less than one axis does."""

_GRADING = 4  # the ratio of neighbouring panels beside the short axis of an ellipse
_PADDING = 1.001  # for the rounding in that axis
_STRADDLED = next(s.warning for s in ARCTAN2.singularities if s.warning)


@dataclass
class Survey:
    """What is known of each element of a formula in polar form."""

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
    breaks: list[np.ndarray] = field(default_factory=list)
    """In a plane, the angles from the mean at which panels must end; NaN for none."""
    warned: list[tuple[Note, np.ndarray]] = field(default_factory=list)


def survey(polar: Polar, geometry: Geometry, reach: float) -> Survey:
    """Survey the elements out to so many deviations."""
    program, size = polar.program, len(geometry.distance)
    own = polar.radial | polar.directions.keys()
    axes = {i: axis for i, axis in axes_of(program, reach).items() if i not in own}
    stretches, principal = geometry.ellipse()
    enclosure = _enclosed(polar, geometry, whole_ranges(axes), stretches, principal, reach)
    angles = dict(_angles(polar, enclosure)) if len(stretches) == 2 else {}
    seams = dict(_seams(polar, [i for i, gains in angles.items() if not gains]))
    tamed = {*angles, *seams, *polar.cusps()}
    roughs = [rough for rough in enclosure.roughs if rough.position not in tamed]
    roughs += [rough for gains in angles.values() for rough in gains]
    span = np.broadcast_to(enclosure.ranges[-1][1] - enclosure.ranges[-1][0], size)
    smooth = (span < np.inf) & (stretches[0] > 0) & (geometry.distance < np.inf)
    for rough in roughs:
        smooth &= rough.roughness <= ROUGHEST
    roughness = roughness_along_axes(program, enclosure._replace(roughs=roughs))
    turning = sum((roughness[i] for i in own - {polar.length}), np.zeros(size))
    flatness = stretches[-1] / stretches[0]
    found = Survey(reach, axes, smooth, span, roughness, turning, flatness, geometry.distance)
    if len(stretches) == 2 and smooth.any():
        found.breaks += _graded(geometry.azimuth(principal[0]), 1 / flatness)
        for i in angles:
            levels = [level for pairs in seams.values() for k, level in pairs if k == i]
            _add_rays(found, polar, geometry, i, levels)
    return found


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
    known: dict[int, Range] = {}
    for i, step in enumerate(polar.program.steps):
        if isinstance(step, Sum) and step.args and polar.directions.keys() >= set(step.args):
            pairs = zip(step.weights, step.args, strict=True)
            along = sum(weight * principal[:, polar.directions[k]] for weight, k in pairs)
            size = _PADDING * reduce(np.hypot, along / stretches)
            known[i] = -size, size
    return enclose(polar.program, box, known=known)


def _angles(polar: Polar, enclosure: Enclosure) -> Iterator[tuple[int, list[Rough]]]:
    """Yield the angles of two components, each with the roughness of any gains on those.

    A gain that keeps its sign does not move the cut, and the angle is smooth in its logarithm.
    """
    program, under = polar.program, leaves_under(polar.program)

    def gains(arg: int) -> list[int] | None:
        factors = [k for k in factors_of(program, arg) if under[k] - polar.directions.keys()]
        if degree(Program(program.steps, (arg,)), polar.directions) != 1:
            return None
        return None if any(under[k] & polar.directions.keys() for k in factors) else factors

    def rough(gain: int) -> Rough:
        user = next(i for i, step in enumerate(program.steps) if gain in step.args)
        low, high = enclosure.ranges[gain]
        return Rough(user, gain, (high - low) / 2 / gap(NUMPY, (low, high)))

    for i, step in enumerate(program.steps):
        if is_angle(step) and not under[i] & polar.radial:
            up, along = map(gains, step.args)
            if up is not None and along is not None:
                yield i, list(map(rough, up + along))


def _seams(polar: Polar, angles: list[int]) -> Iterator[tuple[int, list[tuple[int, Number]]]]:
    """Yield the steps whose kinks or jumps are all at fixed values of angles, with those values."""
    lines: dict[int, tuple[int, Number, Number]] = {i: (i, 0.0, 1.0) for i in angles}
    for i, step in enumerate(polar.program.steps):
        if isinstance(step, Sum) and len(step.args) == 1 and step.args[0] in lines:
            angle, offset, slope = lines[step.args[0]]
            lines[i] = angle, step.offset + step.weights[0] * offset, step.weights[0] * slope
        elif isinstance(step, Apply) and step.function.width is ONLY_SINGULARITIES:
            singularities, levels = step.function.singularities, []
            for s in singularities:
                plain = s.kind in ("kink", "jump") and not (s.period or s.where)
                if plain and (line := lines.get(step.args[s.argument])):
                    levels.append((line[0], np.divide(s.level - line[1], line[2])))
            if 0 < len(levels) == len(singularities) and not step.function.has_domain:
                yield i, levels


def _add_rays(
    found: Survey, polar: Polar, geometry: Geometry, angle: int, levels: list[Number]
) -> None:
    """Break the panels where an angle has its cut or one of some `levels`, or turns quickly."""
    program, size = polar.program, len(geometry.distance)
    unit = {i: np.eye(2)[k, :, None] for i, k in polar.directions.items()}
    values = values_at(program, dict.fromkeys([*found.axes, *polar.radial], np.float64(0)) | unit)
    y, x = (np.broadcast_to(values[arg], (2, size)) for arg in program.steps[angle].args)
    determinant = x[0] * y[1] - x[1] * y[0]

    def ray(cos: Number, sin: Number) -> np.ndarray:
        point = np.array([y[1] * cos - x[1] * sin, x[0] * sin - y[0] * cos])
        return geometry.azimuth(point * np.sign(determinant))

    rays = [ray(-1.0, 0.0), *(ray(np.cos(level), np.sin(level)) for level in levels)]
    distances = geometry.distance * np.sin(np.minimum(np.abs(rays), math.pi / 2))
    found.nearest = np.fmin(found.nearest, np.fmin.reduce(distances))
    note = Note(_STRADDLED, program.steps[angle].node, warn=True)
    found.warned.append((note, distances[0] < RARE_SCORE))
    # The points (x, y) of the unit vectors make an ellipse. The angle turns most on its short axis.
    first, second = x * x + y * y
    mixed = 2 * (x[0] * x[1] + y[0] * y[1])
    longest = np.arctan2(mixed, first - second) / 2
    ratio = 2 * abs(determinant) / (first + second + np.hypot(mixed, first - second))
    found.smooth &= ratio > FLATTEST
    shortest = geometry.azimuth(np.array([-np.sin(longest), np.cos(longest)]))
    found.breaks += rays + _graded(shortest, ratio)


def _graded(shortest: np.ndarray, ratio: np.ndarray) -> list[np.ndarray]:
    """Return breaks that close in on the short axis of an ellipse, as far as the ratio of its axes.

    That is how near a length or an angle has its complex singularities.
    """
    breaks, width = [], np.where(ratio > FLATTEST, ratio, np.nan)
    while (near := width < 1 / 2).any():
        beside = np.where(near, width, np.nan)
        breaks += [shortest + end + side * beside for end in (0, math.pi) for side in (-1, 1)]
        width = width * _GRADING
    return breaks
