"""A standard variate from a slow quantile function: a table of it, and where it is not smooth."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rodeprop._expression.distributions.tabulation import chebyshev
from rodeprop._expression.distributions.tabulation.chebyshev import Piecewise
from rodeprop._expression.distributions.variates import Unbounded
from rodeprop._namespaces import Number

Quantile: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""From normal scores to offsets."""

_FIRST_EDGES = np.array([-40.0, -26, -16, -8, -4, -2, 0, 2, 4, 8, 16, 26, 40])
_EXACT = 1e-15  # of the offsets' size: a fit that is this good has reached rounding
_SMOOTH = 3e-14  # a table that one series follows so well has no break
_WINDOW = 0.5  # what is smooth over this many scores is resolved by the engine's own panels
_MANY_PIECES = 200  # so many at once may be chasing rounding, and are held to less
_MOST_HALVINGS = 50  # which leave a few floats
_INVERSE_SCORES, _INVERSE_STEPS = np.linspace(-40, 40, 5121), 4


def variate_from(quantile: Quantile, rounding: float) -> Unbounded:
    """Tabulate offsets, which are rounded as numbers of their own size plus `rounding` are."""
    offset = _tabulated(quantile, 1 + rounding)
    scores = np.union1d(_INVERSE_SCORES, offset.edges)
    offsets = np.maximum.accumulate(offset(scores))

    def score(z: Number) -> Number:
        found = first = np.interp(z, offsets, scores)
        for _ in range(_INVERSE_STEPS):
            found = found + (first - np.interp(offset(found), offsets, scores))
        return found

    return Unbounded(
        offset=offset,
        score=score,
        draw=lambda rng, count: offset(rng.standard_normal(count)),
        breaks=_breaks(offset, 1 + rounding),
        heavy_tails=False,
    )


def _fit(f: Quantile, low: np.ndarray, high: np.ndarray, unit: float) -> tuple[np.ndarray, ...]:
    """Return a series for each piece, and its error as a share of the sizes that round there."""
    values = f(chebyshev.nodes(low, high))
    series, errors = chebyshev.fitted(values)
    by_score = np.ptp(values, axis=1) / (high - low) * (1 + abs(low + high) / 2)
    return series, errors / (unit + abs(values).max(axis=1) + by_score)


def _tabulated(quantile: Quantile, unit: float) -> Piecewise:
    low, high, starts, rows = _FIRST_EDGES[:-1], _FIRST_EDGES[1:], [], []
    for halvings in range(_MOST_HALVINGS + 1):
        series, errors = _fit(quantile, low, high, unit)
        done = ~(errors > (_EXACT if len(low) < _MANY_PIECES else _SMOOTH))
        done |= halvings == _MOST_HALVINGS
        starts.append(low[done])
        rows.append(series[done])
        if done.all():
            break
        low, high = chebyshev.halved(low[~done], high[~done])
    order = np.argsort(low := np.concatenate(starts))
    return Piecewise(np.append(low[order], _FIRST_EDGES[-1]), np.concatenate(rows)[order])


def _breaks(table: Piecewise, unit: float) -> tuple[float, ...]:
    """Join the pieces that one series can follow, and return the edges that still matter."""
    edges, idle, start = table.edges, 0, 1
    while idle < 2:  # try every other edge, and then the rest
        tried = np.arange(start, len(edges) - 1, 2)
        spare = tried[_fit(table, edges[tried - 1], edges[tried + 1], unit)[1] <= _SMOOTH]
        edges, idle, start = np.delete(edges, spare), 0 if len(spare) else idle + 1, 3 - start
    inner = edges[1:-1]
    rough = _fit(table, inner - _WINDOW / 2, inner + _WINDOW / 2, unit)[1] > _SMOOTH
    return tuple(inner[rough].tolist())
