"""Integrate a formula in the length or the angle of a Gaussian vector that is near its origin.

In polar coordinates the cone of the length is at the end of each ray, and the cut of the angle is
one ray. So the integrand is smooth on panels of the angle, and all the elements go at once.
"""

import math
from functools import partial

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.arrays.account import if_within
from rodeprop._methods.integrate.arrays.integrand import NOISIEST
from rodeprop._methods.integrate.polar.angles import with_angles
from rodeprop._methods.integrate.polar.geometry import geometry_of
from rodeprop._methods.integrate.polar.orders import exact_along_rays, settled
from rodeprop._methods.integrate.polar.panels import effect, first_panels, integrated, spread
from rodeprop._methods.integrate.polar.radial_rule import MISFIT
from rodeprop._methods.integrate.polar.rays import Rays
from rodeprop._methods.integrate.polar.rewriting import in_polar_form
from rodeprop._methods.integrate.polar.survey import BALL, Survey, survey
from rodeprop._methods.integrate.polar.vectors import Vector, uses_of_vectors, vector_of
from rodeprop._program import rounding
from rodeprop._program.floats import EPSILON, LAST_DIGITS, std_error
from rodeprop._program.steps import Program
from rodeprop._progress import progress
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACH, REACHES, tail

_BLOCK = 20_000  # elements at a time
_NEAR = 2 * REACH  # deviations; beside what is singular farther out, a plain grid is quicker
_MOST_LEAVES = 16
_FOR_THE_PANELS, _FOR_THE_GRID, _FOR_THE_TAILS = 0.3, 0.4, 0.1  # shares of the tolerance
_MISPLACED = 16 * EPSILON  # of its distance from the origin, by which a frame may move the mean


def in_polar_coordinates(program: Program, tolerance: float, *, if_far: bool = True) -> Part | None:
    """Integrate such a formula, or return None.

    In an array, the elements that miss are NaN. So may be those that are far from all that is
    singular, which other routes may take in less time.
    """
    if not 1 < len(program.leaves) <= _MOST_LEAVES:
        return None
    if not (count := len(uses_of_vectors(program := with_angles(program)))):
        return None
    array = Program(program.steps, program.outputs, size := program.size or 1).as_type(np.float64)
    whole = unsolved(size)
    for number in range(count):
        left = np.flatnonzero(np.isnan(whole.mean))
        with progress("Integrating", "elements", len(left)) as counter:
            for start in range(0, len(left), _BLOCK):
                index = left[start : start + _BLOCK]
                if vector := vector_of(array.part(index), number):
                    whole.place(index, _about_origin(vector, tolerance, if_far=if_far))
                counter.advance(len(index))
    if program.size is not None:
        return whole
    mean, variance, error = (float(x[0]) for x in (whole.mean, whole.variance, whole.error))
    notes = [note for note, marks in whole.warned if marks[0]]
    return None if math.isnan(mean) else Part(mean, variance, error, notes=notes)


def _about_origin(vector: Vector, tolerance: float, *, if_far: bool) -> Part:
    """Where the bound on the tails is too much for an element, it is surveyed farther out."""
    geometry = geometry_of(vector)
    whole, index = unsolved(size := len(geometry.distance)), np.arange(size)
    if not geometry.may_have_a_length():
        return whole
    polar = in_polar_form(vector)
    values, noise = rounding.with_noise(vector.program, rounding.typical_offset)
    centre, noise = np.broadcast_to(values[-1], size), np.broadcast_to(noise, size)
    everything = Rays(polar, geometry, {}, centre, exact_along_rays(polar)[1])
    for reach in REACHES[:2]:
        rays = everything.part(index)
        found = survey(rays.polar, rays.geometry, reach)
        near = found.nearest < _NEAR
        if not (fit := found.smooth & (near | if_far)).any():
            break
        rays.axes = found.axes
        part = _within_reach(rays, found, fit, tolerance, noise[index])
        std = part.variance**0.5
        beyond = margins.FAR_TAILS * (1 + len(found.axes)) * tail(reach) * found.span**2
        unseen = std_error(beyond, part.variance)
        rounded = noise[index] + (MISFIT + _MISPLACED * rays.geometry.distance) * std
        part.error += unseen + rounded
        # Where nothing is singular, other routes can keep the digits that rounding takes here.
        slack = np.minimum(4 * rounded * near, NOISIEST * std) + LAST_DIGITS * abs(part.mean)
        part.warned = found.warned
        whole.place(index, if_within(part, np.maximum(tolerance * std, slack)))
        if not len(
            index := index[np.isnan(part.mean) & (unseen > _FOR_THE_TAILS * tolerance * std)]
        ):
            break
    return whole


def _within_reach(
    rays: Rays, found: Survey, fit: np.ndarray, tolerance: float, noise: np.ndarray
) -> Part:
    """Integrate the elements that are `fit`, with the errors of the rules and their sums."""
    part, geometry = unsolved(len(fit)), rays.geometry
    first = first_panels(len(geometry.frame), geometry.distance, found.reach + BALL, found.breaks)
    first = first.taken(fit[first.owners]).resolving(found.turning)
    for panels, orders, on_grid in settled(rays, found, first, _FOR_THE_GRID * tolerance, noise):
        densities, index = partial(rays.densities, orders=orders), np.unique(panels.owners)
        sums, errors = integrated(densities, panels, _FOR_THE_PANELS * tolerance, noise)
        shift, std = spread(sums[:, index])
        mean, variance = rays.centre[index] + shift, std * std
        error = effect(errors[:, index], shift, std) + on_grid[index] + EPSILON * abs(mean)
        error += std_error(margins.SUMMATION * EPSILON * (variance + shift * shift), variance)
        part.place(index, Part(mean, variance, error))
    return part
