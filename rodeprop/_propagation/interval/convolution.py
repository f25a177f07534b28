"""Intervals for a sum of terms in one input each, by convolving the terms' distributions.

That is the usual model of a budget, and the one in which sampling converges most slowly.
"""

import math
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from rodeprop._methods.montecarlo.sampler import Losses, Sampler
from rodeprop._methods.montecarlo.student import is_studentised
from rodeprop._program.floats import EPSILON
from rodeprop._program.rounding import ULPS
from rodeprop._program.steps import Leaf, Program, Step, Sum, with_args
from rodeprop._propagation.interval.quantiles import REACH, from_scores

_GRIDS = ((2001, 1000, 20), (5003, 2500, 40))
"""Normal scores for each term; cells to one spread of the sum; the spreads at which tails end."""

_TERM_WORK = 100_000  # a term takes as long as so many steps of a trial
_LEAST_TAIL, _NEGLIGIBLE = 1e-6, 1e-13
_SEVERAL, _NONE = -2, -1


class _Lattice(NamedTuple):
    """The probabilities of consecutive cells, of which the first is centred on `start`."""

    start: int
    masses: np.ndarray


def convolved(
    program: Program, p: float, shortest: bool, tolerance: float, work: float
) -> tuple[np.ndarray, float] | None:
    """Return the ends and their error, if the formula is such a sum and two grids agree on them."""
    constants, terms = _terms(program)
    if not 1 < len(terms) <= work / _TERM_WORK or min(p, 1 - p) < _LEAST_TAIL:
        return None
    samplers, found = list(map(Sampler, terms)), []
    for points, cells, reach in _GRIDS:
        scores = np.linspace(-REACH, REACH, points)
        weights = np.diff(special.ndtr(scores))
        spreads, rounding = [], 0.0
        for sampler in samplers:
            spreads.append(_spread(_curve(sampler, scores, losses := Losses()), weights))
            rounding += losses.rounding
        if not rounding / tolerance * 10 < (spread := math.hypot(*spreads)) < math.inf:
            return None
        parts, roughness, support = deque[_Lattice](), 0.0, np.zeros(2)
        for sampler in samplers:
            curve = _curve(sampler, scores, Losses())
            support += curve.min(), curve.max()
            curve = (curve / spread).clip(-reach, reach)
            roughness += weights[1:] @ np.abs(np.diff(curve, 2))
            parts.append(_binned(curve * cells, weights))
        if not roughness < tolerance:  # a pole, a jump, or waves between the scores
            return None
        while len(parts) > 1:
            parts.append(_added(parts.popleft(), parts.popleft(), 2 * reach * cells))
        found.append((_ends(parts[0], p, shortest) * (spread / cells)).clip(*support))
    error = 3 * float(np.abs(found[1] - found[0]).max())
    if not error < tolerance * spread:
        return None
    constants += [each.centres[0] for each in samplers]
    centre = math.fsum(constants)
    if EPSILON * sum(map(abs, constants)) > max(tolerance / 10 * spread, ULPS * abs(centre)):
        return None  # the terms cancel
    return centre + found[1], max(error, spread / cells)


def _terms(program: Program) -> tuple[list[float], list[Program]]:
    """Split a formula into constants and a program for each leaf; or into none, if it won't."""
    owners: list[int] = []  # the one leaf that a step depends on
    for i, step in enumerate(program.steps):
        below = {i} if isinstance(step, Leaf) else {owners[arg] for arg in step.args}
        owners.append(_SEVERAL if len(below) > 1 else min(below, default=_NONE))
        if isinstance(step, Leaf) and is_studentised(step):
            return [], []  # it shares an estimated variance with others
        if owners[i] < 0 and not isinstance(step, Sum):
            return [], []
    constants, weights = [], defaultdict(float, {program.outputs[0]: 1.0})
    for i, step in reversed(list(enumerate(program.steps))):
        if isinstance(step, Sum) and owners[i] < 0:
            constants.append((weight := weights.pop(i)) * step.offset)
            for factor, arg in zip(step.weights, step.args, strict=True):
                weights[arg] += weight * factor
    steps: dict[int, list[Step]] = defaultdict(list)
    tops: dict[int, dict[int, float]] = defaultdict(dict)
    places = {}
    for i, (step, owner) in enumerate(zip(program.steps, owners, strict=True)):
        if owner >= 0:
            places[i] = len(steps[owner])
            steps[owner].append(with_args(step, tuple(places[arg] for arg in step.args)))
            tops[owner] |= {places[i]: weights[i]} if i in weights else {}
    return constants, [
        Program([*own, Sum(0.0, tuple(top.values()), tuple(top), own[-1].node)], (len(own),))
        for own, top in zip(steps.values(), tops.values(), strict=True)
    ]


