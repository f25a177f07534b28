"""How far out the tails count, judged by the variance's integrand along rays from the centre."""

import numpy as np

from rodeprop._errors import RangeError
from rodeprop._namespaces import Number
from rodeprop._program.notes import Note, named
from rodeprop._singularities.axes import REACH, REACHES, tail
from rodeprop._singularities.cuts import Cuts
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import CUT_AT_GROWTH, RARE, SHORT
from rodeprop._singularities.tail_cuts import undefined

_FARTHEST = 37.0  # past this a Gaussian's tail is not a float
BULK, RISE = 3.0, 2.0
"""Past `BULK` deviations the variance's integrand should fall. If its logarithm rises there by
`RISE`, a pole or a divergence is the cause."""


def profile_of(radii: np.ndarray, largest: Number) -> Number:
    """Return the log of the variance's integrand, from the largest deviation at each radius."""
    return 2 * np.log(largest + 1e-300) - radii**2 / 2


def radii_of_rays(axes: int) -> np.ndarray:
    """Return the distances from the centre at which a formula in so many axes is looked at."""
    fine = 1 / 64 if axes == 1 else 1 / 4
    return np.concatenate([np.arange(0, 10, fine), np.arange(10, _FARTHEST, 0.5)]) + 0.003


def reach(
    space: Space, cuts: Cuts, radii: np.ndarray, rays: np.ndarray, size: Number, *, spiky: bool
) -> tuple[float, float]:
    """Return how far out the tails count, and a bound on the variance's integral past that.

    Tails that diverge are added to the `cuts`. A formula is `spiky` if it has a harmless pole, near
    which a ray may see a great value that holds no variance.
    """
    node, largest = space.program.steps[-1].node, np.fmax.reduce(size, axis=0, initial=0)
    if spiky:
        largest = np.minimum.accumulate(largest[::-1])[::-1]
    ends = np.isfinite(np.maximum.accumulate(largest))
    radii, largest = radii[ends], np.maximum.accumulate(largest[ends])
    if not len(radii) or not largest[-1]:
        return REACH, 0.0
    profile = profile_of(radii, largest)
    peaks = np.maximum.accumulate(profile)
    if not (profile[-1] > peaks[-1] - 10 or (not ends.all() and profile[-1] > profile[-2])):
        end = _past_the_bulk(radii, profile)
        beyond = np.exp(profile[radii >= min(end - SHORT, radii[-1])]).sum()
        return end, len(space.axes) * float(beyond)
    turn = int(np.argmin(profile - peaks))  # from here on the integrand keeps rising
    if profile[turn] > peaks[turn] - RISE or tail(radii[turn]) >= RARE:
        if not ends.all() and turn == len(radii) - 1 > 0:  # it was still falling
            raise RangeError(
                f"a step of {named(node)} overflows {radii[-1]:.2g} standard deviations from the "
                "mean; rewrite the formula so that no step passes 1e308"
            )
        raise undefined(space.program, "it grows faster than the distribution falls")
    end = min(_past_the_bulk(radii[: turn + 1], profile[: turn + 1]), float(radii[turn]) - SHORT)
    steepest = rays[:, np.nan_to_num(size[:, turn]).argmax(), turn] * ~space.bounded
    for i, axis in space.axes.items():
        for side in () if axis.bounded else (-1, 1):
            cuts.end(i, axis, side * end)
    cuts.places.append(steepest * end / radii[turn])
    cuts.notes.append(Note(CUT_AT_GROWTH, node, (space.deviations(cuts.places[-1]),)))
    return end, 0.0


def _past_the_bulk(radii: np.ndarray, profile: np.ndarray) -> float:
    """Return the first of the `REACHES` past which the integrand is below 1e-13 of its peak."""
    last = radii[profile > profile.max() - 30][-1]
    return next((end for end in REACHES if end >= last), REACHES[-1])
