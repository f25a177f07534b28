"""The fields of a saved file: numbers, arrays and identities, written plainly and read warily."""

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.notation import shown
from rodeprop._expression.reals import is_lazy

Entry = dict[str, Any]

_ID = re.compile(r"([0-9a-f]{1,64})(?:/([0-9]{1,19}))?")
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}
_MOST_AXES = 32


def read_field(entry: Any, name: str, kind: type) -> Any:
    """Return a field that must be there, and of this type."""
    if not (isinstance(entry, dict) and type(entry.get(name)) is kind):
        raise InputError(f'"{name}" is missing, or is not {_KINDS[kind]}')
    return entry[name]


def written_id(key: Hashable) -> str:
    """Write an identity as text, since many readers of JSON would round so large a number."""
    return f"{key[0]:x}/{key[1]}" if isinstance(key, tuple) else f"{key:x}"


def read_id(text: str) -> Hashable:
    """Undo `written_id`."""
    if not (match := _ID.fullmatch(text)):
        raise InputError(f"the identity {shown(text)} is not a hexadecimal number")
    return (int(match[1], 16), int(match[2])) if match[2] else int(match[1], 16)


def written_array(numbers: Any) -> Any:
    """Write a number as itself, and an array as its shape and its values. NaN becomes None."""
    if type(numbers) is float:
        return None if math.isnan(numbers) else numbers
    if is_lazy(numbers):
        raise InputError("a Dask array cannot be saved; make the input from array.compute()")
    array = np.asarray(numbers)
    values = np.where(np.isnan(array), np.array(None), array).ravel().tolist()
    return {"shape": list(array.shape), "values": values} if array.ndim else values[0]


def read_array(entry: Entry, name: str, dtype: type = float) -> np.ndarray:
    """Undo `written_array`, for one field."""
    shape, values = [], [entry.get(name, "")]
    if isinstance(listed := values[0], dict):
        shape, values = read_field(listed, "shape", list), read_field(listed, "values", list)
    try:
        allowed = {int} if dtype is int else {int, float, type(None)}
        if not set(map(type, values)) <= allowed or len(shape) > _MOST_AXES:
            raise ValueError
        if not all(type(length) is int and length >= 0 for length in shape):
            raise ValueError
        return np.array(values, dtype=dtype).reshape(shape)
    except (ValueError, OverflowError):
        raise InputError(f'"{name}" is not a number, nor numbers that fill a shape') from None
