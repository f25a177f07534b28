"""Merge the independent terms of a sum, or factors of a product, into one tabulated leaf.

Across lines, rectangular and heavy-tailed inputs are slow to integrate. But most formulas use most
inputs once, and convolution then takes any number of them to one.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.distributions.variates import Unbounded, Variate
from rodeprop._program.steps import Leaf, Product, Program, Step, Sum, pruned, with_args
from rodeprop._program.structure import leaves_under
from rodeprop._propagation.probability.lattices import REACH, convolved, curve_of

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
    is_product = isinstance(step, Product)
    factors = step.weights if isinstance(step, Sum) else step.powers

    def of(places: list[int], *more: int) -> Step:
        own = tuple(factors[k] for k in places) + (1,) * len(more)
        args = tuple(step.args[k] for k in places) + more
        if isinstance(step, Product):
            return Product(own, args, step.node)
        return Sum(step.offset if more else 0.0, own, args, step.node)

    curves, left = [], set(range(len(step.args)))
    for group in groups:
        term = pruned([*program.steps[:at], of(group)], [at], None)
        if curve := curve_of(term, fineness, is_factor=is_product):
            curves.append(curve)
            left -= set(group)
    if len(curves) < 2 or not (table := convolved(curves, fineness, is_product=is_product)):
        return program, 0.0
    values, knots = table.values, ndtri(table.below.clip(ndtr(-REACH - 1), ndtr(REACH + 1)))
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
    return pruned(steps, [program.outputs[0] + 1], None), table.misplaced
