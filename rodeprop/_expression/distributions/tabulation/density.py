"""A table of the logarithm of a density, over the coordinate y of a `Link`."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rodeprop._errors import InputError
from rodeprop._expression.distributions.tabulation import chebyshev
from rodeprop._expression.distributions.tabulation.chebyshev import Piecewise
from rodeprop._expression.distributions.tabulation.links import Link

LogDensity: TypeAlias = Callable[[Any], Any]

_LEAST = -680.0  # a logarithm; below it, a density is about to lose digits to underflow
_ZERO = -740.0  # the logarithm that stands for a density of 0
_NEAREST_END = 1e-12  # of an end's size; values nearer to it have too few digits of their distance
_TINY, _FARTHEST = 1e-300, 690.0  # in x and in y, short of underflow and overflow
_STEPS = np.sinh(np.arange(0, 30, 1 / 16))  # spreads from the median at which to look for the ends
_FIRST_PIECES = 16  # steps in each

_EXACT = 2e-15  # of a logarithm's size: a fit that is this good has reached rounding
_FAINT = 1e-4  # a misfit below this that halving does not lessen is noise; a larger may be steps
_BETTER = 8  # halving lessens the misfit of what is smooth by far more than this
_PEAK = 1.0  # a rise of the logarithm by this much is another peak
_UNTRUSTED = 1e-7  # a tail is extended from where its noise passes this
_MOST_EXTENDED = 1e-3  # of the probability
_NEGLIGIBLE = 1e-15  # the probability of a piece that may hold a jump or a pole of the density
_NARROW = 1e-6  # of the spread; a wider piece is resolved however unlikely, as tails can count
_MOST_HALVINGS, _MOST_PIECES, _MOST_SECONDS = 300, 10_000, 30  # the limits on work
_BATCH = 512  # points between looks at the clock

_BESIDE_END = 1e-3  # of the spread
_BEFORE_END = -100.0  # a density this large beside its first 0 has ended, and has not underflowed
_FARTHEST_END = 1e6  # spreads; a density that stops further out has met an overflow in its formula


class Density(NamedTuple):
    """The `logarithm` of the density of y, with its `errors` on each piece."""

    link: Link
    logarithm: Piecewise
    errors: np.ndarray
    median: float
    spread: float
    """Those two are rough, and are of y."""


def density_of(scipy: Any, landmarks: ArrayLike = ()) -> Density:
    """Tabulate a density as far out as SciPy's formula holds, and look at some `landmarks` too."""
    quartiles = scipy.ppf([0.25, 0.5, 0.75])
    first, median, third = map(float, quartiles)
    if not 0 < (spread := (third - first) / 2) < math.inf:
        raise InputError(f"SciPy gives {first:g} and {third:g} as its quartiles")
    logpdf = _timed(scipy.logpdf)
    low, high = map(float, scipy.support())
    link = Link.of(low, high, median, spread)
    edges = _first_edges(logpdf, link, quartiles, landmarks)[0]
    low = _true_end(logpdf, link.value(edges[0]), link.low, median, spread)
    high = _true_end(logpdf, link.value(edges[-1]), link.high, median, spread)
    link = Link.of(low, high, median, spread)
    edges, centre, width = _first_edges(logpdf, link, quartiles, landmarks)
    pieces = _without_noisy_tails(_fitted(logpdf, link, edges, width), width)
    logarithm = Piecewise(np.append(pieces.low, pieces.high[-1]), pieces.series)
    return Density(link, logarithm, pieces.errors, centre, width)


def _timed(logpdf: LogDensity) -> LogDensity:
    """Give up on a density that is itself a slow integral, as that of `studentized_range` is."""
    deadline = time.thread_time() + _MOST_SECONDS

    def in_batches(x: Any) -> Any:
        found = np.array(x, float).ravel()
        for start in range(0, len(found), _BATCH):
            if time.thread_time() > deadline:
                raise InputError(f"SciPy has spent over {_MOST_SECONDS} s on its density")
            found[start : start + _BATCH] = logpdf(found[start : start + _BATCH])
        return found.reshape(np.shape(x))

    return in_batches


def _first_edges(
    logpdf: LogDensity, link: Link, quartiles: np.ndarray, landmarks: ArrayLike
) -> tuple[np.ndarray, float, float]:
    """Return pieces of y over all that has a density, and the median and the spread of y."""
    inside = [
        end + side * max(_NEAREST_END * abs(end), _TINY) if math.isfinite(end) else -side / _TINY
        for end, side in ((link.low, 1), (link.high, -1))
    ]
    limits = link.inverse(np.array(inside)).clip(-_FARTHEST, _FARTHEST)
    first, median, third = link.inverse(quartiles).clip(*limits)
    spread, marks = float(third - first) / 2, link.inverse(np.asarray(landmarks, float))
    marks = marks[np.isfinite(marks)]
    steps = np.unique(np.r_[median + spread * np.r_[-_STEPS, _STEPS], marks].clip(*limits))
    low, high = (_table_end(logpdf, link, steps[::side], median, spread) for side in (-1, 1))
    inner = median + spread * np.r_[-_STEPS[::_FIRST_PIECES], _STEPS[::_FIRST_PIECES]]
    inner = inner[(low + spread / 4 < inner) & (inner < high - spread / 4)]
    edges = np.unique(np.r_[low, high, inner, marks.clip(low, high)])
    return edges, float(median), spread


