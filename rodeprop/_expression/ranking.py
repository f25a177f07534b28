"""The elements of given ranks, for sorting, extremes and quantiles.

Only the elements that may hold a rank, its *rivals*, are compared for it. A rank that has one
rival is that element itself.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression import arrays
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.networks import in_order, in_pairs
from rodeprop._expression.node import Expr
from rodeprop._expression.reach import reach
from rodeprop._expression.tailored import tailored

# A network has two nodes a rival for the first or the last rank, and 5,000 in all to sort 200.
MOST_FOR_AN_END, MOST_RIVALS = 10_000, 200


def ranked(x: Expr, lanes: np.ndarray, ranks: np.ndarray) -> Expr:
    """Pick the elements of these `ranks` in each lane: 0 is the least, and NaN comes last.

    `lanes` has flat indices into x, with a lane along its last axis. `ranks` has an index for
    each lane, or a last axis of them.
    """
    return tailored(partial(_ranked, lanes=lanes, ranks=ranks), x)


def _ranked(x: Expr, lanes: np.ndarray, ranks: np.ndarray) -> Expr:
    shape = ranks.shape
    if not ranks.size:
        return arrays.take(x, ranks)
    lanes = lanes.reshape(-1, lanes.shape[-1])
    ranks = ranks.reshape(len(lanes), -1)
    lanes, low, high = _by_lower_ends(x, lanes)
    chosen = np.take_along_axis(lanes, ranks, -1)

    # Contests for one rank among as many rivals share a network, whose wires are arrays.
    contests = defaultdict(list)
    for places, rank, rivals in _contests(lanes, low, high, ranks):
        contests[rank, rivals.shape[1]].append((places, rivals))
    parts, start, networks = [x], x.size, dict[tuple[int, bytes], list[Expr]]()
    for (rank, _), each in contests.items():
        places, rivals = map(np.concatenate, zip(*each, strict=True))
        parts.append(_winner(x, rivals, rank, networks))
        chosen.flat[places] = start + np.arange(len(places))
        start += len(places)
    return parts[1] if contests and not shape else arrays.take_from(parts, chosen.reshape(shape))


def _by_lower_ends(x: Expr, lanes: np.ndarray) -> list[np.ndarray]:
    """Sort lanes by their elements' lower ends; return them, and those ends and the upper ones.

    The ends are given as their own ranks, so that no two are equal.
    """
    gaps = arrays.missing(x)
    ends = [np.where(gaps, np.inf, end).reshape(-1)[lanes] for end in reach(_own_part(x))]
    side_by_side = np.stack(ends, axis=-1).reshape(len(lanes), -1)
    places = side_by_side.argsort(kind="stable").argsort()
    low, high = places[:, ::2], places[:, 1::2]
    order = low.argsort()
    return [np.take_along_axis(each, order, -1) for each in (lanes, low, high)]


def _own_part(x: Expr) -> Expr:
    """Strip the offsets and positive factors that all elements share, which keep their order."""
    while x._op in ("add", "sub", "mul", "div"):
        own, shared = x._args[:: -1 if x._op in ("add", "mul") and x._args[1]._shape else 1]
        if shared._shape or not (x._op in ("add", "sub") or reach(shared)[0] > 0):
            break
        x = own
    return x


def _contests(
    lanes: np.ndarray, low: np.ndarray, high: np.ndarray, ranks: np.ndarray
) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
    """Yield flat places in `ranks`, the rank that they have among their rivals, and those."""
    overlaps = np.zeros(lanes.shape, dtype=bool)
    overlaps[:, 1:] |= np.maximum.accumulate(high, axis=1)[:, :-1] > low[:, 1:]
    overlaps[:, :-1] |= high[:, :-1] > low[:, 1:]
    # The value of rank k lies between the k-th of the lower ends and the k-th of the upper ends.
    contested, floors, ceilings = (
        np.take_along_axis(each, ranks, -1) for each in (overlaps, low, np.sort(high))
    )
    for column in np.flatnonzero(contested.any(axis=0)):
        rows = np.flatnonzero(contested[:, column])
        below = high[rows] < floors[rows, column, None]
        rivals = ~below & (low[rows] < ceilings[rows, column, None])
        counts, among = rivals.sum(axis=1), ranks[rows, column] - below.sum(axis=1)
        for count, rank in sorted(set(zip(counts.tolist(), among.tolist(), strict=True))):
            _check_limit(count, rank)
            alike = (counts == count) & (among == rank)
            members = lanes[rows[alike]][rivals[alike]].reshape(-1, count)
            yield rows[alike] * ranks.shape[1] + column, rank, members


def _check_limit(count: int, rank: int) -> None:
    if count > (MOST_FOR_AN_END if rank in (0, count - 1) else MOST_RIVALS):
        raise OperationError(
            f"{count:,} elements overlap so far that they may change places. The limit is "
            f"{MOST_FOR_AN_END:,} for the least or the greatest, and {MOST_RIVALS} for other ranks"
        )


def _winner(
    x: Expr, rivals: np.ndarray, rank: int, networks: dict[tuple[int, bytes], list[Expr]]
) -> Expr:
    """Return the element of one rank in each row of `rivals`, reusing the known `networks`."""
    count = rivals.shape[1]
    if (key := (count, rivals.tobytes())) not in networks:
        wires = [arrays.take(x, column.squeeze()) for column in rivals.T]
        if rank in (0, count - 1):
            return in_pairs(FUNCTIONS["maximum" if rank else "minimum"], wires)
        networks[key] = in_order(wires)
    return networks[key][rank]


def running_extremes(x: Expr, axis: int, name: str) -> Expr:
    """Return the running "minimum" or "maximum" along an axis."""
    key = _own_part(x) * (1 if name == "maximum" else -1)
    lows, highs = (np.moveaxis(end, axis, 0) for end in reach(key))
    floors, ceilings = np.maximum.accumulate(lows), np.maximum.accumulate(highs)
    found = arrays.slices(x, axis)
    for k in range(1, len(found)):
        if np.all(highs[k] < floors[k - 1]):
            found[k] = found[k - 1]
        elif not np.all(lows[k] > ceilings[k - 1]):
            found[k] = FUNCTIONS[name](found[k - 1], found[k])
    return arrays.stack(found, axis)
