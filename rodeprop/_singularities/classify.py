"""Locate a formula's singular sets, and sort them into the harmless, the mild and the fatal."""

import math
from dataclasses import dataclass, field

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.steps import Product
from rodeprop._singularities.axes import REACHES, tail
from rodeprop._singularities.locate import Hazard, Space, codimension, placed, zeros_of
from rodeprop._singularities.removable import is_removable
from rodeprop._singularities.tail_cuts import fatal_poles
from rodeprop._singularities.tails import BULK
from rodeprop._singularities.weighing import share_behind

_STARTS = 48


@dataclass
class Singularities:
    """How far out the hazards lie, and the points at which some are fatal `poles`."""

    distances: dict[Hazard, float] = field(default_factory=dict)
    curving: dict[Hazard, float] = field(default_factory=dict)
    """How many times more lies behind each than behind a plane at its distance, if more does."""
    irremovable: dict[Hazard, float] = field(default_factory=dict)
    """For those that are in part a harmless 0/0, the distance of the other part."""
    poles: dict[Hazard, np.ndarray] = field(default_factory=dict)
    severity: float = 0.0


def grouped(hazards: list[Hazard]) -> list[list[Hazard]]:
    """Gather the hazards that lie in one place, as those of quotients with one divisor do."""
    groups: dict[Hazard, list[Hazard]] = {}
    for hazard in hazards:
        key = hazard._replace(owner=hazard.owner * (hazard.kind == "cut"))
        groups.setdefault(key, []).append(hazard)
    return list(groups.values())


def locate(
    space: Space,
    hazards: list[list[Hazard]],
    rays: np.ndarray,
    values: list[Number],
    spread: float,
    *,
    bounded: bool,
) -> Singularities:
    """Find and judge the singular points. A result that is `bounded` can have no fatal pole."""
    steps, found = space.program.steps, Singularities()
    divisors = {group[0].switch for group in hazards if group[0].kind == "pole"}
    starts = _STARTS if len(hazards) < 12 else _STARTS // 4
    for group in hazards:
        hazard, owners = group[0], [hazard.owner for hazard in group]
        points = zeros_of(space, hazard, rays, values, starts)
        if hazard.kind == "cut":
            x = space.values(points)[steps[hazard.owner].args[1]]
            points = points[:, np.broadcast_to(x < 0, points.shape[1])]
        found.distances |= dict.fromkeys(group, distance := _nearest(space, points))
        if BULK < distance < REACHES[-1] and len(space.below(hazard.switch)[1]) > 1:
            curving = share_behind(space, hazard, points) / tail(distance)
            found.curving |= dict.fromkeys(group, max(curving, 1.0))
        # A tangent, whose hazard has no level, is a quotient too.
        quotients = hazard.level is None or all(isinstance(steps[i], Product) for i in owners)
        if quotients and points.size and _harmless(space, hazard, owners, points, spread).any():
            points = zeros_of(space, hazard, rays, values, 6 * starts)  # these hid the others
            points = points[:, ~_harmless(space, hazard, owners, points, spread)]
            if points.size:
                points = placed(space, hazard, points[:, :starts])
                points = points[:, ~_harmless(space, hazard, owners, points, spread)]
            found.irremovable |= dict.fromkeys(group, _nearest(space, points))
        # Newton's method misses a pole that lies on a domain's edge, as that of 1/arccos(x) does.
        on_edge = hazard.kind == "edge" and divisors and hazard.switch not in divisors
        if (hazard.kind == "pole" or on_edge) and points.size and not bounded:
            fatal, level = fatal_poles(space, hazard, points)
            found.severity = max(found.severity, level)
            if fatal.size:
                found.poles[hazard] = fatal
    return found


def _nearest(space: Space, points: np.ndarray) -> float:
    return float(space.radius(points).min(initial=math.inf))


def _harmless(
    space: Space, hazard: Hazard, owners: list[int], points: np.ndarray, spread: float
) -> np.ndarray:
    """Mark the removable zeros, but not that of x²/(x² + y²), which is smooth only along lines."""
    marks = is_removable(space.program, owners, space.offsets(points), spread)
    if marks.any() and codimension(space, hazard, points[:, marks.argmax()]) > 1:
        marks[:] = False
    return marks
