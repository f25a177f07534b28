"""pandas' reductions and running totals of a column, by group.

Groups of one size are the rows of one matrix, which NumPy's function takes at once.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rodeprop._bridges.cells import unsupported
from rodeprop._errors import OperationError
from rodeprop._expression import arrays
from rodeprop._expression.node import Expr, constant

_OF_NO_CELLS = {"sum": 0.0, "prod": 1.0}
_REDUCTIONS: dict[str, Callable[..., Any]] = {
    function.__name__: function
    for function in (np.sum, np.prod, np.mean, np.min, np.max, np.median)
}
_SPREADS: dict[str, Callable[..., Any]] = {
    "std": np.std,
    "var": np.var,
    "sem": lambda x, axis, ddof: np.std(x, axis, ddof=ddof) / math.sqrt(x.shape[axis]),
}
RUNNING: dict[str, Callable[..., Any]] = {
    "cumsum": np.add.accumulate,
    "cumprod": np.multiply.accumulate,
    "cummin": np.minimum.accumulate,
    "cummax": np.maximum.accumulate,
}


def reduced(name: str, cells: Expr, min_count: int = 0, ddof: int = 1, **_: Any) -> Expr:
    """Reduce the last axis, as pandas does."""
    if name not in _REDUCTIONS | _SPREADS:
        raise OperationError(f"cannot perform this reduction: {unsupported(name)}")
    *shape, count = cells.shape
    if count < max(min_count, 1):
        return constant(np.full(shape, np.nan if min_count > 0 else _OF_NO_CELLS.get(name, np.nan)))
    found: Expr = (
        _SPREADS[name](cells, -1, ddof=ddof) if name in _SPREADS else _REDUCTIONS[name](cells, -1)
    )
    return found


def reduced_by_group(name: str, column: Expr, ids: np.ndarray, count: int, **options: Any) -> Expr:
    """Reduce each of `count` groups. A row whose id is −1 is in none."""
    parts = [
        (groups, reduced(name, arrays.take(column, rows), **options))
        for groups, rows in _by_size(ids, count)
    ]
    return _placed(parts, count)


def accumulated(name: str, column: Expr, ids: np.ndarray, count: int) -> Expr:
    """Accumulate within each of `count` groups. A row whose id is −1 is missing."""
    parts = [
        (rows, RUNNING[name](arrays.take(column, rows), -1)) for _, rows in _by_size(ids, count)
    ]
    return _placed(parts, len(column))


def _by_size(ids: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the groups of each size, and a matrix of their rows."""
    rows = np.flatnonzero(ids >= 0)
    rows = rows[np.argsort(ids[rows], kind="stable")]
    sizes = np.bincount(ids[rows], minlength=count)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes).tolist():
        yield np.flatnonzero(sizes == size), rows[starts[sizes == size, None] + np.arange(size)]


def _placed(parts: list[tuple[np.ndarray, Expr]], length: int) -> Expr:
    """Put each part's elements at its places in a column, which is missing elsewhere."""
    indices, start = np.full(length, -1), 0
    for places, part in parts:
        indices[places] = start + arrays.positions(part)
        start += part.size
    sources = [part for _, part in parts if part.size]
    if (indices < 0).any() or not sources:
        sources.append(constant(np.nan))
    return arrays.take_from(sources, np.where(indices < 0, start, indices))
