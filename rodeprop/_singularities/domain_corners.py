"""Singular points outside a domain, and the corners at which their set comes to touch it.

The divisor of √a·√b/(a + b) is 0 on a line, but of that line only the origin is in the domain.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from rodeprop._functions.function import Singularity
from rodeprop._program.structure import has_domain
from rodeprop._singularities.locate import SingularSet, Space, growth_towards, severity

_PLACED = 1e-6  # deviations; a point that was put on an edge is no farther from it
_INSET = 1e-5  # deviations; this leaves some decades in which to see a pole's growth
_SETTLED = 1e-10  # after a step this small, the next would be lost in rounding
_PARALLEL = 1e-4  # radians
_MOST_STARTS, _TURNS, _DIRECTIONS = 4, 12, 3

_Edges: TypeAlias = dict[SingularSet, int]
"""Edges, each with the sign that its residual has within the domain."""


def _edges_passed(
    space: Space, points: np.ndarray
) -> Iterator[tuple[SingularSet, int, np.ndarray]]:
    """Yield each edge that some points are beyond, with its inward sign and marks for those."""
    steps = space.program.steps
    # The end of a root's branch is found by trial, so it has no slope to follow.
    limited = [(i, x) for i, x in enumerate(steps) if has_domain(x) and not x.function.lacks]
    values = space.values(points) if limited else []
    for i, step in limited:
        outside = step.function.excludes(*(values[arg] for arg in step.args))
        for level, inward in zip(step.function.domain, (1, -1), strict=True):
            if np.any(marks := outside & (inward * values[step.args[0]] < inward * level)):
                edge = SingularSet(i, step.args[0], Singularity("edge", level), True)
                yield edge, inward, np.broadcast_to(marks, points.shape[1])


def _placing(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    """Return the points' heights above a set, and under those the rows of its unit normals."""
    residual, gradient = space.slope(singular, points)
    return np.asarray(np.vstack([residual, gradient]) / np.linalg.norm(gradient, axis=0))


def are_outside(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    """Mark the points of a set that are outside a domain, unless the set is that domain's edge."""
    outside = np.zeros(points.shape[1], dtype=bool)
    for edge, _, marks in _edges_passed(space, points):
        own, other = _placing(space, singular, points), _placing(space, edge, points)
        is_across = (own[1:] * other[1:]).sum(axis=0) ** 2 < 1 - _PARALLEL**2
        outside |= marks & ((abs(other[0]) > _PLACED) | is_across)
    return outside


def entries_from(
    space: Space, singular: SingularSet, outside: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Slide points along a set as far as the domain, and yield each with its `severity`.

    That is at a corner, and also just past it if the set goes on into the domain.
    """
    seen: list[np.ndarray] = []
    for start in outside.T[:_MOST_STARTS, :, None]:
        corner, edges = _slid(space, singular, start, 0.0)
        if edges and all(abs(corner - other).max() > _PLACED for other in seen):
            seen.append(corner)
            yield corner, _at_a_corner(space, singular, corner, edges)
            within, edges = _slid(space, singular, start, _INSET)
            if edges and singular.kind == "pole":
                yield within, severity(space, singular, within)[0]


def _slid(
    space: Space, singular: SingularSet, point: np.ndarray, inset: float
) -> tuple[np.ndarray, _Edges]:
    """Solve by Newton's method for a point on the set, and so far within each edge in the way.

    Return it and those edges, or none if that fails.
    """
    edges: _Edges = {}
    for _ in range(_TURNS):
        edges |= {edge: inward for edge, inward, _ in _edges_passed(space, point)}
        rows = np.hstack([_placing(space, x, point) for x in (singular, *edges)]).T
        rows[1:, 0] -= inset * np.array(list(edges.values()))
        if not np.isfinite(rows).all():
            break
        point = space.clipped(point - np.linalg.lstsq(rows[:, 1:], rows[:, :1], _PARALLEL)[0])
        if abs(rows[:, 0]).max() < _SETTLED:
            return point, edges
    return point, {}


def _at_a_corner(space: Space, singular: SingularSet, corner: np.ndarray, edges: _Edges) -> float:
    """Measure the severity from within the domain. A corner has a codimension of 2 or more."""
    generator = np.random.default_rng(1)
    near = corner + _PLACED * np.hstack([np.eye(len(corner)), -np.eye(len(corner))])
    edges = edges | {edge: inward for edge, inward, _ in _edges_passed(space, near)}
    normals = np.hstack([_placing(space, x, corner)[1:] for x in (singular, *edges)]).T
    if not np.isfinite(normals).all():
        return 0.0
    rises = generator.uniform(0.5, 1, (len(edges), _DIRECTIONS)) * np.c_[list(edges.values())]
    directions = generator.standard_normal((len(corner), _DIRECTIONS))
    directions += np.linalg.lstsq(normals[1:], rises - normals[1:] @ directions, _PARALLEL)[0]
    growth = growth_towards(space, corner, directions[..., None])[0]
    return float(2 * growth / max(np.linalg.matrix_rank(normals, _PARALLEL), 2))
