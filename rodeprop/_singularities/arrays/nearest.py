"""The likeliest points of a singular set, for all the elements of an array at once.

Points have the shape (axes, ..., elements), in the axes' own coordinates.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.ranges import ROUGHEST
from rodeprop._singularities.axes import REACH
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import RARE_SCORE, SHORT

Residual: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Given the value of a set's variable, what is 0 on the set."""

NARROWEST = REACH / ROUGHEST
"""The width, in standard deviations, of the narrowest feature that a grid is trusted to see."""

_WIDEST_DIP, _DEEPEST_DIP = 2.0, 7.0  # deviations; Gauss rules soon settle on one wider or farther
_STEP = 1e-6  # of the differences
_TURNS = 12  # of Newton's method, which only halves the distance to a double zero
_LONGEST_MOVE = 5.0
_PAST_REACH = 2.0  # deviations; a search goes no farther
_SETTLED = 0.01  # a move this small along the set changes its distance by far less
_MOST_BRANCHES = 4
_CURVING = 0.25  # the angle, in radians, within which a set may leave its tangent plane
_MOST_PAIRED = 6  # axes, for rays between each two


@dataclass
class Plane:
    """The tangent plane at a set's likeliest `point`, which is `distance` deviations out.

    That is infinite for an element that has no such set. Where the set is not `placed`, it was
    only come near to, as a double zero or a narrow dip is.
    """

    point: np.ndarray
    normal: np.ndarray
    """The direction in which the residual rises."""
    slope: np.ndarray
    distance: np.ndarray
    placed: np.ndarray
    dips: np.ndarray
    """Marks where the residual came near to 0 and turned back, as it does beside a complex zero."""

    def part(self, index: np.ndarray) -> "Plane":
        """Return the plane for some of the elements."""
        return Plane(*(getattr(self, x.name).take(index, -1) for x in fields(self)))

    @property
    def is_anywhere(self) -> bool:
        """Whether any element has such a set."""
        return not (self.distance == np.inf).all()

    def height(self, points: np.ndarray) -> np.ndarray:
        """Return how far points of shape (axes, count, elements) are above it."""
        return np.asarray(dot(self.normal[:, None], points) - dot(self.normal, self.point))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Multiply vectors, whose components run along the first axis."""
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total = total + x * y
    return np.asarray(total)


def finite(x: np.ndarray) -> np.ndarray:
    """Do as `np.nan_to_num` does, but quickly where there is nothing to do."""
    return x if np.isfinite(x).all() else np.nan_to_num(x)


def length(a: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(dot(a, a)))


def to_corner(one: Plane, other: Plane) -> np.ndarray:
    """Return the distance to the likeliest point that two planes share."""
    cosine = dot(one.normal, other.normal)
    h, k = (dot(plane.normal, plane.point) for plane in (one, other))
    return np.asarray(np.sqrt((h * h + k * k - 2 * cosine * h * k) / (1 - cosine * cosine)))


def plane_of(space: Space, variable: int, level: float) -> Plane:
    """Return the set on which a step that is linear in the axes is at a level."""
    rows, at = _own_axes(space, variable, lambda x: x - level)
    value, gradient = _with_gradient(at, np.zeros((len(rows), 1)), 1.0)
    normal, slope = _direction(gradient)
    distance = np.where((slope > 0) | (value == 0), abs(value) / slope, np.inf)
    placed, dips = distance < np.inf, np.zeros(len(value), dtype=bool)
    return _on_all_axes(
        space, rows, Plane(-value / slope * normal, normal, slope, distance, placed, dips)
    )


def planes_of(
    space: Space, variable: int, residual: Residual, poles: Sequence[Plane]
) -> list[Plane]:
    """Return a tangent plane for each branch of any other set.

    None is looked for behind those `poles` that are far enough out to be cut off.
    """
    own, (rows, at) = space.below(variable)[0], _own_axes(space, variable, residual)
    rays = _rays(tuple(own.bounded), space.reach)
    spread_out, values = np.zeros((len(space.axes), *rays.shape[1:])), at(rays)
    spread_out[rows] = rays
    for pole in poles:
        passed = pole.height(spread_out) * dot(pole.normal, pole.point) > 0
        values = np.where(passed & pole.placed & (pole.distance > RARE_SCORE), np.nan, values)
    return [_on_all_axes(space, rows, plane) for plane in _branches(own, at, rays, values)]


def _own_axes(space: Space, variable: int, residual: Residual) -> tuple[list[int], Residual]:
    """Return the axes under a step, and its residual as a function of points on those."""
    own, rows = space.below(variable)

    def at(points: np.ndarray) -> np.ndarray:
        shape = (*points.shape[1:-1], space.program.size or 1)
        return np.broadcast_to(residual(own.values(points)[-1]), shape)

    return rows, at


def _on_all_axes(space: Space, rows: list[int], plane: Plane) -> Plane:
    point, normal = np.zeros((2, len(space.axes), len(plane.slope)))
    point[rows], normal[rows] = finite(plane.point), finite(plane.normal)
    plane.point, plane.normal = point, normal
    return plane


def _with_gradient(at: Residual, points: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    count = len(points)
    values = at(points[:, None] + step * np.eye(count, count + 1, 1)[:, :, None])
    return values[0], (values[1:] - values[0]) / step


def _direction(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a gradient's direction and length, even if its squares would underflow."""
    scale = abs(gradient).max(axis=0) + 1e-300
    size = length(gradient := gradient / scale)
    return gradient / (size + 1e-300), size * scale


