"""A surveyed array program as a function of its leaves' offsets, with each harmless 0/0 bridged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.arrays.points import Points, axes_under
from rodeprop._namespaces import Number
from rodeprop._program import differences, precision, rounding
from rodeprop._program.evaluate import Values, run
from rodeprop._program.floats import EPSILON, std_error
from rodeprop._program.steps import Leaf, Program
from rodeprop._singularities import margins, removable
from rodeprop._singularities.arrays.blocks import for_cache
from rodeprop._singularities.arrays.judge import Action
from rodeprop._singularities.arrays.nearest import Plane, dot
from rodeprop._singularities.arrays.survey import Survey
from rodeprop._singularities.axes import gauss
from rodeprop._singularities.locate import Space

KEPT, FIRST, SECOND, LOST, BRIDGING = range(5)
"""The rows of the sums: of 1, f and f²; of the points with no value; and of the error that
bridges put into f."""

NARROW_BRIDGE = 0.002
NOISIEST = 1e-5  # of the deviation; a formula that rounds worse needs a closer look
_WIDTHS = np.array([[NARROW_BRIDGE], [0.04], [0.3]])  # half-widths; the least that rounding allows
_NOISE_NODES = 6  # about as many as a grid has on an axis along which a formula is gentle


class Along(NamedTuple):
    """The offsets ``start + direction * z``, which are quicker to use than to write out."""

    start: Number
    direction: np.ndarray
    z: np.ndarray


def placed(program: Program, offsets: Sequence[Number | Along]) -> list[Number]:
    """Return every step's value, given the leaves' offsets in order."""
    each = iter(offsets)

    def leaf(_: int, step: Leaf) -> Number:
        if isinstance(x := next(each), Along):
            return (step.mean + step.scale * x.start) + (step.scale * x.direction) * x.z
        return step.mean + step.scale * x

    return run(program, Values(leaf))


def written_out(offsets: Sequence[Number | Along]) -> list[Number]:
    return [x.start + x.direction * x.z if isinstance(x, Along) else x for x in offsets]


def fits_a_bridge(noise: Number, found: Survey, tolerance: Number) -> np.ndarray:
    """Mark where this much rounding at a bridge's ends leaves most of the tolerance."""
    return np.asarray(noise < tolerance * found.spread / 30)


def noise_throughout(space: Space) -> Number:
    """Bound the rounding at a typical point, and its mean along each bounded axis.

    Such an axis has weight up to its ends, and a 0/0 just past one makes much rounding there.
    """
    typical: dict[int, Number] = {i: rounding.typical_offset(i) for i in space.axes}
    noise = rounding.with_noise(space.program, typical.get)[1]
    for i, axis in space.axes.items():
        if axis.bounded:
            nodes, weights = (x[:, None] for x in gauss(axis, _NOISE_NODES))
            along = rounding.with_noise(space.program, (typical | {i: nodes}).get)[1]
            noise = np.maximum(noise, np.nansum(weights * along, axis=0))
    return noise


@dataclass
class _Bridge:
    """Points at which the step at `variable` is `within` this of its `level` are interpolated."""

    variable: int
    level: np.ndarray
    within: np.ndarray


