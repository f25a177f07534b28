"""A bound on the variance past the ends of the axes, from the result's size out there."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._singularities import margins
from rodeprop._singularities.arrays.judge import Action, Branch
from rodeprop._singularities.arrays.nearest import dot, length
from rodeprop._singularities.axes import REACHES, tail
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import SHORT

_ASIDE = 2.5  # standard deviations
_ON_A_PLANE = 1e-6  # the same; round numbers may put a point right on a pole
_SHELL = 0.7071  # the thickness of each shell past the reach
_LAST_SHELL = REACHES[2] + 1  # as far as any survey of an array finds a pole
_MOST_TURNED = 2  # axes that go downhill at some corner, which makes all the corners of three


def squares_past_reach(
    space: Space,
    centre: np.ndarray,
    slopes: np.ndarray,
    span: Number,
    branches: Sequence[Branch],
    slight: Number,
) -> np.ndarray:
    """Bound that part of the variance's integral.

    The result's `span` will do, if that makes the bound `slight`.
    """
    share = margins.FAR_TAILS * np.count_nonzero(~space.bounded) * tail(space.reach)
    if np.all((bound := share * span * span) <= slight):
        return np.asarray(bound)

    def largest_at(points: np.ndarray) -> np.ndarray:
        points = np.stack([points, -points], axis=1)
        sizes = abs(space.values(points)[-1] - centre)
        for branch in (branch for branch in branches if branch.has_pole):
            sizes[_is_counted_apart(branch, points)] = 0.0
        return np.asarray(np.fmax.reduce(sizes, initial=0))

    ends = list(_ends(space, slopes))
    bound = share * np.fmin(np.max([largest_at(end) for end in ends], axis=0), span) ** 2
    if (steep := bound > slight).any():
        # Its integrand may still be rising there, or rise again behind a pole that is out of reach.
        for radius, points in _farther(space, ends[0]):
            rarity = tail(radius - _SHELL / 2) / tail(space.reach)
            bound = np.maximum(bound, np.where(steep, share * rarity * largest_at(points) ** 2, 0))
    return np.asarray(bound)


def _is_counted_apart(pole: Branch, points: np.ndarray) -> np.ndarray:
    """Mark the points behind a cut, and those beside any other pole.

    Nodes may come near a pole that lies just past the reach, so what is before that counts here.
    """
    plane, is_cut = pole.plane, pole.action == Action.CUT
    depth = plane.height(points) * np.sign(dot(plane.normal, plane.point))
    first = np.where(is_cut | (pole.action == Action.BOUND), -_ON_A_PLANE, -SHORT)
    return np.asarray(plane.placed & (depth > first) & (is_cut | (depth < SHORT)))


def _ends(space: Space, slopes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield points far out, straight uphill and on each axis.

    The result may grow along one axis only if the others are off their centres, so those go uphill.
    """
    count, bounded = len(space.axes), space.bounded[:, None]
    uphill = np.where(bounded, 0.99, _ASIDE / max(count - 1, 1) ** 0.5) * np.copysign(1, slopes)
    free = (slopes + 1e-140) * ~bounded
    yield np.where(bounded, uphill, space.reach * free / length(free))
    for k in np.flatnonzero(~space.bounded) if count > 1 else ():
        for end in (-space.reach, space.reach):
            yield np.where(np.arange(count)[:, None] == k, end, uphill)


def _farther(space: Space, uphill: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """Yield radii and points there: past the end `uphill`, and at the corners that nodes near."""
    bounded, free = space.bounded[:, None], np.flatnonzero(~space.bounded)
    for radius in np.arange(space.reach + _SHELL, _LAST_SHELL, _SHELL):
        yield radius, np.where(bounded, uphill, uphill * (radius / space.reach))
    if len(free) > 1:
        turned = free[1 : _MOST_TURNED + 1]
        for signs in itertools.product((1, -1), repeat=len(turned)):
            corner = np.where(bounded, uphill, np.copysign(space.reach, uphill))
            corner[turned] *= np.array(signs)[:, None]
            yield space.reach * len(free) ** 0.5, corner
