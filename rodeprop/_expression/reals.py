"""Read plain numbers from whatever holds them, and refuse what a float would only pass for."""

import math
import sys
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.labels import is_plain, paired_items
from rodeprop._threads import on_all_cores

_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")

ONE_REAL_PART = (
    "this takes a real quantity, and was given a complex one; "
    "give it z.real, z.imag, abs(z) or np.angle(z)"
)


class _NotReal(Exception):
    """Its argument is the first thing found that is not a real number."""


def real_numbers(value: Any, what: str) -> Any:
    """Return `value` as a float, or as a read-only float array of its own; NaN where masked."""
    if is_lazy(value):
        return _lazy_numbers(value, what)
    try:
        if type(value) is int:
            return float(value)
        array = np.asarray(_checked(value), dtype=float)
    except OverflowError:
        raise InputError(f"{what} is beyond the largest float, 1.8e308") from None
    except _NotReal as found:
        raise InputError(_refusal(found.args[0], what)) from None
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(_refusal(value, what)) from None
    if not array.ndim:
        return float(array)
    copy = on_all_cores(np.positive, array)
    copy.flags.writeable = False
    return copy


def _lazy_numbers(value: Any, what: str) -> Any:
    if value.dtype.kind not in "biuf" or any(map(math.isnan, value.shape)):
        raise InputError(f"{what} must be a Dask array of real numbers, with known chunk sizes")
    numbers = value.astype(float)
    if isinstance(value._meta, np.ma.MaskedArray):
        numbers = numbers.map_blocks(np.ma.filled, math.nan)
    return numbers if numbers.ndim else float(numbers)


def _checked(value: Any) -> Any:
    """Return numbers that NumPy can convert with no loss. Alone, it would drop masks and units."""
    if is_plain(value) or (type(value) is np.ndarray and value.dtype.kind in "biuf"):
        return value
    if has_units(value) or isinstance(value, str | bytes | Mapping) or hasattr(value, "_pair"):
        raise _NotReal(value)
    if isinstance(value, memoryview) or any(hasattr(type(value), p) for p in _ARRAY_PROTOCOLS):
        return _checked_array(value)
    if isinstance(value, Real | Decimal) or _is_sympy_number(value):
        return float(value)
    if value is getattr(sys.modules.get("pandas"), "NA", math.nan):
        return math.nan
    if not (hasattr(value, "__len__") and hasattr(value, "__getitem__")):
        raise _NotReal(value)
    return [_checked(item) for item in paired_items(value)]


def _checked_array(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "biufO":
        raise _NotReal(value)
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        array = np.where(value.mask, math.nan, array)
    if array.dtype.kind != "O":
        return array
    return np.reshape(_checked(list(array.flat)), array.shape)


def _is_sympy_number(value: Any) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Expr) and value.is_number


def _refusal(value: Any, what: str) -> str:
    if _holds_times(value):
        return (
            f"{what} holds dates or times; give numbers in a unit of your choice, as in "
            "(t - np.min(t)) / np.timedelta64(1, 'D') for days"
        )
    if has_units(value):
        return f"{what} has a unit; give its magnitude, as in quantity.m_as('m')"
    if hasattr(value, "_pair"):
        return ONE_REAL_PART
    message = f"{what} must be a real number or an array of them, not {type(value).__name__}"
    if hasattr(value, "std_dev"):
        return f"{message}; convert a ufloat with rp.from_uncertainties"
    if hasattr(value, "status") and hasattr(value, "variance"):
        return f"{message}; go on with the expression that was propagated, not with its result"
    if hasattr(value, "__float__") and not hasattr(value, "shape"):
        return f"{message}; if it has no unit and no uncertainty to lose, give float() of it"
    return message


def _holds_times(value: Any) -> bool:
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    return kind in ("M", "m") or isinstance(value, date | timedelta)


def holds_complex(value: Any) -> bool:
    """Whether `value` is a complex number or expression, or an array or a list with one in it."""
    if (dtype := getattr(value, "dtype", None)) is None:
        if isinstance(value, (list, tuple)):
            return not is_plain(value) and any(map(holds_complex, value))
        return isinstance(value, complex)
    if (kind := getattr(dtype, "kind", None)) not in ("c", "O") or has_units(value):
        return False
    of_objects = kind == "O" and isinstance(dtype, np.dtype) and not is_lazy(value)
    return any(map(holds_complex, np.asarray(value).flat)) if of_objects else kind == "c"


def has_units(value: Any) -> bool:
    """Whether `value` is a quantity, as of pint, astropy or unyt, or a column of them."""
    # Only numbers and arrays are asked themselves: a DataFrame would answer with a column.
    owner = value if isinstance(value, np.ndarray | float | int) else type(value)
    return hasattr(owner, "units") or hasattr(owner, "unit") or _has_unit_dtype(value)


def _has_unit_dtype(value: Any) -> bool:
    return hasattr(type(value), "dtype") and hasattr(value.dtype, "units")


def is_lazy(value: Any) -> bool:
    """Whether `value` is a Dask array, which stays unevaluated and unchecked for now."""
    return hasattr(type(value), "map_blocks") and hasattr(type(value), "numblocks")