def _table_end(
    logpdf: LogDensity, link: Link, steps: np.ndarray, median: float, spread: float
) -> float:
    """Return the last y with a density that can be used, in the direction of the `steps`."""

    def height(y: Any) -> Any:
        own = logpdf(x := link.value(y))
        return np.where((own > _LEAST) & (own < math.inf), own + link.log_slope(x), -math.inf)

    heights = height(steps)
    if len(found := np.flatnonzero(heights > _LEAST)) < 2:
        raise InputError("its density is too narrow for floats, or has no value")
    last = found[-1]
    # A formula that cancels far out may rise again there, and is then cut at its least.
    distances = link.value(steps) - link.value(median)
    if abs(distances[last]) > _FARTHEST_END * abs(link.value(median + spread) - link.value(median)):
        tail = found[distances[found] * distances[last] > 0]
        if (least := tail[heights[tail].argmin()]) != last:
            return float(steps[least])
    return _last(lambda y: height(y) > _LEAST, steps[last], steps[min(last + 1, len(steps) - 1)])


def _last(holds: Callable[[float], Any], inside: float, outside: float) -> float:
    """Bisect for the last point at which something holds."""
    for _ in range(64):
        if (middle := inside / 2 + outside / 2) in (inside, outside):
            break
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return float(inside)


def _true_end(
    logpdf: LogDensity, last: float, stated: float, median: float, spread: float
) -> float:
    """Find where a density ends within its stated support, as that of `pearson3` does."""
    step = math.copysign(_BESIDE_END * spread, last - median)
    if abs(stated - last) < abs(step) or abs(last - median) > _FARTHEST_END * spread:
        return stated
    if logpdf(last - step) < _BEFORE_END:
        return stated
    return _last(lambda x: logpdf(x) > -math.inf, last - step, last + step)


def _logarithms(logpdf: LogDensity, link: Link, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the logarithm of the density of y, at the nodes of some pieces."""
    x = link.value(y := chebyshev.nodes(low, high))
    values = logpdf(x) + link.log_slope(x)
    values = np.where(np.isfinite(values), values, _ZERO).clip(_ZERO)
    # Beside an end, rounding x moves y. The logarithm is straight there, so it can be moved back.
    moved = link.inverse(x)
    share = (y - moved) / (moved[:, -1:] - moved[:, :1])
    slight = (abs(share) < 1 / chebyshev.DEGREE**2).all(axis=1, keepdims=True)
    return np.asarray(values + np.where(slight, share, 0) * (values[:, -1:] - values[:, :1]))


class _Pieces(NamedTuple):
    """Fits to the logarithm from `low` to `high`, where its largest value is `top`."""

    low: np.ndarray
    high: np.ndarray
    series: np.ndarray
    errors: np.ndarray
    top: np.ndarray

    @property
    def most(self) -> np.ndarray:
        """The most probability that each can hold."""
        return np.asarray((self.high - self.low) * np.exp(self.top))

    def taken(self, index: Any) -> "_Pieces":
        return _Pieces(*(column[index] for column in self))


def _fitted(logpdf: LogDensity, link: Link, edges: np.ndarray, spread: float) -> _Pieces:
    """Halve each piece until it fits, or is negligible, or shows only the noise of the formula."""
    low, high, before = edges[:-1], edges[1:], None
    finished = []
    for halvings in range(_MOST_HALVINGS + 1):
        values, size = _logarithms(logpdf, link, low, high), np.maximum(-low, high)
        series, errors = chebyshev.fitted(values)
        wild = errors > _FAINT  # such a series would overshoot, so it is levelled
        series[wild], series[wild, 0] = 0.0, np.median(values[wild], axis=1)
        pieces = _Pieces(low, high, series, np.where(wild, 1.0, errors), values.max(axis=1))
        negligible = pieces.most < _NEGLIGIBLE
        done = errors <= _EXACT * (1 + abs(values).max(axis=1) + size)
        done |= negligible & (high - low < _NARROW * spread) | (high - low <= 4 * np.spacing(size))
        if before is not None:  # a kink spoils only one half of a piece, and noise spoils both
            noisy = (errors.reshape(2, -1) > before / _BETTER).all(axis=0)
            done |= np.tile(noisy, 2) & (~wild | negligible)
        done |= halvings == _MOST_HALVINGS or len(low) > _MOST_PIECES
        finished.append(pieces.taken(done))
        if done.all():
            break
        (low, high), before = chebyshev.halved(low[~done], high[~done]), errors[~done]
    pieces = _Pieces(*map(np.concatenate, zip(*finished, strict=True)))
    return pieces.taken(np.argsort(pieces.low))


def _without_noisy_tails(pieces: _Pieces, spread: float) -> _Pieces:
    """Drop the pieces at either end, as far in as SciPy's formula has lost its digits."""
    for _ in range(2):
        noisy = (pieces.errors > _UNTRUSTED) & (pieces.high - pieces.low >= _NARROW * spread)
        noisy &= np.cumsum(pieces.most) < _MOST_EXTENDED
        noisy &= np.maximum.accumulate(pieces.top) < pieces.top + _PEAK  # none lies further out
        first = np.flatnonzero(noisy).max(initial=-1) + 1
        pieces = pieces.taken(np.arange(first, len(noisy))[::-1])  # and turn to the other end
    if not len(pieces.low):
        raise InputError("its density is nowhere smooth")
    return pieces
