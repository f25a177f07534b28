"""Merge the independent terms of a sum, or factors of a product, into one tabulated leaf.

Across lines, rectangular and heavy-tailed inputs are slow to integrate. But most formulas use most
inputs once, and convolution then takes any number of them to one.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import partial, reduce

import numpy as np
from scipy import fft
from scipy.special import ndtr, ndtri

from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.distributions.variates import Discrete, Unbounded, Variate
from rodeprop._program.evaluate import values_at
from rodeprop._program.steps import Leaf, Product, Program, Step, Sum, pruned, with_args
from rodeprop._program.structure import leaves_under, singularities_of
from rodeprop._propagation.interval.quantiles import at_score

_REACH = 6.0  # 1e-9 lies beyond
_SCORES, _CELLS = 12_000, 2**15  # on each leaf, and for the whole sum, at a `fineness` of 1
_COARSEST, _WIDEST = 1 / 200, 500  # a cell, and the most that a term is followed, in spreads
_MOST_CUT = 2e-7  # the probability of one term's tails, if they are drawn in
_LEAST_SPREAD = 1e-8  # of a term's size, below which its rounding would show

_TABULATED = Distribution(
    name="tabulated", parameters=(), variance=lambda _: math.inf, variate=lambda x: x, numeric=False
)


def leaf_of(variate: Variate, like: Leaf) -> Leaf:
    """Return a leaf whose values are a variate's own."""
    return Leaf(_TABULATED, 0.0, 1.0, (variate,), math.inf, variate, like.node)


def is_merged(leaf: Leaf) -> bool:
    return leaf.distribution is _TABULATED


def merged(program: Program, fineness: float) -> tuple[Program, float]:
    """Return a scalar program in as few leaves as can be, and the probability that is misplaced."""
    program, misplaced = _with_common_sums(program), 0.0
    tried: set[Hashable] = set()
    while found := _next_merger(program, tried):
        at, groups = found
        program, cut = _merge(program, at, groups, fineness)
        misplaced += cut
    return program, misplaced


def _with_common_sums(program: Program) -> Program:
    """Write sums flat, and those that differ only by a shift and a factor in one common step."""
    steps: list[Step] = []
    forms: list[tuple[float, dict[int, float]]] = []
    common: dict[Hashable, int] = {}

    def placed(i: int) -> int:
        offset, terms = forms[i]
        args, node = tuple(sorted(terms)), program.steps[i].node
        if not isinstance(program.steps[i], Sum):
            return args[0]
        factor = terms[args[0]] if args else 1.0
        weights = tuple(terms[arg] / factor for arg in args)
        key = args, tuple(f"{weight:.13g}" for weight in weights)
        if common.setdefault(key, len(steps)) == len(steps):
            steps.append(Sum(0.0, weights, args, node))
        steps.append(Sum(offset, (factor,), (common[key],), node))
        return len(steps) - 1

    for step in program.steps:
        if isinstance(step, Sum):
            offset, terms = step.offset, defaultdict[int, float](float)
            for weight, arg in zip(step.weights, step.args, strict=True):
                offset += weight * forms[arg][0]
                for inner, factor in forms[arg][1].items():
                    terms[inner] += weight * factor
            forms.append((offset, {i: weight for i, weight in terms.items() if weight}))
        else:
            steps.append(with_args(step, tuple(map(placed, step.args))))
            forms.append((0.0, {len(steps) - 1: 1.0}))
    return pruned(steps, [placed(program.outputs[0])], None)


def _next_merger(program: Program, tried: set[Hashable]) -> tuple[int, list[list[int]]] | None:
    """Find a sum or a product that alone uses several leaves, and its arguments for each."""
    under, users = leaves_under(program), defaultdict[int, set[int]](set)
    for i, step in enumerate(program.steps):
        for arg in step.args:
            if len(under[arg]) == 1 < len(under[i]):
                users[min(under[arg])].add(i)
    for i, step in enumerate(program.steps):
        groups = defaultdict(list)
        for k, arg in enumerate(step.args if isinstance(step, Sum | Product) else ()):
            if len(under[arg]) == 1 and users[leaf := min(under[arg])] == {i}:
                groups[leaf].append(k)
        key = id(step.node), id(type(step)), *(id(program.steps[leaf]) for leaf in groups)
        if len(groups) > 1 and key not in tried:
            tried.add(key)
            return i, list(groups.values())
    return None