def _branches(space: Space, at: Residual, rays: np.ndarray, values: np.ndarray) -> list[Plane]:
    """Search from the centre, and then from each ray whose sign the planes do not explain."""
    start = 0.01 * np.cos(np.arange(len(space.axes)))[:, None] + np.zeros(values.shape[1])
    plane, least = _search(space, at, start, slide=True)
    planes = [plane]
    flipped = values * np.sign(at(start)) < 0
    # A dip that does not cross 0 shows only in being lower than all that the search saw.
    odd = ~plane.placed & (abs(values) < least / 2)
    doubtful = np.zeros(values.shape, dtype=bool)
    while True:
        height = plane.height(rays)
        flipped ^= plane.placed & (height * plane.height(start[:, None]) < 0)
        if not (odd := odd | flipped & ~np.isnan(values)).any():
            return planes
        doubtful |= plane.placed & (abs(height) < _CURVING * length(rays - plane.point[:, None]))
        if not (left := (odd := odd & ~doubtful).any(axis=0)).any():
            return planes
        ray = rays[:, odd.argmax(axis=0), 0]
        if len(planes) == _MOST_BRANCHES:
            plane.placed &= ~left
            plane.distance[left] = 0.0
            return planes
        plane = _from_ray(space, at, ray, planes)
        crossed = left & np.take_along_axis(flipped, odd.argmax(axis=0)[None], 0)[0]
        plane.distance[crossed & (plane.distance > space.radius(ray))] = 0.0  # it was missed
        plane.placed &= left & (plane.distance > 0) | left & space.bounded.any()
        plane.distance[~left] = np.inf
        for before in planes:
            again = plane.placed & before.placed & (length(plane.point - before.point) < NARROWEST)
            plane.placed &= ~again
        planes.append(plane)
        # What could not be placed stands for all the rays that are farther out.
        doubtful |= ~plane.placed
        odd[:] = False


def _from_ray(space: Space, at: Residual, ray: np.ndarray, known: list[Plane]) -> Plane:
    """Find a set from a point on a ray. Slide along it, unless that leads to a `known` one."""
    met = _search(space, at, ray, slide=False)[0]
    slid = _search(space, at, met.point, slide=True)[0]
    is_new = slid.placed & (slid.distance < met.distance)
    for before in known:
        is_new &= length(slid.point - before.point) > NARROWEST
    return Plane(**{name: np.where(is_new, x, vars(met)[name]) for name, x in vars(slid).items()})


