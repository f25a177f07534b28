"""Namespaces that let one formula run on floats, arrays, mpmath numbers and SymPy expressions."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from threading import get_ident
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from rodeprop import _normal_integrals as integrals
from rodeprop._elementary.cos_sin import cos_sin

Number: TypeAlias = Any
"""A float, an array, an mpmath number or a SymPy expression: whatever the namespace works on."""

Namespace: TypeAlias = Any

MATH_SPELLINGS = {"arccos": "acos", "arcsin": "asin", "arctan": "atan", "arctan2": "atan2"}
NAMES = (
    *("cos", "sin", "tan", "cosh", "sinh", "tanh", *MATH_SPELLINGS),
    *("sqrt", "exp", "expm1", "log", "log1p", "hypot", "pi"),
)


def namespace(library: object, **members: Any) -> Namespace:
    """Collect `NAMES` from a library, under both spellings; `members` add to or replace them."""
    space = ModuleType("namespace")  # a module's attributes are the quickest to look up
    for name in NAMES:
        short = MATH_SPELLINGS.get(name, name)
        members[name] = members[short] = (
            members[name] if name in members else getattr(library, short)
        )
    cos, sin, exp, expm1 = (members[name] for name in ("cos", "sin", "exp", "expm1"))
    defaults = {
        "abs": abs,
        "cos_sin": lambda x: (cos(x), sin(x)),
        "growth": lambda x: (exp(x / 2), expm1(x)),
        "pdf": lambda t: space.exp(-t * t / 2) / space.sqrt(2 * space.pi),
        "cdf": lambda t: space.erfc(-t / space.sqrt(2)) / 2,
        "tail": partial(integrals.tail, space),
        "capped_tail": partial(integrals.capped_tail, space),
    }
    vars(space).update(defaults | members)
    return space


def _for_floats(library: object, **members: Any) -> Namespace:
    """Make a namespace whose normal integrals keep their digits in floats."""
    space = namespace(library, **members)
    space.tail = partial(integrals.tail_in_floats, space)
    space.capped_tail = partial(integrals.capped_tail_in_floats, space)
    space.owen = partial(integrals.owen_in_floats, space)
    return space


def _choose(condition: bool, yes: Number, no: Number) -> Number:
    return yes if condition else no


def _any(x: Number) -> Any:
    """As `numpy.any`, whose wrappers take longer than its work on thousands of elements."""
    return x.any() if type(x) is np.ndarray else x if type(x) is bool else np.any(x)


def _all(x: Number) -> Any:
    return x.all() if type(x) is np.ndarray else x if type(x) is bool else np.all(x)


def _vectorised(name: str) -> Callable[[Number], Number]:
    def special(x: Number) -> Number:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return special


# Beside `NAMES`, the methods use a few operations to treat floats and arrays alike.
MATH = _for_floats(
    math, where=_choose, minimum=min, maximum=max, any=bool, all=bool, floor=math.floor,
    erf=math.erf, erfc=math.erfc, sign=lambda x: float(np.sign(x)), fsum=math.fsum,
)  # fmt: skip
NUMPY = _for_floats(
    np, where=np.where, minimum=np.minimum, maximum=np.maximum, any=_any, all=_all,
    floor=np.floor, sign=np.sign, cos_sin=cos_sin,
    erf=_vectorised("erf"), erfc=_vectorised("erfc"),
)  # fmt: skip


def multiprecision(digits: int) -> Namespace:
    """Return an mpmath namespace with a precision of its own; its `context` makes the numbers."""
    return _multiprecision(digits, get_ident())


@lru_cache(maxsize=64)
def _multiprecision(digits: int, thread: int) -> Namespace:
    """Make one for each thread, since mpmath changes a context's precision as it works."""
    import mpmath

    context = mpmath.MPContext()
    context.dps = digits
    return namespace(
        context, context=context, where=_choose, minimum=min, maximum=max, any=bool, all=bool,
        sign=context.sign, erf=context.erf, erfc=context.erfc,
        owen=partial(integrals.owen_in_mpmath, context),
    )  # fmt: skip


def is_numeric(m: Namespace) -> bool:
    """Whether a namespace works on floats or mpmath's numbers, so that values can be compared."""
    return m is MATH or m is NUMPY or hasattr(m, "context")
