"""A bound on the variance past the ends of the axes, from the result's size out there."""

from collections.abc import Iterator, Sequence

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._singularities import margins
from rodeprop._singularities.arrays.nearest import Plane, length
from rodeprop._singularities.axes import REACH, tail
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import SHORT

_ASIDE = 2.5  # standard deviations


def squares_past_reach(
    space: Space,
    centre: np.ndarray,
    slopes: np.ndarray,
    span: Number,
    poles: Sequence[Plane],
    slight: Number,
) -> np.ndarray:
    """Bound that part of the variance's integral. What is beside the `poles` is counted apart.

    The result's `span` will do, if that makes the bound `slight`.
    """
    share = margins.FAR_TAILS * np.count_nonzero(~space.bounded) * tail(REACH)
    if np.all((bound := share * span * span) <= slight):
        return np.asarray(bound)
    largest = np.zeros(len(centre))
    for end in _ends(space, slopes):
        points = np.stack([end, -end], axis=1)
        sizes = abs(space.values(points)[-1] - centre)
        for pole in poles:
            sizes[pole.placed & (abs(pole.height(points)) < SHORT)] = 0.0
        largest = np.fmax(largest, np.fmax.reduce(sizes))
    return np.asarray(share * np.fmin(largest, span) ** 2)


def _ends(space: Space, slopes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield points far out, straight uphill and on each axis.

    The result may grow along one axis only if the others are off their centres, so those go uphill.
    """
    count, bounded = len(space.axes), space.bounded[:, None]
    uphill = np.where(bounded, 0.99, _ASIDE / max(count - 1, 1) ** 0.5) * np.copysign(1, slopes)
    free = (slopes + 1e-140) * ~bounded
    yield np.where(bounded, uphill, REACH * free / length(free))
    for k in np.flatnonzero(~space.bounded) if count > 1 else ():
        for end in (-REACH, REACH):
            yield np.where(np.arange(count)[:, None] == k, end, uphill)
