"""Each element's vector in the space of its standard coordinates: its frame, and its length."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from rodeprop._methods.integrate.polar.vectors import Vector
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.steps import Program, Sum, pruned

FLATTEST = 1e-6
"""The least ratio of an ellipse's axes. Its square must be well above the rounding."""


@dataclass
class Geometry:
    """The elements run along the last axis of each array."""

    distance: np.ndarray
    """From the origin to the mean."""
    frame: np.ndarray
    """Unit vectors at right angles, of which the first points to the mean."""
    square: Program | None
    """The square of the formula's own length, as a function of the coordinates. Its other leaves
    are gains, which are held at their means."""

    def part(self, index: np.ndarray) -> "Geometry":
        square = self.square and self.square.part(index)
        return Geometry(self.distance[index], self.frame.take(index, -1), square)

    def stretch(self, point: np.ndarray) -> Number:
        """Return the formula's length of a unit vector."""
        return np.sqrt(self._squared(point)) if self.square else 1.0

    def _squared(self, point: np.ndarray) -> Number:
        assert self.square
        return values_at(self.square, defaultdict(np.float64, enumerate(point)))[-1]

    def _matrix(self) -> np.ndarray:
        """Return that of the square, as a quadratic form."""
        unit = np.eye(len(self.frame))[..., None]
        sums, differences = (self._squared(unit[:, None] + s * unit[:, :, None]) for s in (1, -1))
        return np.broadcast_to((sums - differences) / 4, self.frame.shape)

    def may_have_a_length(self) -> bool:
        """Rule out quickly a form that takes both signs in every element, as a² − b² does."""
        if not self.square:
            return True
        matrix = self._matrix()
        return bool(np.any(abs(matrix[0, 1]) < np.sqrt(matrix[0, 0]) * np.sqrt(matrix[1, 1])))

    def ellipse(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the stretches along the principal axes, from the least, and those axes.

        The least is NaN if other points than the origin have no length.
        """
        count, _, size = self.frame.shape
        unit = np.eye(count)[..., None]
        if not self.square:
            return np.ones((count, size)), np.broadcast_to(unit, self.frame.shape)
        matrix = self._matrix()
        values, axes = np.linalg.eigh(np.where(np.isfinite(matrix), matrix, 0.0).T)
        values[~(values[:, 0] > FLATTEST**2 * values[:, -1]), 0] = np.nan
        return np.sqrt(values.T), axes.T

    def angle_to(self, point: np.ndarray) -> np.ndarray:
        """Return the angle from the mean to a point, which has a sign only in a plane."""
        along, *across = np.einsum("ijn,jn->in", self.frame, point)
        return np.asarray(np.arctan2(reduce(np.hypot, across), along))


def geometry_of(vector: Vector) -> Geometry:
    distance = np.sqrt(np.einsum("in,in->n", vector.mean, vector.mean))
    unit = np.eye(len(vector.mean))[..., None]
    towards = np.where(distance > 0, vector.mean / distance, unit[0])
    mirror = towards + np.copysign(unit[0], towards[0])  # Householder's
    frame = unit - mirror * mirror[:, None] / abs(mirror[0])
    frame[0] = towards
    if vector.square is None:
        return Geometry(distance, frame, None)
    steps = [
        replace(step, offset=0) if i in vector.components and isinstance(step, Sum) else step
        for i, step in enumerate(vector.program.steps)
    ]
    return Geometry(distance, frame, pruned(steps, [vector.square], vector.program.size))
