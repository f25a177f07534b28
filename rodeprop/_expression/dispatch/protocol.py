"""Answer NumPy's two protocols from the table."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from inspect import signature
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression.dispatch.options import Refused, require_idle
from rodeprop._expression.dispatch.table import TABLE
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.labels import is_pandas
from rodeprop._expression.node import Expr, as_expression, beside_pandas, defers
from rodeprop._expression.unsupported import name_of, unsupported
from rodeprop._functions.registry import BY_UFUNC

for _module in iter_modules([str(Path(__file__).parent)]):
    import_module(f"{__package__}.{_module.name}")

_NOT_GIVEN = signature(np.sum).parameters["keepdims"].default
_signature = cache(signature)


def _from_the_registry(function: Any) -> Callable[..., Any] | None:
    record = BY_UFUNC.get(name_of(function))
    return FUNCTIONS[record.name] if record else None


def _refusal(name: str, option: str, cure: str) -> OperationError:
    return OperationError(f"{name} with {option} is not defined for expressions: {cure}")


def call_ufunc(ufunc: np.ufunc, method: str, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_ufunc__`."""
    wrapped = any(map(defers, args))
    if method == "outer" and not wrapped:
        x, y = map(as_expression, args)
        return ufunc(x[(..., *[None] * y.ndim)], y, **options)
    of_a_record = _from_the_registry(ufunc) if method == "__call__" else None
    ours = TABLE.get(ufunc if method == "__call__" else getattr(ufunc, method), of_a_record)
    if ours is None:
        if wrapped:
            return NotImplemented
        raise unsupported(ufunc, method)
    if method != "__call__":
        return _called(ours, name_of(ufunc, method), args, options)
    if options:
        _called(require_idle, name_of(ufunc), (), options)
    if wrapped and not (of_a_record and any(map(is_pandas, args))):
        operands = None if ufunc is np.matmul else beside_pandas(args)
        return ufunc(*operands) if operands else NotImplemented
    return ours(*args)


def call_function(function: Any, types: Any, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_function__`."""
    if not all(issubclass(kind, Expr | np.ndarray) for kind in types):
        return NotImplemented
    if (ours := TABLE.get(function) or _from_the_registry(function)) is None:
        raise unsupported(function)
    return _called(ours, name_of(function), args, options)


def _called(ours: Callable[..., Any], name: str, args: tuple[Any, ...], options: Any) -> Any:
    """Call our function, and refuse under NumPy's name for it what it cannot honour."""
    # Wrappers pass on NumPy's mark for an option that was not given.
    options = {option: value for option, value in options.items() if value is not _NOT_GIVEN}
    try:
        _signature(ours).bind(*args, **options)
    except TypeError as error:  # a later NumPy may have more options
        raise _refusal(name, "these arguments", str(error)) from None
    try:
        return ours(*args, **options)
    except Refused as refused:
        raise _refusal(name, *refused.args) from None
