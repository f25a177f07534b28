"""The joint distribution of some sums, from a Gauss rule for the few inputs of each term."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from rodeprop._compiler.black_boxes import boxes_in
from rodeprop._compiler.compile import compile_program
from rodeprop._methods.integrate.tensor_grid import LADDER, first_level
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import run, values_at
from rodeprop._program.floats import EPSILON
from rodeprop._program.ranges import ROUGHEST, enclose, roughness_of_leaves
from rodeprop._program.rewrite import transformed
from rodeprop._program.rounding import Rounding, typical_offset
from rodeprop._program.shares import roughness_along_axes
from rodeprop._program.steps import Leaf, Program
from rodeprop._program.structure import degree
from rodeprop._propagation.arrays.moment_series.separation import InseparableError, LongSum
from rodeprop._propagation.arrays.moment_series.term_axes import TermAxes
from rodeprop._singularities.axes import REACH

_MOST_INPUTS = 4  # in one term, whose grid has an axis for each
_GENTLE = 8.0  # a roughness; steeper terms can be nearly discrete, which no moment shows
_TILTS = (REACH / 2, REACH, 2 * REACH)  # the best for a Gaussian sum is REACH; any gives a bound
_RESOLVED = 16  # times the terms' rounding: what is left of a sum under this is no new variable


class Joint(NamedTuple):
    """Sums as their `means` plus `loadings` [sum, variable, row] on uncorrelated unit variables.

    Those have the terms `whitened` [variable, point, term, row], and their `weights` have the
    last three axes. Each sum lies from `low` to `high` as surely as a Gaussian within `REACH`.
    It may be out by its `noise`.
    """

    means: np.ndarray
    loadings: np.ndarray
    whitened: np.ndarray
    weights: np.ndarray
    low: np.ndarray
    high: np.ndarray
    noise: np.ndarray
    unseen: np.ndarray
    """How far one term can go past all the points."""


def least_order(roughness: Number, smooth: Number = True) -> int:
    """Return a count of Gauss nodes between which no feature falls, in any `smooth` row."""
    return int(LADDER[first_level(np.max(np.where(smooth, roughness, 0.0)))])


class Terms:
    """The terms of a group of sums in so many rows, and the rows in which all are `smooth`.

    The inputs that are `fixed` have an offset for each row, by their key.
    """

    def __init__(
        self, sums: list[LongSum], rows: int, fixed: Mapping[Hashable, np.ndarray]
    ) -> None:
        self.sums, self.length = sums, sums[0].length
        self._shape = (self.length, rows)
        self.as_written = flat = compile_program([each.terms for each in sums])
        self.program = transformed(flat, NUMPY).map_numbers(self._by_term, rows * self.length)
        leaves = {i: step for i, step in enumerate(self.program.steps) if isinstance(step, Leaf)}
        keys = {i: leaf.node._key for i, leaf in leaves.items() if leaf.node._key in fixed}
        if not leaves or len(leaves) - len(keys) > _MOST_INPUTS or boxes_in(flat):
            raise InseparableError
        self._axes = {i: TermAxes(leaf) for i, leaf in leaves.items()}
        enclosure = enclose(self.program, {i: axes.ends() for i, axes in self._axes.items()})
        self._fixed = {i: fixed[key] for i, key in keys.items()}
        self.fixed_axes = {key: self._axes.pop(i).kinds[0] for i, key in keys.items()}
        lows, highs = zip(*enclosure.ranges, strict=True)
        self._lows, self._highs = self._of_outputs(lows), self._of_outputs(highs)
        roughness = roughness_of_leaves(self.program, enclosure.roughs)
        worst = {i: np.broadcast_to(x, self._shape).max(axis=0) for i, x in roughness.items()}
        self.smooth = np.isfinite(self._highs - self._lows).all(axis=(0, 1))
        self.smooth &= (steepest := np.max(list(worst.values()), axis=0)) <= ROUGHEST
        self.have_a_density = (steepest <= _GENTLE) & bool(self._axes)
        self.have_a_density &= not any(x.kinds[0].discrete for x in self._axes.values())
        along = roughness_along_axes(self.program, enclosure) if keys else {}
        self.fixed_roughness = {key: np.max(along[i]) for i, key in keys.items()}
        self._orders = [least_order(worst[i], self.smooth) for i in self._axes]
        noises = [noise for _, noise in run(self.program, Rounding(typical_offset))]
        sizes = np.maximum(abs(self._lows), abs(self._highs))
        self._noises = self._of_outputs(noises) + EPSILON * sizes

    @property
    def degree(self) -> float:
        """That of the terms as polynomials in Gaussian inputs, or infinity."""
        if not all(leaf.distribution.gaussian for leaf in self.program.leaves):
            return math.inf
        steps, leaves = self.program.steps, {*self._axes, *self._fixed}
        return max(degree(Program(steps, (i,)), leaves) for i in self.program.outputs)

    def points(self, extra: int) -> int:
        """Count those of one term's grid, with so many more nodes on each axis than the least."""
        return math.prod(order + extra for order in self._orders)

    def joint(self, extra: int) -> Joint:
        """Return the sums' distribution, by that grid."""
        orders = [order + extra for order in self._orders]
        offsets, weights = dict(self._fixed), np.ones((self.points(extra), 1, 1))
        for (i, axes), order, at in zip(
            self._axes.items(), orders, np.indices(orders), strict=True
        ):
            offsets[i], shares = axes.rule(order)[:, at.ravel()]
            weights = weights * shares
        weights = np.broadcast_to(weights / weights.sum(axis=0), (len(weights), *self._shape))
        values = self._of_outputs(values_at(self.program, offsets), len(weights))
        means = np.einsum("pnr,spnr->snr", weights, values)
        values -= means[:, None]
        loadings, whitened, left = _whitened(values, weights, np.hypot.reduce(self._noises, 1))
        totals = means.transpose(0, 2, 1).copy().sum(axis=2)  # in pairs, which rounds least
        std = np.sqrt((loadings**2).sum(axis=1))
        below = _reach(-values, weights, std, means - self._lows)
        above = _reach(values, weights, std, self._highs - means)
        noise = self._noises.sum(axis=1) + left
        past = (self._highs - means - values.max(axis=1), means + values.min(axis=1) - self._lows)
        ends, unseen = (totals - below, totals + above), np.max(past, axis=(0, 2))
        return Joint(totals, loadings, whitened, weights, *ends, noise, unseen)

    def _by_term(self, x: Number) -> Number:
        return x.reshape(self._shape[::-1]).T.copy() if isinstance(x, np.ndarray) else x

    def _of_outputs(self, values: Number, *points: int) -> np.ndarray:
        shape = (*points, *self._shape)
        return np.array([np.broadcast_to(values[i], shape) for i in self.program.outputs], float)


