"""The probability along straight lines through the scores, from the normal CDF between the roots.

A stretch of a line is settled by interval arithmetic, or else sampled if its leads are smooth.
Wherever the samples leave the roots in doubt, it is split.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rodeprop._namespaces import Number
from rodeprop._propagation.probability.chance import Chance
from rodeprop._propagation.probability.scores import Scored

_CELLS = np.linspace(0, 1, 9)[:, None]
_SMOOTH = 2.0  # a roughness at which no cell is wider than half its distance from a singularity
_LONGEST_BENT = 5.0  # scores: eight cells follow the quantiles of any input over so many
_NARROWEST = 1e-13  # of a score
_MOST_STRETCHES, _FOR_EACH_LINE = 1_000_000, 300
_FLOATS_AT_ONCE = 400_000


def between(low: Number, high: Number) -> Number:
    """Return the probability between two scores, from the tail that keeps its digits."""
    upper = low > -high
    return ndtr(np.where(upper, -low, high)) - ndtr(np.where(upper, -high, low))


class _Stretches(NamedTuple):
    line: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def only(self, chosen: Number) -> "_Stretches":
        return _Stretches(self.line[chosen], self.low[chosen], self.high[chosen])


@dataclass
class Lines:
    """The points ``base + t*direction``, of which t is a normal score that runs to ± `reach`.

    A stretch that holds less than the `least` probability is not split. Afterwards, `crossings`
    has the number of roots on each line, and `stretches` measures the work.
    """

    scored: Scored
    elements: np.ndarray
    base: np.ndarray
    direction: np.ndarray
    reach: np.ndarray
    least: float

    def __post_init__(self) -> None:
        count = len(self.elements)
        self.crossings, self.stretches = np.zeros(count), 0
        self._sums = np.zeros((4, count))  # all, where it holds, outside a domain, and in doubt
        self._stepped = self.direction[self.scored.discrete].any()

    def chance(self) -> Chance:
        count = len(self.elements)
        waiting = _Stretches(np.arange(count), -self.reach, self.reach)
        at_once = max(_FLOATS_AT_ONCE // len(_CELLS) // self.scored.count, 16)
        while size := len(waiting.line):
            last = waiting.high - waiting.low < _NARROWEST
            last |= between(waiting.low, waiting.high) <= self.least
            self.stretches += size
            last |= self.stretches > _MOST_STRETCHES + _FOR_EACH_LINE * count
            self._add_middles(waiting.only(last), in_doubt=True)
            waiting = waiting.only(~last)
            starts = range(0, len(waiting.line) or 1, at_once)
            left = [self._settle(waiting.only(slice(k, k + at_once))) for k in starts]
            waiting = _Stretches(*map(np.concatenate, zip(*left, strict=True)))
        return Chance(*self._sums[1:] / self._sums[0])

    def _at(self, line: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = (self.scored.count, *[1] * (t.ndim - 1), len(line))
        base, direction = (x.take(line, axis=1).reshape(shape) for x in (self.base, self.direction))
        return self.elements[line], base + t * direction

    def _add(self, part: _Stretches, value: Number, outside: Number, in_doubt: Number) -> None:
        reach = self.reach[part.line]  # the outermost stretches stand for the tails beyond
        low = np.where(part.low <= -reach, -np.inf, part.low)
        share = between(low, np.where(part.high >= reach, np.inf, part.high))
        counts = np.isfinite(value) & ~outside
        kinds = (1.0, np.where(counts, value, 0.0), outside, in_doubt | ~(counts | outside))
        for total, kind in zip(self._sums, kinds, strict=True):
            total += np.bincount(part.line, share * kind, len(total))

    def _add_middles(self, part: _Stretches, *, in_doubt: bool = False) -> None:
        if len(part.line):
            middles = self._at(part.line, (part.low + part.high) / 2)
            self._add(part, *self.scored.truth(*middles), in_doubt)

    def _settle(self, part: _Stretches) -> _Stretches:
        """Add up what can be settled, and return the cells that cannot."""
        if not len(part.line):
            return part
        (elements, first), (_, last) = (self._at(part.line, t) for t in (part.low, part.high))
        box = self.scored.enclosed(elements, first, last)
        bent = abs(last - first)[self.scored.bent].max(axis=0, initial=0) > _LONGEST_BENT
        low, high, outside, roughness, inside, bent = np.broadcast_arrays(
            *box.ranges[self.scored.program.outputs[0]],
            box.outside,
            *self.scored.roughness(box),
            bent,
        )
        known = outside | inside & (low == high)
        self._add(part.only(known), low[known], outside[known], False)
        part, smooth = part.only(~known), ((roughness <= _SMOOTH) & ~bent)[~known] & ~self._stepped
        t = part.low + _CELLS * (part.high - part.low)
        t[-1] = part.high
        unsettled = np.ones((len(t) - 1, len(part.line)), dtype=bool)
        if smooth.any():
            unsettled[:, smooth] = self._by_roots(part.line[smooth], t[:, smooth])
        cell, k = np.nonzero(unsettled)
        return _Stretches(part.line[k], t[cell, k], t[cell + 1, k])

    def _by_roots(self, line: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Add up the cells in which each lead has no root, or surely one. Mark the others.

        A parabola sags by an eighth of its second difference, and its slope changes by half of it.
        The tests allow for several times as much.
        """
        f = self.scored.lead_values(*self._at(line, t))
        bend = np.pad(abs(np.diff(f, 2, axis=1)), ((0, 0), (1, 1), (0, 0)), mode="edge")
        bend, before, after = np.maximum(bend[:, :-1], bend[:, 1:]), f[:, :-1], f[:, 1:]
        crosses = (before > 0) != (after > 0)
        monotonic = abs(after - before) > bend
        clear = ~crosses & (np.minimum(abs(before), abs(after)) >= bend / 2) & (bend < np.inf)
        settled = (monotonic | clear).all(axis=0)
        lead, cell, k = np.nonzero(crosses & settled)
        ends = (t[cell, k], t[cell + 1, k], before[lead, cell, k], after[lead, cell, k])
        roots = self._roots(line[k], lead, *ends)
        self.crossings += np.bincount(line[k], minlength=len(self.crossings))

        # Each run of settled cells is cut at its roots. A cut opens a piece unless it ends a run.
        change = np.diff(settled.astype(int), axis=0, prepend=0, append=0)
        edge, j = np.nonzero(change)
        owners, cuts = np.r_[k, j], np.r_[roots, t[edge, j]]
        kinds = np.r_[np.zeros(len(k)), change[edge, j]]
        order = np.lexsort((-kinds, cuts, owners))
        opens = np.flatnonzero(kinds[order] >= 0)
        owners, cuts = owners[order], cuts[order]
        self._add_middles(_Stretches(line[owners[opens]], cuts[opens], cuts[opens + 1]))
        return np.asarray(~settled)

    def _roots(self, line: np.ndarray, lead: np.ndarray, *ends: np.ndarray) -> np.ndarray:
        """Close in on bracketed roots by Anderson and Björck's regula falsi.

        It scales by no less than a half, as Illinois's does, or it would stall on a plateau.
        SciPy's `find_root` takes several times as long, as it starts by bisecting.
        """
        a, b, fa, fb = ends
        roots, left = b.copy(), np.arange(len(line))
        for _ in range(60):
            c = np.clip(b - (b - a) * (fb / (fb - fa)), np.minimum(a, b), np.maximum(a, b))
            roots[left] = c
            moving = abs(c - b) > max(self.least, 1e-15)
            if not moving.any():
                break
            left, a, b, c, fa, fb = (x[moving] for x in (left, a, b, c, fa, fb))
            fc = self.scored.lead_values(*self._at(line[left], c))[lead[left], np.arange(len(c))]
            same, shrink = (fc > 0) == (fb > 0), 1 - fc / fb
            a, fa = np.where(same, a, b), np.where(same, fa * np.fmax(shrink, 0.5), fb)
            b, fb = c, fc
        else:
            np.add.at(self._sums[3], line[left], between(np.minimum(a, b), np.maximum(a, b)))
        return roots
