"""The moments of an outer formula, as a Gram–Charlier series in the moments of its sums.

For uncorrelated unit variables u, standard normal ones z, and Hermite's polynomials He,

    E[f(u)] = Σₐ E[f(z) Heₐ(z)] · E[Heₐ(u)] / a!

That is exact to each degree for a polynomial f. A long sum is narrow, so a smooth formula in it is
nearly a polynomial, and the series settles within a few degrees.
"""

import math
from collections.abc import Hashable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from rodeprop._compiler.black_boxes import boxes_in
from rodeprop._compiler.compile import compile_program
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import Values, run
from rodeprop._program.floats import std_error
from rodeprop._program.notes import Note
from rodeprop._program.ranges import ROUGHEST, enclose
from rodeprop._program.rounding import Noisy, Rounding, typical_offset
from rodeprop._program.steps import Leaf
from rodeprop._propagation.arrays.moment_series import projection
from rodeprop._propagation.arrays.moment_series.breaks import Break, breaks_in
from rodeprop._propagation.arrays.moment_series.clearance import (
    Clearance,
    cells_for,
    in_cells,
    in_one_box,
)
from rodeprop._propagation.arrays.moment_series.separation import InseparableError, Separated
from rodeprop._propagation.arrays.moment_series.series import operations, series_in
from rodeprop._propagation.arrays.moment_series.terms import Joint, Terms, least_order
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACH, tail
from rodeprop._singularities.policy import RARE, RARE_SCORE

_DEGREES, _USUAL_DEGREES = range(4, 17, 2), range(4, 13, 2)
_USUAL_ROUGHNESS = 2.0  # which takes 12 nodes on each axis
_MOST_OPERATIONS = 4e8  # for one row and degree: about a second
_MOST_FLOATS = 2e7  # at once, in the terms' values or on the outer grid
_FOR_TAILS = 10  # more nodes on each axis of a term's grid, which then reach 6 deviations
_MOST_TILTED = 5e5  # values of one row's terms, which are each tilted some hundreds of times
_UNSETTLED = 1e300  # the change before the first
_ROUNDINGS = 4  # times the noise at one typical point, for that at any other


class Moments(NamedTuple):
    """Those of each row, with a bound on their `error`, of which some is `rounding`."""

    mean: np.ndarray
    variance: np.ndarray
    error: np.ndarray
    rounding: np.ndarray

    @classmethod
    def unknown(cls, rows: int) -> "Moments":
        return cls(*np.full((4, rows), [[np.nan], [np.nan], [np.inf], [0.0]]))

    def change_from(self, before: "Moments") -> np.ndarray:
        in_std = std_error(abs(self.variance - before.variance), self.variance)
        return np.asarray(abs(self.mean - before.mean) + in_std)

    def meet(self, tolerance: float) -> np.ndarray:
        return np.asarray(self.error <= tolerance * self.variance**0.5 + 2 * self.rounding)


class TooLargeError(Exception):
    """The rows do not fit in memory together."""


class _FromNoisyLeaves(Rounding):
    def __init__(self, leaves: dict[int, Noisy]) -> None:
        self._leaves = leaves

    def leaf(self, i: int, step: Leaf) -> Noisy:
        return self._leaves[i]


