"""Planes that cross where a ratio or an angle has every value, as a/b has at a = b = 0."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rodeprop._functions.function import Singularity
from rodeprop._program.structure import factors_of, powers_of
from rodeprop._singularities.arrays.flat_sets import FlatSets
from rodeprop._singularities.arrays.judge import Action, Branch
from rodeprop._singularities.arrays.nearest import plane_of, to_corner
from rodeprop._singularities.arrays.suspects import UNFELT, Suspect
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import RARE_SCORE

_FELT = 6.5  # deviations; lines pass a crossing that is farther out without harm


def zeros_of_quotients(
    space: Space, divisor: Branch, suspects: list[Suspect], flats: FlatSets
) -> Iterator[Branch]:
    """Yield the flat zeros of what a flat set divides, where lines must stop at that set."""
    if not (divisor.linear and (marks := divisor.stops & (divisor.action != Action.CUT)).any()):
        return
    quotients = (s.position for s in suspects if powers_of(space.program.steps[s.position]))
    factors = {k for i in quotients for k in factors_of(space.program, i)}
    for variable in (k for k in factors if space.below(k)[1]):  # a constant has no zeros
        for plane in flats.planes(space, variable, Singularity("kink")):
            near = marks & (to_corner(plane, divisor.plane) < _FELT)
            action = np.where(near, Action.PART, Action.BOUND)
            yield replace(divisor, variable=variable, plane=plane, action=action)


def half_plane(
    space: Space, variable: int, suspects: list[Suspect], marks: np.ndarray, flats: FlatSets
) -> Branch | None:
    """Return the whole of the plane on a part of which a function of two Gaussians is singular.

    That part ends where the other is 0. An element is unsure if the part calls for a warning.
    """
    position, singularity, _ = max(suspects, key=lambda x: bool(x.singularity.warning))
    args = space.program.steps[position].args
    are_gaussians = all(flats.gaussian[k] and space.below(k)[1] for k in args)
    if len(args) != 2 or singularity.kind not in UNFELT or not are_gaussians:
        return None
    plane = plane_of(space, variable, singularity.level)
    action, side = np.where(marks, Action.PART, Action.BOUND), np.zeros(len(marks), int)
    if singularity.warning:
        assert singularity.where
        values = space.values(plane.point)
        there = singularity.where(*((values[k], values[k]) for k in args))
        corner = to_corner(*(plane_of(space, k, 0.0) for k in args))
        action[marks & ~(np.where(there, plane.distance, corner) > RARE_SCORE)] = Action.UNSURE
    return Branch(
        variable, np.full(len(marks), singularity.level), plane, True, False, action, side
    )
