"""Choose the shortest of many intervals of one probability, from repeated noisy estimates.

The width is flat at its minimum, so the narrowest sample is a poor guide to where that lies. A
polynomial smooths the widths, over the best window that agrees with all the narrower ones.
"""

import math

import numpy as np

_STANDARD_ERRORS = 4.5  # t with 15 dof passes this once in 2,000 times
_STEP = 0.025  # between candidates, in the logarithm of the ratio of their tails
_WINDOWS = (3, 6, 12, 24, 48)  # candidates on each side


def lower_tails(p: float, count: int) -> np.ndarray:
    """Return the probability below each candidate, as near to 0 and 1 − p as `count` trials go."""
    reach = round(math.log(2 * count * (1 - p)) / _STEP)
    ratios = np.exp(_STEP * np.arange(-reach, reach + 1))
    return np.asarray((1 - p) * ratios / (1 + ratios))


def average(repeats: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the mean of repeated estimates, and a bound on the error of all its entries."""
    scatter = float(repeats.std(axis=0, ddof=1).max())
    return repeats.mean(axis=0), _STANDARD_ERRORS * scatter / math.sqrt(len(repeats))


def narrowest(candidates: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the ends of the shortest of [repeat, end, candidate], and a bound on their error."""
    widths = np.nan_to_num(candidates[:, 1] - candidates[:, 0], nan=1e100, posinf=1e100)
    mean, count = widths.mean(axis=0), widths.shape[1]
    best = int(mean.argmin())

    def window(centre: int, half: int) -> np.ndarray:
        return np.arange(max(centre - half, 0), min(centre + half + 1, count))

    for centre in (count // 2, best):  # a flat density has many shortest intervals: take one
        near = window(centre, _WINDOWS[-1])
        moved = np.ptp(candidates[:, 0, near].mean(axis=0))
        if mean[near].max() - mean[best] <= min(2 * average(widths[:, near])[1], 0.02 * moved):
            return average(candidates[..., centre])
    found: list[tuple[np.ndarray, float]] = []
    before = candidates[..., best].mean(axis=0)
    for half in _WINDOWS:
        near = window(best, half)
        ends, error, sides = _smoothed(candidates[..., near], widths[:, near] - mean[best])
        # A wider window is less noisy and more biased; its step from the last one shows the bias.
        error, before = error + np.abs(ends - before).max(), ends
        # Minima that press against a side of the window hide how far they would scatter.
        if (sides[0] and near[0] > 0) or (sides[1] and near[-1] < count - 1):
            if half < _WINDOWS[-1]:
                continue
            error *= 2
        if any(np.abs(ends - other).max() > bound for other, bound in found):
            break
        found.append((ends, error))
    ends, error = min(found, key=lambda result: result[1])
    # Near 0 and 1 − p the windows are short, and candidates beyond them may be just as narrow.
    gaps = widths - widths[:, [best]]
    wider = np.flatnonzero(mean - mean[best] > 4 * gaps.std(axis=0) / math.sqrt(len(gaps)))
    for tied in (
        wider[wider < best].max(initial=-1) + 1,
        wider[wider > best].min(initial=count) - 1,
    ):
        if abs(tied - best) > _WINDOWS[-1]:
            error = max(error, np.abs(candidates[..., tied].mean(axis=0) - ends).max())
    return ends, float(error)


def _smoothed(candidates: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, float, list[bool]]:
    """Return the ends at a quartic's minimum, their error, and if any repeat's is at each side."""
    coarse, fine = np.linspace(-1, 1, widths.shape[1]), np.linspace(-1, 1, 401)
    smooth = np.vander(fine, 5) @ np.linalg.lstsq(np.vander(coarse, 5), widths.T)[0]
    places = fine[smooth.argmin(axis=0)]

    def at(place: float, ends: np.ndarray) -> np.ndarray:
        return np.array([np.interp(place, coarse, end) for end in ends])

    error = average(np.array(list(map(at, places, candidates))))[1]
    pooled = at(fine[smooth.mean(axis=1).argmin()], candidates.mean(axis=0))
    return pooled, error, [places.min() == -1, places.max() == 1]
