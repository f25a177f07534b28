"""NumPy's functions on expressions. One that is not listed raises, and so drops no uncertainty."""

import operator
from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression import arrays
from rodeprop._expression.functions import FUNCTIONS, GRAPH
from rodeprop._expression.node import Expr, as_expression, binary, defers

_UFUNCS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): function for name, function in FUNCTIONS.items()},
    np.add: partial(binary, "add"),
    np.subtract: partial(binary, "sub"),
    np.multiply: partial(binary, "mul"),
    np.divide: partial(binary, "div"),
    np.power: partial(binary, "pow"),
    np.float_power: partial(binary, "pow"),
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.fabs: abs,
    np.reciprocal: lambda x: 1 / x,
    np.deg2rad: FUNCTIONS["radians"],
    np.rad2deg: FUNCTIONS["degrees"],
    np.expm1: GRAPH.expm1,
    np.log1p: GRAPH.log1p,
    np.matmul: arrays.matmul,
    np.isnan: lambda x: arrays.missing(x).copy()[()],
}


def _rearranging(function: Callable[..., Any]) -> Callable[..., Expr]:
    """Apply a function that only moves elements to their positions."""
    return lambda a, *args, **options: arrays.take(
        a, function(arrays.positions(a), *args, **options)
    )


def _diff(a: Expr, *, axis: int = -1) -> Expr:
    indices = arrays.positions(a)
    return arrays.take(a, np.delete(indices, 0, axis)) - arrays.take(
        a, np.delete(indices, -1, axis)
    )


_ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: arrays.total,
    np.mean: arrays.mean,
    np.nansum: arrays.nansum,
    np.nanmean: arrays.nanmean,
    np.dot: arrays.dot,
    np.concatenate: arrays.concatenate,
    np.stack: arrays.stack,
    np.diff: _diff,
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a: a.size,
    **{
        function: _rearranging(function)
        for function in (np.reshape, np.ravel, np.transpose, np.take, np.flip, np.broadcast_to)
    },
}


def _unsupported(name: str) -> OperationError:
    return OperationError(
        f"numpy.{name} is not defined for expressions, and would drop their uncertainty. Build "
        "it from the functions that are, or apply it to rp.propagate(expr).mean"
    )


def call_ufunc(ufunc: np.ufunc, method: str, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_ufunc__`."""
    if any(map(defers, args)):
        return NotImplemented
    if method != "__call__":
        raise _unsupported(f"{ufunc.__name__}.{method}")
    if ufunc not in _UFUNCS or options:
        raise _unsupported(ufunc.__name__ + "".join(f" with {option}=" for option in options))
    return _UFUNCS[ufunc](*map(as_expression, args))


def call_function(function: Any, types: Any, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_function__`."""
    if not all(issubclass(kind, Expr | np.ndarray) for kind in types):
        return NotImplemented
    if function not in _ARRAY_FUNCTIONS:
        raise _unsupported(function.__name__)
    ours = _ARRAY_FUNCTIONS[function]
    options = {name: value for name, value in options.items() if value is not None}
    try:
        signature(ours).bind(*args, **options)
    except TypeError:
        raise _unsupported(f"{function.__name__} with these arguments") from None
    return ours(*args, **options)
