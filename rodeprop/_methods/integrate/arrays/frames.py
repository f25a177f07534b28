"""Choose, for each element, the direction of its lines: across the singular sets that count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rodeprop._methods.integrate.arrays.corners import runs_off
from rodeprop._namespaces import Number
from rodeprop._singularities.arrays.judge import is_across
from rodeprop._singularities.arrays.nearest import dot, length
from rodeprop._singularities.arrays.survey import Survey
from rodeprop._singularities.locate import Space

_SQUARELY = 0.7  # the sine of an angle; a set met more obliquely is sharp along another axis
_OBLIQUELY = 0.2  # the same, where the squarest lines are too short to reach the set
_SLIGHT = 0.02  # a turn by less than this is not worth the work of mixing the axes
_BELL = 2.0  # the width of a Gaussian density, in standard deviations
_STEP = 1e-4


@dataclass
class Frame:
    """Lines run in a `direction`, which takes the place of the axis numbered `pivot`.

    Gaussian axes may be `mixed`, by the reflection that takes the one to the other.
    """

    pivot: int
    mixed: list[int]
    direction: np.ndarray
    across: "Frame | None" = None
    """For a sheet of lines, the frame of its second direction, among the axes that are left."""

    @classmethod
    def of_a_sheet(cls, mixed: list[int], along: np.ndarray, across: np.ndarray) -> "Frame":
        """Return the frame for two directions at right angles, on the `mixed` axes."""
        frame = cls(mixed[0], mixed, along * np.copysign(1, along[mixed[0]]))
        across = np.array(frame.turned(list(across)))
        frame.across = cls(mixed[1], mixed[1:], across * np.copysign(1, across[mixed[1]]))
        return frame

    @property
    def pivots(self) -> list[int]:
        return [self.pivot, self.across.pivot] if self.across else [self.pivot]

    def part(self, index: np.ndarray) -> "Frame":
        """Return the frame for some of the elements."""
        across = self.across and self.across.part(index)
        return Frame(self.pivot, self.mixed, self.direction.take(index, 1), across)

    def turned(self, points: Sequence[Number]) -> list[Number]:
        """Return points, given in this frame, on the original axes."""
        found = self.across.turned(points) if self.across else list(points)
        if self.mixed:
            mirror = self.direction[self.mixed]
            mirror[self.mixed.index(self.pivot)] += 1
            share = sum(v * found[k] for v, k in zip(mirror, self.mixed, strict=True))
            share = share / (1 + self.direction[self.pivot])
            for v, k in zip(mirror, self.mixed, strict=True):
                found[k] = found[k] - share * v
        return found


def frames(found: Survey) -> Iterator[tuple[np.ndarray, Frame]]:
    """Yield groups of elements, each with a frame. Those that no line suits are left out."""
    space, normal = found.space, _nearest_normal(found)
    if len(free := np.flatnonzero(~normal.any(axis=0))):
        normal[:, free] = _most_active(Space(space.program.part(free), space.axes), len(free))
    return _frames_along(found, normal)


def bisecting_frames(found: Survey) -> Iterator[tuple[np.ndarray, Frame]]:
    """Do the same where those lines meet another set too obliquely: turn halfway to its normal."""
    normal, turned = _nearest_normal(found), np.zeros(len(found.centre), dtype=bool)
    for branch in found.branches:
        turned |= (oblique := branch.stops & ~is_across(branch.plane, normal, _SQUARELY))
        own, other = normal[:, oblique], branch.plane.normal[:, oblique]
        between = own + other * np.copysign(1, dot(own, other))
        normal[:, oblique] = between / length(between)
    return _frames_along(found, normal * turned)


def _nearest_normal(found: Survey) -> np.ndarray:
    """Return that of the nearest set at which lines must stop, or else 0."""
    size = len(found.centre)
    normal, nearest = np.zeros((len(found.space.axes), size)), np.full(size, np.inf)
    for branch in found.branches:
        leads = branch.stops & (branch.plane.distance < nearest)
        normal[:, leads], nearest[leads] = (
            branch.plane.normal[:, leads],
            branch.plane.distance[leads],
        )
    return normal


def _frames_along(found: Survey, normal: np.ndarray) -> Iterator[tuple[np.ndarray, Frame]]:
    """Run lines as near to each `normal` as the axes allow. Leave out the elements that have 0."""
    space, size = found.space, len(found.centre)
    gaussian = np.array([axis.distribution.gaussian for axis in space.axes.values()])
    sizes = abs(normal) * np.array([[not axis.discrete] for axis in space.axes.values()])
    joint = length(normal * gaussian[:, None])
    pivots = np.where(joint >= (sizes * ~gaussian[:, None]).max(axis=0), -1, sizes.argmax(axis=0))
    least = np.full(size, _SQUARELY)
    for pivot in np.unique(pivots[pivots >= 0]):
        turned = (pivots == pivot) & runs_off(found, pivot)
        pivots[turned], least[turned] = -1, _OBLIQUELY
    possible = np.where(pivots < 0, joint, sizes.max(axis=0)) > 0
    for pivot in np.unique(pivots[possible]):
        index = np.flatnonzero((pivots == pivot) & possible)
        own, mixed = normal[:, index], list[int]()
        if pivot < 0:
            pivot = (sizes[:, index].sum(axis=1) * gaussian).argmax()
            used = gaussian & (abs(own) > _SLIGHT * joint[index]).any(axis=1)
            mixed = np.flatnonzero(used).tolist() if used.sum() > 1 else []
        direction = np.zeros(own.shape)
        direction[mixed or pivot] = own[mixed] * np.copysign(1, own[pivot]) if mixed else 1.0
        direction /= length(direction)
        fits = np.ones(len(index), dtype=bool)
        for branch in found.branches:
            across = is_across(branch.plane.part(index), direction, least[index])
            fits &= ~branch.stops[index] | across
        if fits.any():
            yield index[fits], Frame(int(pivot), mixed, direction[:, fits])


def rates_in(found: Survey, frame: Frame) -> np.ndarray:
    """Return the steepness along each of a frame's axes."""
    if not frame.across:
        return np.asarray(np.maximum(found.rates(frame.turned), _sweep(found, frame)))
    rates = found.rates()  # a sheet's own axes may run into a corner, where its nodes crowd
    rates[frame.mixed] = length(rates[frame.mixed])
    return rates


