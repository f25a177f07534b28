"""Gauss rules across the lines, for one smooth limit: there the lines differ only gently."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.special import roots_hermitenorm

from rodeprop._expression.distributions.variates import Bounded
from rodeprop._program.ranges import ROUGHEST
from rodeprop._propagation.interval.quantiles import at_score
from rodeprop._propagation.probability.across import GOAL, Across
from rodeprop._propagation.probability.chance import Chance
from rodeprop._singularities.axes import Axis, axes_of, gauss

Axes: TypeAlias = tuple[Axis | None, ...]
"""For each coordinate across the lines: the bounded leaf that it moves, or None for a normal."""

_LOWEST_LEVEL, _HIGHEST_LEVEL = 3, 11
_MOST_NODES = 50_000
_PROBES = 64
_GAIN = 4.0  # what a level may be hoped to divide the error by
_AT_ONCE = 1_000_000
_SCORES = np.linspace(-6, 6, 60_001)


def by_gauss(across: Across, most_lines: int) -> Chance:
    """Answer for the elements on which sparse grids settle, and leave the others unknown.

    Only a Gaussian leaf is linear in its score. So the lines first leave the others alone, which
    fails if those outweigh it. They never move a bounded one, whose ends would make kinks.
    """
    scored, own = across.scored, axes_of(across.scored.program)
    axes = tuple(own[i] if isinstance(own[i].variate, Bounded) else None for i in scored.leaves)
    whole = Chance.unknown(len(across.elements))
    for held in dict.fromkeys([tuple(scored.bent), tuple(map(bool, axes))]):
        if not held[0] and (waiting := ~(whole.error <= GOAL)).any():
            found = _settled(across.holding(held), axes[1:], waiting, most_lines)
            whole.place(waiting, Chance(*(x[waiting] for x in found)))
    return whole


def _settled(across: Across, axes: Axes, waiting: np.ndarray, most_lines: int) -> Chance:
    """Raise the level until three agree. The middle line must meet a limit, and none twice."""
    which = np.flatnonzero(waiting & _is_one_smooth_limit(across))
    whole, found = Chance.unknown(len(across.elements)), np.zeros((4, len(which), 0))
    for level in range(_LOWEST_LEVEL, _HIGHEST_LEVEL + 1):
        grid = _sparse_grid(axes, level) if len(which) else None
        if grid is None or (level > _LOWEST_LEVEL and len(grid[1]) > most_lines):
            break
        nodes, weights = grid[0][:, found.shape[2] :], grid[1]
        groups = np.array_split(which, min(len(which), len(which) * nodes.size // _AT_ONCE + 1))
        more = [across(np.repeat(x, nodes.shape[1]), np.tile(nodes, len(x))) for x in groups]
        found = np.concatenate([found, np.hstack(more).reshape(4, len(which), -1)], axis=2)
        centre = found[0, :, :1]  # so that lines that all agree give just that
        estimates = centre + (found[0] - centre) @ weights
        before, last = abs(np.diff(estimates[:, -3:])).T
        error = 2 * np.maximum(last, before / (1 if any(across.scored.bent) else _GAIN))
        error += (found[1] + found[2]) @ abs(weights[:, -1])
        simple = (found[3, :, 0] > 0) & (found[3].max(axis=1) <= len(across.scored.leads))
        done = simple & (error <= GOAL)
        whole.place(which[done], Chance(estimates[done, -1], 0.0, error[done]))
        hopeful = simple & ~done & (error < GOAL * _GAIN ** (_HIGHEST_LEVEL - level))
        which, found = which[hopeful], found[:, hopeful]
    return whole


def _is_one_smooth_limit(across: Across) -> np.ndarray:
    """Mark the elements whose leads are smooth, and differ only by constants, as in a < y < b.

    They must also keep rising or falling along the lines, or a limit might enclose an island.
    """
    scored, elements = across.scored, across.elements
    roughness = scored.roughness(scored.whole(elements))[0]
    points = 1.2 * np.random.default_rng(1).standard_normal((scored.count, _PROBES, 1))
    step = 0.01 * across.aim.direction[:, None]
    behind, leads = (scored.lead_values(elements, points + x) for x in (-step, step))
    steady = (abs(np.sign(leads - behind).sum(axis=1)) == _PROBES).all(axis=0)
    leads = abs(leads - leads[:, :1])
    leads /= leads.max(axis=1, keepdims=True)
    alike = (abs(leads - leads[:1]) < 1e-6).all(axis=(0, 1))
    return np.asarray(steady & alike & (roughness <= ROUGHEST) & ~np.any(scored.discrete))


@lru_cache(maxsize=64)
def _line(axis: Axis | None, level: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores of an axis's Gauss rules, the lowest first, and their weights in each."""
    rules = [gauss(axis, n) if axis else roots_hermitenorm(n) for n in range(1, 2 * level + 2, 2)]
    every = np.concatenate([nodes for nodes, _ in rules])
    nodes = every[np.sort(np.unique(every.round(10) + 0.0, return_index=True)[1])]
    weights = np.array([[w[abs(x - at) < 1e-10].sum() / w.sum() for x, w in rules] for at in nodes])
    return np.interp(nodes, at_score(axis.variate, _SCORES), _SCORES) if axis else nodes, weights


@lru_cache(maxsize=32)
def _sparse_grid(axes: Axes, level: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the nodes of Smolyak's rule, and their weights at each level up to this one.

    Those of the lower levels come first. If there are too many, return None.
    """
    nodes, weights, first = np.zeros((0, 1)), np.eye(1, level + 1), np.zeros(1, dtype=int)
    for axis in axes:
        line, own = _line(axis, level)
        starts = (own > 0).argmax(axis=1)
        old, new = np.nonzero(first[:, None] + starts <= level)
        if len(old) > _MOST_NODES or len(old) * len(axes) > 100 * _MOST_NODES:
            return None
        nodes, first = np.vstack([nodes[:, old], line[new]]), first[old] + starts[new]
        a, b = weights[old], np.diff(own, prepend=0)[new]  # levels add, as polynomials' powers do
        weights = np.array([(a[:, : k + 1] * b[:, k::-1]).sum(1) for k in range(level + 1)]).T
    order = np.lexsort((*nodes, first))
    return nodes[:, order], weights[order].cumsum(axis=1)
