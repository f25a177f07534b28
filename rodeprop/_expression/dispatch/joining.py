"""Functions that put several arrays together, or make new ones."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import (
    Refused,
    require_exact,
    require_idle,
)
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.node import Expr, as_expression


def _joining(join: Callable[..., Expr]) -> Callable[..., Expr]:
    def joined(
        arrays: Sequence[Any],
        axis: int | None = 0,
        out: Any = None,
        *,
        dtype: Any = None,
        casting: str = "same_kind",
    ) -> Expr:
        require_idle(out=out, dtype=dtype, casting=casting)
        return join(arrays, axis)

    return joined


def _stacking(widen: Callable[[Any], Any], axis: int) -> Callable[..., Expr]:
    def stacked(tup: Sequence[Any], *, dtype: Any = None, casting: str = "same_kind") -> Expr:
        require_idle(dtype=dtype, casting=casting)
        parts = [widen(as_expression(part)) for part in tup]
        return arrays.concatenate(parts, min(axis, parts[0].ndim - 1))

    return stacked


implements(np.concatenate)(_joining(arrays.concatenate))
implements(np.stack)(_joining(arrays.stack))
implements(np.vstack)(_stacking(np.atleast_2d, 0))
implements(np.hstack)(_stacking(np.atleast_1d, 1))
implements(np.dstack)(_stacking(np.atleast_3d, 2))
implements(np.column_stack)(_stacking(lambda x: x if x.ndim > 1 else x.reshape(-1, 1), 1))
implements(np.append)(lambda arr, values, axis=None: arrays.concatenate([arr, values], axis))


@implements(np.block)
def _block(arrays: Any) -> Expr:
    return _joined_blocks(arrays, max(_depth(arrays), *(np.ndim(x) for x in _blocks(arrays))))


def _depth(blocks: Any) -> int:
    if not isinstance(blocks, list):
        return 0
    if len(depths := set(map(_depth, blocks))) != 1:
        raise InputError("the lists of blocks must be nested equally deep, and none may be empty")
    return 1 + depths.pop()


def _blocks(blocks: Any) -> list[Any]:
    return [x for row in blocks for x in _blocks(row)] if isinstance(blocks, list) else [blocks]


def _joined_blocks(blocks: Any, ndim: int) -> Expr:
    if isinstance(blocks, list):
        return arrays.concatenate([_joined_blocks(row, ndim) for row in blocks], -_depth(blocks))
    x = as_expression(blocks)
    return arrays.rearranged(x, np.array(arrays.positions(x), ndmin=ndim))


@implements(np.insert)
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Expr:
    require_exact(obj=obj)
    x, new = as_expression(arr), as_expression(values)
    if x.ndim > 1 and axis is not None and x._labels and new._labels:
        raise Refused("values", "it cannot be paired by its labels here; use np.concatenate")
    places = np.insert(arrays.positions(x), obj, x.size + arrays.positions(new), axis)
    return arrays.take_from([x, new], places)


@implements(np.pad)
def _pad(array: Any, pad_width: Any, mode: Any = "constant", **options: Any) -> Expr:
    x = as_expression(array)
    if mode == "constant":
        fill = as_expression(options.pop("constant_values", 0.0))
        require_idle(**options)
        outside = x.size + arrays.positions(fill)
        places = np.pad(arrays.positions(x), pad_width, constant_values=outside)
        return arrays.take_from([x, fill], places)
    if mode not in ("edge", "reflect", "symmetric", "wrap"):
        raise Refused("mode", "give 'constant', 'edge', 'reflect', 'symmetric' or 'wrap'")
    if options.get("reflect_type", "even") != "even":
        raise Refused("reflect_type", "give 'even'")
    return arrays.rearranged(x, np.pad(arrays.positions(x), pad_width, mode, **options))


@implements(np.linspace)
def _linspace(
    start: Any,
    stop: Any,
    num: int = 50,
    endpoint: bool = True,
    retstep: bool = False,
    dtype: Any = None,
    axis: int = 0,
    *,
    device: Any = None,
) -> Any:
    require_idle(dtype=dtype, device=device)
    span = as_expression(stop) - as_expression(start)
    shares, step = np.linspace(0, 1, num, endpoint, retstep=True)
    points = as_expression(start) + shares.reshape(-1, *[1] * span.ndim) * span
    points = arrays.moved_axis(points, 0, axis) if axis else points
    return (points, step * span) if retstep else points


@implements(np.full_like)
def _full_like(
    a: Expr,
    fill_value: Any,
    dtype: Any = None,
    order: Any = "K",
    subok: bool = True,
    shape: Any = None,
    *,
    device: Any = None,
) -> Any:
    """Return plain numbers, unless the value to fill with is an expression."""
    shape = a.shape if shape is None else shape
    if not isinstance(fill_value, Expr):
        return np.full_like(np.empty(shape), fill_value, dtype, order, device=device)
    require_idle(dtype=dtype, order=order, device=device)
    return arrays.broadcast_to(fill_value, shape)


def _like(value: float, a: Expr, *args: Any, **options: Any) -> Any:
    return _full_like(a, value, *args, **options)


implements(np.zeros_like)(partial(_like, 0))
implements(np.ones_like)(partial(_like, 1))
