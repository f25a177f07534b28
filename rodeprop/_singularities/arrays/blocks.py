"""Cut the elements into blocks: a few large ones for the threads, and small ones for the cache."""

import math
from collections.abc import Iterator
from itertools import product

_IN_CACHE = 200_000  # values at a time
_FEWEST_ELEMENTS = 128  # in a block; they run along the last axis, and short loops are slow
_WORTH_A_THREAD = 400_000  # values; beside fewer, the threads would only queue for Python's lock


def _even(count: int, parts: int) -> list[slice]:
    return [slice(count * k // parts, count * (k + 1) // parts) for k in range(parts)]


def for_threads(count: int, values: float, most: float = math.inf) -> list[slice]:
    """Cut so many elements, each with so many values, into blocks of at `most` so many.

    They do not depend on the cores, so neither do the results.
    """
    pairs = math.ceil(count / max(most, 1) / 2)
    if count <= most and count * values < _WORTH_A_THREAD:
        return [slice(0, count)]
    return _even(count, min(2 * max(pairs, 1), count))


def for_cache(count: int, points: int, each: int = 1) -> Iterator[tuple[slice, slice]]:
    """Cut so many elements at so many points. A point may stand for `each` values."""
    wide = min(max(_IN_CACHE // (points * each), _FEWEST_ELEMENTS), count)
    deep = max(_IN_CACHE // (wide * each), 1)
    return product(_even(count, math.ceil(count / wide)), _even(points, math.ceil(points / deep)))
