"""When it pays to work a function out from arithmetic on whole arrays."""

from functools import cache
from typing import Any

import numpy as np

LONG = 4000  # elements; on fewer, one call of NumPy's function is quicker than a dozen cheap ones


def is_long(x: Any, least: int = LONG) -> bool:
    """Whether `x` is a long array of ordinary floats."""
    return type(x) is np.ndarray and x.size >= least and x.dtype == float


@cache
def is_vectorised() -> bool:
    """Whether NumPy's own functions use vector instructions here. If tan does, they all do."""
    loops = np.lib.introspect.opt_func_info(func_name="^tan$", signature="float64").get("tan", {})
    return any(not loop["current"].startswith("baseline") for loop in loops.values())


def reach(x: np.ndarray) -> float:
    """Return the greatest magnitude. NaN is passed over, so missing values cost no speed."""
    return float(max(np.fmax.reduce(x, axis=None), -np.fmin.reduce(x, axis=None)))