def _whitened(
    values: np.ndarray, weights: np.ndarray, noises: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Make sums uncorrelated by Gram and Schmidt's process, which loses no digits if done twice.

    Return their loadings, the new variables' terms, and the deviation that is left out of each.
    """

    def covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("pnr,pnr,pnr->nr", weights, a, b).sum(axis=0))

    units: list[np.ndarray] = []
    loadings, left = np.zeros((len(values), *noises.shape)), np.zeros(noises.shape)
    for k, rest in enumerate(values):
        for j, unit in [*enumerate(units)] * 2:
            loadings[k, j] += (part := covariance(rest, unit))
            rest = rest - part * unit
        std = np.sqrt(covariance(rest, rest))
        is_new = std > _RESOLVED * noises[k]
        left[k] = np.where(is_new, 0.0, std)
        if is_new.any():
            loadings[k, len(units)] = std * is_new
            units.append(rest / np.where(is_new, std, np.inf))
    return loadings[:, : len(units)], np.reshape(units, (-1, *values.shape[1:])), left


def _reach(
    values: np.ndarray, weights: np.ndarray, std: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """Return how far above its mean each sum goes, if each term goes up to its `most`.

    That is Chernoff's bound on the grid, and the whole of one term for what lies past the grid.
    """
    scaled, bound = values / (std[:, None, None] + 1e-300), np.inf
    for tilt in _TILTS:
        cumulants = np.log(np.einsum("pnr,spnr->snr", weights, np.exp(tilt * scaled))).sum(axis=1)
        bound = np.fmin(bound, (cumulants + REACH**2 / 2) / tilt)
    return np.asarray(np.fmin(bound * std + most.max(axis=1), most.sum(axis=1)))
