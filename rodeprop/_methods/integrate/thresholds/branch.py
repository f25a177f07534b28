"""The moments of a branch, given that the first axis is within its stretch.

They are of an ordinary size however far out that is, as the weights are relative to the greatest.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._functions.shapes import ONLY_SINGULARITIES, gap
from rodeprop._methods.integrate.arrays.line_rule import THIRDS, Rule, line_rule
from rodeprop._methods.integrate.tensor_grid import exact_order
from rodeprop._methods.integrate.thresholds.planes import MOST_SLACK, crossing_of, heights_of
from rodeprop._methods.integrate.thresholds.stretches import Stretch
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import Values, run
from rodeprop._program.floats import EPSILON, std_error
from rodeprop._program.ranges import enclose
from rodeprop._program.rounding import with_noise
from rodeprop._program.steps import Apply, Program, pruned
from rodeprop._program.structure import variables_of
from rodeprop._singularities import margins
from rodeprop._singularities.axes import Axis, axes_of, gauss, whole_ranges

DEPTH = 10.5
"""A stretch is cut where its density has fallen as much as it does in so many deviations."""
EFFORTS = ((3, 6), (4, 8), (5, 11), (7, 15), (9, 22))
"""The level of the line rule, and the order on the other axes."""

_STEEP = 2.0  # deviations; farther out the density falls as an exponential does
_SHORTEST = 6  # the least length, in deviations, that a line rule is made for
_IN_CACHE = 30_000  # values at a time


class _WithinDomains(Values):
    """Rounding may put a node just past an edge that lies at the end of its stretch."""

    def apply(self, i: int, step: Apply, args: list[Number]) -> Number:
        if step.function.has_domain:
            args[0] = np.clip(args[0], *step.function.domain)
        return super().apply(i, step, args)


class Branch:
    """The `mean`, `variance` and `error` on a stretch of a formula, which `refine` fills in."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch, size = stretch, len(stretch.elements)
        self._distance = stretch.distance
        far = np.hypot(stretch.distance, DEPTH)
        self._low, self._high = np.maximum(stretch.low, -far), np.minimum(stretch.high, far)
        self._bend = np.where(stretch.distance > _STEEP, stretch.distance, 0.0)
        past = abs(ends := np.array([self._low, self._high])) - stretch.distance
        self._ends = np.copysign(np.sqrt(past * (past + 2 * self._bend)), ends)
        self._program = pruned(stretch.branch.steps, stretch.branch.outputs, size)
        self.is_constant = not self._program.leaves
        self._axes, self._exact = self._other_axes()
        values, noise = with_noise(stretch.branch, stretch.typical_offsets().__getitem__)
        self._centre, self.noise = values[-1] + np.zeros(size), 2 * noise + np.zeros(size)
        self._roughness, self._span = (x + np.zeros(size) for x in self._enclosed())
        self.is_smooth = np.isfinite(self._roughness + self._span + self._centre + self.noise)
        for value in values:  # it may be wholly beyond an edge
            self.is_smooth &= ~np.isnan(value)
        self.mean, self.variance, self.error = self._centre.copy(), *np.zeros((2, size))

    def _enclosed(self) -> tuple[Number, Number]:
        """Return the greatest roughness, and the width of the result's range."""
        program = self.stretch.branch
        box = whole_ranges(axes_of(program, DEPTH)) | {0: (self._low, self._high)}
        ranges, roughs, _ = enclose(program, box)
        each = [x.roughness for x in roughs if not _has_only_edges(program, x.position)]
        for i in range(len(program.steps)):
            each += self._beside_edges(i, ranges) if _has_only_edges(program, i) else ()
        worst = reduce(np.maximum, each, 0.0)
        return 0 * worst if self.is_constant else worst, ranges[-1][1] - ranges[-1][0]

    def _beside_edges(self, position: int, ranges: list[Range]) -> Iterator[Number]:
        """Yield a step's roughness, but for edges at the stretch's ends, where the nodes crowd."""
        _, low, high, slack, program = self.stretch
        step = program.steps[position]
        assert isinstance(step, Apply)
        for edge in step.function.singularities:
            for variable in variables_of(program, step.args[0], edge):
                least, most = (x - edge.level for x in ranges[variable])
                heights = heights_of(program, ranges, variable, edge)
                at_ends: Number = bool(heights)
                for _, place, stray in (crossing_of(program, height) for height in heights):
                    off = np.minimum(abs(place - low), abs(place - high))
                    at_ends = at_ends & (off <= 4 * (slack + stray)) & (stray < MOST_SLACK)
                    slack = np.maximum(slack, np.where(at_ends, stray, 0.0))
                self.stretch = self.stretch._replace(slack=slack)
                at_ends = at_ends | (least == most)  # a constant may rest on an edge
                yield np.where(at_ends, 0.0, (most - least) / 2 / gap(NUMPY, (least, most)))

    def _rules(self, level: int) -> list[Rule]:
        """Return the rule along the first axis, in each phase. Its nodes crowd towards kinks."""
        is_cut = self._low > self.stretch.low, self._high < self.stretch.high
        crowded = not is_cut[0].all(), not is_cut[1].all()
        length = math.ceil(np.diff(self._ends, axis=0).max(initial=_SHORTEST))
        return [line_rule(length, level, crowded, phase) for phase in THIRDS]

    def _points(self, rule: Rule, order: int) -> int:
        return len(rule.nodes) * math.prod(x or order for x in self._exact.values())

    def work(self, level: int, order: int) -> np.ndarray:
        """Return a grid's points times the steps; infinity where a feature could fall between."""
        if self.is_constant:
            return np.zeros(len(self.mean))
        rule, roughness = self._rules(level)[0], self._roughness
        nodes = order if None in self._exact.values() else len(rule.nodes)
        enough = 3 + 4 * roughness**0.5 + roughness <= nodes
        return np.where(enough, self._points(rule, order) * self._program.cost, np.inf)

    def refine(self, chosen: np.ndarray, level: int, order: int) -> None:
        """Integrate some of the elements."""
        if self.is_constant:
            return
        rules, axes, exact = self._rules(level), self._axes, self._exact
        grids = [(rule, order - 2) for rule in rules]
        if None in exact.values():
            grids += [(rules[0], order - 1), (rules[0], order)]
        count = max(_IN_CACHE // self._points(rules[0], order), 16)
        for start in range(0, len(chosen), count):
            some = chosen[start : start + count]
            sums = [
                self._sums(some, rule, {i: gauss(axes[i], x or own) for i, x in exact.items()})
                for rule, own in grids
            ]
            self._settle(some, np.array(sums), len(axes) + 1)

    def _other_axes(self) -> tuple[dict[int, Axis], dict[int, int | None]]:
        """Return the axes but the first, and for each the order that is exact, if any is."""
        program, first = self._program, self.stretch.branch.steps[0]
        axes = {i: x for i, x in axes_of(program, DEPTH).items() if program.steps[i] is not first}
        return axes, {i: exact_order(program, i, axis) for i, axis in axes.items()}

    def _nodes(self, some: np.ndarray, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes on the first axis, and their relative weights.

        Far out, the rule is laid along s = √(z² − distance²), in which the density is a Gaussian's.
        """
        (low, high), bend = self._ends[:, some], self._bend[some]
        s = low + (high - low) * rule.nodes[:, 0]
        root, distance = np.sqrt(s * s + bend * bend), self._distance[some]
        z = np.copysign(root + (distance - bend), np.where(distance, low + high, s))
        slope = np.where(bend, abs(s) / root, 1.0)
        return z, np.exp((distance * distance - z * z) / 2) * slope * rule.weights[:, 0]

    def _sums(
        self, some: np.ndarray, rule: Rule, others: dict[int, tuple[np.ndarray, np.ndarray]]
    ) -> list[np.ndarray]:
        """Return the first two moments about the centre, on one grid."""
        z, weights = self._nodes(some, rule)
        offsets = {i: x.reshape(-1, *[1] * (2 + k)) for k, (i, (x, _)) in enumerate(others.items())}
        shares = reduce(np.multiply.outer, [w / w.sum() for _, w in others.values()][::-1], 1.0)
        algebra = _WithinDomains(lambda i, leaf: leaf.mean + leaf.scale * offsets.get(i, z))
        f = run(self._program.part(some), algebra, forget=True)[-1] - self._centre[some]
        total = weights.sum(axis=0)
        moments = (np.tensordot(shares, x, len(others)) if others else x for x in (f, f * f))
        return [np.einsum("ij,ij->j", weights, x) / total for x in moments]

    def _settle(self, some: np.ndarray, sums: np.ndarray, axes: int) -> None:
        """Take the moments from the sums in three phases, and any with two higher orders."""
        phases, orders = sums[: len(THIRDS)], np.concatenate([sums[:1], sums[len(THIRDS) :]])
        first, second = phases.mean(axis=0) + (orders[-1] - orders[0])
        off = margins.NEXT_ORDER * abs(phases - phases.mean(axis=0)).max(axis=0)
        if len(orders) > 1:
            before, last = abs(np.diff(orders, axis=0))
            off += margins.SETTLING * np.maximum(last, margins.CHANCE_AGREEMENT * before)
        variance = np.maximum(second - first * first, 0)
        tails = margins.FAR_TAILS * axes * math.exp(-(DEPTH**2) / 2) * self._span[some] ** 2
        of_variance = off[1] + 2 * abs(first) * off[0] + margins.SUMMATION * EPSILON * second
        self.mean[some], self.variance[some] = self._centre[some] + first, variance
        self.error[some] = off[0] + std_error(of_variance + tails, variance)


def _has_only_edges(program: Program, position: int) -> bool:
    """Whether a step, such as a root, has no shape but at points where its value is finite."""
    step = program.steps[position]
    if not (isinstance(step, Apply) and len(step.args) == 1 and step.function.singularities):
        return False
    function = step.function
    return (function.keeps_zeros or function.width is ONLY_SINGULARITIES) and all(
        s.kind in ("edge", "kink") and not (s.period or s.where) for s in function.singularities
    )