def _curve(sampler: Sampler, scores: np.ndarray, losses: Losses) -> np.ndarray:
    """Return a term's deviation at each score, and NaN outside its domain."""
    (curve,), kept = sampler(from_scores(scores[None], 1), len(scores), losses)
    return np.where(kept, curve, np.nan)


def _spread(curve: np.ndarray, weights: np.ndarray) -> float:
    """The standard deviation of a term, with its outer 2.5 % on each side drawn in."""
    if np.isnan(curve).any():
        return math.nan
    ordered = np.argsort(values := (curve[1:] + curve[:-1]) / 2)
    low, high = np.interp([0.025, 0.975], np.cumsum(weights[ordered]), values[ordered])
    inner = (values.clip(low, high) - low) / (high - low or 1)
    return float((high - low) * math.sqrt(weights @ (inner - weights @ inner) ** 2))


def _binned(curve: np.ndarray, weights: np.ndarray) -> _Lattice:
    """Spread each weight evenly over its piece of the curve, and over one cell at least."""
    middles, lengths = (curve[1:] + curve[:-1]) / 2, np.maximum(np.abs(np.diff(curve)), 1)
    start, steps = math.floor(curve.min()) - 1, weights / lengths
    # Where the density steps up and down, in cells from the lower edge of the first.
    places = np.concatenate([middles - lengths / 2, middles + lengths / 2]) - start + 0.5
    cells, steps = places.astype(np.intp), np.concatenate([steps, -steps])
    late = steps * (places - cells)
    changes = np.bincount(cells + 1, late)
    changes[:-1] += np.bincount(cells, steps - late)
    return _Lattice(start, np.cumsum(changes))


def _added(a: _Lattice, b: _Lattice, reach: int) -> _Lattice:
    """Convolve, and gather what is negligible or out of reach into the outermost cells."""
    size = len(a.masses) + len(b.masses) - 1
    n = fft.next_fast_len(size, real=True)
    masses = fft.irfft(fft.rfft(a.masses, n) * fft.rfft(b.masses, n), n)[:size].clip(0)
    below = np.cumsum(masses)
    shares = np.array([_NEGLIGIBLE, 0.5, 1 - _NEGLIGIBLE])
    first, median, last = np.searchsorted(below, below[-1] * shares)
    first, last = max(first, median - reach), min(last, median + reach)
    kept = np.diff(below[first:last], prepend=0, append=below[-1])
    return _Lattice(a.start + b.start + int(first), kept / below[-1])


def _ends(total: _Lattice, p: float, shortest: bool) -> np.ndarray:
    below = np.append(0, np.cumsum(total.masses))
    edges = total.start - 0.5 + np.arange(len(below))
    ends = np.interp([(1 - p) / 2, (1 + p) / 2], below, edges)
    if shortest:
        lows = edges[below + p < 1]
        highs = np.interp(below[: len(lows)] + p, below, edges)
        best = np.argmin(highs - lows)
        if highs[best] - lows[best] < (1 - 1e-8) * np.ptp(ends):  # a flat density has many
            ends = np.array([lows[best], highs[best]])
    return np.asarray(ends)
