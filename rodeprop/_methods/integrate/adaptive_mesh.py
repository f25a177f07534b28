"""Boxes that close in on each pole, kink, edge and narrow feature, found by interval arithmetic."""

import itertools
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.gauss import legendre
from rodeprop._program.ranges import Enclosure, Rough
from rodeprop._program.structure import has_domain
from rodeprop._singularities.axes import REACH, whole_ranges

MOST_AXES = 3
ORDERS = {1: (6, 8, 12, 16, 24), 2: (4, 6, 8, 12, 16), 3: (2, 4, 6, 8, 12)}
"""Nodes along each side of a box. They are even, so that none falls on a box's centre."""

_MOST_BOXES = 12_000
_SPARE_BOXES = 64
_SINGULAR = 1e300  # a roughness
_SMALLEST = 1e-12
_LEAST_SHARE = 0.1
_HIDING = 8.0  # in a rougher box, a feature can fall between the nodes of every order
_FLAT = 1e-15  # of the result's spread


class Unresolved(NamedTuple):
    """The probability of the boxes that are still too rough, and what they may hold."""

    share: float = 0.0
    squares: float = 0.0
    """Their part of the variance's integral, which a jump can make large."""
    one_node: float = 0.0
    """The most that one of their nodes would add to that integral, if it fell on a narrow peak."""


