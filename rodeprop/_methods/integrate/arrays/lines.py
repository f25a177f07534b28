"""Integrals along parallel lines, each parted where it meets a singular set.

They are smooth functions of a line's place, however rough the formula is along it. So a few lines
suffice, at the nodes of a sparse grid.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from rodeprop._methods.integrate.arrays.corners import meet
from rodeprop._methods.integrate.arrays.frames import Frame
from rodeprop._methods.integrate.arrays.integrand import (
    BRIDGING,
    FIRST,
    KEPT,
    LOST,
    SECOND,
    Along,
    Integrand,
    placed,
    written_out,
)
from rodeprop._methods.integrate.arrays.line_rule import THIRDS, Rule, line_rule
from rodeprop._methods.integrate.arrays.points import Points
from rodeprop._namespaces import Number
from rodeprop._singularities.arrays.blocks import for_cache, for_threads
from rodeprop._singularities.arrays.judge import Action, Branch
from rodeprop._singularities.arrays.nearest import dot
from rodeprop._singularities.arrays.survey import Survey
from rodeprop._singularities.axes import gauss
from rodeprop._singularities.policy import SHORT
from rodeprop._threads import in_threads

CUT_OFF, RIM_FIRST, RIM_SECOND, ROWS = range(BRIDGING + 1, BRIDGING + 5)
"""More rows of the sums: the probability cut off, and |f| and f² within `SHORT` of those."""

_BOUNDED_LENGTH = 3.0  # the standard deviations that one unit of a bounded axis counts as
_IN_A_SEARCH = 4  # the values that a line holds at once while its ends are found
_ROUGH = (4, 6, 8)
_SHARPEST = 4  # a level; a rough rule gets no digit of a feature that needs a finer one
_UNIT = np.array([[[0.0]], [[1.0]]]), np.zeros((2, 1, 1), dtype=bool)
"""The ends and the cuts that leave a rule's nodes as they are."""
_TURNS = 12  # of the secant method
_FOUND = 1e-9  # after a step this small, the next would be lost in rounding