def _merge(
    program: Program, at: int, groups: list[list[int]], fineness: float
) -> tuple[Program, float]:
    """Put one leaf in place of those groups of a step's arguments that can be convolved."""
    step = program.steps[at]
    assert isinstance(step, Sum | Product)
    scores = np.linspace(-_REACH, _REACH, int(_SCORES * fineness) + 1)
    weights = np.diff(ndtr(np.r_[-np.inf, scores[1:-1], np.inf]))
    factors = step.weights if isinstance(step, Sum) else step.powers

    def of(places: list[int], *more: int) -> Step:
        own = tuple(factors[k] for k in places) + (1,) * len(more)
        args = tuple(step.args[k] for k in places) + more
        if isinstance(step, Product):
            return Product(own, args, step.node)
        return Sum(step.offset if more else 0.0, own, args, step.node)

    curves, left, sign, misplaced = [], set(range(len(step.args))), 1.0, 0.0
    for group in groups:
        curve = _curve(pruned([*program.steps[:at], of(group)], [at], None), scores, weights)
        side = np.sign(curve[len(curve) // 2]) if isinstance(step, Product) else 1.0
        curve = np.log(side * curve) if isinstance(step, Product) else curve
        inside = np.flatnonzero(valid := np.isfinite(curve))
        if (cut := weights @ ~(valid[1:] & valid[:-1])) < _MOST_CUT:
            curves.append(np.interp(scores, scores[inside], curve[inside]))
            left, sign, misplaced = left - set(group), sign * side, misplaced + cut
    if len(curves) < 2 or not (total := _convolved(curves, weights, fineness)):
        return program, 0.0
    values, below, cut = total
    values = sign * np.exp(values) if isinstance(step, Product) else values
    knots = ndtri(below.clip(ndtr(-_REACH - 1), ndtr(_REACH + 1)))
    knots, values = (knots, values) if sign > 0 else (-knots[::-1], values[::-1])
    offset = partial(np.interp, xp=knots, fp=values)
    variate = Unbounded(
        offset=offset,
        score=partial(np.interp, xp=values, fp=knots),
        draw=lambda rng, count: np.asarray(offset(rng.standard_normal(count))),
        breaks=(),
        heavy_tails=False,
    )
    steps = [*program.steps[:at], leaf_of(variate, program.leaves[0]), of(sorted(left), at)]
    for later in program.steps[at + 1 :]:
        steps.append(with_args(later, tuple(arg + (arg >= at) for arg in later.args)))
    return pruned(steps, [program.outputs[0] + 1], None), misplaced + cut


def _curve(term: Program, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return a term in one leaf at these scores; NaN if it jumps, or may rest at one value.

    A lattice would blur such a value, which may be just at a limit.
    """
    (leaf,) = term.leaves
    jumps = any(each.kind == "jump" for step in term.steps for each in singularities_of(step))
    if jumps or isinstance(leaf.variate, Discrete):
        return np.full(len(scores), np.nan)
    curve = values_at(term, {0: at_score(leaf.variate, scores)})[-1]
    return np.where(weights @ (np.diff(curve) == 0) > _MOST_CUT, np.nan, curve)


def _convolved(
    curves: list[np.ndarray], weights: np.ndarray, fineness: float
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Return values of the curves' sum, its CDF there, and the probability that was drawn in."""
    quartiles = np.searchsorted(np.cumsum(weights), [0.1, 0.25, 0.5, 0.75, 0.9])
    centres = [float(np.median(curve[quartiles])) for curve in curves]
    spread = math.hypot(*(np.ptp(curve[quartiles]) / 2.5 for curve in curves))
    if not spread > _LEAST_SPREAD * max(map(abs, centres)):
        return None
    curves = [(curve - centre) / spread for curve, centre in zip(curves, centres, strict=True)]
    cut = sum(weights @ (abs(curve[1:]) > _WIDEST) for curve in curves)
    if cut > _MOST_CUT * len(curves):
        return None
    curves = [curve.clip(-_WIDEST, _WIDEST) for curve in curves]
    cell = min(sum(map(np.ptp, curves)) / _CELLS, _COARSEST) / fineness
    starts = [math.floor(curve.min() / cell) - 1 for curve in curves]
    lattices = [_shared_out(x / cell - k, weights) for x, k in zip(curves, starts, strict=True)]
    masses = reduce(_added, sorted(lattices, key=len))
    # Sharing out has added 1/6 to the variance for each term, and the sums below take away 1/12.
    excess = len(curves) / 12 - 1 / 24
    below = np.cumsum(np.convolve(masses, [-excess, 1 + 2 * excess, -excess]))
    values = math.fsum(centres) + spread * cell * (sum(starts) - 0.5 + np.arange(len(below)))
    return values, np.maximum.accumulate(below / below[-1]).clip(0, 1), cut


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
