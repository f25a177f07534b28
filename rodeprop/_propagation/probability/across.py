"""Average the lines' probabilities over the directions across them."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtri, roots_hermitenorm

from rodeprop._program.ranges import ROUGHEST
from rodeprop._propagation.probability.chance import TOLERANCE, Chance
from rodeprop._propagation.probability.direction import aim
from rodeprop._propagation.probability.lines import Lines
from rodeprop._propagation.probability.scores import Scored

_GOAL = TOLERANCE / 2
_NEGLIGIBLE = 1e-10  # of one line's probability
_FLOATS_AT_ONCE = 200_000

_LOWEST_LEVEL, _HIGHEST_LEVEL = 3, 9
_MOST_NODES = 50_000
_GAIN = 3.0  # what a level may be hoped to divide the error by

_PANELS = 160  # so that a region that slips between the lines is too small to hold 1e-6
_PANEL_NODES = np.cos(np.linspace(np.pi, 0, 13))
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_PANEL_NODES, len(_PANEL_NODES) - 1))
_PANEL_WEIGHTS = np.diff(chebyshev.chebval([-1, 1], chebyshev.chebint(_TO_COEFFICIENTS)))[:, 0]

_BEST_RATE = 1.25  # the power of the count of points by which the error falls, across a kink
_WORTH_A_TRY = 16  # a share of the limit on work that is spent even if the goal is out of reach
_SCRAMBLINGS, _FEWEST_POINTS = 16, 2**10
_STANDARD_ERRORS = 4.0  # of 16 scramblings, which one estimate in a thousand exceeds


class Across:
    """Lays lines through points of the plane across each element's direction."""

    def __init__(self, scored: Scored, elements: np.ndarray) -> None:
        self.scored, self.elements, self.aim = scored, elements, aim(scored, elements)

    def alone(self) -> Chance:
        """Follow the only line that one leaf has, far enough to keep a tail's digits."""
        ones = np.ones((1, len(self.elements)))
        reach = self.scored.farthest * ones[0]
        return Lines(self.scored, self.elements, 0 * ones, ones, reach, 0.0).chance()

    def __call__(self, which: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the three parts of each line's `Chance`, and its count of roots."""
        found, at_once = [], max(_FLOATS_AT_ONCE // self.scored.count, 64)
        for start in range(0, len(which), at_once):
            own, u = which[start : start + at_once], points[:, start : start + at_once]
            direction = self.aim.direction[:, own]
            mirror = direction.copy()  # Householder's, which takes the first axis to the direction
            mirror[0] += np.copysign(1.0, direction[0])
            base = np.vstack([0 * u[0], u]) - mirror * (mirror[1:] * u).sum(axis=0) / abs(mirror[0])
            reach = self.aim.reach[own]
            lines = Lines(self.scored, self.elements[own], base, direction, reach, _NEGLIGIBLE)
            found.append([*lines.chance(), lines.crossings])
        return np.hstack(found)


def _is_one_smooth_limit(scored: Scored, elements: np.ndarray) -> np.ndarray:
    """Mark the elements whose leads are smooth and differ only by constants, as in a < y < b."""
    roughness = scored.roughness(scored.whole(elements))[0]
    points = np.random.default_rng(1).standard_normal((scored.count, 16, 1))
    leads = scored.lead_values(elements, np.repeat(points, len(elements), axis=2))
    leads = abs(leads - leads[:, :1])
    leads /= leads.max(axis=1, keepdims=True)
    alike = (abs(leads - leads[:1]) < 1e-6).all(axis=(0, 1))
    return np.asarray(alike & (roughness <= ROUGHEST) & ~np.any(scored.discrete))


@lru_cache(maxsize=32)
def _sparse_grid(count: int, level: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the nodes of Smolyak's Gauss–Hermite rule, and their weights at each level up to it.

    Those of the lower levels come first. If there are too many, return None.
    """
    rules = [roots_hermitenorm(2 * k + 1) for k in range(level + 1)]
    line = np.array([0.0, *(x for nodes, _ in rules for x in np.delete(nodes, len(nodes) // 2))])
    own = np.array([[w[abs(x - at) < 1e-12].sum() / w.sum() for x, w in rules] for at in line])
    gains, starts = np.diff(own, prepend=0), (own > 0).argmax(axis=1)
    nodes, weights, first = np.zeros((0, 1)), np.eye(1, level + 1), np.zeros(1, dtype=int)
    for _ in range(count):
        old, new = np.nonzero(first[:, None] + starts <= level)
        if len(old) > _MOST_NODES or len(old) * count > 100 * _MOST_NODES:
            return None
        nodes, first = np.vstack([nodes[:, old], line[new]]), first[old] + starts[new]
        a, b = weights[old], gains[new]  # the levels add, as the powers of two polynomials do
        weights = np.array([(a[:, : k + 1] * b[:, k::-1]).sum(1) for k in range(level + 1)]).T
    order = np.lexsort((*nodes, first))
    return nodes[:, order], weights[order].cumsum(axis=1)


def by_gauss(across: Across, most_lines: int) -> Chance:
    """Raise the level until three agree. Give up on an element whose lines meet a limit twice."""
    which = np.flatnonzero(_is_one_smooth_limit(across.scored, across.elements))
    whole, found = Chance.unknown(len(across.elements)), np.zeros((4, len(which), 0))
    for level in range(_LOWEST_LEVEL, _HIGHEST_LEVEL + 1):
        grid = _sparse_grid(across.scored.count - 1, level) if len(which) else None
        if grid is None or (level > _LOWEST_LEVEL and len(grid[1]) > most_lines):
            break
        nodes, weights = grid[0][:, found.shape[2] :], grid[1]
        more = across(np.repeat(which, nodes.shape[1]), np.tile(nodes, len(which)))
        found = np.concatenate([found, more.reshape(4, len(which), -1)], axis=2)
        centre = found[0, :, :1]  # so that lines that all agree give just that
        estimates = centre + (found[0] - centre) @ weights
        before, last = abs(np.diff(estimates[:, -3:])).T
        error = 2 * np.maximum(last, before / 8) + (found[1] + found[2]) @ abs(weights[:, -1])
        simple = found[3].max(axis=1) <= len(across.scored.leads)
        done = simple & (error <= _GOAL)
        whole.place(which[done], Chance(estimates[done, -1], 0.0, error[done]))
        hopeful = simple & ~done & (error < _GOAL * _GAIN ** (_HIGHEST_LEVEL - level))
        which, found = which[hopeful], found[:, hopeful]
    return whole


def _widened(shares: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return points from a wider normal, which visit the tails more often, and their weights."""
    z = ndtri(shares.clip(1e-16, 1 - 1e-16))
    return width * z, width ** len(z) * np.exp((1 - width * width) * (z * z).sum(axis=0) / 2)


def by_panels(across: Across, k: int, most_lines: int) -> Chance:
    """Integrate over one axis by Clenshaw and Curtis's rule, halving the panels that are rough."""
    half = np.full(_PANELS, 0.5 / _PANELS)
    middle = half * (1 + 2 * np.arange(_PANELS))
    sums, spent = np.zeros(4), 0
    while len(middle):
        u, weights = _widened((middle + half * _PANEL_NODES[:, None]).reshape(1, -1), 2.0)
        found = across(np.full(len(weights), k), u)
        found[3] = 1.0
        found = (found * weights).reshape(4, len(_PANEL_NODES), -1) * half
        errors = 4 * abs(_TO_COEFFICIENTS[-4:] @ found[:2]).sum(axis=0).max(axis=0)
        spent += len(weights)
        done = (errors <= _GOAL / 10 / _PANELS) | (spent > most_lines)
        sums += (_PANEL_WEIGHTS @ found)[:, done].sum(axis=1)
        sums[2] += errors[done].sum()
        half = np.tile(half[~done] / 2, 2)
        middle = np.tile(middle[~done], 2) + half * np.repeat([-1, 1], len(half) // 2)
    return Chance(*sums[:3] / sums[3])


def by_sobol(across: Across, k: int, most_lines: int) -> Chance:
    """Average over independent scramblings of Sobol's points, doubling them as needed."""
    from scipy.stats import qmc

    count = across.scored.count - 1
    width = 1 + 1.5 / (count + 1)  # in many dimensions the weights would vary too much
    engines = [qmc.Sobol(count, bits=52, rng=seed) for seed in range(_SCRAMBLINGS)]
    sums, done, batch = np.zeros((4, _SCRAMBLINGS)), 0, _FEWEST_POINTS
    while True:
        for total, engine in zip(sums.T, engines, strict=True):
            u, weights = _widened(engine.random(batch).T, width)
            found = across(np.full(batch, k), u)
            found[3] = 1.0
            total += found @ weights
        done = batch = done + batch
        each = sums[:3] / sums[3]
        scatter = each[:2].std(axis=1, ddof=1).sum() / math.sqrt(_SCRAMBLINGS)
        holds, outside, error = sums[:3].sum(axis=1) / sums[3].sum()
        error += _STANDARD_ERRORS * scatter
        room = most_lines / (done * _SCRAMBLINGS)
        hopeless = error > TOLERANCE * room**_BEST_RATE and room < _WORTH_A_TRY
        if error <= 0.8 * TOLERANCE or room < 2 or hopeless:
            return Chance(holds, outside, error)