@cache
def _rays(bounded: tuple[bool, ...], reach: float) -> np.ndarray:
    """Return points along the axes and between each two, the nearest first."""
    count = len(bounded)
    axes = np.eye(count)
    pairs = combinations(axes, 2) if count <= _MOST_PAIRED else ()
    lines = [*axes, *((a + side * b) / 2**0.5 for a, b in pairs for side in (1, -1))]
    if count > 2:
        lines.append(np.ones(count) / count**0.5)
    stride = REACH / {1: 12, 2: 3}.get(count, 2)
    radii = np.minimum(np.arange(stride, reach + stride - 0.01, stride), reach)
    points = np.hstack([side * r * np.transpose(lines) for r in radii for side in (1, -1)])
    points += 0.01 * np.sin(1 + np.arange(count))[:, None]
    ends = np.clip(points * (2 if count > 1 else 1) / REACH, -0.999, 0.999)
    return np.where(np.array(bounded)[:, None], ends, points)[:, :, None]


def _search(
    space: Space, at: Residual, point: np.ndarray, *, slide: bool
) -> tuple[Plane, np.ndarray]:
    """Follow Newton's method to a set, and `slide` along it to its likeliest point.

    Also return the least residual that was seen.
    """
    free, farthest = ~space.bounded[:, None], space.reach + _PAST_REACH
    before, (closest, least) = point, np.full((2, point.shape[1]), np.inf)
    dips = np.zeros(point.shape[1], dtype=bool)
    for turn in range(_TURNS + 1):
        value, gradient = _with_gradient(at, point, _STEP)
        normal, slope = _direction(gradient)
        gap, lost = value / slope, ~np.isfinite(value + slope)
        if turn == 0:
            closest[lost] = 0.0
        movable = normal
        if space.bounded.any():  # a bounded axis cannot move past its end
            movable = normal * (free | (abs(point) < 1 - 2 * _STEP) | (normal * gap * point > 0))
        width, radius = abs(gap) / length(movable), length(point * free)
        near = width < NARROWEST
        dips |= (width < _WIDEST_DIP) & (radius < _DEEPEST_DIP)
        closest, least = (
            np.where(near, np.fmin(closest, radius), closest),
            np.fmin(least, abs(value)),
        )
        move = _move(space, point, normal, gap, near & slide)
        stride = length(move)
        done = (stride < _SETTLED) | (radius > farthest - 0.1) & (dot(move, point) > 0)
        if turn == _TURNS or (done | (slope == 0)).all():
            break
        moved = point + finite(move / np.maximum(stride / _LONGEST_MOVE, 1))
        moved /= np.where(free, np.maximum(length(moved * free) / farthest, 1), 1)
        before, point = np.where(lost, before, point), np.where(lost, (before + point) / 2, moved)
    point = point + _move(space, point, normal, gap, np.False_)
    sides = at(point[:, None] + normal[:, None] * np.array([[-4 * _SETTLED], [4 * _SETTLED]]))
    radius = length(point * free)
    inwards = abs(dot(normal * free, point))
    likeliest = inwards >= (radius - _SETTLED * (2 + radius)) * length(normal * free)
    placed = near & (abs(gap) < _SETTLED) & (sides[0] < 0) & (sides[1] > 0) & likeliest
    distance = np.where(placed, radius, np.maximum(closest - SHORT, 0))
    return Plane(point, normal, slope, distance, placed, dips & (distance == np.inf)), least


def _move(
    space: Space, point: np.ndarray, normal: np.ndarray, gap: np.ndarray, slide: Number
) -> np.ndarray:
    """Return Newton's step to the tangent plane or, to `slide`, to that plane's likeliest point.

    The latter is Hasofer and Lind's iteration. Bounded axes cost no probability, so they go first.
    """
    free = ~space.bounded[:, None]
    move = -point * (free & slide)
    gap = gap + dot(normal, move)
    if space.bounded.any():
        to_ends = (np.copysign(1 - 2 * _STEP, -normal * gap) - point) * (~free & (normal != 0))
        gain = dot(normal, to_ends)
        share = np.nan_to_num(np.clip(-gap / gain, 0, 1))
        move, gap, normal = move + share * to_ends, gap + share * gain, normal * free
    return np.asarray(move - normal * gap / (dot(normal, normal) + 1e-100))