class Lines:
    """The lines of some elements. A line's place is given by its offsets on the other axes."""

    def __init__(self, found: Survey, frame: Frame, tolerance: float) -> None:
        self.integrand, self.frame, self._space = Integrand(found, tolerance), frame, found.space
        self._axis = list(found.space.axes.values())[frame.pivot]
        self._reach = self._axis.low, self._axis.high
        self._stops = [branch for branch in found.branches if branch.stops.any()]
        stops = (np.where(b.stops, b.plane.distance, np.inf).min() for b in self._stops)
        self._clear = min(stops, default=np.inf) - 2 * SHORT
        self._most_parts = int(np.max(sum(b.action == Action.PART for b in self._stops)))
        self._has_cuts, self.has_ends = bool(found.has(Action.CUT).any()), found.has(Action.END)
        place = pilot_place(len(found.space.axes) - 1)
        everyone, starts = np.arange(len(found.centre)), self._starts(frame, place)
        self._pilot = [*self._ends(everyone, starts), *starts]
        ends = self._pilot[0][:, 0] + np.zeros(len(everyone))
        others = [axis for k, axis in enumerate(found.space.axes.values()) if k != frame.pivot]
        self.fit = (ends[0] < ends[-1]) & ~meet(self._stops, others, self._crossings)
        """Marks the elements whose domain is one stretch of the line, parted alike in each."""
        lengths = np.diff(ends[:, self.fit], axis=0).max(axis=1, initial=0)
        scale = _BOUNDED_LENGTH if self._axis.bounded else 1
        self._lengths = [max(math.ceil(scale * x), 2) for x in np.nan_to_num(lengths)]
        self._hard = [
            self._axis.bounded or bool((ends[k] != end)[self.fit].any())
            for k, end in ((0, self._axis.low), (-1, self._axis.high))
        ]
        typical = np.clip(0.37, ends[0] + 0.1 / scale, ends[-1] - 0.1 / scale)
        offsets = self._offsets(frame, starts, typical[None])
        self.integrand.allow_for_rounding([np.ravel(x) for x in written_out(offsets)])

    def _starts(self, frame: Frame, places: np.ndarray) -> list[Number]:
        """Return the offsets at which the lines pass the centre, shaped (lines, elements)."""
        points: list[Number] = list(places[:, :, None])
        points.insert(frame.pivot, 0.0)
        return frame.turned(points)

    def _offsets(self, frame: Frame, starts: Sequence[Number], z: Number) -> list[Number]:
        offsets = list(starts)
        for k in frame.mixed:
            offsets[k] = Along(starts[k], frame.direction[k], z)
        if not frame.mixed:
            offsets[frame.pivot] = self._axis.offset(z)
        return offsets

    def _root(self, branch: Branch, elements: np.ndarray, starts: Sequence[Number]) -> np.ndarray:
        """Return where the lines meet a branch; NaN if that was not found."""
        frame, (own, rows) = self.frame.part(elements), self._space.below(branch.variable)
        plane, level = branch.plane.part(elements), branch.level[elements]
        cosine = dot(plane.normal, frame.direction)
        z = dot(plane.normal, plane.point) / cosine
        # Lines that differ in nothing else share their nodes, which saves most of the work.
        square = (abs(cosine) > 1 - 1e-15) | ~branch.stops[elements]
        if not ((rows == [frame.pivot] and not frame.mixed) or (branch.linear and square.all())):
            z = z - sum(plane.normal[k] * starts[k] for k in rows) / cosine
        if branch.linear:
            return np.atleast_2d(z)
        program, idle = own.program.part(elements), ~branch.stops[elements]
        low, high = self._axis.low, self._axis.high
        z, slope, value, step = np.clip(np.atleast_2d(z), low, high), plane.slope * cosine, None, 0
        for _ in range(_TURNS):
            offsets = self._offsets(frame, starts, z)
            before, value = value, placed(program, [offsets[k] for k in rows])[-1] - level
            if before is not None:
                secant = (value - before) / step
                slope = np.where((secant * slope > 0) & (abs(step) > _FOUND), secant, slope)
            step = np.clip(z - value / slope, low, high) - z
            z = z + step
            if not ((abs(step) > _FOUND) & ~idle).any():
                break
        return np.where(abs(step) <= _FOUND, z, np.nan)

    def _crossings(self, branch: Branch, places: np.ndarray) -> np.ndarray:
        """Return where every element's lines meet a branch, or their ends if that is past them."""
        z = self._root(branch, np.arange(len(branch.level)), self._starts(self.frame, places))
        return np.asarray(np.clip(z, self._axis.low, self._axis.high))

    def _ends(
        self, elements: np.ndarray, starts: Sequence[Number]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of the pieces, and whether the first and the last end are cuts."""
        low, high = (np.full((1, 1), end) for end in self._reach)
        cut_low = cut_high = np.zeros(low.shape, dtype=bool)
        inner = []
        for branch in self._stops:
            z, action = self._root(branch, elements, starts), branch.action[elements]
            rising = dot(branch.plane.normal[:, elements], self.frame.direction[:, elements])
            side = (
                rising * branch.side[elements] * ((action == Action.END) | (action == Action.CUT))
            )
            raises, lowers = (side < 0) & ~(z <= low), (side > 0) & ~(z >= high)
            low, cut_low = np.where(raises, z, low), np.where(raises, action == Action.CUT, cut_low)
            high = np.where(lowers, z, high)
            cut_high = np.where(lowers, action == Action.CUT, cut_high)
            if self._most_parts:
                inner.append(np.where(action == Action.PART, z, np.inf))
        low, high, cut_low, cut_high, *inner = np.broadcast_arrays(
            low, high, cut_low, cut_high, *inner
        )
        high = np.maximum(high, low) + np.where(np.isnan(inner).any(axis=0), np.nan, 0)
        breaks = [np.full(low.shape, t) for t in self._axis.variate.breaks]
        parts = np.sort([*inner, *breaks], axis=0)[: self._most_parts + len(breaks)]
        ends = [low, *(np.clip(z, low, high) for z in parts), high]
        return np.array(ends), np.array([cut_low, cut_high])

    def _rules(self, level: int, phase: float) -> list[Rule]:
        hard = [self._hard[0], *[True] * (len(self._lengths) - 1), self._hard[1]]
        pieces = zip(self._lengths, pairwise(hard), strict=True)
        return [line_rule(length, level, crowded, phase) for length, crowded in pieces]

    def has_rough_rule(self, level: int) -> bool:
        """Whether a short Gauss rule is of use, and stays clear of all that the lines stop at."""
        if level > _SHARPEST:
            return False
        return (
            self._axis.distribution.gaussian and self._clear > gauss(self._axis, _ROUGH[0])[0][-1]
        )

    def _rough(self, level: int) -> Rule:
        """Return that rule. Most lines add only a small correction, which needs few digits."""
        order = _ROUGH[0]
        for count in _ROUGH:
            if gauss(self._axis, count)[0][-1] < self._clear and count <= self.count(level) / 4:
                order = count
        nodes, weights = (x[:, None, None] for x in gauss(self._axis, order))
        return Rule(nodes, weights / self._axis.density(nodes))

    def count(self, level: int) -> int:
        """Count the nodes on one line."""
        return sum(len(rule.nodes) for rule in self._rules(level, 0.5))

    def sums(
        self, level: int, elements: np.ndarray, points: Points, parity: int | None
    ) -> np.ndarray:
        """Take the sums on some grids of lines, as `sparse_grid` wants them.

        The `parity` moves the nodes by half a step, which changes the sign of the rule's error.
        """
        rules = [self._rough(level)] if parity is None else self._rules(level, 0.25 + parity / 2)
        found = np.zeros((ROWS, len(points.grids), len(elements)))
        for block, _ in for_cache(len(elements), 1, _IN_A_SEARCH * len(points)):
            starts = self._starts(self.frame.part(chosen := elements[block]), points.offsets)
            ends = _UNIT if parity is None else self._ends(chosen, starts)
            along = self._on_lines(chosen, len(points), [*ends, *starts], rules)
            found[..., block] = [points.weights @ row for row in along]
        return found

    def _on_lines(
        self, elements: np.ndarray, count: int, lines: list[Number], rules: list[Rule]
    ) -> np.ndarray:
        """Return the sums along so many `lines`, which are given by their ends, cuts and starts."""
        along = np.zeros((ROWS, count, len(elements)))
        for few, some in for_cache(len(elements), count, sum(len(rule.nodes) for rule in rules)):
            ends, cuts, *starts = (_cropped(x, some, few) for x in lines)
            self._along(elements[few], starts, ends, cuts, rules, along[:, some, few])
        return along

    def _along(
        self,
        elements: np.ndarray,
        starts: Sequence[Number],
        ends: np.ndarray,
        cuts: np.ndarray,
        rules: list[Rule],
        into: np.ndarray,
    ) -> None:
        """Write the sums along each line."""
        pieces = list(zip(ends, np.diff(ends, axis=0), rules, strict=False))
        z = _joined([start + width * rule.nodes for start, width, rule in pieces])
        spans = _joined([width * rule.weights for _, width, rule in pieces])
        w = spans * self._axis.density(z)
        offsets = self._offsets(self.frame.part(elements), starts, z)
        f, error = self.integrand.at(elements, offsets)
        rim = None
        if self._has_cuts:
            into[CUT_OFF] = cuts[0] * ndtr(ends[0]) + cuts[1] * ndtr(-ends[-1])
            inside = np.fmin(*(np.where(cuts[k], abs(z - ends[k]), np.inf) for k in (0, -1)))
            rim = w * np.clip((SHORT - inside) / (spans + 1e-300) + 0.5, 0, 1)
        add_up(w, rim, f, error, into)

    def pilot(self, level: int, elements: np.ndarray) -> np.ndarray:
        """Return the sums on one line, with its nodes in each of three phases.

        The rule's error is a wave in the phase, so three cannot all agree by chance. They also stop
        at distances from a singular end that are decades apart, which shows what lies past that.
        """

        def in_each_phase(block: slice) -> np.ndarray:
            chosen = elements[block]
            line = [_cropped(x, slice(1), chosen) for x in self._pilot]
            phases = (self._rules(level, phase) for phase in THIRDS)
            return np.hstack([self._on_lines(chosen, 1, line, rules) for rules in phases])

        blocks = for_threads(len(elements), len(THIRDS) * self.count(level))
        return np.concatenate(in_threads(in_each_phase, blocks), axis=-1)


def pilot_place(axes: int) -> np.ndarray:
    """Place the one line or sheet that stands for all: off the centre, where a factor may be 0."""
    return np.asarray(0.6 * np.cos(1 + 2.4 * np.arange(axes))[:, None])


def add_up(
    weights: np.ndarray, rim: Number, f: np.ndarray, error: Number, into: np.ndarray
) -> None:
    """Write the sums over the first axis. The weights of a `rim` and the `error` may be None."""
    into[KEPT], into[FIRST] = weights.sum(axis=0), _total(weights, f)
    if not np.isfinite(into[FIRST]).all():
        f[lost := ~np.isfinite(f)] = 0.0
        into[LOST], into[FIRST] = _total(weights, lost), _total(weights, f)
    into[SECOND] = _total(weights, squares := f * f)
    if rim is not None:
        into[RIM_FIRST], into[RIM_SECOND] = _total(rim, abs(f)), _total(rim, squares)
    if error is not None:
        into[BRIDGING] = _total(weights, error)


def _cropped(x: Number, lines: slice, elements: slice | np.ndarray) -> Number:
    """Take part of the last two axes, of which either may be there only to broadcast."""
    if not np.ndim(x):
        return x
    return x[..., lines if x.shape[-2] > 1 else slice(1), elements if x.shape[-1] > 1 else slice(1)]


def _total(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Sum along the lines. The weights may be the same for all lines, or for all elements too."""
    return np.asarray(np.einsum("i...,i...->...", weights, x))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
