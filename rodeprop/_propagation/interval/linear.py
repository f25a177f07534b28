"""Intervals of a linear formula, from the quantiles of its one input or of its Gaussian sum."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, ndtri, stdtrit

from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.differences import deviation
from rodeprop._program.gradient import gradient, values_at_means
from rodeprop._program.precision import mend_values, spoilage
from rodeprop._program.rewrite import transformed
from rodeprop._program.steps import Leaf, Program, Sum
from rodeprop._propagation.interval.quantiles import at_score

_CANDIDATES = 1001
_AS_SHORT = 1e-12  # of the width, and so within its rounding


def of_linear(program: Program, p: float, shortest: bool) -> np.ndarray | None:
    """Solve a linear formula in one input, or in jointly normal or jointly t inputs."""
    if not all(isinstance(step, Leaf | Sum) for step in program.steps):
        return None
    leaves, slopes = program.leaves, gradient(program)[1]
    scale = math.hypot(*(c * leaf.scale for c, leaf in zip(slopes.values(), leaves, strict=True)))
    values = mend_values(program, values_at_means(program), spoilage(program, scale * scale))
    mean = values[program.outputs[0]]
    if len(leaves) == 1:
        (leaf,), (slope,) = leaves, slopes.values()
        quantile, tail = _deviation_by_score(leaf), ndtri((1 - p) / 2)
        scores = _shortest(quantile, p) if shortest else np.array([tail, -tail])
        return np.sort(mean + slope * quantile(scores))
    groups = {leaf.group if leaf.dof < math.inf else None for leaf in leaves}
    if len(groups) > 1 or not all(leaf.distribution.gaussian for leaf in leaves):
        return None
    k = stdtrit(leaves[0].dof if leaves else math.inf, (1 - p) / 2)
    return np.array([mean + k * scale, mean - k * scale])


def _deviation_by_score(leaf: Leaf) -> Callable[[Number], Number]:
    """Return a leaf's quantile less its mean, as a function of the normal score."""
    alone = transformed(Program([leaf], (0,)), NUMPY)
    inner, centre = alone.leaves[0], values_at_means(alone)

    def at(z: Number) -> Number:
        offsets = at_score(inner.variate, z)
        return (centre[-1] - leaf.mean) + deviation(alone, centre, lambda _: offsets)

    return at


def _shortest(quantile: Callable[[Number], Number], p: float) -> np.ndarray:
    """Return the scores of the shortest interval: the symmetric one, if no other is shorter."""

    def scores(odds: Number) -> Number:  # the log of the lower tail over the upper
        return ndtri((1 - p) * expit([odds, -odds])) * np.reshape(
            [1, -1], (2, *[1] * np.ndim(odds))
        )

    def width(odds: Number) -> Number:
        low, high = quantile(scores(odds))
        return high - low

    widths = width(grid := np.sinh(np.linspace(-6, 6, _CANDIDATES)))
    least = np.nanmin(widths) * (1 + _AS_SHORT)
    if widths[_CANDIDATES // 2] <= least:
        best = _CANDIDATES // 2
    elif (best := int(np.argmax(widths <= least))) == 0 or widths[-1] <= least:
        return np.asarray(scores(grid[-1 if best else 0]))
    around = grid[best - 1], grid[best + 1]
    found = minimize_scalar(width, bounds=around, method="bounded", options={"xatol": 1e-10})
    better = found.fun < widths[best] * (1 - _AS_SHORT)
    return np.asarray(scores(found.x if better else grid[best]))
