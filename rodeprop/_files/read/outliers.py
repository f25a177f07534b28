"""Readings that lie grossly far from the others, as a summary row or a slipped point makes them.

The test is Dixon's, of a gap against a range (Ann. Math. Stat. 21 (1950) 488), for several readings
at once. It is much laxer than his, since honest samples are often skewed.
"""

import numpy as np

_FEWEST = 4
_MOST_FAR = 5  # a block of summary rows; a long column may have one in `_ONE_IN`
_ONE_IN = 20
# The chance that m readings have a range K times less than their gap to another falls as K**(1-m).
# These put it near 0.5 % for a lognormal of shape 0.5, whose long tail sets the least K.
_LEAST_GAP, _ODDS = 1.9, 150


def outliers(values: np.ndarray, turn: float | None = None) -> np.ndarray:
    """Return the places of the readings that lie far from the rest. NaN is no reading.

    Angles, of which a `turn` is a whole one, are as far apart as they are on the circle.

    >>> outliers(np.array([5.1, 5.3, 52, 5.2, 5.4])), outliers(10.0 ** np.arange(8))
    (array([2]), array([], dtype=int64))
    """
    places = np.flatnonzero(~np.isnan(values))
    values, count = values[places], len(places)
    if count < _FEWEST or not values.any():
        return places[:0]
    if turn:
        centre = np.angle(np.exp(2j * np.pi * (values / turn)).sum()) / (2 * np.pi) * turn
        values = values - turn * np.round((values - centre) / turn)
    whole = bool((values == values.round()).all())
    scale = np.abs(values).max()  # so that no difference overflows
    values = values / scale
    order = np.argsort(np.abs(values - np.median(values)), kind="stable")
    ranked = values[order]
    low, high = np.minimum.accumulate(ranked), np.maximum.accumulate(ranked)
    kept = np.arange(count - max(min(count // 3, _MOST_FAR), count // _ONE_IN), count)
    gaps = np.maximum(ranked[kept] - high[kept - 1], low[kept - 1] - ranked[kept])
    limits = _LEAST_GAP * _ODDS ** (1 / (kept - 1))
    spans = (high - low)[kept - 1]
    for index in np.flatnonzero(gaps > limits * spans):
        rest, far = ranked[: kept[index]], order[kept[index] :]
        least = limits[index] * (spans[index] + _division(rest, whole / scale))
        # Readings that are all equal have no range, only their size, to set a gap against.
        if gaps[index] > least and (spans[index] or gaps[index] > 0.8 * abs(rest[0]) > 0):
            return places[:0] if _ends_a_trend(values, far[0], rest) else places[np.sort(far)]
    return places[:0]


def _division(rest: np.ndarray, unit: float) -> float:
    """Return the scale's division if equal readings show one, since it hides part of the range."""
    marks = np.unique(rest)
    if len(marks) == len(rest):
        return 0.0
    return float(np.diff(marks).min()) if len(marks) > 1 else unit


def _ends_a_trend(values: np.ndarray, place: int, rest: np.ndarray) -> bool:
    """Whether the rows beside a reading climb towards it in growing steps, as 1, 10, 100 do."""
    sign = np.sign(values[place] - rest[0])
    nearest = np.sort(sign * rest)[-3:]
    first, second, gap = np.diff([*nearest, sign * values[place]])
    sides = values[max(place - 3, 0) : place], values[place + 1 : place + 4][::-1]
    # The growth may itself grow, but not tenfold at once.
    growing = second > first > 0 and gap * first < 10 * second**2
    return bool(growing) and any(np.array_equal(sign * side, nearest) for side in sides)