class Mesh(NamedTuple):
    """Boxes over some axes, as corners of shape (axes, boxes)."""

    integrand: Integrand
    axes: tuple[int, ...]
    low: np.ndarray
    high: np.ndarray
    unresolved: Unresolved

    def roughs_across(self) -> list[Rough]:
        """Return what is left for the other axes to resolve."""
        return _Boxes(self.integrand, self.axes).across(self.low, self.high)

    def nodes(self, order: int) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Return offsets and probabilities, box after box."""
        x, w = legendre(order)
        grid = np.indices((order,) * len(self.axes)).reshape(len(self.axes), -1)
        offsets, weights = {}, np.ones(1)
        for i, low, high, along in zip(self.axes, self.low, self.high, grid, strict=True):
            axis, half = self.integrand.axes[i], (high - low)[:, None] / 2
            t = low[:, None] + half * (1 + x)
            offsets[i] = axis.offset(t)[:, along].ravel()
            weights = weights * (half * w * axis.density(t))[:, along]
        return offsets, weights.ravel()


class _Boxes:
    """The questions that meshing asks of a set of boxes."""

    def __init__(self, integrand: Integrand, axes: tuple[int, ...]) -> None:
        self.integrand, self.axes = integrand, axes
        self._whole = whole_ranges(integrand.axes)
        self._edged = {i for i, step in enumerate(integrand.program.steps) if has_domain(step)}
        self._own = [under <= set(axes) for under in integrand.depends]

    def _offsets(self, low: np.ndarray, high: np.ndarray) -> dict[int, Range]:
        ranges = dict(self._whole)
        for i, a, b in zip(self.axes, low, high, strict=True):
            ranges[i] = (self.integrand.axes[i].offset(a), self.integrand.axes[i].offset(b))
        return ranges

    def _enclose(self, low: np.ndarray, high: np.ndarray) -> Enclosure:
        return self.integrand.enclosed(self._offsets(low, high))

    def probability(
        self, low: np.ndarray, high: np.ndarray, *, tempered: bool = False
    ) -> np.ndarray:
        """Bound the boxes' probabilities. `tempered` flattens the density on an axis that was
        lengthened because its far tail holds variance, so that boxes out there are split too."""
        shares = np.prod(high - low, axis=0)
        for i, nearest in zip(self.axes, np.clip(0, low, high), strict=True):
            axis = self.integrand.axes[i]
            flattening = min(1.0, REACH / max(axis.high, -axis.low)) ** 2 if tempered else 1
            shares = shares * axis.density(nearest) ** flattening
        return np.asarray(shares)

    def _roughs(self, enclosure: Enclosure, whole: Enclosure) -> list[Rough]:
        """Where the result is flat, as 1/(1 + exp(x)) is far out, only a domain's edge is rough."""
        flat = _width(whole, -1) < _FLAT * (self.integrand.spread or 0)
        return [
            rough
            if rough.position in self._edged
            else rough._replace(roughness=np.where(flat, 0.0, rough.roughness))
            for rough in enclosure.roughs
        ]

    def to_split(self, low: np.ndarray, high: np.ndarray, most: float = 1.0) -> np.ndarray:
        """Mark, for each axis and box, whether a split along it would help."""
        whole, depends = self._enclose(low, high), self.integrand.depends
        rough = [(r.arg, r.roughness) for r in self._roughs(whole, whole)]
        outside = whole.outside
        for guard in self.integrand.guards:
            wholly, partly = guard.on_boxes(self._offsets(low, high), whole.ranges[guard.position])
            outside = outside | wholly
            if self._own[guard.position]:
                rough.append((guard.position, np.where(partly, np.inf, 0.0)))
        rough = [(arg, r) for arg, r in rough if depends[arg] & set(self.axes)]
        marks = np.zeros(low.shape, dtype=bool)
        mixed = any(len(depends[arg]) > 1 for arg, _ in rough)
        flattened = self._flattened(low, high) if mixed else []
        for arg, roughness in rough:
            helps = np.array([[i in depends[arg]] for i in self.axes])
            if len(depends[arg]) > 1:  # split only the axes that make much of the argument's width
                width = _width(whole, arg)
                _, *rests = np.broadcast_arrays(low[0], *(_width(e, arg) for e in flattened))
                gains = width - np.array(rests)
                helps = helps & ~(gains < 0.3 * gains.max(axis=0))
                if not self._own[arg]:  # the part that the other axes make cannot be split away
                    share = 1 - np.min(rests, axis=0) / width
                    roughness = np.where(share > _LEAST_SHARE, roughness * share, 0.0)
            marks |= helps & np.logical_not(roughness <= most)
        return marks & np.logical_not(outside) & (high - low > _SMALLEST)  # type: ignore[no-any-return]

    def across(self, low: np.ndarray, high: np.ndarray) -> list[Rough]:
        """Return the steps' roughness along the other axes alone, at a point in each box."""
        point, whole = low + 0.7 * (high - low), self._enclose(low, high)
        return [
            rough._replace(roughness=np.where(whole.outside, 0.0, rough.roughness))
            for rough in self._roughs(self._enclose(point, point), whole)
        ]

    def unresolved(self, low: np.ndarray, high: np.ndarray) -> Unresolved:
        if not low.size:
            return Unresolved()
        shares, nodes = self.probability(low, high), ORDERS[len(low)][1] ** len(low)
        peaks = np.nan_to_num(_width(self._enclose(low, high), -1), posinf=0)
        squares = shares @ self._largest(low, high) ** 2
        return Unresolved(shares.sum(), squares, (shares * peaks**2).max() / nodes)

    def _largest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return how far the result is from its centre around each box, on all sides of a jump."""
        corners = np.array(list(itertools.product((-0.137, 1.113), repeat=len(low)))).T
        points = low[:, None] + corners[:, :, None] * (high - low)[:, None]
        offsets: dict[int, Number] = dict.fromkeys(self.integrand.axes, np.float64(0.4))
        for i, t in zip(self.axes, points, strict=True):
            axis = self.integrand.axes[i]
            offsets[i] = axis.offset(t.clip(axis.low + 1e-9, axis.high - 1e-9))
        values = values_at(self.integrand.program, offsets)
        size = abs(values[-1] - self.integrand.centre)
        counts = np.isfinite(size)
        for guard in self.integrand.guards:
            counts = counts & ~guard.drops(offsets, values)
        return np.asarray(np.where(counts, size, 0.0).max(axis=0))

    def _flattened(self, low: np.ndarray, high: np.ndarray) -> list[Enclosure]:
        """Enclose the boxes with each axis in turn shrunk to a point, off any line of symmetry."""
        point, rows = low + 0.7 * (high - low), np.arange(len(low))[:, None]
        return [
            self._enclose(np.where(rows == k, point, low), np.where(rows == k, point, high))
            for k in range(len(low))
        ]


def _width(enclosure: Enclosure, position: int) -> Number:
    low, high = enclosure.ranges[position]
    return high - low


def _halved(low: np.ndarray, high: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, ...]:
    for k in range(len(low)):
        chosen = marks[k]
        upper_low, upper_high, high = low[:, chosen], high[:, chosen], high.copy()
        upper_low[k] = high[k, chosen] = (upper_low[k] + upper_high[k]) / 2
        low, high = np.hstack([low, upper_low]), np.hstack([high, upper_high])
        marks = np.hstack([marks, marks[:, chosen]])
    return low, high, marks


def build_mesh(integrand: Integrand, axes: tuple[int, ...], most_points: int) -> Mesh:
    """Split boxes, the likeliest first, until every step is resolved or the budget is spent."""
    boxes = _Boxes(integrand, axes)
    budget = min(_MOST_BOXES, most_points // ORDERS[len(axes)][1 + (len(axes) == 3)] ** len(axes))
    panels = [itertools.pairwise(integrand.axes[i].panels()) for i in axes]
    low, high = np.array(list(itertools.product(*panels))).T
    low, high, marks = _refined(boxes, low, high, budget, 1.0)
    if marks.any() and len(axes) == 1:  # on a line, closing in on a singular point takes few boxes
        low, high, _ = _refined(boxes, low, high, low.shape[1] + _SPARE_BOXES, _SINGULAR)
    if marks.any():
        marks = boxes.to_split(low, high, _HIDING)
    left = marks.any(axis=0) | (high - low <= _SMALLEST).any(axis=0)
    return Mesh(integrand, axes, low, high, boxes.unresolved(low[:, left], high[:, left]))


def _refined(
    boxes: _Boxes, low: np.ndarray, high: np.ndarray, budget: int, most: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split the boxes that are rougher than `most`; return the boxes, and marks on any such."""
    marks, threshold, on_a_line = boxes.to_split(low, high, most), 1.0, len(low) == 1
    while marks.any() and threshold > _SMALLEST:
        threshold /= 4
        chosen = marks.any(axis=0)
        if not on_a_line:
            chosen &= boxes.probability(low, high, tempered=True) > threshold
        new = _halved(low[:, chosen], high[:, chosen], marks[:, chosen])
        if on_a_line:
            new = _halved(*new)
        if low.shape[1] - chosen.sum() + new[0].shape[1] > budget:
            break
        if chosen.any():
            low, high = np.hstack([low[:, ~chosen], new[0]]), np.hstack([high[:, ~chosen], new[1]])
            marks = np.hstack([marks[:, ~chosen], boxes.to_split(new[0], new[1], most)])
            if not on_a_line and (boxes.probability(*new[:2], tempered=True) > threshold).any():
                threshold *= 4  # finish the likelier boxes before going on
    return low, high, marks
