"""Find the root at the nominal parameters, from a start or in a bracket, or say why there is none.

Arrays have a row for each unknown or parameter, and a column for each equation.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rodeprop._equations.residuals import Residuals, Tangent
from rodeprop._equations.stride import length
from rodeprop._program.floats import EPSILON

_NEWTON_STEPS = 60
_HALVINGS = 40
_BRACKET_STEPS = 200  # every other one halves the count of floats between the ends
_WITHIN_NOISE = 8.0
_FACTORS = 2.0 ** np.concatenate([np.arange(-10, 10, 0.25), np.arange(10, 200, 2)])
"""How far from the start a change of sign is sought, in units of the start."""
_TINY = np.finfo(float).tiny


class Outcome(IntEnum):
    ROOT = 0
    NO_ROOT = 1
    NO_VALUE = 2
    SAME_SIGN = 3
    POLE = 4
    JUMP = 5
    FLAT = 6
    UPRIGHT = 7


class Found(NamedTuple):
    """Where each search came to rest, and its `Outcome`."""

    t: np.ndarray
    outcome: np.ndarray


def _rows(vector: list[np.ndarray], like: np.ndarray) -> np.ndarray:
    return np.array([np.broadcast_to(x, like.shape[1]) for x in vector])


def _judged(residuals: Residuals, t: np.ndarray, a: np.ndarray) -> Found:
    """Tell a simple root from a point where the slope is 0 or infinite, and from no root."""
    tangent, noise = residuals.with_noise(t, a)
    units = _WITHIN_NOISE * (_rows(noise, t) + EPSILON * abs(t) + _TINY)
    zero = (_rows(tangent.residuals, t) == 0).all(axis=0)
    root = zero | (length(tangent.excess, units) <= 1)
    # At a multiple root the slope is so small that it changes within the root's own noise.
    signs = np.cos(2.0 * np.arange(len(t)))[:, None]
    beside = residuals.tangent(t + signs * units, a).determinant / tangent.determinant
    flat = (tangent.determinant == 0) | (abs(beside - 1) > 0.5)
    faults = [~root, flat, ~np.isfinite(tangent.determinant + 0 * t[0])]
    return Found(t, np.select(faults, [Outcome.NO_ROOT, Outcome.FLAT, Outcome.UPRIGHT]))


def first_root(residuals: Residuals, start: np.ndarray, ends: np.ndarray, a: np.ndarray) -> Found:
    """Search from a start, and between the `ends` of a bracket unless those have no rows."""
    with np.errstate(all="ignore"):
        if len(ends):
            return _in_bracket(residuals, ends, start[0], a)
        return _from_start(residuals, start, a)


def _from_start(residuals: Residuals, start: np.ndarray, a: np.ndarray) -> Found:
    """Try Newton's method, and where that fails a slower search."""
    found = _judged(residuals, _damped_newton(residuals, start, a), a)
    if len(left := np.flatnonzero(found.outcome)):
        search = _outwards if len(start) == 1 else _by_minpack
        other = search(residuals, start[:, left], a[:, left])
        better = (other.outcome == Outcome.ROOT) | (found.outcome[left] == Outcome.NO_ROOT)
        found.t[:, left[better]] = other.t[:, better]
        found.outcome[left[better]] = other.outcome[better]
    return found


def _damped_newton(residuals: Residuals, start: np.ndarray, a: np.ndarray) -> np.ndarray:
    """Halve each step until the next, with the same Jacobian, would be shorter (Deuflhard)."""
    found, index = start.copy(), np.arange(start.shape[1])
    t = start
    for _ in range(_NEWTON_STEPS):
        tangent = residuals.tangent(t, a)
        step = _rows(tangent.excess, t)
        units = abs(t) + abs(step).max(axis=0) * EPSILON + abs(step) + _TINY
        size = length(step, units)
        last = size <= EPSILON**0.75  # so that the step after it would be lost in rounding
        for _ in range(_HALVINGS):
            after = Tangent(residuals.at(t - step, a), *tangent[1:]).excess
            worse = ~(length(after, units) < size) & ~last & np.isfinite(size)
            if not worse.any():
                break
            step = np.where(worse, step / 2, step)
        moves = np.isfinite(size) & ~worse
        found[:, index] = t = np.where(moves, t - step, t)
        if not (going := moves & ~last).all():
            index, t, a = index[going], t[:, going], a[:, going]
        if not len(index):
            break
    return found


