"""Integrals over a sheet of lines, for flat singular sets that meet in corners.

A sheet spans the sets' normals, so they cut it in straight lines, whatever the other axes hold.
The integral along a line has a kink where it passes a corner. So the lines' places are the nodes of
a line rule too, which is parted at the corners.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rodeprop._methods.integrate.arrays.frames import Frame
from rodeprop._methods.integrate.arrays.integrand import Integrand, placed
from rodeprop._methods.integrate.arrays.line_rule import line_rule
from rodeprop._methods.integrate.arrays.lines import CUT_OFF, ROWS, add_up, pilot_place
from rodeprop._methods.integrate.arrays.points import Points
from rodeprop._methods.integrate.arrays.sparse_grid import effect
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import outside_domains
from rodeprop._singularities.arrays.blocks import for_threads
from rodeprop._singularities.arrays.judge import Action, Branch
from rodeprop._singularities.arrays.nearest import dot, length
from rodeprop._singularities.arrays.survey import Survey
from rodeprop._singularities.policy import SHORT
from rodeprop._threads import in_threads

_IN_THE_SHEET = 1e-12  # a normal may leave it by this much, which is rounding
_PARALLEL = 1e-3  # the sine of an angle; sets that meet at less give no sheet its second direction
_COINCIDENT = 1e-9  # deviations; corners or sets that are this close are one
_ANGLES = np.linspace(0, np.pi, 24, endpoint=False)[:, None, None]
_INSET = 0.1  # deviations from a piece's end, at which it is seen to be in the domain or not
_STATIONS = np.arange(-3.8, 4.5)[:, None]  # the lines on which a typical point is looked for
_RIM_BLUR = 0.25  # deviations; nodes would weigh a rim with a sharp end by chance
_FEW = 16  # elements at a time, since each has thousands of nodes

_FIFTHS = ((0.1, 0.3), (0.3, 0.7), (0.5, 0.1), (0.7, 0.5), (0.9, 0.9))
"""The phases in which the outer and the inner rule are tried.

The error has a wave in each. Near a corner, where a ratio of the two distances counts, it also has
waves in their sum and their difference. Each of those four takes five even steps here.
"""


class _Pieces(NamedTuple):
    """The pieces of some lines, with no width if left out. Each line has a share `outside`."""

    starts: np.ndarray
    widths: np.ndarray
    outside: np.ndarray


def _sets(found: Survey) -> list[Branch]:
    """Return the sets to stop at, and the planes that cross one of them where it is sharpest."""
    return [b for b in (*found.branches, *found.crossings) if b.stops.any()]


def sheet_frames(found: Survey) -> Iterator[tuple[np.ndarray, Frame]]:
    """Yield the elements whose sets are flat and lie across one sheet, with its frame."""
    if len(stops := _sets(found)) < 2:
        return
    normals = np.stack([branch.plane.normal * branch.stops for branch in stops], axis=1)
    first = _longest(normals)
    second = _longest(rest := normals - first[:, None] * dot(first[:, None], normals))
    left = length(rest - second[:, None] * dot(second[:, None], rest)).max(axis=0)
    fits = (length(rest).max(axis=0) > _PARALLEL) & (left < _IN_THE_SHEET)
    gaussian = np.array([axis.distribution.gaussian for axis in found.space.axes.values()])
    fits &= ~normals[~gaussian].any(axis=(0, 1))
    for branch in stops:
        fits &= branch.linear | ~branch.stops
    if not len(index := np.flatnonzero(fits)):
        return
    normals, first, second = normals[..., index], first[:, index], second[:, index]
    # The lines run so as to meet even the most oblique set as squarely as can be.
    cosines = np.cos(_ANGLES) * dot(first[:, None], normals)
    cosines += np.sin(_ANGLES) * dot(second[:, None], normals)
    angle = _ANGLES.ravel()[np.where(normals.any(axis=0), abs(cosines), 1).min(1).argmax(0)]
    c, s = np.cos(angle), np.sin(angle)
    mixed = np.flatnonzero(normals.any(axis=(1, 2))).tolist()
    yield index, Frame.of_a_sheet(mixed, c * first + s * second, c * second - s * first)


def _longest(vectors: np.ndarray) -> np.ndarray:
    """Return the direction of each element's longest vector."""
    found = np.take_along_axis(vectors, length(vectors).argmax(axis=0)[None, None], 1)[:, 0]
    return np.asarray(found / (length(found) + 1e-300))


