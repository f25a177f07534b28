"""Intervals from Sobol points.

Several scramblings each give the interval, and their scatter says when there are points enough.
They are always the same ones.
"""

import math
from typing import NamedTuple

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._methods.montecarlo.sampler import Losses, Sampler
from rodeprop._program.notes import Note, out_of_range
from rodeprop._program.rounding import ULPS
from rodeprop._program.steps import Program
from rodeprop._propagation.interval.conditional import leading_leaf, mixture
from rodeprop._propagation.interval.quantiles import sobol_trials
from rodeprop._propagation.interval.shortest import average, lower_tails, narrowest

COARSE = (
    "At the limit on work, the ends of the interval for {0} are known only to about {1:.2g}, "
    "which is over 0.5 % of its spread."
)
ROUNDED = (
    "Terms cancel in {0}, so rounding leaves the ends of its interval in doubt by about {1:.1g}, "
    "which is over 0.5 % of its spread. Rewrite the formula so that they do not."
)

_SCRAMBLINGS = 16
_USUAL_POINTS, _MOST_POINTS = 2**13, 2**21
_IN_THE_TAILS = 64  # the fewest points of a scrambling that lie outside the interval, or inside it
_MIXTURE_WORK = {False: 48, True: 320}
"""What finding a mixture's quantiles adds to a trial, in steps, by whether they are many."""


class _Round(NamedTuple):
    """The `ends` from so many points in each scrambling, and their `error`, over the `spread`."""

    points: int
    ends: np.ndarray
    error: float
    spread: float


def sampled(
    program: Program, p: float, shortest: bool, tolerance: float, work: float, most_trials: float
) -> tuple[np.ndarray, float, list[Note]]:
    """Return the ends, a bound on their error, and what to tell the user."""
    node = program.steps[program.outputs[0]].node
    cost = len(program.steps) + 2 * len(program.leaves)
    most = _most_points(min(work / cost, most_trials))
    if (fewest := 2 ** math.ceil(math.log2(_IN_THE_TAILS / min(p, 1 - p)))) > most:
        raise MethodError(
            f"an interval for this formula at p = {p:.10g} is past the limit on work; "
            "choose a p further from 0 and 1, or a formula in fewer inputs"
        )
    trials = _Trials(program, p, shortest)
    found, lead = trials.counted(max(fewest, min(_USUAL_POINTS, most))), None

    def is_rough(found: _Round) -> bool:
        return found.error > tolerance and trials.losses.rounding <= found.spread / 10

    if is_rough(found) and (leaf := leading_leaf(program)) is not None:
        dearer = cost + _MIXTURE_WORK[shortest]
        most_mixed = _most_points(min(work / dearer, most_trials / 2))  # it evaluates twice
        mixed = trials.mixed(leaf, min(found.points, most_mixed), found.spread)
        if mixed.error**2 * dearer * mixed.points < found.error**2 * cost * found.points:
            found, lead, most = mixed, leaf, most_mixed
    while is_rough(found) and found.points < most:
        # Errors fall a little faster than those of random trials do.
        doublings = math.ceil(min(1.7 * math.log2(found.error / tolerance) + 0.2, 5))
        points = min(most, found.points * 2**doublings)
        found = trials.counted(points) if lead is None else trials.mixed(lead, points, found.spread)
    notes, centre = trials.losses.notes(program), trials.sampler.centres[0]
    error, rounding = found.error * found.spread, trials.losses.rounding
    if found.error > 1.5 * tolerance and found.points == most:  # under three standard errors
        notes.append(Note(COARSE, node, (error,), warn=True))
    if rounding > max(tolerance * found.spread, ULPS * abs(centre)):
        notes.append(Note(ROUNDED, node, (rounding,), warn=True))
    return centre + found.ends * (found.spread or 1), error + rounding, notes


def _most_points(trials: float) -> int:
    """Return the most points in one scrambling, as a power of two."""
    return int(2 ** math.floor(math.log2(min(_MOST_POINTS, trials / _SCRAMBLINGS))))


class _Trials:
    """The two ways from the scramblings to one interval."""

    def __init__(self, program: Program, p: float, shortest: bool) -> None:
        self._program, self._p, self._shortest = program, p, shortest
        self.sampler, self.losses = Sampler(program), Losses()

    def counted(self, points: int) -> _Round:
        """Read the quantiles off the sorted trials."""
        shares, candidates, spreads = self._shares(points), [], []
        for k in range(_SCRAMBLINGS):
            trials = sobol_trials(self.sampler, points, k, self.losses)
            self.losses.notes(self._program)  # which refuses if nearly all are outside a domain
            if np.isnan(trials[-1]):
                raise out_of_range(self._program.steps[self._program.outputs[0]].node)
            candidates.append(_quantiles(trials, shares))
            spreads.append(_spread(trials, self._p))
        return self._chosen(points, np.array(candidates), float(np.median(spreads)))

    def mixed(self, lead: int, points: int, spread: float) -> _Round:
        """Sample all the leaves but the `lead`, in which the formula is linear."""
        shares, candidates = self._shares(points), []
        for k in range(_SCRAMBLINGS):
            parts = mixture(self.sampler, lead, points, k, self.losses)
            candidates.append([parts.quantiles(end, spread) for end in shares])
        return self._chosen(points, np.array(candidates), spread)

    def _shares(self, points: int) -> np.ndarray:
        """Return the probability below each end of each candidate."""
        below = lower_tails(self._p, points) if self._shortest else np.array([(1 - self._p) / 2])
        return np.array([below, below + self._p])

    def _chosen(self, points: int, candidates: np.ndarray, spread: float) -> _Round:
        candidates = candidates / (spread or 1)
        ends, error = narrowest(candidates) if self._shortest else average(candidates[..., 0])
        return _Round(points, ends, error, spread)


def _quantiles(ordered: np.ndarray, shares: np.ndarray) -> np.ndarray:
    place = (shares * len(ordered) - 0.5).clip(0, len(ordered) - 1)
    low, high = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    return low + (high - low) * (place % 1)  # type: ignore[no-any-return]


def _spread(ordered: np.ndarray, p: float) -> float:
    """The standard deviation, unless heavy tails make half the interval's width smaller."""
    tail = min(1 - p, 0.05) / 2
    half = float(np.ptp(_quantiles(ordered, np.array([tail, 1 - tail])))) / 2
    return half and half * float(np.fmin(1, np.std(ordered / half)))
