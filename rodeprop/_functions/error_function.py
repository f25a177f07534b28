"""The error function and its complement."""

import math

from rodeprop._functions.function import EVERYWHERE, Primitive, Range
from rodeprop._functions.libraries import from_libraries
from rodeprop._functions.shapes import gap, monotonic
from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._rules import error_function as rules

_FLAT = 28.0  # beyond this the slope, exp(−x²), is too small for a float


def _erf_derivative(m: Namespace, x: Number, order: int) -> Number:
    """The slope is a Gaussian, whose derivatives obey Hermite's recurrence (DLMF 7.10.1)."""
    lower, value = 0, 2 * m.exp(-x * x) / m.sqrt(m.pi)
    for k in range(order - 1):
        lower, value = value, -2 * (x * value + k * lower)
    return value


def _erf_bound(x: Number, value: Number) -> tuple[Number, Number]:
    return _erf_derivative(NUMPY, x, 1), abs(x) + 3**-0.5


def _erf_width(m: Namespace, x: Range) -> Number:
    """The step is 1 wide. In its tails, the slope falls by e² over a distance of 1/|x|."""
    distance = gap(m, x)
    return m.where(distance > _FLAT, math.inf, 1 / m.maximum(distance, 1.0))


ERF = Primitive(
    name="erf",
    summary="The error function.",
    ufuncs=("scipy.special.erf",),
    value=from_libraries("scipy.special.erf", "erf", "erf"),
    derivative=_erf_derivative,
    range=monotonic,
    width=_erf_width,
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.ERF,
    taylor_bound=_erf_bound,
    keeps_zeros=True,
    levels_off=True,
)

ERFC = Primitive(
    name="erfc",
    summary="1 − erf(x), with all its digits at large x.",
    ufuncs=("scipy.special.erfc",),
    value=from_libraries("scipy.special.erfc", "erfc", "erfc"),
    derivative=lambda m, x, n: -_erf_derivative(m, x, n),
    range=monotonic,
    width=_erf_width,
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.ERFC,
    taylor_bound=_erf_bound,
    levels_off=True,
)
