"""Quantiles of a formula that is linear in one input, from trials of the other inputs alone.

Given the others, the result is a + b·x, whose distribution is that of x. Averaging those
distributions leaves none of the noise of sampling x. It also puts a smooth function in the place of
a count of trials, and on a smooth function Sobol points converge much faster.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from rodeprop._expression.distributions.variates import Discrete
from rodeprop._methods.montecarlo.sampler import Losses, Sampler
from rodeprop._program.steps import Leaf, Program
from rodeprop._program.structure import degree
from rodeprop._propagation.interval.quantiles import (
    SCORES,
    at_score,
    contributions,
    from_scores,
    sobol_scores,
)

_LEAST_PART = 0.2  # of the first-order deviation; a narrower input smooths too little to pay
_NODES = 48  # at which the distribution is worked out, in a tail where many quantiles are wanted
_FINE = 1e-6  # of the spread: far beneath the scatter of the scramblings
_SHARES = special.ndtr(SCORES)


def leading_leaf(program: Program) -> int | None:
    """Return the number of the weightiest continuous leaf in which the formula is linear."""
    parts, leaves = np.abs(contributions(program)), program.leaves
    places = [i for i, step in enumerate(program.steps) if isinstance(step, Leaf)]
    for k in np.argsort(-parts).tolist():
        if not parts[k] > _LEAST_PART * math.hypot(*parts):
            break
        if not isinstance(leaves[k].variate, Discrete) and degree(program, {places[k]}) == 1:
            return int(k)
    return None


@dataclass(frozen=True, slots=True)
class Mixture:
    """Equal parts of a + b·x, for a variate x that has these `offsets` at the `SCORES`."""

    a: np.ndarray
    b: np.ndarray
    offsets: np.ndarray

    def below(self, y: float) -> float:
        """Return the probability of a result up to y."""
        x = np.nan_to_num((y - self.a) / self.b, nan=np.inf)  # where b is 0, the result is a
        shares = np.interp(x, self.offsets, _SHARES)
        return float(np.where(self.b < 0, 1 - shares, shares).mean())

    def quantile(self, share: float, spread: float) -> float:
        """Solve for one quantile, on a scale that draws in heavy tails."""

        def excess(t: float) -> float:
            return self.below(spread * np.sinh(t)) - share

        low = high = math.asinh(special.ndtri(share))
        step = 0.25
        while excess(low) > 0:
            low, high, step = low - step, low, 2 * step
        while excess(high) < 0:
            low, high, step = high, high + step, 2 * step
        root = brentq(excess, low, high, xtol=_FINE) if low < high else low
        return float(spread * np.sinh(root))

    def quantiles(self, shares: np.ndarray, spread: float) -> np.ndarray:
        """Return the quantiles at rising shares, which lie close together if they are several."""
        ends = np.array([self.quantile(share, spread) for share in sorted({shares[0], shares[-1]})])
        if not ends[0] < ends[-1]:
            return np.full(len(shares), ends[0])
        first, last = np.arcsinh(ends / spread)
        nodes = np.linspace(first, last, _NODES)
        scores = special.ndtri([self.below(spread * np.sinh(t)) for t in nodes])
        scores, distinct = np.unique(scores, return_index=True)
        curve = PchipInterpolator(scores, nodes[distinct])
        return np.asarray(spread * np.sinh(curve(special.ndtri(shares))))


def mixture(sampler: Sampler, lead: int, count: int, seed: int, losses: Losses) -> Mixture:
    """Return the deviations' distribution from one scrambling of all the leaves but the `lead`."""
    leaves = sampler.program.leaves
    offsets = at_score(leaves[lead].variate, SCORES)
    # Two values of x fix a line. One is 0, and the other lies well away from it.
    probe = float(max(-2.0, 2.0, key=lambda z: abs(np.interp(z, SCORES, offsets))))
    reach, parts = at_score(leaves[lead].variate, probe), []
    for scores in sobol_scores(sampler, count, seed, without=lead):
        scores[lead] = probe
        variates = list(map(from_scores(scores, len(leaves)), leaves))
        at_zero = [*variates[:lead], 0 * variates[lead], *variates[lead + 1 :]]
        rows = [_deviations(sampler, given, losses) for given in (at_zero, variates)]
        slopes = np.nan_to_num((rows[1] - rows[0]) / reach)  # a trial may have overflowed
        parts.append((rows[0], slopes + 0.0))
    a, b = map(np.concatenate, zip(*parts, strict=True))
    return Mixture(a, b, offsets)


def _deviations(sampler: Sampler, variates: list[np.ndarray], losses: Losses) -> np.ndarray:
    given = iter(variates)
    (row,), kept = sampler(lambda _: next(given), len(variates[0]), losses)
    return np.asarray(row[kept])
