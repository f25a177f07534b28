"""The distribution of a sum or a product of independent terms, each a function of one leaf.

The terms' probabilities are put on a lattice and convolved; for a product, in logarithms.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtr

from rodeprop._expression.distributions.variates import Discrete
from rodeprop._program.evaluate import values_at
from rodeprop._program.steps import Program
from rodeprop._program.structure import singularities_of
from rodeprop._propagation.interval.quantiles import at_score

REACH = 6.0
"""The score to which a leaf is followed. 1e-9 lies beyond."""

_SCORES, _CELLS = 12_000, 2**15  # on each leaf, and for the whole sum, at a `fineness` of 1
_COARSEST, _WIDEST = 1 / 200, 500  # a cell, and the most that a term is followed, in spreads
_MOST_CUT = 2e-7  # the probability of one term's tails, if they are drawn in
_MOST_AT_REST = 1e-4  # the probability of one value in a term; a sum has that only squared
_LEAST_SPREAD = 1e-8  # of a term's size, below which its rounding would show
_MOST_ROOTS, _NEAR_A_ROOT = 8, (1e-8, 0.05)  # in a factor; and the scores over which to close in


class Curve(NamedTuple):
    """A term's `values` at rising scores, and the probability and the sign of each piece between.

    For a factor they are the logarithms of its size. `cut` is the probability that has no value.
    """

    values: np.ndarray
    weights: np.ndarray
    signs: np.ndarray
    cut: float


class Table(NamedTuple):
    """Rising `values`, the probability `below` each, and the probability that is `misplaced`."""

    values: np.ndarray
    below: np.ndarray
    misplaced: float


def curve_of(term: Program, fineness: float, *, is_factor: bool) -> Curve | None:
    """Trace a term in one leaf, unless it jumps or rests, as a lattice would blur a tie."""
    (leaf,) = term.leaves
    jumps = any(each.kind == "jump" for step in term.steps for each in singularities_of(step))
    if jumps or isinstance(leaf.variate, Discrete):
        return None

    def at(scores: np.ndarray) -> np.ndarray:
        return np.asarray(values_at(term, {0: at_score(leaf.variate, scores)})[-1])

    values = at(scores := np.linspace(-REACH, REACH, int(_SCORES * fineness) + 1))
    if is_factor and len(changes := np.flatnonzero(np.diff(values > 0))):
        if len(changes) > _MOST_ROOTS:
            return None
        low, high = scores[changes], scores[changes + 1]
        while (high - low).max() > _NEAR_A_ROOT[0] / 10:
            before = (at(middle := (low + high) / 2) > 0) == (values[changes] > 0)
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        steps = np.geomspace(*_NEAR_A_ROOT, int(_SCORES * fineness / 16))[:, None]
        values = at(scores := np.union1d(scores, [low - steps, low + steps]))
    weights = np.diff(ndtr(np.r_[-np.inf, scores[1:-1], np.inf]))
    signs = np.sign(values) if is_factor else np.ones(len(values))
    values = np.log(abs(values)) if is_factor else values
    valid = np.isfinite(values)
    cut = weights @ ~(valid[1:] & valid[:-1] & (signs[1:] == signs[:-1]))
    if cut > _MOST_CUT or weights @ (np.diff(values) == 0) > _MOST_AT_REST:
        return None
    values = np.interp(scores, scores[valid], values[valid])
    return Curve(values, weights, np.where(signs[1:] < 0, -1.0, 1.0), float(cut))


def convolved(curves: list[Curve], fineness: float, *, is_product: bool) -> Table | None:
    """Tabulate the sum or the product, unless its tails are too long or its spread too small."""
    marks = [x.values[np.cumsum(x.weights).searchsorted([0.1, 0.3, 0.5, 0.7, 0.9])] for x in curves]
    centres = [float(np.median(x)) for x in marks]
    spread = math.hypot(*(np.ptp(x) / 2.5 for x in marks))
    if not spread > _LEAST_SPREAD * max(is_product, *map(abs, centres)):
        return None
    scaled = [(x.values - centre) / spread for x, centre in zip(curves, centres, strict=True)]
    cut = sum(
        x.cut + x.weights @ (abs(z[1:]) > _WIDEST) for x, z in zip(curves, scaled, strict=True)
    )
    if cut > _MOST_CUT * len(curves):
        return None
    scaled = [z.clip(-_WIDEST, _WIDEST) for z in scaled]
    cell = min(sum(map(np.ptp, scaled)) / _CELLS, _COARSEST) / fineness
    starts = [math.floor(z.min() / cell) - 1 for z in scaled]
    places = [z / cell - start for z, start in zip(scaled, starts, strict=True)]
    # Sharing out adds 1/6 to the variance for each term, and summing whole cells takes away 1/12.
    excess = len(curves) / 12 - 1 / 24

    def below(weights: list[np.ndarray]) -> np.ndarray:
        masses = reduce(_added, sorted(map(_shared_out, places, weights), key=len))
        return np.cumsum(np.convolve(masses, [-excess, 1 + 2 * excess, -excess]))

    sizes = below([x.weights for x in curves])
    values = math.fsum(centres) + spread * cell * (sum(starts) - 0.5 + np.arange(len(sizes)))
    values = np.exp(values) if is_product else values
    if any((x.signs < 0).any() for x in curves):  # signs multiply, so their means do too
        negative = (sizes - below([x.weights * x.signs for x in curves])) / 2
        values = np.r_[-values[::-1], values]
        sizes = negative[-1] + np.r_[-negative[::-1], sizes - negative]
    return Table(values, np.maximum.accumulate(sizes / sizes[-1]).clip(0, 1), float(cut))


def _added(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(length := len(a) + len(b) - 1, real=True)
    return np.asarray(fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)[:length])


def _shared_out(curve: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Spread each weight evenly over its piece of a curve, and share that among whole numbers.

    The nearer number gets the more, so that the mean is kept.
    """
    low, high = np.minimum(curve[1:], curve[:-1]), np.maximum(curve[1:], curve[:-1])
    first = np.floor(low).astype(np.intp)
    counts = np.floor(high).astype(np.intp) - first + 1
    piece = np.repeat(np.arange(len(low)), counts)
    cell = np.arange(len(piece)) + np.repeat(first - np.cumsum(counts) + counts, counts)
    a, b = np.maximum(low[piece], cell), np.minimum(high[piece], cell + 1)
    mass = weights[piece] * np.where(counts[piece] > 1, (b - a) / (high - low)[piece], 1.0)
    upper, size = mass * ((a + b) / 2 - cell), cell.max() + 2
    return np.bincount(cell, mass - upper, size) + np.bincount(cell + 1, upper, size)
