"""A condition as a function of independent normal scores, one for each leaf.

It can change only where one of its *leads* passes 0. The lead of x > y is x − y.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr

from rodeprop._expression.distributions.variates import Bounded, Discrete, Unbounded
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import outside_domains, values_at
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.steps import Apply, Leaf, Program, pruned
from rodeprop._program.structure import flat_steps, has_domain, is_comparison
from rodeprop._singularities.axes import REACHES, axes_of, enclosed

FARTHEST = 37.0
"""The score past which a tail is hardly a float."""
BULK = 5.7
"""A tail past this score holds 6e-9, so that some dozens together count for nothing."""

_INSIDE = 7.5  # a bounded input is at its very end, in floats, a little past this score
_TABLE = np.linspace(-12, 12, 2049)


def without_idle_gates(program: Program) -> Program:
    """Drop the gates if no function needs its own, which leaves the leads smooth and apart."""
    steps = [
        Apply(step.function.ungated, None, step.args[:-1], step.node)
        if isinstance(step, Apply) and step.function.ungated
        else step
        for step in program.steps
    ]
    if not (freed := {i for i, step in enumerate(steps) if step is not program.steps[i]}):
        return program
    free = Program(steps, program.outputs, program.size)
    box = enclosed(free, axes_of(free, BULK))
    finite = all(np.isfinite(end).all() for i in freed for end in box.ranges[i])
    smooth = all(np.all(x.roughness < np.inf) for x in box.roughs if x.position in freed)
    return pruned(steps, program.outputs, program.size) if finite and smooth else program


@lru_cache(maxsize=256)
def _tabulated(variate: Unbounded) -> Callable[[Number], Number]:
    """Return a quick stand-in for heavy tails' slow quantiles, good to about 1e-10."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(_TABLE, np.arcsinh(variate.offset(_TABLE)).clip(-700, 700))
    return lambda z: np.sinh(spline(np.clip(z, _TABLE[0], _TABLE[-1])))


def _bounded(variate: Bounded, z: Number) -> Number:
    return variate.offset(variate.quantile(ndtr(np.clip(z, -_INSIDE, _INSIDE))))


def _listed(leaf: Leaf, variate: Discrete, z: Number) -> Number:
    return variate.placed(leaf.mean, leaf.scale, variate.values[np.searchsorted(variate.steps, z)])


def _rank(leaf: Leaf) -> int:
    """Order the axes, with those first that lines can best run along."""
    kinds = (Unbounded, Bounded, Discrete)
    return kinds.index(type(leaf.variate)) - leaf.distribution.gaussian


class Scored:
    """A program on the scores. Points are arrays whose first axis runs over the leaves.

    Their last axis goes with `elements`, which are indices into an array program.
    """

    def __init__(self, program: Program) -> None:
        self.given, steps = program, program.steps.copy()
        self._offsets: dict[int, Callable[[Number], Number]] = {}
        self.unlisted = 0.0
        """What may be misplaced because a discrete leaf lists only some of its values."""
        self.discrete: list[bool] = []
        self.bent: list[bool] = []
        """Marks the leaves that are not in proportion to their scores."""
        leaves = [(i, step) for i, step in enumerate(steps) if isinstance(step, Leaf)]
        for i, leaf in sorted(leaves, key=lambda pair: _rank(pair[1])):
            self.discrete.append(isinstance(variate := leaf.variate, Discrete))
            self.bent.append(not leaf.distribution.gaussian)
            if isinstance(variate, Discrete):  # by its own values, which may be exactly at a limit
                steps[i] = replace(leaf, mean=0.0, scale=1.0)
                self._offsets[i] = partial(_listed, leaf, variate)
                if not variate.every_value:
                    thinned = True if variate.thinned is None else variate.thinned
                    self.unlisted += 2 * (variate.probabilities * thinned).max()
            elif isinstance(variate, Bounded):
                self._offsets[i] = partial(_bounded, variate)
            else:
                slow = variate.heavy_tails and len(leaves) > 1
                self._offsets[i] = _tabulated(variate) if slow else variate.offset
        self.program = Program(steps, program.outputs, program.size)
        self.leaves, self.count = list(self._offsets), len(leaves)
        self.farthest = REACHES[-1] if any(self.bent) else FARTHEST
        flat = flat_steps(self.program)
        felt = [False] * len(steps)  # whether some lead jumps with the step
        for i in range(len(steps) - 1, -1, -1):
            for arg in steps[i].args:
                felt[arg] |= felt[i] or not flat[i]
        self._switches = {i for i, step in enumerate(steps) if is_comparison(step) and not felt[i]}
        self.leads = sorted({arg for i in self._switches if not flat[arg := steps[i].args[0]]})
        self._edged = {i for i, step in enumerate(steps) if has_domain(step)}

    def part(self, elements: np.ndarray) -> Program:
        return self.program.part(elements) if self.program.size else self.program

    def offset(self, axis: int, z: Number) -> Number:
        return self._offsets[self.leaves[axis]](z)

    def offsets(self, points: np.ndarray) -> dict[int, Number]:
        return {i: offset(z) for (i, offset), z in zip(self._offsets.items(), points, strict=True)}

    def values(self, elements: np.ndarray, points: np.ndarray) -> list[Number]:
        return values_at(self.part(elements), self.offsets(points))

    def lead_values(self, elements: np.ndarray, points: np.ndarray) -> np.ndarray:
        values = self.values(elements, points)
        found = [np.broadcast_to(values[i], points.shape[1:]) for i in self.leads]
        return np.reshape(found, (len(found), *points.shape[1:]))

    def truth(self, elements: np.ndarray, points: np.ndarray) -> tuple[Number, Number]:
        """Return the condition's value, and marks on the points that are outside a domain."""
        values, outside = self.values(elements, points), np.zeros(points.shape[1:], dtype=bool)
        for marks in outside_domains(self.program, values).values():
            outside |= marks
        return np.broadcast_to(values[self.program.outputs[0]], outside.shape), outside

    def enclosed(self, elements: np.ndarray, first: np.ndarray, last: np.ndarray) -> Enclosure:
        """Enclose the boxes that have these opposite corners."""
        low, high = self.offsets(np.minimum(first, last)), self.offsets(np.maximum(first, last))
        return enclose(self.part(elements), {i: (low[i], high[i]) for i in low}, many=True)

    def whole(self, elements: np.ndarray, reach: float = BULK) -> Enclosure:
        corner = np.full((self.count, len(elements)), reach)
        return self.enclosed(elements, -corner, corner)

    def decided(self, elements: np.ndarray, reach: float) -> np.ndarray:
        """Return the condition's value where that is the same throughout a reach, and else NaN."""
        box = self.whole(elements, reach)
        low, high = box.ranges[self.program.outputs[0]]
        return np.where((low == high) & self.roughness(box)[1], low, np.full(len(elements), np.nan))

    def roughness(self, enclosure: Enclosure) -> tuple[Number, Number]:
        """Return the leads' greatest roughness, and marks on the boxes within every domain."""
        worst: Number = 0.0
        inside: Number = True
        for position, _, roughness in enclosure.roughs:
            if position not in self._switches:
                worst = np.maximum(worst, np.fmin(roughness, np.inf))
            if position in self._edged:
                inside = inside & (roughness < np.inf)
        return worst, inside