class Expansion:
    """The series for so many rows of a separated formula.

    Rows share their grids, so unless it is `thorough`, it leaves those that need fine ones.
    """

    def __init__(
        self,
        separated: Separated,
        rows: int,
        *,
        thorough: bool,
        fixed: Mapping[Hashable, np.ndarray] | None = None,
    ) -> None:
        self._thorough = thorough
        self.outer, self._rows = compile_program([separated.outer]), rows
        self.groups = [Terms(sums, rows, fixed or {}) for sums in separated.groups]
        if boxes_in(self.outer):
            raise InseparableError
        places = {s.node._key: i for i, s in enumerate(self.outer.steps) if isinstance(s, Leaf)}
        self.places = [[places.get(x.stand_in._key) for x in group.sums] for group in self.groups]
        """The outer step of each sum, unless it has cancelled there."""
        self._in_cells: Clearance | None = None
        self._break: Break | None = None
        self.warnings: dict[int, Note] = {}
        """Those of the rows whose sums lie on both sides of a break."""

    def moments(self, tolerance: float) -> Moments:
        """Raise the degree until the series settles, and return the best that each row reached."""
        best, before, going = Moments.unknown(self._rows), None, np.ones(self._rows, bool)
        earlier: Number = _UNSETTLED
        for degree in _DEGREES if self._thorough else _USUAL_DEGREES:
            if (found := self._to_degree(degree, extra=degree - _DEGREES[0])) is None:
                break
            if before is not None:
                # At a break the terms swing with the degree, so one change can be small by chance.
                change = found.change_from(before)
                found.error[:] += margins.SETTLING * (change + earlier if self._break else change)
                earlier = change
                going &= found.error < best.error  # past that, the series draws apart
                best = Moments(*np.where(going, found, best))
                going &= ~best.meet(tolerance)
            if not (going := going & np.isfinite(found.error)).any():
                break
            before = found
        return best

    def in_a_box_about_all_rows(self) -> Clearance:
        """Clear the outer formula between the rows too; the roughness is that from row to row."""
        joints = [group.joint(0) for group in self.groups]
        lows = [x.low.min(axis=-1, keepdims=True) for x in joints]
        highs = [x.high.max(axis=-1, keepdims=True) for x in joints]
        low, high, roughness = self._enclosed(lows, highs)
        shares = [
            np.ptp(x.means, axis=-1) / (last - first)[:, 0]
            for x, first, last in zip(joints, lows, highs, strict=True)
        ]
        share = np.fmax.reduce(list(self._by_place(shares).values()), initial=0)
        roughness = np.where(roughness <= ROUGHEST, share * roughness, np.inf)
        return Clearance(high - low, roughness, np.zeros(len(roughness)))

    def _to_degree(self, degree: int, extra: int) -> Moments | None:
        """Sum the series, on grids with `extra` nodes; or return None if that is too much work."""
        smooth = np.all([group.smooth for group in self.groups], axis=0)
        if not (smooth.any() and self._has_room(self._floats(extra))):
            return None
        joints = [group.joint(extra) for group in self.groups]
        if not (variables := sum(counts := [len(joint.whitened) for joint in joints])):
            raise InseparableError
        span, roughness, chance = cleared = self._cleared(joints)
        smooth &= cleared.holds & (chance < RARE)
        order = max(degree + 2, least_order(roughness, smooth) + extra)
        rules = [projection.hermite_rule(order)] * variables
        if at := self._break:
            rules[sum(counts[: at.group])] = projection.parted_rule(at.score(joints), order)
            joints[at.group] = at.aligned(joints[at.group])
        points = math.prod(len(rule.nodes) for rule in rules)
        work = points * (self.outer.cost + 4 * variables) + sum(
            group.length * operations(count, degree, group.points(extra))
            for group, count in zip(self.groups, counts, strict=True)
        )
        if not (smooth.any() and work < _MOST_OPERATIONS and self._has_room(4 * points)):
            return None
        centre, noise = self._at_a_typical_point(joints)
        deviations = self._on_grid(joints, rules) - centre
        # The far nodes may lie where the formula is rough, which the error allows for.
        deviations = np.where(abs(deviations) <= span, deviations, 0.0)
        expectations = reduce(
            _outer, (_hermite_moments(x, degree) for x in joints if len(x.whitened))
        )
        degrees = sum(np.indices(expectations.shape[:-1], sparse=True))
        (first, first_last), (second, second_last) = (
            (terms[degrees <= degree].sum(0), abs(terms[abs(degrees - degree + 0.5) < 1]).sum(0))
            for terms in (
                expectations * projection.projected(deviations**p, rules, degree) for p in (1, 2)
            )
        )
        variance = second - first**2
        tails = 2 * sum(len(x.sums) + x.length * len(x.program.leaves) for x in self.groups)
        beyond = (margins.FAR_TAILS * tails * tail(REACH) + chance) * span**2
        doubt = second_last + 2 * abs(first) * first_last + beyond
        error = (
            first_last
            + chance * span
            + std_error(doubt, variance)
            + (rounding := _ROUNDINGS * noise)
        )
        error = np.where(smooth & (variance > 0), error, np.inf)
        return Moments(centre + first, variance, error, np.broadcast_to(rounding, self._rows))

    def _floats(self, extra: int) -> int:
        """Count the values of one row's terms."""
        return sum(x.length * x.points(extra) * len(x.sums) for x in self.groups)

    def _has_room(self, floats_in_a_row: float) -> bool:
        if floats_in_a_row <= _MOST_FLOATS < floats_in_a_row * self._rows:
            raise TooLargeError
        return floats_in_a_row <= _MOST_FLOATS

    def _by_place(self, by_group: list[Number]) -> dict[int, Number]:
        return {
            place: value
            for places, values in zip(self.places, by_group, strict=True)
            for place, value in zip(places, values, strict=True)
            if place is not None
        }

    def _cleared(self, joints: list[Joint]) -> Clearance:
        found = in_one_box(self._enclosed, joints)
        if not self._thorough:
            return found._replace(
                span=np.where(found.roughness <= _USUAL_ROUGHNESS, found.span, np.inf)
            )
        if found.holds.all():
            return found
        if parted := self._parted(joints, found):
            return parted
        if not (cells := cells_for(joints)):
            return found
        if self._in_cells is None:
            floats = self._floats(_FOR_TAILS)
            if floats > _MOST_TILTED or not self._has_room(floats + cells * len(self.outer.steps)):
                return found
            finer = [group.joint(_FOR_TAILS) for group in self.groups]
            self._in_cells = in_cells(self._enclosed, finer) if cells_for(finer) else found
        return Clearance(*np.where(found.holds, found, self._in_cells))

    def _parted(self, joints: list[Joint], whole: Clearance) -> Clearance | None:
        """Take the first break but for which some more rows are smooth, if there is one."""
        sums = {
            i: (g, k)
            for g, own in enumerate(self.places)
            for k, i in enumerate(own)
            if i is not None
        }
        for at in [self._break] if self._break else breaks_in(self.outer, sums):
            found, score = at.on_both_sides(self._enclosed, joints), at.score(joints)
            mended = found.holds & ~whole.holds & self.groups[at.group].have_a_density
            if mended.any() and not np.isinf(score).any():
                self._break, node = at, self.outer.steps[at.position].node
                for row in np.flatnonzero(mended & (abs(score) < RARE_SCORE)) if at.warning else ():
                    self.warnings[int(row)] = Note(at.warning or "", node, warn=True)
                return Clearance(*np.where(mended, found, whole))
        return None

    def _enclosed(self, lows: list[np.ndarray], highs: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        """Return the outer formula's range and roughness, for each group's sums between ends."""
        least, greatest, steps = self._by_place(lows), self._by_place(highs), self.outer.steps
        means = {i: step.mean for i, step in enumerate(steps) if isinstance(step, Leaf)}
        offsets = {i: (least[i] - mean, greatest[i] - mean) for i, mean in means.items()}
        ranges, roughs, _ = enclose(self.outer, offsets, many=True)
        roughness = reduce(np.maximum, (x.roughness for x in roughs), np.zeros(lows[0].shape[1:]))
        return np.broadcast_arrays(*ranges[self.outer.outputs[0]], roughness)

    def _at_a_typical_point(self, joints: list[Joint]) -> Noisy:
        """Return the outer formula's value and noise off the means, where a slope may vanish."""
        points = [
            joint.means + np.einsum("svr,v->sr", joint.loadings, _typical(len(joint.whitened)))
            for joint in joints
        ]
        pairs = [zip(x, joint.noise, strict=True) for x, joint in zip(points, joints, strict=True)]
        return run(self.outer, _FromNoisyLeaves(self._by_place(pairs)))[self.outer.outputs[0]]

    def _on_grid(self, joints: list[Joint], rules: list[projection.Rule]) -> np.ndarray:
        """Evaluate the outer formula at the rules' nodes: an axis for each variable, then rows."""
        axes, sums = iter(projection.grid_of(rules)), []
        for joint in joints:
            own = [next(axes) for _ in joint.whitened]
            sums.append(
                [
                    mean + sum(z * x for z, x in zip(own, loadings, strict=True) if x.any())
                    for mean, loadings in zip(joint.means, joint.loadings, strict=True)
                ]
            )
        given = self._by_place(sums)
        found = run(self.outer, Values(lambda i, _: given[i]), forget=True)[self.outer.outputs[0]]
        return np.broadcast_to(np.asarray(found), (*(len(x.nodes) for x in rules), self._rows))


def _typical(count: int) -> np.ndarray:
    return np.array([typical_offset(k) / math.sqrt(count) for k in range(count)])


def _hermite_moments(joint: Joint, degree: int) -> np.ndarray:
    series = series_in(len(joint.whitened), degree)
    return series.over_gaussian(series.product(series.of_moments(joint.whitened, joint.weights)))


def _outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Multiply the tables of independent groups, row by row."""
    return np.asarray(a.reshape(*a.shape[:-1], *[1] * (b.ndim - 1), -1) * b)
