"""Refuse the options of NumPy's functions that an expression cannot honour."""

from collections.abc import Callable
from typing import Any

import numpy as np

# For each option that cannot change an expression: the values that ask for no change, and the cure.
_IDLE: dict[str, tuple[Callable[[Any], bool], str]] = {
    "out": (lambda out: out is None, "an expression fills no array; write a = a + x for a += x"),
    "dtype": (lambda dtype: np.dtype(dtype) == np.float64, "expressions are always float64"),
    "casting": (lambda rule: rule in ("safe", "same_kind", "unsafe"), "numbers become float64"),
    "order": (lambda order: order in ("K", "A", "C", "F", None), "give 'K', 'A', 'C' or 'F'"),
    "subok": (lambda subok: subok is True, "the result is always an expression"),
    "where": (lambda where: where is True or where is np.True_, "select elements with x[mask]"),
}


class Refused(Exception):
    """An option that cannot be honoured, and the cure."""

    def __init__(self, option: str, cure: str) -> None:
        super().__init__(f"this {option}=", cure)


def require_idle(**options: Any) -> None:
    """Refuse any option whose value asks for a change."""
    for option, value in options.items():
        is_idle, cure = _IDLE.get(option, (lambda _: False, "leave it out"))
        if not is_idle(value):
            raise Refused(option, cure)