class Integrand:
    """The result less its centre. `noise` bounds its rounding at a typical point."""

    def __init__(self, found: Survey, tolerance: float) -> None:
        self.program: Program = found.space.program
        self.axes, self.centre = found.space.axes, found.centre
        self._space, self.noise = found.space, np.zeros(len(self.centre))
        self._under = axes_under(self.program)
        self._bridges: list[_Bridge] = []
        self._centres: list[Number] = []
        self._across = np.zeros((len(self.axes), len(self.centre)))
        for branch in found.branches:
            if (marks := branch.action == Action.BRIDGE).any():
                width, noise = np.where(marks, self._width(found, branch.plane, tolerance), 0.0)
                self.noise, plane = np.maximum(self.noise, noise), branch.plane
                self._bridges.append(_Bridge(branch.variable, branch.level, width * plane.slope))
                self._across += (
                    np.copysign(2 * width, dot(self._across, plane.normal)) * plane.normal
                )

    def _width(self, found: Survey, plane: Plane, tolerance: float) -> np.ndarray:
        """Return the half-width of a bridge, and the noise that it leaves.

        The widest rounds least, but a polynomial may miss the formula there by more than it saves.
        """
        points = plane.point[:, None] + plane.normal[:, None] * _WIDTHS
        noises = self.noise_at(list(found.space.offsets(points).values()))
        fits = fits_a_bridge(noises, found, np.array([[tolerance], [NOISIEST], [np.inf]]))
        if len(wide := np.flatnonzero((choice := fits.argmax(axis=0)) == len(_WIDTHS) - 1)):
            offsets = found.space.offsets(plane.point[:, wide])
            spacing = 2 * _WIDTHS[-1] * plane.normal[:, wide]
            misfit = removable.interpolated(self.program.part(wide), offsets, spacing)[1]
            noises[-1, wide] += margins.ILLEGIBLE * misfit
            choice[wide] -= ~(noises[-1, wide] < noises[-2, wide])
        return np.array([_WIDTHS[choice, 0], np.choose(choice, noises)])

    def noise_at(self, offsets: Sequence[Number]) -> Number:
        """Bound the rounding at some offsets, which has no meaning on a bridge."""
        return rounding.with_noise(self.program, self._by_position(offsets).__getitem__)[1]

    def allow_for_rounding(self, offsets: Sequence[Number]) -> None:
        """Raise the `noise` to that at a typical point, in the elements that have no bridge."""
        if not self.noise.all():
            self.noise = np.where(self.noise == 0, self.noise_at(offsets), self.noise)

    def allow_for_rounding_throughout(self) -> None:
        """Do so for a grid that fills the axes."""
        self.noise = np.where(self.noise == 0, noise_throughout(self._space), self.noise)

    def keep_digits(self) -> None:
        """Evaluate in differences from the centre, so that no relative uncertainty is too small."""
        self._centres, mended = precision.centres(self.program)
        less = differences.noise_in_differences(self.program, self._centres)
        self.centre = np.broadcast_to(self._centres[-1], self.noise.shape)
        self.noise = np.where(mended, less - rounding.ULPS * abs(self.centre), self.noise)

    def _by_position(self, offsets: Sequence[Number]) -> dict[int, Number]:
        return dict(zip(self.axes, offsets, strict=True))

    def at(
        self, elements: np.ndarray, offsets: Sequence[Number], points: Points | None = None
    ) -> tuple[np.ndarray, Number]:
        """Return the values, with the elements along the last axis, and the bridges' errors.

        The offsets may be those of some listed `points`, which is quicker.
        """
        program = self.program.part(elements)
        if self._centres:
            at = self._by_position(offsets)
            centres = [x[elements] if np.ndim(x) else x for x in self._centres]
            return differences.deviation(program, centres, at.__getitem__), None
        wanted = [-1, *(bridge.variable for bridge in self._bridges)]
        if points:
            f, *variables = points.values(program, self._under, wanted)
        else:
            f, *variables = map(placed(program, offsets).__getitem__, wanted)
        f = f - self.centre[elements]
        if not self._bridges:
            return f, None
        near = np.zeros(f.shape, dtype=bool)
        for bridge, x in zip(self._bridges, variables, strict=True):
            near |= abs(x - bridge.level[elements]) < bridge.within[elements]
        if not near.any():
            return f, None
        where = np.unravel_index(np.flatnonzero(near), f.shape)
        own, error = elements[where[-1]], np.zeros(f.shape)
        beside = [np.broadcast_to(z, f.shape)[where] for z in written_out(offsets)]
        value, misfit = removable.interpolated(
            self.program.part(own), self._by_position(beside), self._across[:, own]
        )
        f[where], error[where] = value - self.centre[own], np.where(np.isnan(misfit), 0.0, misfit)
        return f, error

    def sums(self, elements: np.ndarray, points: Points, parity: int | None) -> np.ndarray:
        """Take the sums on some grids, as `sparse_grid` wants them."""
        weights, offsets = points.weights, list(points.offsets[:, :, None])
        found = np.zeros((BRIDGING + 1, len(points.grids), len(elements)))
        found[KEPT] = weights @ np.ones((len(points), 1))
        for block, _ in for_cache(len(elements), 1, len(points)):
            f, error = self.at(elements[block], offsets, points)
            if not np.isfinite(first := weights @ f).all():
                f[lost := ~np.isfinite(f)] = 0.0
                found[LOST, :, block], first = weights @ lost, weights @ f
            found[FIRST, :, block], found[SECOND, :, block] = first, weights @ np.square(f, out=f)
            if error is not None:
                found[BRIDGING, :, block] = weights @ error
        return found

    def moments(self, index: np.ndarray, sums: np.ndarray, gain: Number) -> Part:
        """Turn sums into moments, whose error is that of the values, however many there were."""
        shift, second = sums[FIRST] / sums[KEPT], sums[SECOND] / sums[KEPT]
        mean, variance = self.centre[index] + shift, abs(second - shift * shift)
        lost, bridging = (gain * abs(sums[row]) / sums[KEPT] for row in (LOST, BRIDGING))
        squares = margins.SUMMATION * EPSILON * gain * second + lost * margins.ILLEGIBLE**2 * second
        error = std_error(squares, variance) + margins.ILLEGIBLE * bridging
        return Part(mean, variance, error + self.rounding(index, gain))

    def rounding(self, index: np.ndarray, gain: Number) -> np.ndarray:
        """Bound what rounding does to the moments."""
        of_centre = (rounding.ULPS if self._centres else EPSILON) * abs(self.centre[index])
        return np.asarray(gain * self.noise[index] + of_centre)
