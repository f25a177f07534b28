"""NumPy's functions on expressions.

One that is not listed raises, and so drops no uncertainty. Each that is listed has NumPy's own
parameters, and honours or refuses every one of them.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from rodeprop._errors import InputError, OperationError
from rodeprop._expression import arrays
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.labels import arranged
from rodeprop._expression.node import Expr, as_expression, beside_pandas, binary, defers
from rodeprop._expression.unsupported import name_of, unsupported
from rodeprop._functions.registry import BY_UFUNC

_UFUNCS: dict[Any, Callable[..., Any]] = {
    np.add: partial(binary, "add"),
    np.subtract: partial(binary, "sub"),
    np.multiply: partial(binary, "mul"),
    np.divide: partial(binary, "div"),
    np.power: partial(binary, "pow"),
    np.float_power: partial(binary, "pow"),
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.reciprocal: lambda x: 1 / x,
    np.matmul: arrays.matmul,
    np.isnan: lambda x: arrays.missing(x).copy()[()],
}


# For each option that cannot change an expression: the values that ask for no change, and the cure.
_IDLE: dict[str, tuple[Callable[[Any], bool], str]] = {
    "out": (lambda out: out is None, "an expression fills no array; write a = a + x for a += x"),
    "dtype": (lambda dtype: np.dtype(dtype) == np.float64, "expressions are always float64"),
    "casting": (lambda rule: rule in ("safe", "same_kind", "unsafe"), "numbers become float64"),
    "order": (lambda order: order in ("K", "A", "C", "F", None), "give 'K', 'A', 'C' or 'F'"),
    "subok": (lambda subok: subok is True, "the result is always an expression"),
    "where": (lambda where: where is True or where is np.True_, "select elements with x[mask]"),
}
_NOT_GIVEN = signature(np.sum).parameters["keepdims"].default


class _Refused(Exception):
    """An option that cannot be honoured, and the cure."""

    def __init__(self, option: str, cure: str) -> None:
        super().__init__(f"this {option}=", cure)


def _require_idle(**options: Any) -> None:
    for option, value in options.items():
        is_idle, cure = _IDLE.get(option, (lambda _: False, "leave it out"))
        if not is_idle(value):
            raise _Refused(option, cure)


def _chosen(x: Expr, where: Any, skip_missing: bool) -> np.ndarray:
    mask = np.asarray(arranged(where, x._labels, "the expression and where"))
    if mask.dtype != bool:
        raise _Refused("where", "give an array of True and False")
    mask = np.broadcast_to(mask, x.shape)
    return mask & ~arrays.missing(x) if skip_missing else mask


def _sum(
    a: Any,
    axis: arrays.Axis = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
    *,
    skip_missing: bool = False,
) -> Expr:
    _require_idle(dtype=dtype, out=out)
    x = as_expression(a)
    if where is True and not skip_missing:
        summed = arrays.total(x, axis, keepdims=keepdims)
    else:
        summed = arrays.total_where(x, _chosen(x, where, skip_missing), axis, keepdims)
    if initial is None:
        return summed
    if (start := as_expression(initial)).shape:
        raise _Refused("initial", "give one value")
    return start + summed


def _mean(
    a: Any,
    axis: arrays.Axis = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    *,
    where: Any = True,
    skip_missing: bool = False,
) -> Expr:
    _require_idle(dtype=dtype, out=out)
    x = as_expression(a)
    if where is True and not skip_missing:
        return arrays.mean(x, axis, keepdims=keepdims)
    return arrays.mean_where(x, _chosen(x, where, skip_missing), axis, keepdims)


def _dot(a: Any, b: Any, out: Any = None) -> Expr:
    _require_idle(out=out)
    return arrays.dot(a, b)


def _joining(join: Callable[..., Expr]) -> Callable[..., Expr]:
    def joined(
        arrays: Sequence[Any],
        axis: int | None = 0,
        out: Any = None,
        *,
        dtype: Any = None,
        casting: str = "same_kind",
    ) -> Expr:
        _require_idle(out=out, dtype=dtype, casting=casting)
        return join(arrays, axis)

    return joined


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Expr:
    x = as_expression(a)
    if operator.index(n) < 0:
        raise InputError(f"the order of a difference must be 0 or more, not {n}")
    if n and not (prepend is None and append is None):
        edge = list(x.shape)
        edge[normalize_axis_index(axis, x.ndim)] = 1
        parts = [as_expression(part) for part in (prepend, x, append) if part is not None]
        x = arrays.concatenate([p if p.ndim else _broadcast_to(p, edge) for p in parts], axis)
    for _ in range(n):
        before = (slice(None),) * normalize_axis_index(axis, x.ndim)
        x = x[(*before, slice(1, None))] - x[(*before, slice(-1))]
    return x


def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
    **options: Any,
) -> Any:
    _require_idle(out=out, **options)
    if not (a_min is a_max is None or min is max is None):
        raise _Refused("min", "give a_min and a_max, or else min and max")
    low, high = (min, max) if a_min is a_max is None else (a_min, a_max)
    if _is_open(low, -1):
        return a if _is_open(high, 1) else FUNCTIONS["minimum"](a, high)
    return FUNCTIONS["maximum"](a, low) if _is_open(high, 1) else FUNCTIONS["clip"](a, low, high)


def _is_open(limit: Any, side: int) -> bool:
    return limit is None or (isinstance(limit, float) and limit == side * np.inf)


def _take(
    a: Any, indices: Any, axis: int | None = None, out: Any = None, mode: Any = "raise"
) -> Expr:
    _require_idle(out=out)
    return arrays.take(a, np.take(arrays.positions(a), indices, axis, mode=mode))


def _broadcast_to(array: Expr, shape: Any, subok: bool = False) -> Expr:
    return arrays.rearranged(array, np.broadcast_to(arrays.positions(array), shape))


def _rearranging(function: Callable[..., Any]) -> Callable[..., Expr]:
    """Apply a function that only moves the elements of its first argument to their positions."""
    parameters = signature(function)

    def moved(*args: Any, **options: Any) -> Expr:
        call = parameters.bind(*args, **options)
        if call.arguments.get("order") in ("A", "K", "a", "k"):
            raise _Refused("order", "an expression has no layout in memory, so give 'C' or 'F'")
        first, x = next(iter(call.arguments.items()))
        call.arguments[first] = arrays.positions(x)
        return arrays.rearranged(x, function(*call.args, **call.kwargs))

    return moved


_ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: _sum,
    np.mean: _mean,
    np.nansum: partial(_sum, skip_missing=True),
    np.nanmean: partial(_mean, skip_missing=True),
    np.dot: _dot,
    np.concatenate: _joining(arrays.concatenate),
    np.stack: _joining(arrays.stack),
    np.clip: _clip,
    np.diff: _diff,
    np.take: _take,
    np.broadcast_to: _broadcast_to,
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a, axis=None: np.size(np.broadcast_to(0, a.shape), axis),
    **{f: _rearranging(f) for f in (np.reshape, np.ravel, np.transpose, np.flip)},
}


def _from_the_registry(function: Any) -> Callable[..., Any] | None:
    record = BY_UFUNC.get(name_of(function))
    return FUNCTIONS[record.name] if record else None


def _refusal(function: Any, option: str, cure: str) -> OperationError:
    return OperationError(
        f"{name_of(function)} with {option} is not defined for expressions: {cure}"
    )


def call_ufunc(ufunc: np.ufunc, method: str, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_ufunc__`."""
    ours = _UFUNCS.get(ufunc) or _from_the_registry(ufunc)
    if method != "__call__" or ours is None:
        if any(map(defers, args)):
            return NotImplemented
        raise unsupported(ufunc, method)
    try:
        _require_idle(**options)
    except _Refused as refused:
        raise _refusal(ufunc, *refused.args) from None
    if any(map(defers, args)):
        operands = None if ufunc is np.matmul else beside_pandas(args)
        return ufunc(*operands) if operands else NotImplemented
    return ours(*map(as_expression, args))


def call_function(function: Any, types: Any, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_function__`."""
    if not all(issubclass(kind, Expr | np.ndarray) for kind in types):
        return NotImplemented
    if (ours := _ARRAY_FUNCTIONS.get(function) or _from_the_registry(function)) is None:
        raise unsupported(function)
    # Wrappers pass on NumPy's mark for an option that was not given.
    options = {name: value for name, value in options.items() if value is not _NOT_GIVEN}
    try:
        signature(ours).bind(*args, **options)
    except TypeError as error:  # a later NumPy may have more options
        raise _refusal(function, "these arguments", str(error)) from None
    try:
        return ours(*args, **options)
    except _Refused as refused:
        raise _refusal(function, *refused.args) from None
