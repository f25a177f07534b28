"""Where to cut before a steep pole, such as that of 1/x**12: where the integrand is least.

A scalar and an array's element look along the same ray, at the same radii, and so cut alike.
"""

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import RARE_SCORE, SHORT
from rodeprop._singularities.tails import BULK, RISE, profile_of, radii_of_rays

MILD = 2.5
"""No pole of a lower power than this has a valley before its cut."""
_OFF_THE_RAY = 2 * RISE  # the ray to a pole judges any less, unless a factor is 0 on that ray


def radii_before(farthest: float) -> np.ndarray:
    """Return the radii at which a valley is looked for, in a column."""
    radii = radii_of_rays(1)
    return np.asarray(radii[(radii >= BULK) & (radii <= max(farthest, RARE_SCORE)), None])


def valley(radii: np.ndarray, sizes: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """Return the start of each ray's last rise to its cut, or as near as is allowed.

    That is infinite if it rises little. The result is at these `sizes` from its centre.
    """
    count = (radii <= poles - SHORT).sum(axis=0)
    profile = profile_of(radii, np.fmax.accumulate(sizes, axis=0))
    places = np.arange(1, len(radii))[:, None]
    lowest = np.where(~(profile[1:] >= profile[:-1]) & (places < count), places, 0).max(axis=0)
    floor, peak = np.take_along_axis(profile, np.array([lowest, np.maximum(count - 1, 0)]), 0)
    return np.where(peak > floor + RISE, np.maximum(radii[lowest, 0], RARE_SCORE), np.inf)


def towards(space: Space, points: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return points at some radii on the way to others, with the bounded axes as they are there."""
    scale = radii / (space.radius(points) + 1e-300)
    return np.asarray(points[:, None] * np.where(space.bounded[:, None, None], 1.0, scale))


def valleys_before(space: Space, poles: np.ndarray) -> np.ndarray:
    """Return the `valley` on the ray to each pole. They are shaped (axes, count)."""
    radii = radii_before((distances := space.radius(poles)).max())
    f = space.values(towards(space, poles, np.vstack([[0.0], radii])))[-1]
    return valley(radii, abs(f[1:] - f[0]), distances)


def valley_on_any_ray(radii: np.ndarray, largest: np.ndarray, cut: float) -> float:
    """Return where the integrand is least before a great rise to the `cut`, or else infinity.

    The result is at most `largest` from its centre at each radius.
    """
    outer, profile = (radii >= BULK) & (radii <= cut), profile_of(radii, largest)
    lowest = np.where(outer, profile, np.inf).argmin()
    peak = profile.max(initial=-np.inf, where=outer & (radii >= radii[lowest]))
    return max(radii[lowest], RARE_SCORE) if peak > profile[lowest] + _OFF_THE_RAY else np.inf


def rises(radii: np.ndarray, sizes: Number) -> tuple[np.ndarray, np.ndarray]:
    """From a few radii, mark the rays that may have a `valley`, and a `valley_on_any_ray`."""
    profile = profile_of(radii, np.maximum.accumulate(sizes, axis=0))
    rise = profile[-1] - profile.min(axis=0) + RISE / 2
    return ~(rise <= RISE), ~(rise <= _OFF_THE_RAY)
