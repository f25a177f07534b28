"""Array operations. All of them reduce to two nodes: `take` elements, and `sum` the last axis."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from rodeprop._errors import InputError, OperationError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, Shape, as_expression, constant
from rodeprop._expression.walk import fold

Axis = int | Shape | None


def take(x: Expr, indices: Any) -> Expr:
    """Pick elements by their indices into the flattened array."""
    indices = np.array(indices, dtype=np.intp, order="C")
    if x._op == "take":
        x, indices = x._args[0], np.asarray(x._data.reshape(-1)[indices])
    indices.flags.writeable = False
    return Expr("take", (x,), indices.shape, indices)


def positions(x: Expr) -> np.ndarray:
    """Return each element's flat index."""
    return np.arange(x.size).reshape(x._shape)


def index(x: Expr, key: Any) -> Expr:
    """Index or slice, as NumPy does."""
    if isinstance(key, Expr):
        raise OperationError("an index must be exact, not an expression")
    head = key if isinstance(key, tuple) else (key,)
    if 0 < len(head) <= x.ndim and all(type(i) is int or isinstance(i, np.integer) for i in head):
        # Spares a loop over the elements from making all their positions each time.
        start = 0
        for i, length in zip(head, x._shape, strict=False):
            if not -length <= i < length:
                raise IndexError(f"index {i} is out of bounds for an axis of length {length}")
            start = start * length + operator.index(i) % length
        rest = x._shape[len(head) :]
        return take(x, start * math.prod(rest) + np.arange(math.prod(rest)).reshape(rest))
    return take(x, positions(x)[key])


def _gathered(x: Expr, axis: Axis) -> np.ndarray:
    """Return the positions of the elements, with the chosen axes merged into the last."""
    axes = normalize_axis_tuple(range(x.ndim) if axis is None else axis, x.ndim)
    kept = [k for k in range(x.ndim) if k not in axes]
    length = math.prod(x._shape[k] for k in axes)
    return positions(x).transpose(*kept, *axes).reshape(*(x._shape[k] for k in kept), length)


def _sum_last(x: Expr) -> Expr:
    if not x._shape[-1]:
        return constant(np.zeros(x._shape[:-1]))
    return Expr("sum", (x,), x._shape[:-1])


def _restore_axes(reduced: Expr, x: Expr, axis: Axis, keepdims: bool) -> Expr:
    if not keepdims:
        return reduced
    axes = normalize_axis_tuple(range(x.ndim) if axis is None else axis, x.ndim)
    return take(reduced, np.expand_dims(positions(reduced), axes))


def total(a: Any, axis: Axis = None, *, keepdims: bool = False) -> Expr:
    """Sum, as `numpy.sum` does."""
    x = as_expression(a)
    last = (x.ndim == 1 and axis is None) or (x.ndim > 0 and axis in (-1, x.ndim - 1))
    return _restore_axes(_sum_last(x if last else take(x, _gathered(x, axis))), x, axis, keepdims)


def mean(a: Any, axis: Axis = None, *, keepdims: bool = False) -> Expr:
    """Average, as `numpy.mean` does."""
    x = as_expression(a)
    if not x.size:
        raise InputError("an empty array has no mean")
    summed = total(x, axis, keepdims=keepdims)
    return summed / (x.size // summed.size)


def missing(x: Expr) -> Any:
    """Mark the elements that depend on a NaN among the inputs and constants."""

    def visit(node: Expr, args: list[Any]) -> Any:
        if isinstance(node, Input):
            return node._kind != "symbol" and np.isnan(node._mean) | np.isnan(node._scale)
        if node._op == "constant":
            return np.isnan(node._data)
        if node._op in ("take", "sum") and np.any(args[0]):
            marks = np.broadcast_to(args[0], node._args[0]._shape)
            return marks.reshape(-1)[node._data] if node._op == "take" else marks.any(axis=-1)
        return node._op not in ("take", "sum") and args[0] | args[-1]

    return np.broadcast_to(fold([x], visit)[0], x._shape)


def _take_or_zero(x: Expr, indices: np.ndarray, wanted: np.ndarray) -> Expr:
    """Take the wanted elements, and put an exact 0 in place of the others."""
    if wanted.all():
        return take(x, indices)
    present = np.flatnonzero(~missing(x))
    if not present.size:
        return constant(np.where(wanted, np.nan, 0.0))
    # NaN times 0 is NaN, so an element that is present stands in for the unwanted ones.
    return take(x, np.where(wanted, indices, present[0])) * wanted


def nansum(a: Any, axis: Axis = None, *, keepdims: bool = False) -> Expr:
    """Sum the elements that are not missing."""
    x = as_expression(a)
    present = ~missing(x)
    if axis is None and not keepdims:
        return total(take(x, np.flatnonzero(present)))
    return total(_take_or_zero(x, positions(x), present), axis, keepdims=keepdims)


def nanmean(a: Any, axis: Axis = None, *, keepdims: bool = False) -> Expr:
    """Average the elements that are not missing; where all are, the mean is missing too."""
    x = as_expression(a)
    count = np.sum(~missing(x), axis=axis, keepdims=keepdims)
    return nansum(x, axis, keepdims=keepdims) / np.where(count > 0, count, np.nan)


def matmul(a: Any, b: Any) -> Expr:
    """Multiply matrices, as `numpy.matmul` does."""
    x, y = as_expression(a), as_expression(b)
    if not (x.ndim and y.ndim) or x._shape[-1] != y._shape[-2 if y.ndim > 1 else 0]:
        raise InputError(
            f"the shapes {x._shape} and {y._shape} have no matrix product: "
            "the first's rows must be as long as the second's columns"
        )
    if y.ndim > 1:
        columns = positions(y).swapaxes(-1, -2)
        if x.ndim > 1:
            x, columns = take(x, positions(x)[..., None, :]), columns[..., None, :, :]
        y = take(y, columns)
    return _sum_last(x * y)


def dot(a: Any, b: Any) -> Expr:
    """Take the dot product of scalars, vectors or matrices."""
    x, y = as_expression(a), as_expression(b)
    if y.ndim > 2:
        raise OperationError("dot takes expressions of up to two axes; use @ for stacks")
    return matmul(x, y) if x.ndim and y.ndim else x * y


def concatenate(arrays: Sequence[Any], axis: int = 0) -> Expr:
    """Join arrays along an axis."""
    parts = [as_expression(part) for part in arrays]
    try:
        np.concatenate([np.empty(part._shape, dtype=bool) for part in parts], axis)
    except ValueError as error:
        raise InputError(f"these arrays cannot be joined: {error}") from None
    while len(parts) > 1:  # in pairs, so that each element is copied log(len(parts)) times
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [_join(*pair, axis) for pair in pairs] + parts[len(parts) // 2 * 2 :]
    return parts[0]


def _join(left: Expr, right: Expr, axis: int) -> Expr:
    indices = np.concatenate([positions(left), ~positions(right)], axis)
    return _take_or_zero(left, indices, indices >= 0) + _take_or_zero(right, ~indices, indices < 0)


def stack(arrays: Sequence[Any], axis: int = 0) -> Expr:
    """Join arrays or scalars along a new axis."""
    parts = [as_expression(part) for part in arrays]
    axis = normalize_axis_index(axis, parts[0].ndim + 1)
    return concatenate([take(part, np.expand_dims(positions(part), axis)) for part in parts], axis)
