"""Functions that only move, repeat or drop the elements of one array, or put zeros among them.

NumPy's own function is applied to the elements' positions, so each option means what it does there.
"""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import (
    Refused,
    require_exact,
    require_idle,
)
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.labels import paired_items
from rodeprop._expression.node import Expr, as_expression, constant

_MOVING = (
    *(np.reshape, np.ravel, np.squeeze, np.expand_dims, np.broadcast_to),
    *(np.transpose, np.swapaxes, np.moveaxis, np.matrix_transpose, np.linalg.matrix_transpose),
    *(np.flip, np.fliplr, np.flipud, np.roll, np.rot90, np.tile, np.repeat),
    *(np.take, np.take_along_axis, np.delete, np.diag, np.diagflat, np.diagonal, np.tril, np.triu),
    *(np.split, np.array_split, np.hsplit, np.vsplit, np.dsplit),
    np.lib.stride_tricks.sliding_window_view,
)


def picked(x: Expr, numbers: Any) -> Any:
    """Pick elements by their positions, counted from 1 so that 0 is a zero; or a list of such."""
    if isinstance(numbers, list | tuple):
        return type(numbers)(picked(x, each) for each in numbers)
    if np.all(numbers):
        return arrays.rearranged(x, numbers - 1)
    return arrays.take_from([constant(0.0), x], numbers)


def _moving(function: Callable[..., Any]) -> Callable[..., Any]:
    parameters = signature(function)

    def moved(*args: Any, **options: Any) -> Any:
        bound = parameters.bind(*args, **options)
        (first, array), *others = bound.arguments.items()
        require_exact(**dict(others))
        require_idle(out=bound.arguments.get("out"))
        if bound.arguments.get("order") in ("A", "K", "a", "k"):
            raise Refused("order", "an expression has no layout in memory, so give 'C' or 'F'")
        x = as_expression(array)
        bound.arguments[first] = arrays.positions(x) + 1
        return picked(x, function(*bound.args, **bound.kwargs))

    return moved


for _function in _MOVING:
    implements(_function)(_moving(_function))


def _with_more_axes(function: Callable[..., Any], *given: Any) -> Any:
    found = [picked(x, function(arrays.positions(x) + 1)) for x in map(as_expression, given)]
    return found[0] if len(found) == 1 else tuple(found)


for _function in (np.atleast_1d, np.atleast_2d, np.atleast_3d):
    implements(_function)(partial(_with_more_axes, _function))


@implements(np.broadcast_arrays)
def _broadcast_arrays(*given: Any, subok: bool = False) -> tuple[Expr, ...]:
    parts = paired_items(map(as_expression, given))
    numbers = np.broadcast_arrays(*(arrays.positions(x) + 1 for x in parts))
    return tuple(map(picked, parts, numbers))


@implements(np.meshgrid)
def _meshgrid(*given: Any, **options: Any) -> tuple[Expr, ...]:
    parts = list(map(as_expression, given))
    return tuple(
        map(picked, parts, np.meshgrid(*(arrays.positions(x) + 1 for x in parts), **options))
    )


implements(np.shape)(lambda a: a.shape)
implements(np.ndim)(lambda a: a.ndim)
implements(np.size)(lambda a, axis=None: np.size(np.broadcast_to(0, a.shape), axis))
implements(np.copy)(lambda a, order="K", subok=False: a)
