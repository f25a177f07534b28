"""Check the columns of numbers that a fit is given."""

from typing import Any

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.node import as_expression
from rodeprop._expression.reals import real_numbers


def is_uncertain(values: Any) -> bool:
    """Whether `values` is an expression, or holds any."""
    try:
        return as_expression(values)._op != "constant"
    except InputError:
        return False  # whatever is wrong with them, `finite` names it with their name


def finite(values: Any, name: str) -> np.ndarray:
    """Return plain, finite numbers as a read-only array."""
    if is_uncertain(values):
        raise InputError(
            f"{name} must be plain numbers, not expressions, whose correlations would be "
            "dropped; only the points of fit_curve and the y of fit_linear may hold expressions"
        )
    numbers = np.asarray(real_numbers(values, name))
    _refuse(~np.isfinite(numbers), numbers, name, "leave that point out, or give it a finite value")
    return numbers


def column(values: Any, name: str) -> np.ndarray:
    """Return a list of finite numbers."""
    numbers = finite(values, name)
    if numbers.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not of shape {numbers.shape}")
    return numbers


def uncertainties(values: Any, name: str, count: int) -> np.ndarray:
    """Return one standard uncertainty for each of `count` points."""
    numbers = finite(values, name)
    if numbers.shape not in ((), (count,)):
        raise InputError(
            f"{name} must be one number, or one for each of the {count} points, "
            f"not of shape {numbers.shape}"
        )
    _refuse(numbers < 0, numbers, name, "an uncertainty cannot be negative")
    return np.broadcast_to(numbers, count)


def _refuse(bad: np.ndarray, numbers: np.ndarray, name: str, cure: str) -> None:
    if bad.any():
        index = tuple(map(int, np.argwhere(bad)[0]))
        place = f" at index {', '.join(map(str, index))}" if index else ""
        value = f"{numbers[index]:g}".replace("nan", "NaN")
        raise InputError(f"{name} is {value}{place}; {cure}")