def _sweep(found: Survey, frame: Frame) -> np.ndarray:
    """Return how fast each bounded axis moves the sets along the lines, in widths of the bell."""
    worst = np.zeros(frame.direction.shape)
    for branch in found.branches:
        normal = branch.plane.normal
        rates = abs(normal / dot(normal, frame.direction)) / _BELL
        worst = np.fmax(worst, np.where(branch.stops & found.space.bounded[:, None], rates, 0.0))
    return worst


def _most_active(space: Space, size: int) -> np.ndarray:
    """Return the direction in which the result bends most, from its slopes about the centre."""
    count = len(space.axes)
    places = np.hstack([np.eye(count), -np.eye(count)]) * np.where(space.bounded, 0.5, 1)[:, None]
    points = places[:, None] + 0.02 + _STEP * np.eye(count, count + 1, 1)[:, :, None]
    f = np.broadcast_to(space.values(points[..., None])[-1], (count + 1, 2 * count, size))
    slopes = np.nan_to_num(f[1:] - f[0], posinf=0, neginf=0)
    slopes -= slopes.mean(axis=1, keepdims=True)
    slopes /= abs(slopes).max(axis=(0, 1)) + 1e-300
    direction = np.take_along_axis(slopes, length(slopes).argmax(axis=0)[None, None], 1)[:, 0]
    for _ in range(2):  # the power method, on the slopes' covariance
        direction = (slopes * dot(slopes, direction[:, None])).sum(axis=1)
    return np.asarray(direction / (length(direction) + 1e-300))
