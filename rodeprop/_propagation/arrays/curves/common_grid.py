"""Integrate all the elements of an array, such as a normalised curve, on one sparse grid."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rodeprop._compiler.joint_samples import is_member
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import inputs_of
from rodeprop._methods.estimate import NUMERICAL, Estimate
from rodeprop._methods.integrate.run import MISSED
from rodeprop._methods.integrate.sparse_grid import compositions
from rodeprop._program.floats import EPSILON, LAST_DIGITS, std_error
from rodeprop._program.notes import Note
from rodeprop._propagation.arrays.curves.clearance import is_clear
from rodeprop._propagation.arrays.curves.evaluation import Parameters, Points, in_blocks, work_of
from rodeprop._singularities import margins, policy
from rodeprop._singularities.axes import REACH, Axis, axes_of, gauss, tail

_REACHES = (REACH, 7.0, 5.5)  # the first that is clear of singularities is taken
_FIRST_LEVEL, _LAST_LEVEL = 3, 40  # three levels past the centre are the fewest that can settle
_MOST_WORK = 2e10  # operations for the first bound, which take most of a minute
_LEAST_COST = 2_000  # making a point takes as long as so many operations
_FAINT = 1e-3  # of the largest deviation; under it an element needs only an absolute bound
_CHECKS, _SURPRISE = 128, 100  # by Markov's inequality, 1 in 100 would be raised by chance at most


def on_a_common_grid(expr: Expr, tolerance: float, work: float) -> Estimate | None:
    """Return flat moments, or None unless the formula is smooth and they settle.

    Past the first bound, it refines them for no more than so much `work`, in operations.
    """
    parameters = Parameters(inputs_of(expr))
    if not parameters.axes or any(map(is_member, parameters.program.steps)):
        return None
    clear = (r for r in _REACHES if is_clear(expr, parameters, r + policy.SHORT))
    if (reach := next(clear, None)) is None:
        return None
    centre, span = _centre_and_span(expr, parameters.at(parameters.probes(reach)))
    axes = list(axes_of(parameters.program, reach).values())
    levels: list[np.ndarray] = []
    for moments, rounding in _levels(expr, parameters, axes, centre, work):
        levels = [*levels[-2:], moments]
        if len(levels) == 3:
            scale = moments[1] + _FAINT * moments[1].max()
            error = _remainder(levels, scale, rounding)
            if not (error > tolerance * scale + 4 * rounding).any():
                break
    if len(levels) < 3:
        return None
    shift, std = levels[-1]
    beyond = margins.FAR_TAILS * sum(not x.bounded for x in axes) * tail(reach) * span**2
    error = error + rounding + std_error(beyond, std**2)
    settled = error <= scale / 4 + LAST_DIGITS * abs(centre)
    if not settled.all() or _is_belied(expr, parameters, centre + shift, scale + error, reach):
        return None
    worst = np.max((error > 5 * rounding) * error / (scale + 1e-300))
    notes = [Note(MISSED, None, (worst, tolerance))] * bool(worst > tolerance)
    notes += [Note(policy.CUT_AT_POLES)] * (reach < REACH)
    return Estimate(centre + shift, std**2, NUMERICAL, "integrate", error, notes)


def _centre_and_span(expr: Expr, probes: Points) -> tuple[np.ndarray, np.ndarray]:
    """Return the values at the first point, and the furthest that the others take them."""
    centre = span = np.zeros(expr.size)
    for block, (values,) in in_blocks([expr], probes):
        rows = values.reshape(-1, expr.size)
        centre = centre if block.start else rows[0]
        span = np.maximum(span, abs(rows - centre).max(axis=0))
    return centre, span


def _sums(expr: Expr, points: Points, weights: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return the weighted sums of the elements' deviations from a centre, and of their squares."""
    sums = np.zeros((2, expr.size))
    for block, (values,) in in_blocks([expr], points):
        changes = values.reshape(-1, expr.size) - centre
        sums[0] += weights[block] @ changes
        sums[1] += weights[block] @ np.square(changes, out=changes)
    return sums


def _levels(
    expr: Expr, parameters: Parameters, axes: list[Axis], centre: np.ndarray, work: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the means less the centre, the deviations and their rounding, by Smolyak's rules."""
    count, cost, shells = len(axes), max(work_of(expr), _LEAST_COST), list[np.ndarray]()
    if math.comb(2 * count + _FIRST_LEVEL, _FIRST_LEVEL) * cost > _MOST_WORK:
        return
    for level in range(_LAST_LEVEL + 1):
        if level > _FIRST_LEVEL and math.comb(2 * count + level, level) * cost > work:
            return
        offsets, weights = _shell(axes, level)
        shells = [
            _sums(expr, parameters.at_offsets(offsets), weights, centre),
            *shells[: count - 1],
        ]
        factors = np.array([(-1) ** j * math.comb(count - 1, j) for j in range(len(shells))])
        shift, second = np.tensordot(factors, shells, 1)
        std, gross = np.sqrt(abs(second - shift**2)), 2 ** (count - 1) * weights.sum()
        rounding = margins.SUMMATION * EPSILON * (math.sqrt(gross) * abs(centre) + gross * std) / 8
        if level:
            yield np.array([shift, std]), rounding


def _shell(axes: list[Axis], level: int) -> tuple[np.ndarray, np.ndarray]:
    """Join all the tensor grids whose counts of nodes exceed 1 by `level` in all."""
    centres = np.array([gauss(axis, 1)[0] for axis in axes])
    offsets, weights = [], []
    for extra in compositions(level, len(axes)):
        grid = np.indices([k + 1 for k in extra]).reshape(
            len(extra), math.prod(k + 1 for k in extra)
        )
        for chosen in combinations(range(len(axes)), len(extra)):
            offsets.append(centres.repeat(grid.shape[1], axis=1))
            weights.append(np.ones(grid.shape[1]))
            for k, more, places in zip(chosen, extra, grid, strict=True):
                nodes, shares = gauss(axes[k], more + 1)
                offsets[-1][k] = nodes[places]
                weights[-1] *= shares[places] / shares.sum()
    return np.hstack(offsets), np.concatenate(weights)


def _remainder(levels: list[np.ndarray], scale: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """Bound the error of the last of three levels.

    Among many elements, some will agree by chance. So each is taken to settle no faster than the
    array does, and gets a share of the worst's last change too.
    """
    before, last = abs(np.diff(levels, axis=0)).sum(axis=1)
    scale = scale + rounding + 1e-300
    worst = (last / scale).max()
    rate = min(worst / ((before / scale).max() + 1e-300), 1)
    change = np.maximum(last, max(rate, margins.CHANCE_AGREEMENT) * before)
    change += margins.CHANCE_AGREEMENT * worst * scale
    return np.asarray(margins.SETTLING * change * max(1, rate / (1.05 - rate)))


def _is_belied(
    expr: Expr, parameters: Parameters, mean: np.ndarray, most: np.ndarray, reach: float
) -> bool:
    """Whether random points show far more variance, as of a peak that fell between the nodes."""
    scores, weights = parameters.scattered(np.random.default_rng(0), _CHECKS)
    within = np.linalg.norm(scores, axis=0) < reach
    squares = _sums(expr, parameters.at(scores[:, within]), weights[within], mean)[1]
    return not (squares <= _SURPRISE * most**2).all()
