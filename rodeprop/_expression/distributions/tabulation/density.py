"""A table of the logarithm of a density, over the coordinate y of a `Link`."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.distributions.tabulation import chebyshev
from rodeprop._expression.distributions.tabulation.chebyshev import Piecewise
from rodeprop._expression.distributions.tabulation.links import Link

_LEAST = -680.0  # a logarithm; below it, a density is about to lose digits to underflow
_ZERO = -740.0  # the logarithm that stands for a density of 0
_NEAREST_END = 1e-12  # of an end's size; values nearer to it have too few digits of their distance
_FARTHEST = 690.0  # in y, short of overflow
_STEPS = np.sinh(np.arange(0, 30, 1 / 16))  # spreads from the median at which to look for the ends
_FIRST_PIECES = 16  # steps in each

_EXACT = 2e-15  # of a logarithm's size: a fit that is this good has reached rounding
_FAINT = 1e-4  # a misfit below this that halving does not lessen is noise; a larger may be steps
_UNTRUSTED = 1e-7  # a tail is extended from where its noise passes this
_MOST_EXTENDED = 1e-3  # of the probability
_NEGLIGIBLE = 1e-15  # the probability of a piece that may hold a jump or a pole of the density
_NARROW = 1e-6  # of the spread; a wider piece is resolved however unlikely, as tails can count
_MOST_HALVINGS, _MOST_PIECES, _MOST_SECONDS = 300, 10_000, 30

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


def density_of(scipy: Any) -> Density:
    """Tabulate a density as far out as SciPy's formula holds."""
    first, median, third = map(float, scipy.ppf([0.25, 0.5, 0.75]))
    if not 0 < (spread := (third - first) / 2) < math.inf:
        raise InputError(f"SciPy gives {first:g} and {third:g} as its quartiles")
    median *= abs(median) > _NEAREST_END * spread  # a pole of the density at 0 needs every digit
    low, high = map(float, scipy.support())
    link = Link.of(low, high, median, spread)
    edges = _first_edges(scipy, link, (first, median, third))[0]
    low, high = (
        _true_end(scipy, link.value(y), end, median, spread)
        for y, end in ((edges[0], low), (edges[-1], high))
    )
    if (low, high) != link[:2]:
        link = Link.of(low, high, median, spread)
    edges, centre, width = _first_edges(scipy, link, (first, median, third))
    return Density(link, *_fitted(scipy, link, edges, width), centre, width)


def _first_edges(
    scipy: Any, link: Link, quartiles: tuple[float, ...]
) -> tuple[np.ndarray, float, float]:
    """Return pieces of y over all that has a density, and the median and the spread of y."""
    inside = [
        end + side * _NEAREST_END * abs(end) if math.isfinite(end) else -side * np.finfo(float).max
        for end, side in ((link.low, 1), (link.high, -1))
    ]
    limits = link.inverse(np.array(inside)).clip(-_FARTHEST, _FARTHEST)
    first, median, third = link.inverse(np.array(quartiles)).clip(*limits)
    spread = float(third - first) / 2

    def holds(y: Any) -> Any:
        own = scipy.logpdf(x := link.value(y))
        return (own > _LEAST) & (own + link.log_slope(x) > _LEAST) & (own < math.inf)

    steps = np.unique((median + spread * np.r_[-_STEPS, _STEPS]).clip(*limits))
    if len(found := np.flatnonzero(holds(steps))) < 2:
        raise InputError("its density is too narrow for floats, or has no value")
    ends = []
    for side, end in ((-1, link.low), (1, link.high)):
        outward = found[::side]
        k, tail = outward[-1], outward[side * (steps[outward] - median) >= 0]
        # A formula that cancels far out may rise again there, and is then cut at its least.
        if math.isinf(end) and len(tail):
            heights = scipy.logpdf(x := link.value(steps[tail])) + link.log_slope(x)
            k = tail[heights.argmin()] if heights.min() < math.log(_NEGLIGIBLE) else k
        following = steps[np.clip(k + side * (k == outward[-1]), 0, len(steps) - 1)]
        ends.append(_last(holds, steps[k], following))
    inner = median + spread * np.r_[-_STEPS[::_FIRST_PIECES], _STEPS[::_FIRST_PIECES]]
    inner = inner[(ends[0] + spread / 4 < inner) & (inner < ends[1] - spread / 4)]
    return np.union1d(inner, ends), float(median), spread


