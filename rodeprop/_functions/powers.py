"""Powers and roots."""

import math
from functools import lru_cache

from rodeprop._functions.function import EVERYWHERE, Composite, Primitive, Scaling, Singularity
from rodeprop._functions.libraries import from_libraries, is_float
from rodeprop._functions.shapes import ONLY_SINGULARITIES, even, gap, monotonic, of_quadratic_power
from rodeprop._namespaces import Namespace, Number
from rodeprop._rules import powers as rules

SQUARE = Primitive(
    name="square",
    scaling=Scaling(degree=2),
    summary="The square, which ``x**2`` also gives.",
    ufuncs=("numpy.square",),
    value=lambda m, x: x * x,
    derivative=lambda m, x, n: 2 * x if n == 1 else 2 if n == 2 else 0,
    range=even,
    width=ONLY_SINGULARITIES,
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.SQUARE,
    exponent=2,
    keeps_zeros=True,
)

SQRT = Primitive(
    name="sqrt",
    scaling=Scaling(degree=1 / 2),
    summary="The square root, which ``x**0.5`` also gives.",
    ufuncs=("numpy.sqrt",),
    latex=r"\sqrt{#1}",
    value=lambda m, x: m.sqrt(x),
    derivative=lambda m, x, n: of_quadratic_power(1 / (2 * m.sqrt(x)), (x, 1, 0), -1, n - 1),
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("edge"),),
    domain=(0.0, math.inf),
    rule=rules.SQRT,
    exponent=0.5,
    keeps_zeros=True,
)

_cbrt = from_libraries(
    "numpy.cbrt",
    mpmath=lambda mp, x: mp.sign(x) * mp.cbrt(abs(x)),
    sympy=lambda s, x: s.sign(x) * s.cbrt(s.Abs(x)),
)


def _cbrt_derivative(m: Namespace, x: Number, order: int) -> Number:
    slope = 1 / (3 * _cbrt(m, x) ** 2)
    return math.prod(((1 - 3 * k) / (3 * x) for k in range(1, order)), start=slope)


CBRT = Primitive(
    name="cbrt",
    scaling=Scaling(degree=1 / 3),
    summary="The real cube root, of either sign.",
    ufuncs=("numpy.cbrt", "scipy.special.cbrt"),
    latex=r"\sqrt[3]{#1}",
    value=_cbrt,
    derivative=_cbrt_derivative,
    range=monotonic,
    width=gap,  # its slope is infinite at the kink
    singularities=(Singularity("kink"),),
    domain=EVERYWHERE,
    taylor_bound=lambda x, value: (value / (3 * x), 1 / abs(x)),
    keeps_zeros=True,
)

HYPOT = Composite(
    name="hypot",
    scaling=Scaling(degree=1),
    summary="The length of the vector (x, y).",
    arguments=("x", "y"),
    ufuncs=("numpy.hypot",),
    value=from_libraries("numpy.hypot", "hypot", lambda s, x, y: s.sqrt(x**2 + y**2)),
    definition=lambda m, x, y: m.sqrt(x**2 + y**2),
)


@lru_cache(maxsize=256, typed=True)
def power(p: Number) -> Primitive:
    """Return x**p, which needs x ≥ 0 unless p is an `int`."""

    def derivative(m: Namespace, x: Number, order: int) -> Number:
        # As a float, p − 1 would be rounded, and spoil mpmath's further digits.
        q = p if whole or is_float(m) or hasattr(m, "sympy") else m.context.mpf(p)
        factor = math.prod(q - k for k in range(order))
        return factor * x ** (q - order) if factor else 0

    whole = isinstance(p, int)
    at_zero = Singularity("pole" if p < 0 else "edge")
    return Primitive(
        name="power",
        summary="A constant power.",
        value=lambda m, x: x**p,
        derivative=derivative,
        range=even if whole and p % 2 == 0 else monotonic,
        width=ONLY_SINGULARITIES,
        singularities=() if whole and p > 0 else (at_zero,),
        domain=EVERYWHERE if whole else (0.0, math.inf),
        exponent=p,
        keeps_zeros=bool(p > 0),
        made_by=(power, p),
    )
