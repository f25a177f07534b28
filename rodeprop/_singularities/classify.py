"""Locate a formula's singular sets, and sort them into the harmless, the mild and the fatal."""

import math
from dataclasses import dataclass, field

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.structure import has_domain
from rodeprop._singularities.axes import REACHES, tail
from rodeprop._singularities.locate import SingularSet, Space, codimension, placed, zeros_of
from rodeprop._singularities.policy import SHORT
from rodeprop._singularities.removable import is_removable
from rodeprop._singularities.tail_cuts import fatal_poles
from rodeprop._singularities.tails import BULK
from rodeprop._singularities.weighing import share_behind

_STARTS = 48
_FAR_END = 12.0  # standard deviations


@dataclass
class Singularities:
    """How far out the singular sets lie, and the points at which some are fatal `poles`."""

    distances: dict[SingularSet, float] = field(default_factory=dict)
    curving: dict[SingularSet, float] = field(default_factory=dict)
    """The probability behind each, over that behind a plane at the same distance; at least 1."""
    irremovable: dict[SingularSet, float] = field(default_factory=dict)
    """For those that are in part a harmless 0/0, the distance of the other part."""
    poles: dict[SingularSet, np.ndarray] = field(default_factory=dict)
    severity: float = 0.0


def grouped(singular_sets: list[SingularSet]) -> list[list[SingularSet]]:
    """Gather the singular sets that lie in one place, as those of quotients with one divisor do."""
    groups: dict[SingularSet, list[SingularSet]] = {}
    for singular in singular_sets:
        key = singular._replace(position=singular.position if singular.singularity.where else 0)
        groups.setdefault(key, []).append(singular)
    return list(groups.values())


def locate(
    space: Space,
    singular_sets: list[list[SingularSet]],
    rays: np.ndarray,
    values: list[Number],
    spread: float,
    *,
    bounded: bool,
) -> Singularities:
    """Find and judge the singular points. A result that is `bounded` can have no fatal pole."""
    steps, found = space.program.steps, Singularities()
    divisors = {group[0].variable for group in singular_sets if group[0].kind == "pole"}
    starts = _STARTS if len(singular_sets) < 12 else _STARTS // 4
    for group in singular_sets:
        singular, positions = group[0], [singular.position for singular in group]
        if has_domain(step := steps[singular.position]) and step.function.lacks:
            points, seen = _ends_of_branch(space, singular, rays, values, starts)
        else:
            points, seen = zeros_of(space, singular, rays, values, starts), math.inf
        if singular.kind == "jump" and (where := singular.singularity.where):
            at = space.values(points)
            there = where(*((at[arg], at[arg]) for arg in steps[singular.position].args))
            points = points[:, np.broadcast_to(there, points.shape[1])]
        distance = _nearest(space, points)
        distance = distance if distance <= seen else max(seen - SHORT, 0.0)
        found.distances |= dict.fromkeys(group, distance)
        if (
            points.size
            and BULK < distance < REACHES[-1]
            and len(space.below(singular.variable)[1]) > 1
        ):
            curving = share_behind(space, singular, points) / tail(distance)
            found.curving |= dict.fromkeys(group, max(curving, 1.0))
        # A function with a pole within its domain, as the tangent has, is a quotient too.
        quotients = singular.kind == "pole" and not any(has_domain(steps[i]) for i in positions)
        if (
            quotients
            and points.size
            and _harmless(space, singular, positions, points, spread).any()
        ):
            points = zeros_of(
                space, singular, rays, values, 6 * starts
            )  # these may hide real poles
            points = points[:, ~_harmless(space, singular, positions, points, spread)]
            if points.size:
                points = placed(space, singular, points[:, :starts])
                points = points[:, ~_harmless(space, singular, positions, points, spread)]
            found.irremovable |= dict.fromkeys(group, _nearest(space, points))
        # Newton's method misses a pole that lies on a domain's edge, as that of 1/arccos(x) does.
        on_edge = singular.kind == "edge" and divisors and singular.variable not in divisors
        if (singular.kind == "pole" or on_edge) and points.size and not bounded:
            fatal, level = fatal_poles(space, singular, points)
            found.severity = max(found.severity, level)
            if fatal.size:
                found.poles[singular] = fatal
    return found


def _ends_of_branch(
    space: Space, singular: SingularSet, rays: np.ndarray, values: list[Number], starts: int
) -> tuple[np.ndarray, float]:
    """Return points at which a root's branch ends, and the distance of the nearest ray beyond.

    Such an end is found by trial. So Newton's method may miss it, and is too slow to send far out.
    """
    step = space.program.steps[singular.position]
    assert has_domain(step)
    outside = np.broadcast_to(
        step.function.excludes(*(values[k] for k in step.args)), rays.shape[1:]
    )
    near = (space.radius(rays) <= _FAR_END).all(axis=0)
    within = [np.broadcast_to(x, rays.shape[1:])[:, near] for x in values]
    points = zeros_of(space, singular, rays[..., near], within, starts)
    return points, _nearest(space, rays[:, outside])


def _nearest(space: Space, points: np.ndarray) -> float:
    return float(space.radius(points).min(initial=math.inf))


def _harmless(
    space: Space, singular: SingularSet, positions: list[int], points: np.ndarray, spread: float
) -> np.ndarray:
    """Mark the removable zeros, but not that of x²/(x² + y²), which is smooth only along lines."""
    marks = is_removable(space.program, positions, space.offsets(points), spread)
    if marks.any() and codimension(space, singular, points[:, marks.argmax()]) > 1:
        marks[:] = False
    return marks
