"""Functions that only move, repeat or drop elements."""

from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any

import numpy as np

from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import Refused, require_idle
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.node import Expr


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


@implements(np.take)
def _take(
    a: Any, indices: Any, axis: int | None = None, out: Any = None, mode: Any = "raise"
) -> Expr:
    require_idle(out=out)
    return arrays.take(a, np.take(arrays.positions(a), indices, axis, mode=mode))


@implements(np.broadcast_to)
def _broadcast_to(array: Expr, shape: Any, subok: bool = False) -> Expr:
    return arrays.rearranged(array, np.broadcast_to(arrays.positions(array), shape))


def _rearranging(function: Callable[..., Any]) -> Callable[..., Expr]:
    """Apply a function that only moves the elements of its first argument to their positions."""
    parameters = signature(function)

    def moved(*args: Any, **options: Any) -> Expr:
        call = parameters.bind(*args, **options)
        if call.arguments.get("order") in ("A", "K", "a", "k"):
            raise Refused("order", "an expression has no layout in memory, so give 'C' or 'F'")
        first, x = next(iter(call.arguments.items()))
        call.arguments[first] = arrays.positions(x)
        return arrays.rearranged(x, function(*call.args, **call.kwargs))

    return moved


implements(np.concatenate)(_joining(arrays.concatenate))
implements(np.stack)(_joining(arrays.stack))
implements(np.shape)(lambda a: a.shape)
implements(np.ndim)(lambda a: a.ndim)
implements(np.size)(lambda a, axis=None: np.size(np.broadcast_to(0, a.shape), axis))
for _function in (np.reshape, np.ravel, np.transpose, np.flip):
    implements(_function)(_rearranging(_function))