class Sheets:
    """The sheets of some elements, which serve as `Lines` do."""

    def __init__(self, found: Survey, frame: Frame, tolerance: float) -> None:
        self.integrand, self.frame, self._space = Integrand(found, tolerance), frame, found.space
        size, count = len(found.centre), len(found.space.axes)
        self.fit, self.has_ends = np.ones((2, size), dtype=bool)
        self._directions = np.array(
            [np.broadcast_arrays(*frame.turned(list(np.eye(count)[k]))) for k in frame.pivots]
        )
        # On the line at u, a set lies at z = height + tilt·u.
        heights, tilts, self._cuts = [], [], list[np.ndarray]()
        for branch in _sets(found):
            plane = branch.plane
            height, along, across = (dot(plane.normal, x) for x in (plane.point, *self._directions))
            heights.append(np.where(branch.stops, height / along, np.inf))
            tilts.append(np.where(branch.stops, -across / along, 0.0))
            if (is_cut := branch.action == Action.CUT).any():
                terms = np.array([height, along, across]) * np.sign(height)
                self._cuts.append(np.where(is_cut, terms, [[np.inf], [0.0], [0.0]]))
        self._heights, self._tilts = np.array(heights), np.array(tilts)
        pairs = combinations(zip(heights, tilts, strict=True), 2)
        corners = np.sort([(h - k) / (t - s) for (h, s), (k, t) in pairs], axis=0)
        corners[1:][np.diff(corners, axis=0) < _COINCIDENT] = np.inf
        self._corners = np.sort(np.where(np.isfinite(corners), corners, np.inf), axis=0)
        self._pilot = pilot_place(count - 2)
        offsets = self._offsets(np.arange(size), self._pilot[:, 0], *self._typical_point())
        self.integrand.allow_for_rounding([np.ravel(x) for x in offsets])

    def _offsets(
        self, elements: np.ndarray, places: np.ndarray, z: Number, u: Number
    ) -> list[Number]:
        """Return the offsets of the points z along the lines at u, in sheets at some `places`."""
        others = iter(places)
        points = [0.0 if k in self.frame.pivots else next(others) for k in range(len(places) + 2)]
        offsets = self.frame.part(elements).turned(points) if len(self.frame.mixed) > 2 else points
        along, across = self._directions[..., elements]
        for k in self.frame.mixed:
            offsets[k] = (offsets[k] + across[k] * u) + along[k] * z
        return offsets

    def _pieces_at(self, elements: np.ndarray, u: np.ndarray) -> _Pieces:
        """Part the lines at u, which is shaped (lines, elements)."""
        roots = self._heights[:, None, elements] + self._tilts[:, None, elements] * u
        starts, widths = _parted(np.sort(roots, axis=0), self._space.reach)
        inset = np.minimum(widths / 2, _INSET)
        likeliest = np.clip(0, starts + inset, starts + widths - inset)
        program = self._space.program.part(elements)
        values = placed(program, self._offsets(elements, self._pilot[:, 0] / 10, likeliest, u))
        outside = np.zeros(widths.shape, dtype=bool)
        for marks in outside_domains(program, values).values():
            outside |= marks
        kept = ~outside & (self._short_of_cuts(elements, likeliest, u) >= 0)
        probabilities = ndtr(starts + widths) - ndtr(starts)
        return _Pieces(starts, widths * kept, (probabilities * outside).sum(axis=0))

    def _short_of_cuts(self, elements: np.ndarray, z: Number, u: Number) -> Number:
        """Return the distance to the nearest cut, which is negative behind one."""
        found: Number = np.inf
        for height, along, across in (cut[:, elements] for cut in self._cuts):
            found = np.minimum(found, height - across * u - along * z)
        return found

    def _typical_point(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the z and u of a likely point that is kept, and is not beside a set."""
        everyone = np.arange(len(self.fit))
        pieces = self._pieces_at(everyone, _STATIONS)
        z = np.clip(0.37, pieces.starts + pieces.widths / 4, pieces.starts + pieces.widths * 3 / 4)
        rarity = np.where(pieces.widths > _INSET, z * z + _STATIONS**2, np.inf)
        piece, line = np.divmod(rarity.reshape(-1, len(everyone)).argmin(axis=0), len(_STATIONS))
        return z[piece, line, everyone], _STATIONS[line, 0]

    def _on_sheets(
        self, elements: np.ndarray, places: np.ndarray, level: int, phases: tuple[float, float]
    ) -> np.ndarray:
        """Return the sums (rows, sheets, elements) on the sheets at some `places`."""
        found = np.zeros((ROWS, places.shape[1], len(elements)))
        for start in range(0, len(elements), _FEW):
            chosen, into = elements[start : start + _FEW], found[..., start : start + _FEW]
            across = _parted(self._corners[:, None, chosen], self._space.reach)
            u, shares = _nodes_on(*across, level, phases[0])
            pieces = self._pieces_at(chosen, u[:, 0])
            z, weights = _nodes_on(pieces.starts, pieces.widths, level, phases[1])
            u, weights = u[:, 0], weights * shares[:, 0]
            inside = 1 - (pieces.outside * shares[:, 0]).sum(axis=0)
            z, u, weights = (
                x.reshape(-1, 1, len(chosen)) for x in np.broadcast_arrays(z, u, weights)
            )
            room = self._short_of_cuts(chosen, z, u)
            rim = weights * np.clip((SHORT - room) / _RIM_BLUR + 0.5, 0, 1) if self._cuts else None
            for k, place in enumerate(places.T):
                f, error = self.integrand.at(chosen, self._offsets(chosen, place, z, u))
                add_up(weights, rim, f, error, into[:, k : k + 1])
            into[CUT_OFF] = inside - weights.sum(axis=0)  # so the rule's error is no lost share
        return found

    def has_rough_rule(self, level: int) -> bool:
        return False

    def count(self, level: int) -> int:
        """Count about how many nodes a sheet has."""
        return (2 * len(line_rule(int(self._space.reach), level, (True, True), 0.5).nodes)) ** 2

    def sums(
        self, level: int, elements: np.ndarray, points: Points, parity: int | None
    ) -> np.ndarray:
        """Take the sums on some grids of sheets, as `sparse_grid` wants them.

        No `parity` changes the sign of all four waves, and a factor may make them much larger than
        on the pilot sheet. So they are cancelled, in a mean over the phases.
        """
        each = np.mean([self._on_sheets(elements, points.offsets, level, p) for p in _FIFTHS], 0)
        return np.array([points.weights @ row for row in each])

    def pilot(self, level: int, elements: np.ndarray) -> np.ndarray:
        """Return the sums on one sheet: their mean over the phases, and the worst to each side."""

        def in_each_phase(block: slice) -> np.ndarray:
            return np.hstack(
                [self._on_sheets(elements[block], self._pilot, level, p) for p in _FIFTHS]
            )

        blocks = for_threads(len(elements), len(_FIFTHS) * self.count(level))
        sums = np.concatenate(in_threads(in_each_phase, blocks), axis=-1)
        waves = sums - (mean := sums.mean(axis=1, keepdims=True))
        worst = np.take_along_axis(waves, effect(waves, mean).argmax(axis=0)[None, None], 1)
        return np.hstack([mean - worst, mean, mean + worst])


def _parted(breaks: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the widths of the pieces into which sorted breaks part an axis."""
    end = np.full((1, *breaks.shape[1:]), reach)
    ends = np.concatenate([-end, breaks.clip(-reach, reach), end])
    return ends[:-1], np.diff(ends, axis=0)


def _nodes_on(
    starts: np.ndarray, widths: np.ndarray, level: int, phase: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes on some pieces, and their probabilities. The longest share one rule."""
    order = np.argsort(-widths, axis=0)
    nodes, spans = list[np.ndarray](), list[np.ndarray]()
    for start, width in zip(
        *(np.take_along_axis(x, order, 0) for x in (starts, widths)), strict=True
    ):
        if width.max() > _COINCIDENT or not nodes:
            rule = line_rule(max(math.ceil(width.max()), 2), level, (True, True), phase)
            nodes.append(start + width * rule.nodes)
            spans.append(width * rule.weights)
    z = np.concatenate(nodes)
    return z, np.concatenate(spans) * np.exp(-z * z / 2) / math.sqrt(math.tau)
