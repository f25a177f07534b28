"""Take a function from the library that suits the numbers: NumPy or SciPy, mpmath, or SymPy."""

import math
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._recording.numbers import as_one_step

Spelling: TypeAlias = str | Callable[..., Number]
"""A function's name in a library, or a function that takes the library and then the arguments."""


@cache
def resolve(full_name: str) -> Any:
    """Return a function such as ``scipy.special.erf``, whose library is loaded only now."""
    module, _, name = full_name.rpartition(".")
    return getattr(import_module(module), name)


def from_libraries(floats: str, mpmath: Spelling, sympy: Spelling) -> Callable[..., Number]:
    """Return ``f(m, *arguments)``. `floats` is the full name of a function of NumPy or SciPy.

    It fails as each kind of number usually does: arrays get NaN, and the others raise.
    """

    def function(m: Namespace, *args: Number) -> Number:
        if hasattr(m, "sympy"):
            return _call(sympy, m.sympy, args)
        if hasattr(m, "context"):
            try:
                return _call(mpmath, m.context, args)
            except (ValueError, OverflowError) as error:  # mpmath at a pole, or at erfc(1e200)
                raise ZeroDivisionError(error) from None
        if m is not MATH:
            return resolve(floats)(*args)
        return _on_floats(floats, *args)

    return function


@as_one_step
def _on_floats(full_name: str, *args: float) -> float:
    with np.errstate(all="ignore"):
        value = float(resolve(full_name)(*args))
    if math.isnan(value):
        raise ValueError(f"{full_name} has no value here")
    return value


def _call(spelling: Spelling, library: Any, args: tuple[Number, ...]) -> Number:
    if isinstance(spelling, str):
        return getattr(library, spelling)(*args)
    return spelling(library, *args)


def is_float(m: Namespace) -> bool:
    """Whether a namespace works on floats or arrays of them, and so takes SciPy's functions."""
    return m is MATH or m is NUMPY


def ratio(m: Namespace, numerator: int, denominator: int) -> Number:
    """Return a fraction with all the digits that the namespace's numbers can hold."""
    if hasattr(m, "sympy"):
        return m.sympy.Rational(numerator, denominator)
    return (m.context.mpf(numerator) if hasattr(m, "context") else numerator) / denominator
