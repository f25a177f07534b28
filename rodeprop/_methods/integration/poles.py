"""The poles that make a formula's variance infinite, and the cuts that keep them out."""

import math
from dataclasses import dataclass, field

import numpy as np

from rodeprop._errors import UndefinedMomentsError
from rodeprop._methods.estimate import Remark, named
from rodeprop._methods.integration.axes import REACH, Axis, tail
from rodeprop._methods.integration.integrand import Guard
from rodeprop._methods.integration.zeros import Hazard, Space, severity
from rodeprop._methods.program import Program

RARE = 1e-6
"""A tail with less probability than this may be cut off, and needs no warning."""
SHORT = 0.5
"""How far short of a pole a tail is cut, in standard deviations."""

CUT_AT_POLE = (
    "A pole of {0} lies {1:.3g} standard deviations out. The tail is cut off at {2:.3g}, and the "
    "moments and the error are those of the cut distribution."
)

_FATAL = 0.995  # a severity of 1, as measured
_SLIDE = np.linspace(0.01, 1, 37)
_MOST_SLIDES = 8


@dataclass
class Cuts:
    """The axes as cut, the `guards` that cut across them, and the `remarks` that tell of it."""

    axes: dict[int, Axis]
    guards: list[Guard] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)


def undefined(program: Program, cause: str) -> UndefinedMomentsError:
    return UndefinedMomentsError(
        f"{named(program.steps[-1].node)} has no finite variance: {cause}. "
        "Use rp.interval for its spread"
    )


def _under(space: Space, hazard: Hazard) -> np.ndarray:
    """Mark the axes on which the place of a singular set depends."""
    return np.isin(range(len(space.axes)), space.below(hazard.switch)[1])


def _is_near(space: Space, points: np.ndarray) -> np.ndarray:
    return np.array([tail(radius) >= RARE for radius in space.radius(points)], dtype=bool)


def fatal_poles(space: Space, hazard: Hazard, points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the singular points that are fatal, nearest first, and the others' worst severity.

    Raises `UndefinedMomentsError` if one is too near to cut off.
    """
    levels = severity(space, hazard, points)
    poles = points[:, levels >= _FATAL]
    if levels[0] < _FATAL and space.radius(points)[0] < REACH:
        poles = _with_onsets(space, hazard, points[:, :1], poles)
    if _is_near(space, poles).any():
        node = space.program.steps[hazard.owner].node
        raise undefined(space.program, f"a pole of {named(node)} lies inside the distribution")
    return poles, levels[levels < _FATAL].max(initial=0)


def _with_onsets(space: Space, hazard: Hazard, mild: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """Add the points where a mild singular set turns fatal, as x = 0 does in x**y as y falls."""
    beside = ~_under(space, hazard)
    if not beside.any():
        return poles
    along = np.eye(len(mild), dtype=bool)[:, beside]
    probes = space.clipped(np.hstack([np.where(along, end, mild) for end in (-REACH, REACH)]))
    starts = np.hstack([probes[:, severity(space, hazard, probes) >= _FATAL], poles])
    for start in starts.T[:_MOST_SLIDES]:
        line = start[:, None] * np.where((beside & ~space.bounded)[:, None], _SLIDE, 1)
        poles = np.hstack([poles, line[:, severity(space, hazard, line) >= _FATAL][:, :1]])
    return poles[:, np.argsort(space.radius(poles), kind="stable")]


def cut_short(space: Space, poles: dict[Hazard, np.ndarray], limit: float = math.inf) -> Cuts:
    """Cut each tail that holds a pole short of it, and no farther out than `limit`."""
    cuts = Cuts(dict(space.axes))
    for hazard, points in poles.items():
        under = _under(space, hazard)
        node = space.program.steps[hazard.owner].node
        nearest = distance = float(space.radius(points)[0])
        own = points * under[:, None]
        if _is_near(space, own).any() or space.radius(own)[0] < nearest - 1:  # far on other axes
            distance = _cut_axes(cuts, space, points * ~space.bounded[:, None], limit)
        elif under.sum() == 1:
            nearest = distance = _cut_axes(cuts, space, own, limit)
        else:
            cuts.guards.append(_guard(space, hazard, points, limit))
        values = (nearest, min(distance - SHORT, limit))
        cuts.remarks.append(Remark(CUT_AT_POLE, node, values, warn=tail(distance) >= RARE))
    return cuts


def _cut_axes(cuts: Cuts, space: Space, poles: np.ndarray, limit: float) -> float:
    """Cut for each pole the axis on which it is farthest out; return the least such distance."""
    positions, distances = list(space.axes), abs(poles).max(axis=0)
    for pole in poles.T[np.argsort(distances)]:
        ends = zip(pole, cuts.axes.values(), strict=True)
        if all(a.bounded or a.low - SHORT < t < a.high + SHORT for t, a in ends):
            k = int(np.argmax(abs(pole)))
            axis, end = cuts.axes[positions[k]], min(float(abs(pole[k])) - SHORT, limit)
            low, high = (-math.inf, end) if pole[k] > 0 else (-end, math.inf)
            cuts.axes[positions[k]] = axis._replace(
                low=max(axis.low, low), high=min(axis.high, high)
            )
    return float(distances.min())


def _guard(space: Space, hazard: Hazard, poles: np.ndarray, limit: float) -> Guard:
    radii = space.radius(poles)
    short = poles * np.where(space.bounded[:, None], 1, np.minimum(radii - SHORT, limit) / radii)
    at_pole, at_cut = (space.values(x)[hazard.switch] for x in (poles, short))
    middle = space.values(np.zeros(len(poles)))[hazard.switch]
    low = at_cut[(at_pole < at_cut) & (at_cut < middle)][:1].max(initial=-math.inf)
    high = at_cut[(at_pole > at_cut) & (at_cut > middle)][:1].min(initial=math.inf)
    return Guard(hazard.switch, low, high)
