"""Answer NumPy's two protocols from the table."""

from collections.abc import Callable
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
from rodeprop._expression.node import Expr, beside_pandas, defers
from rodeprop._expression.unsupported import name_of, unsupported
from rodeprop._functions.registry import BY_UFUNC

for _module in iter_modules([str(Path(__file__).parent)]):
    import_module(f"{__package__}.{_module.name}")

_NOT_GIVEN = signature(np.sum).parameters["keepdims"].default


def _from_the_registry(function: Any) -> Callable[..., Any] | None:
    record = BY_UFUNC.get(name_of(function))
    return FUNCTIONS[record.name] if record else None


def _refusal(function: Any, option: str, cure: str) -> OperationError:
    return OperationError(
        f"{name_of(function)} with {option} is not defined for expressions: {cure}"
    )


def call_ufunc(ufunc: np.ufunc, method: str, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_ufunc__`."""
    ours = TABLE.get(ufunc) or _from_the_registry(ufunc)
    if method != "__call__" or ours is None:
        if any(map(defers, args)):
            return NotImplemented
        raise unsupported(ufunc, method)
    try:
        require_idle(**options)
    except Refused as refused:
        raise _refusal(ufunc, *refused.args) from None
    if any(map(defers, args)):
        operands = None if ufunc is np.matmul else beside_pandas(args)
        return ufunc(*operands) if operands else NotImplemented
    return ours(*args)


def call_function(function: Any, types: Any, args: tuple[Any, ...], options: Any) -> Any:
    """Serve `Expr.__array_function__`."""
    if not all(issubclass(kind, Expr | np.ndarray) for kind in types):
        return NotImplemented
    if (ours := TABLE.get(function) or _from_the_registry(function)) is None:
        raise unsupported(function)
    # Wrappers pass on NumPy's mark for an option that was not given.
    options = {name: value for name, value in options.items() if value is not _NOT_GIVEN}
    try:
        signature(ours).bind(*args, **options)
    except TypeError as error:  # a later NumPy may have more options
        raise _refusal(function, "these arguments", str(error)) from None
    try:
        return ours(*args, **options)
    except Refused as refused:
        raise _refusal(function, *refused.args) from None
