"""The poles that make a formula's variance infinite, and the cuts that keep them out."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rodeprop._errors import UndefinedMomentsError
from rodeprop._program.notes import Note, named
from rodeprop._program.steps import Program
from rodeprop._singularities.axes import REACH, tail
from rodeprop._singularities.cuts import Cuts, Guard
from rodeprop._singularities.domain_corners import are_outside, entries_from
from rodeprop._singularities.locate import SingularSet, Space, severity
from rodeprop._singularities.policy import CUT_AT_POLE, RARE, SHORT

_FATAL = 0.995  # a severity of 1, as measured
_SLIDE = np.linspace(0.01, 1, 37)
_MOST_SLIDES = 8

Limits: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Given poles, shaped (axes, count): the farthest radius at which each may be cut off."""


def undefined(program: Program, cause: str) -> UndefinedMomentsError:
    return UndefinedMomentsError(
        f"{named(program.steps[-1].node)} has no finite variance: {cause}. "
        "Use rp.interval for its spread"
    )


def _under(space: Space, singular: SingularSet) -> np.ndarray:
    """Mark the axes on which the place of a singular set depends."""
    return np.isin(range(len(space.axes)), space.below(singular.variable)[1])


def _is_near(space: Space, points: np.ndarray) -> np.ndarray:
    return np.array([tail(radius) >= RARE for radius in space.radius(points)], dtype=bool)


def fatal_poles(
    space: Space, singular: SingularSet, points: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the singular points that are fatal, nearest first, and the others' worst severity.

    Raises `UndefinedMomentsError` if one is too near to cut off.
    """
    levels = _severity_within(space, singular, points)
    poles = points[:, levels >= _FATAL]
    if levels[0] < _FATAL and space.radius(points)[0] < REACH:
        poles = _with_onsets(space, singular, points[:, :1], poles)
    outside = points[:, are_outside(space, singular, points)]
    for entry, level in entries_from(space, singular, outside):
        levels = np.append(levels, level)
        # To cut along an edge would take off a whole tail for the sake of one far corner.
        if level >= _FATAL and (singular.kind == "pole" or _is_near(space, entry)[0]):
            poles = np.hstack([poles, entry])
    poles = poles[:, np.argsort(space.radius(poles), kind="stable")]
    if _is_near(space, poles).any():
        node = space.program.steps[singular.position].node
        divisors = (space.program.steps[singular.variable].node, *node._args[-1:])
        meanings = [x._detail for x in divisors if isinstance(x._detail, str)]
        cause = meanings[0] if meanings else f"a pole of {named(node)} lies"
        raise undefined(space.program, f"{cause} inside the distribution")
    return poles, levels[levels < _FATAL].max(initial=0)


def _severity_within(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    """Lines to a point outside the domain end short of it, where any ratio may seem to grow."""
    levels = severity(space, singular, points)
    return np.where(are_outside(space, singular, points), 0.0, levels) if levels.any() else levels


def _with_onsets(
    space: Space, singular: SingularSet, mild: np.ndarray, poles: np.ndarray
) -> np.ndarray:
    """Add the points where a mild singular set turns fatal, as x = 0 does in x**y as y falls."""
    beside = ~_under(space, singular)
    if not beside.any():
        return poles
    along = np.eye(len(mild), dtype=bool)[:, beside]
    probes = space.clipped(np.hstack([np.where(along, end, mild) for end in (-REACH, REACH)]))
    starts = np.hstack([probes[:, _severity_within(space, singular, probes) >= _FATAL], poles])
    for start in starts.T[:_MOST_SLIDES]:
        line = start[:, None] * np.where((beside & ~space.bounded)[:, None], _SLIDE, 1)
        poles = np.hstack(
            [poles, line[:, _severity_within(space, singular, line) >= _FATAL][:, :1]]
        )
    return poles


def cut_short(space: Space, poles: dict[SingularSet, np.ndarray], limits: Limits) -> Cuts:
    """Cut each tail that holds a pole short of it, and no farther out than its limit."""
    cuts = Cuts()
    for singular, points in poles.items():
        under, free = _under(space, singular)[:, None], ~space.bounded[:, None]
        own, count = points * under, len(cuts.places)
        # The pole may be far only on other axes than its divisor's, as x = 0 is in x**y.
        if _is_near(space, own).any() or space.radius(own)[0] < space.radius(points)[0] - 1:
            _end_axes(cuts, space, points * free, limits(points))
        elif under.sum() == 1:
            _end_axes(cuts, space, own, limits(own))
        else:
            _guard(cuts, space, singular, points, limits(own))
        if len(cuts.places) > count:
            distances = (space.deviations(points[:, 0]), space.deviations(cuts.places[count]))
            node = space.program.steps[singular.position].node
            cuts.notes.append(Note(CUT_AT_POLE, node, tuple(map(_rounded, distances))))
    return cuts


def _rounded(distance: float) -> float:
    return float(f"{distance:.3g}")


def _end_axes(cuts: Cuts, space: Space, poles: np.ndarray, limits: np.ndarray) -> None:
    """For each pole that is not yet cut off, end the axis on which it is farthest out."""
    positions = list(space.axes)
    order = np.argsort(abs(poles).max(axis=0))
    for pole, limit in zip(poles.T[order], limits[order], strict=True):
        ends = zip(pole, cuts.applied_to(space.axes).values(), strict=True)
        if all(a.bounded or a.low - SHORT < t < a.high + SHORT for t, a in ends):
            k = int(np.argmax(abs(pole)))
            end = math.copysign(min(float(abs(pole[k])) - SHORT, limit), pole[k])
            if cuts.end(positions[k], space.axes[positions[k]], end):
                cuts.places.append(end * np.eye(len(pole))[k])


def _guard(
    cuts: Cuts, space: Space, singular: SingularSet, poles: np.ndarray, limits: np.ndarray
) -> None:
    """Cut along a level of the divisor, short of the nearest pole that it falls or rises to."""
    radii, under = space.radius(poles), _under(space, singular)
    short = poles * np.where(space.bounded[:, None], 1, np.minimum(radii - SHORT, limits) / radii)
    at_pole, at_cut = (space.values(x)[singular.variable] for x in (poles, short))
    axes = {
        i: a for (i, a), own in zip(space.axes.items(), under & ~space.bounded, strict=True) if own
    }
    for side in (at_pole < at_cut, at_pole > at_cut):
        for k in np.flatnonzero(side)[:1]:
            radius = float(space.radius(short[:, k] * under))
            clearance = float(radii[k] - space.radius(short[:, k]))
            cuts.guards.append(
                Guard(singular.variable, at_cut[k], at_pole[k], radius, axes, clearance)
            )
    cuts.places += list(short.T[radii < radii[0] + 1][:_MOST_SLIDES])