def _outwards(residuals: Residuals, start: np.ndarray, a: np.ndarray) -> Found:
    """Look ever farther to both sides of the start, and towards 0, for a root."""
    found = Found(start.copy(), np.full(start.shape[1], Outcome.NO_ROOT))
    scale = np.where(start == 0, 1.0, abs(start))
    (first,) = _rows(residuals.at(start, a), start)
    latest = [(start, first)] * 3
    for factor in _FACTORS:
        ways = (start + factor * scale, start / (1 + factor), start - factor * scale)
        for k, point in enumerate(ways):
            (value,) = _rows(residuals.at(point, a), start)
            (before, known), latest[k] = latest[k], (point, value)
            changes = (known * np.sign(value) <= 0) & (known != 0) & (found.outcome != Outcome.ROOT)
            if (changes := changes & ((value != 0) | (factor <= 1))).any():  # or it may underflow
                ends = np.sort([before[0, changes], point[0, changes]], axis=0)
                found.t[:, changes], found.outcome[changes] = _in_bracket(
                    residuals, ends, ends.mean(axis=0), a[:, changes]
                )
        if not found.outcome.any():
            break
    return found


def _by_minpack(residuals: Residuals, start: np.ndarray, a: np.ndarray) -> Found:
    """Solve a system by Powell's hybrid method, which copes with a singular Jacobian on its way."""
    from scipy.optimize import root

    t = start.copy()
    for k in range(t.shape[1]):
        t[:, k] = root(lambda x, given: residuals.at(x, given), t[:, k], (a[:, k],)).x
    return _judged(residuals, _damped_newton(residuals, t, a), a)


def _between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the float that has as many others on either side, within the ends."""
    ranks = [np.sign(x).astype(np.int64) * abs(x).view(np.int64) for x in (low, high)]
    middle = ranks[0] // 2 + ranks[1] // 2 + (ranks[0] & ranks[1] & 1)
    return np.asarray(np.sign(middle) * abs(middle).view(float))


def _in_bracket(residuals: Residuals, ends: np.ndarray, start: np.ndarray, a: np.ndarray) -> Found:
    """Take Newton's steps while they stay between the ends and shrink, and else bisect."""
    at_ends = _rows([residuals.at([end], a)[0] for end in ends], ends)
    rising = np.sign(np.sign(at_ends[1]) - np.sign(at_ends[0]))
    same_sign = np.sign(at_ends).prod(axis=0) > 0
    found = np.select(list(at_ends == 0), list(ends), start)
    index = np.flatnonzero(np.sign(at_ends).prod(axis=0) < 0)
    (low, high), t, given, sign = ends[:, index], found[index], a[:, index], rising[index]
    before, undefined = high - low, np.isnan(rising)
    for turn in range(_BRACKET_STEPS):
        tangent = residuals.tangent([t], given)
        (value,), (step,) = tangent.residuals, tangent.excess
        low, high = np.where(value * sign < 0, t, low), np.where(value * sign > 0, t, high)
        newton = (low <= t - step) & (t - step <= high) & (abs(step) <= before / 2)
        newton &= np.isfinite(tangent.determinant)
        after = t - step
        if not newton.all():
            after = np.where(newton, after, _between(low, high) if turn % 2 else low / 2 + high / 2)
        undefined[index] |= (gap := np.isnan(value))
        after = np.where(gap | (value == 0), t, after)
        before, found[index], t = abs(after - t), after, after
        if not (going := before > np.where(newton, EPSILON**0.75 * abs(t), 0)).all():
            index, low, high, t, sign, before = (
                x[going] for x in (index, low, high, t, sign, before)
            )
            given = given[:, going]
        if not len(index):
            break
    outcome = _judged(residuals, found[None], a).outcome
    tangent = residuals.tangent([found], a)
    # The residual falls on both sides of a pole across which it rises.
    pole = (tangent.determinant * rising < 0) & (at_ends != 0).all(axis=0)
    pole = (pole & (abs(tangent.residuals[0]) > abs(at_ends).min(axis=0))) | np.isinf(
        tangent.residuals[0]
    )
    faults = [same_sign, undefined, pole, outcome == Outcome.NO_ROOT]
    kinds = [Outcome.SAME_SIGN, Outcome.NO_VALUE, Outcome.POLE, Outcome.JUMP]
    return Found(found[None], np.select(faults, kinds, outcome))
