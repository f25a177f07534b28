"""Weigh what the cuts leave out, by importance sampling about the places where they are made."""

import math
from typing import NamedTuple

import numpy as np

from rodeprop._singularities.axes import tail
from rodeprop._singularities.cuts import Cuts, Guard
from rodeprop._singularities.locate import SingularSet, Space
from rodeprop._singularities.policy import SHORT

_POINTS = 1024  # about each place; they weigh a tail to about 10 %
_MOST_PLACES = 12
_HEAVY = 0.1  # of a sum; with so much in one point, it is not known to that 10 %
_MOST_ROUNDS = 4  # each moves on by two or three deviations, which covers an axis


class Weight(NamedTuple):
    """The `probability` that is cut off, and what the result owes to the places of the cuts."""

    probability: float = 0.0
    rim_mean: float = 0.0
    rim_variance: float = 0.0
    """What the points within `SHORT` of a cut add to the moments, in absolute value."""
    shape: float = 0.0
    """The variance that a guard would keep or drop otherwise, were its divisor spelt otherwise."""


def weigh(space: Space, cuts: Cuts, centre: float) -> Weight:
    """Weigh the cuts in a formula that is typically `centre`.

    The formula may grow along a cut, as exp(b/a) does with b, so that the rim's variance lies far
    from the cut's likeliest place. One point then outweighs the others, and becomes a place too.
    """
    if not cuts:
        return Weight()
    places = np.transpose(sorted(cuts.places, key=space.radius)[:_MOST_PLACES])
    for _ in range(_MOST_ROUNDS):
        weight, heavy = _weighed_about(space, cuts, centre, places)
        if not heavy.size:
            break
        places = np.hstack([places, heavy])
    return weight


def _weighed_about(
    space: Space, cuts: Cuts, centre: float, places: np.ndarray
) -> tuple[Weight, np.ndarray]:
    """Return the weight, and the heaviest point of the rim if it holds too much of that."""
    points, weights = _sample(space, places)
    offsets, values = space.offsets(points), space.values(points)
    reached = [
        (axis.low - SHORT < t) & (t < axis.high + SHORT)
        for axis, t in zip(space.axes.values(), points, strict=True)
    ]
    defined = ~np.isnan(values[-1]) & np.all(reached, axis=0)
    past_ends, dropped = cuts.past_ends(offsets), cuts.drops(offsets, values)
    sizes = np.where(defined, abs(values[-1] - centre), 0.0)
    squares = weights * sizes * sizes
    rim, moved = cuts.past_ends(offsets, SHORT), np.zeros(len(weights), dtype=bool)
    for guard in cuts.guards:
        to_pole = _distance_to_pole(space, guard, points, values[guard.position])
        own = np.isin(list(space.axes), list(guard.axes))[:, None]
        pushed = points * (1 + own * SHORT / space.radius(points * own))
        rim = rim | guard.drops(space.offsets(pushed), space.values(pushed))
        # A cut at an even distance from the pole would not depend on how the divisor is written.
        # What the guard treats otherwise is counted as error.
        even = guard.is_far(offsets) & (to_pole < guard.clearance)
        moved |= even != guard.drops(offsets, values)
    on_axes = sum(tail(-axis.low) + tail(axis.high) for axis in cuts.ends.values())
    on_rim = np.where(rim & ~dropped, squares, 0.0)
    heaviest = on_rim.argmax(axis=0, keepdims=True)
    weight = Weight(
        on_axes + float(weights[dropped & ~past_ends & defined].sum()),
        float((weights * sizes)[rim & ~dropped].sum()),
        float(on_rim.sum()),
        float(squares[moved & ~past_ends].sum()),
    )
    return weight, points[:, heaviest[on_rim[heaviest] > _HEAVY * weight.rim_variance]]


def share_behind(space: Space, singular: SingularSet, places: np.ndarray) -> float:
    """Weigh the far side of a singular set. One that curves round the centre hides the most."""
    own, rows = space.below(singular.variable)
    points, weights = _sample(own, places[rows, :1])
    residual = singular.residual(own.values(points)[-1])
    # A divisor can also change its sign through infinity, but nothing nearer is behind its zeros.
    far = own.radius(points) > own.radius(places[rows, 0]) - SHORT
    return float(
        weights[far & (residual * np.sign(np.nansum(weights * np.sign(residual))) < 0)].sum()
    )


def _distance_to_pole(
    space: Space, guard: Guard, points: np.ndarray, value: np.ndarray
) -> np.ndarray:
    """Estimate it from the divisor's slope. It is negative beyond the pole."""
    slope = space.slope(SingularSet.zeros_of(guard.position), points)[1]
    return np.asarray(
        (value - guard.pole) * np.sign(guard.level - guard.pole) / space.radius(slope)
    )


def _sample(space: Space, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draw from a mixture of Gaussians, and return the points with their probabilities.

    One sits on each place. One is the distribution itself, and one is widened to the nearest
    place's radius: those two find a pole that curves round the centre.
    """
    generator, free = np.random.default_rng(0), ~space.bounded
    radii = space.radius(places)
    involved = np.maximum(abs(places[free]).max(axis=1) > 0.01 * radii.min(), free.sum() == 1)
    wide = np.where(involved, max(radii.min() / math.sqrt(involved.sum()), 1.0), 1.0)
    means = [0 * wide, 0 * wide, *places[free].T]
    widths = [wide, *np.ones((len(means) - 1, len(wide)))]
    parts = [(mean[:, None], width[:, None]) for mean, width in zip(means, widths, strict=True)]
    z = np.hstack([m + w * generator.standard_normal((len(m), _POINTS)) for m, w in parts])
    logs = [(z**2 - ((z - m) / w) ** 2).sum(axis=0) / 2 - np.log(w).sum() for m, w in parts]
    points = np.empty((len(free), z.shape[1]))
    points[free] = z
    for k, axis in enumerate(space.axes.values()):
        if axis.bounded:
            points[k] = axis.quantile(generator.random(z.shape[1]))
    return points, np.exp(-np.logaddexp.reduce(logs, axis=0)) / _POINTS
