"""Sums of numbers over many ranges, or of a sparse matrix over many rectangles, all at once.

None is a difference of running sums, so huge numbers and NaN spoil only the ranges that hold them.
"""

from typing import Any, TypeAlias

import numpy as np

from rodeprop._errors import MethodError

Ranges: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Where each range starts, and where it stops, which is past its end."""

MOST_ENTRIES = 50_000_000
"""In a sparse matrix, which then takes about a gigabyte."""
_MOST_LOOK_UPS = 400_000_000
_PASS = 2_000  # a pass over the rectangles takes at least as long as so many look-ups


class TooDenseError(MethodError):
    """The elements of an array share too much for linear cost, and are too many for more."""

    def __init__(self) -> None:
        super().__init__(
            "the elements of these sums share so many inputs that their covariances are past the "
            f"limit on work, of {MOST_ENTRIES:,} entries; take fewer elements at a time"
        )


def running(values: np.ndarray) -> np.ndarray:
    """Sum cumulatively along the last axis, and put back what each addition rounds away."""
    sums = np.cumsum(values, axis=-1)
    before, after = sums[..., :-1], sums[..., 1:]
    taken = after - before
    lost = taken - after
    lost += before
    lost += np.subtract(values[..., 1:], taken, out=taken)
    after += np.cumsum(lost, axis=-1, out=taken)
    return sums


def range_sums(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return ``values[start:stop].sum()`` for each range.

    Each range straddles the border of two aligned blocks of some length 2**k, so it is the tail of
    one and the head of the other.
    """
    if len(starts) and (starts == starts[0]).all():  # they are all heads of one block
        heads = np.r_[0.0, running(values[starts[0] : stops.max()])]
        return np.asarray(heads.take(stops - starts[0], mode="clip"))
    sums, lasts = np.zeros(len(starts)), stops - 1
    levels = np.where(starts < stops, np.frexp(starts ^ lasts)[1], -1)
    for level in np.flatnonzero(np.bincount(levels + 1)[1:]):
        chosen = np.flatnonzero(levels == level)
        first, last = starts[chosen], lasts[chosen]
        if not level:
            sums[chosen] = values[first]
            continue
        half = 1 << (level - 1)
        low, high = (first.min() >> level) << level, (last.max() >> level) + 1 << level
        blocks = np.zeros(high - low)
        blocks[: len(values) - low] = values[low:high]
        blocks = blocks.reshape(-1, 2, half)
        tails, heads = running(blocks[:, 0, ::-1]), running(blocks[:, 1])
        block = (first - low) >> level
        sums[chosen] = tails[block, ~first & half - 1] + heads[block, last & half - 1]
    return sums


def spread(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the members of all the ranges: the number of each one's range, and its place."""
    lengths = stops - starts
    if lengths.sum() > MOST_ENTRIES:
        raise TooDenseError
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(lengths))[owners]


def rectangle_sums(matrix: Any, rows: Ranges, columns: Ranges) -> np.ndarray:
    """Sum a sparse matrix over rectangles, in linear time if it is banded or they are flat."""
    height, width = ((stops - starts).max(initial=0) for starts, stops in (rows, columns))
    if width <= 1 < height:
        return rectangle_sums(matrix.T, columns, rows)
    matrix = matrix.tocsr()
    matrix.sort_indices()
    down = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    if height <= 1:  # the entries within each lie side by side
        places = down * matrix.shape[1] + matrix.indices
        starts, stops = (places.searchsorted(rows[0] * matrix.shape[1] + end) for end in columns)
        return range_sums(matrix.data, starts, np.where(rows[0] < rows[1], stops, 0))
    sums = np.zeros(len(rows[0]))
    for chain in _chains(matrix, down, _MOST_LOOK_UPS // max(len(sums), _PASS)):
        across, ends = matrix.indices[chain], columns
        if across[0] > across[-1]:
            across, ends = -across, (1 - columns[1], 1 - columns[0])
        by_row, by_column = down[chain].searchsorted(rows), across.searchsorted(ends)
        starts, stops = np.maximum(by_row[0], by_column[0]), np.minimum(by_row[1], by_column[1])
        sums += range_sums(matrix.data[chain], starts, stops)
    return sums


def _chains(matrix: Any, down: np.ndarray, most: int) -> list[np.ndarray]:
    """Part the entries into chains, along which the row rises and the column keeps one direction.

    Those of a chain that lie in a rectangle then follow each other.
    """
    ranks = np.arange(matrix.nnz) - matrix.indptr[down]
    order = np.argsort(ranks, kind="stable")
    chains: list[np.ndarray] = []
    for band in np.split(order, np.cumsum(np.bincount(ranks))[:-1]) if matrix.nnz else ():
        steps = np.diff(matrix.indices[band])
        turns = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
        if len(chains) + len(turns) >= most:
            raise TooDenseError
        chains += np.split(band, turns + 1)
    return chains
