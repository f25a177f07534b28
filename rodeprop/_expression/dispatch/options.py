"""Refuse the options of NumPy's functions that an expression cannot honour."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rodeprop._expression.arrays import missing
from rodeprop._expression.labels import arranged
from rodeprop._expression.node import Expr, as_expression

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
        is_idle, cure = _IDLE.get(option, (lambda given: given is None, "leave it out"))
        if not is_idle(value):
            raise Refused(option, cure)


def require_exact(**options: Any) -> None:
    """Refuse an expression as an option that counts or places elements."""
    for option, value in options.items():
        if isinstance(value, Expr):
            raise Refused(option, "it must be exact")


def one_value(option: str, value: Any) -> Expr:
    """Return an option that must be a scalar."""
    if (scalar := as_expression(value)).shape:
        raise Refused(option, "give one value")
    return scalar


def chosen_elements(x: Expr, where: Any, skip_missing: bool) -> np.ndarray:
    """Mark the elements that the option `where` chooses, less the missing ones if they go."""
    require_exact(where=where)
    mask = np.asarray(arranged(where, x._labels, "the expression and where"))
    if mask.dtype != bool:
        raise Refused("where", "give an array of True and False")
    mask = np.broadcast_to(mask, x.shape)
    return mask & ~missing(x) if skip_missing else mask


def is_open(limit: Any, side: int) -> bool:
    """Whether a limit is none at all, on the lower `side` of −1 or the upper one of 1."""
    return limit is None or (isinstance(limit, float) and limit == side * np.inf)
