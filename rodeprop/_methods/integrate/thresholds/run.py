"""A formula whose kinks and jumps lie on parallel planes, as a mixture of its smooth branches.

Each is integrated from its own likeliest point outwards. So max(x, 0)² keeps its digits though all
its variance lies 30 deviations out, and has a bound where that underflows.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.arrays.integrand import NOISIEST
from rodeprop._methods.integrate.thresholds.branch import DEPTH, EFFORTS, Branch
from rodeprop._methods.integrate.thresholds.planes import across
from rodeprop._methods.integrate.thresholds.sides import is_piecewise_linear
from rodeprop._methods.integrate.thresholds.stretches import (
    FARTHEST,
    Stretch,
    planes_of,
    stretches,
    wide_ranges,
)
from rodeprop._program.floats import EPSILON, LAST_DIGITS, SMALLEST_VARIANCE
from rodeprop._program.rounding import UNDERFLOW
from rodeprop._program.steps import Program
from rodeprop._singularities.axes import REACH, axes_of
from rodeprop._singularities.policy import RARE_SCORE

_MOST_KINKS, _MOST_AXES = 24, 8
_LITTLE_WORK = 5_000  # points times steps for one element; lines and a sparse grid take as long
_MOST_WORK = 1_000_000  # this is still quicker than to go alone


def by_thresholds(program: Program, tolerance: float, *, if_dense: bool = True) -> Part | None:
    """Return the moments of such a formula. Those that it cannot vouch for are NaN, or None.

    Unless `if_dense`, so are those that need a dense grid and vary near enough for other routes.
    """
    kinks, axes = list(filter(is_piecewise_linear, program.steps)), axes_of(program).values()
    if not 0 < len(kinks) <= _MOST_KINKS or len(axes) > _MOST_AXES:
        return None
    if any(axis.discrete or axis.heavy_tails for axis in axes):
        return None
    array = Program(program.steps, program.outputs, program.size or 1).as_type(np.float64)
    ranges = wide_ranges(array)
    height = next((x for kink in kinks for x in planes_of(array, ranges, kink) or ()), None)
    if not (turned := height and across(array, height)):
        return None
    part = _integrated(turned, tolerance, _MOST_WORK if if_dense else _LITTLE_WORK)
    if program.size:
        return part
    mean, variance, error = (float(x[0]) for x in (part.mean, part.variance, part.error))
    return None if np.isnan(mean) else Part(mean, variance, error, faint=bool(part.faint[0]))


def _integrated(program: Program, tolerance: float, work_if_near: int) -> Part:
    size = program.size or 1
    whole, horizon = unsolved(size), np.full(size, np.inf)
    everywhere = Stretch(np.arange(size), -horizon, horizon.copy(), np.zeros(size), program)
    branches = list(map(Branch, stretches(everywhere, horizon)))
    for branch in branches:
        horizon[branch.stretch.elements[~branch.is_smooth]] = 0.0
    varies_from = _first_change(size, branches)
    waiting = horizon >= np.minimum(np.hypot(varies_from, DEPTH), FARTHEST)
    most_work = np.where(varies_from > RARE_SCORE, _MOST_WORK, work_if_near)
    for effort in EFFORTS:
        if not waiting.any():
            break
        tried = waiting.copy()
        for branch in branches:
            index = branch.stretch.elements
            tried[index] &= branch.work(*effort) <= most_work[index]
        if not tried.any():
            continue
        for branch in branches:
            branch.refine(np.flatnonzero(tried[branch.stretch.elements]), *effort)
        mean, std, error, noise = _mixture(size, branches)
        allowed = np.minimum(noise, NOISIEST * std + LAST_DIGITS / 8 * abs(mean))
        met = error + noise <= tolerance * std + 4 * allowed + UNDERFLOW / EPSILON
        index = np.flatnonzero(tried & met & (std < np.inf))
        whole.place(index, Part(mean[index], std[index] ** 2, (error + noise)[index]))
        waiting[index] = False
    whole.faint = (varies_from > REACH) & ~np.isnan(whole.mean)
    # A variance that has lost digits must not be scaled up again by a factor.
    gone = whole.faint & (whole.variance < SMALLEST_VARIANCE)
    whole.error[gone] += 2 * np.sqrt(whole.variance[gone] + UNDERFLOW * EPSILON)
    whole.variance[gone] = 0.0
    return whole


def _first_change(size: int, branches: Sequence[Branch]) -> np.ndarray:
    """Return the distance out to which the formula is constant."""
    flat, first = np.full(size, np.nan), np.full(size, FARTHEST)
    for branch in branches:
        at_centre = branch.is_constant & (branch.stretch.distance == 0)
        flat[branch.stretch.elements[at_centre]] = branch.mean[at_centre]
    for branch in branches:
        index, distance = branch.stretch.elements, branch.stretch.distance
        is_same = branch.is_constant & (branch.mean == flat[index])
        first[index] = np.minimum(first[index], np.where(is_same, FARTHEST, distance))
    return first


def _mixture(size: int, branches: Sequence[Branch]) -> np.ndarray:
    """Return the mean, the deviation, and the errors of the rules and of rounding.

    It works in roots of probabilities, which underflow far later.
    """
    centre, shift, std, error, noise, moved = np.zeros((6, size))
    shares = [_share(branch.stretch) for branch in branches]
    likeliest = np.zeros(size)
    for branch, (root, _) in zip(branches, shares, strict=True):
        index = branch.stretch.elements
        centre[index] = np.where(root > likeliest[index], branch.mean, centre[index])
        likeliest[index] = np.maximum(likeliest[index], root)
    for branch, (root, _) in zip(branches, shares, strict=True):
        index = branch.stretch.elements
        shift[index] += root * (root * (branch.mean - centre[index]))
    for branch, (root, doubt) in zip(branches, shares, strict=True):
        index = branch.stretch.elements
        own = root * np.hypot(branch.variance**0.5, branch.mean - centre[index] - shift[index])
        std[index] = np.hypot(std[index], own)
        moved[index] = np.hypot(moved[index], own * np.sqrt(doubt))
        error[index] += root * branch.error
        noise[index] += root * branch.noise
    noise += moved * (moved / (std + UNDERFLOW)) + EPSILON * (abs(centre) + 8 * std)
    return np.array([centre + shift, std, error, noise])


def _share(stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """Return the root of a stretch's probability, and the share of that which is in doubt."""
    is_above = stretch.low > -stretch.high
    near = np.where(is_above, stretch.low, -stretch.high)
    beyond, past = log_ndtr(-near), log_ndtr(-np.where(is_above, stretch.high, -stretch.low))
    within = -np.expm1(past - beyond)
    doubt = 4 * (stretch.slack + EPSILON) * (1 + stretch.distance) / (within + EPSILON)
    return np.exp(beyond / 2) * np.sqrt(within), doubt