def _last(holds: Callable[[float], Any], inside: float, outside: float) -> float:
    """Bisect for the last point at which something holds."""
    for _ in range(64):
        if (middle := inside / 2 + outside / 2) in (inside, outside):
            break
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return float(inside)


def _true_end(scipy: Any, last: float, stated: float, median: float, spread: float) -> float:
    """Find where a density ends within its stated support, as that of `pearson3` does."""
    step = math.copysign(_BESIDE_END * spread, last - median)
    if abs(stated - last) < abs(step) or abs(last - median) > _FARTHEST_END * spread:
        return stated
    if scipy.logpdf(last - step) < _BEFORE_END:
        return stated
    return _last(lambda x: scipy.logpdf(x) > -math.inf, last - step, last + step)


def _logarithms(scipy: Any, link: Link, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the logarithm of the density of y, at the nodes of some pieces."""
    x = link.value(y := chebyshev.nodes(low, high))
    values = scipy.logpdf(x) + link.log_slope(x)
    values = np.where(np.isfinite(values), values, _ZERO).clip(_ZERO)
    # Beside an end, rounding x moves y. The logarithm is straight there, so it can be moved back.
    moved = link.inverse(x)
    share = (y - moved) / (moved[:, -1:] - moved[:, :1])
    slight = (abs(share) < 1 / chebyshev.DEGREE**2).all(axis=1, keepdims=True)
    return np.asarray(values + np.where(slight, share, 0) * (values[:, -1:] - values[:, :1]))


def _fitted(
    scipy: Any, link: Link, edges: np.ndarray, spread: float
) -> tuple[Piecewise, np.ndarray]:
    """Halve each piece until it fits, or is negligible, or shows only the noise of the formula."""
    low, high, before = edges[:-1], edges[1:], None
    pieces, deadline = [], time.process_time() + _MOST_SECONDS
    for halvings in range(_MOST_HALVINGS + 1):
        if time.process_time() > deadline:
            raise InputError(f"SciPy has spent over {_MOST_SECONDS} s on its density")
        values = _logarithms(scipy, link, low, high)
        series, errors = chebyshev.fitted(values)
        most = (high - low) * np.exp(values.max(axis=1))  # probability
        fits = errors <= _EXACT * (1 + abs(values).max(axis=1) + np.maximum(-low, high))
        noisy = np.zeros(len(low), dtype=bool)
        if before is not None:  # a kink spoils only one half of a piece, and noise spoils both
            noisy = np.tile((errors.reshape(2, -1) > before / 8).all(axis=0), 2)
            noisy &= ~fits & ((errors < _FAINT) | (most < _NEGLIGIBLE))
        small = (most < _NEGLIGIBLE) & (high - low < _NARROW * spread)
        done = fits | noisy | small | (high - low <= 4 * np.spacing(np.maximum(-low, high)))
        done |= halvings == _MOST_HALVINGS or len(low) > _MOST_PIECES
        wild = errors > _FAINT  # the series would overshoot
        series[wild], series[wild, 0] = 0.0, np.median(values[wild], axis=1)
        errors_kept = np.where(wild, 1.0, errors)
        untrusted = noisy & (errors > _UNTRUSTED)
        pieces.append([x[done] for x in (low, high, series, errors_kept, most, untrusted)])
        if done.all():
            break
        (low, high), before = chebyshev.halved(low[~done], high[~done]), errors[~done]
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    low, high, series, errors, most, untrusted = (x[np.argsort(columns[0])] for x in columns)
    kept = slice(_to_drop(most, untrusted), len(low) - _to_drop(most[::-1], untrusted[::-1]))
    if not len(low[kept]):
        raise InputError("its density is nowhere smooth")
    return Piecewise(np.append(low[kept], high[kept][-1]), series[kept]), errors[kept]


def _to_drop(probabilities: np.ndarray, untrusted: np.ndarray) -> int:
    """Count the first pieces, as far as the last one in that tail that is mere noise."""
    found = np.flatnonzero(untrusted & (np.cumsum(probabilities) < _MOST_EXTENDED))
    return int(found[-1]) + 1 if len(found) else 0
