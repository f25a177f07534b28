"""The parts of a formula's text that are numbers alone, which are checked as they are read."""

import math
from collections.abc import Callable
from typing import Any

from rodeprop._errors import DomainError, RangeError


def read_number(text: str) -> float:
    """Return a literal's value, unless a float cannot hold it."""
    value = float(text)
    if math.isinf(value) or (not value and text.lower().partition("e")[0].strip("+-0.")):
        raise RangeError("this number is outside the range of floats, 1e-308 to 1e308; rescale it")
    return value


def worked_out(function: Callable[..., Any], values: list[float]) -> float:
    """Return an operation's value on numbers, unless it has none that is real and finite."""
    try:
        value = function(*values)
    except OverflowError:
        value = math.inf
    except ZeroDivisionError:
        raise DomainError("division by zero: 0 has no negative power") from None
    except DomainError as error:
        raise DomainError(f"{error}; check its argument") from None
    if isinstance(value, complex):
        raise DomainError("a negative number has only whole powers")
    if math.isinf(value):
        raise RangeError(
            "this gives a number beyond the largest float, 1.8e308; rescale the formula"
        )
    return float(value)
