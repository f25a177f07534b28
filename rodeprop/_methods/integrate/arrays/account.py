"""Add up each element's errors, and keep its moments only if they meet the tolerance."""

from collections.abc import Sequence

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.arrays.grid_set import Dimension
from rodeprop._methods.integrate.arrays.integrand import FIRST, KEPT, NOISIEST, SECOND, Integrand
from rodeprop._methods.integrate.arrays.lines import (
    CUT_OFF,
    RIM_FIRST,
    RIM_SECOND,
    Lines,
)
from rodeprop._methods.integrate.arrays.sheets import Sheets
from rodeprop._methods.integrate.arrays.sparse_grid import Source, effect, sparse_grid
from rodeprop._namespaces import Number
from rodeprop._program.floats import std_error
from rodeprop._singularities import margins
from rodeprop._singularities.arrays.survey import Survey

_ECHOES = 4  # each axis of the grid makes its surpluses repeat the lines' error so many times
_ON_A_DIP = 64  # other lines may cross a dip where it counts so many times more than on the pilot
_SMALLEST = 1e-140  # a deviation; the squares of less may underflow


def if_within(part: Part, target: np.ndarray) -> Part:
    """Leave NaN for the elements whose errors miss a target."""
    std = part.variance**0.5
    met = (part.error <= target) & (std > _SMALLEST) & (std < np.inf)
    part.mean, part.kept = np.where(met, part.mean, np.nan), np.where(met, part.kept, 1.0)
    return part


class Account:
    """The errors of some surveyed elements on a grid of points."""

    def __init__(self, found: Survey, integrand: Integrand, tolerance: float) -> None:
        self._found, self._integrand, self._tolerance = found, integrand, tolerance

    def _moments(self, index: np.ndarray, sums: np.ndarray, gain: Number) -> Part:
        """Return the moments, with every error but the sparse grid's."""
        part = self._integrand.moments(index, sums, gain)
        part.error += std_error(self._found.squares[index] / sums[KEPT], part.variance)
        return part

    def _target(self, index: np.ndarray, part: Part, gain: Number) -> np.ndarray:
        """Return the tolerance, or as little as rounding allows."""
        std, rounding = part.variance**0.5, self._integrand.rounding(index, gain)
        return np.asarray(
            np.clip(4 * rounding, self._tolerance * std, max(self._tolerance, NOISIEST) * std)
        )

    def refined(
        self, source: Source, dimensions: Sequence[Dimension], index: np.ndarray, most_points: float
    ) -> Part:
        """Integrate some elements on a sparse grid."""

        def allowed(elements: np.ndarray, total: np.ndarray, gain: float) -> np.ndarray:
            part = self._moments(elements, total, gain)
            return np.asarray(self._target(elements, part, gain) - part.error)

        found = sparse_grid(source, dimensions, index, allowed, most_points)
        return self.if_met(index, *found) if found else unsolved(len(index))

    def if_met(self, index: np.ndarray, sums: np.ndarray, error: Number, gain: Number) -> Part:
        """Return the moments, given the grid's `error`; NaN for those that miss the target."""
        part = self._moments(index, sums, gain)
        part.error += error
        return if_within(part, self._target(index, part, gain))


class AccountOfLines(Account):
    """The same on a grid of lines, which adds the error along them."""

    def __init__(self, found: Survey, lines: Lines | Sheets, tolerance: float) -> None:
        super().__init__(found, lines.integrand, tolerance)
        self._lines = lines
        self._waves = np.zeros((SECOND + 1, 3, len(found.centre)))

    def _moments(self, index: np.ndarray, sums: np.ndarray, gain: Number) -> Part:
        part = super()._moments(index, sums, gain)
        part.error += self._along(index, sums)
        inside = np.minimum(sums[KEPT] + sums[CUT_OFF], 1)
        part.kept = np.where(self._lines.has_ends[index], inside, 1)
        part.rim_mean, part.rim_variance = abs(sums[[RIM_FIRST, RIM_SECOND]] / sums[KEPT])
        return part

    def _along(self, index: np.ndarray, sums: np.ndarray) -> np.ndarray:
        return np.asarray(margins.NEXT_ORDER * effect(self._waves[..., index], sums).max(axis=0))

    def tried(self, level: int, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Measure a level's error on the pilot line. Return its sums, and where it will do."""
        pilots = self._lines.pilot(level, index)
        own = pilots.mean(axis=1)
        self._waves[..., index], sums = (pilots - own[:, None])[: SECOND + 1], own.copy()
        least = sums[FIRST] ** 2 / sums[KEPT] + sums[KEPT] * self._found.spread[index] ** 2
        sums[SECOND] = np.fmax(sums[SECOND], least)  # the other axes add to the variance
        part = self._integrand.moments(index, sums, 1.0)
        others = len(self._found.space.axes) - len(self._lines.frame.pivots)
        echoes = np.maximum(_ECHOES**others, _ON_A_DIP * self._found.dips[index] * bool(others))
        return own, echoes * self._along(index, sums) <= self._target(index, part, 1)
