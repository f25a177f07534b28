"""The hyperbolic functions and their inverses."""

import math

from rodeprop._functions.function import EVERYWHERE, Exponentials, Primitive, Singularity
from rodeprop._functions.libraries import from_libraries
from rodeprop._functions.shapes import (
    ONLY_SINGULARITIES,
    even,
    fixed_width,
    monotonic,
    of_quadratic_power,
    of_tangent,
    step_width,
    wave_bound,
)
from rodeprop._namespaces import Namespace, Number
from rodeprop._rules import hyperbolic as rules

COSH = Primitive(
    name="cosh",
    summary="The hyperbolic cosine.",
    ufuncs=("numpy.cosh",),
    latex=r"\cosh\left(#1\right)",
    value=lambda m, x: m.cosh(x),
    derivative=lambda m, x, n: m.sinh(x) if n % 2 else m.cosh(x),
    range=even,
    width=fixed_width(2.0),
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.COSH,
    taylor_bound=lambda x, value: wave_bound(value, (value * value - 1) ** 0.5),
    exponentials=Exponentials(parity=1),
)

SINH = Primitive(
    name="sinh",
    summary="The hyperbolic sine.",
    ufuncs=("numpy.sinh",),
    latex=r"\sinh\left(#1\right)",
    value=lambda m, x: m.sinh(x),
    derivative=lambda m, x, n: m.cosh(x) if n % 2 else m.sinh(x),
    range=monotonic,
    width=fixed_width(2.0),
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.SINH,
    taylor_bound=lambda x, value: wave_bound(value, (value * value + 1) ** 0.5),
    exponentials=Exponentials(parity=-1),
    keeps_zeros=True,
)

TANH = Primitive(
    name="tanh",
    summary="The hyperbolic tangent.",
    ufuncs=("numpy.tanh",),
    latex=r"\tanh\left(#1\right)",
    value=lambda m, x: m.tanh(x),
    derivative=lambda m, x, n: m.cosh(x) ** -2 * of_tangent(m.tanh(x), -1, n),
    range=monotonic,
    width=step_width,
    singularities=(),
    domain=EVERYWHERE,
    taylor_bound=lambda x, value: (1 + 1e-15 - value * value, 1.0),  # ±1 may hide a slope
    keeps_zeros=True,
    saturates=True,
)


def _arcsinh_derivative(m: Namespace, x: Number, order: int) -> Number:
    return of_quadratic_power(1 / m.hypot(1, x), (1 + x**2, 2 * x, 2), -1, order - 1)


ARCSINH = Primitive(
    name="arcsinh",
    summary="The inverse of sinh.",
    aliases=("asinh",),
    ufuncs=("numpy.arcsinh",),
    value=from_libraries("numpy.arcsinh", "asinh", "asinh"),
    derivative=_arcsinh_derivative,
    range=monotonic,
    width=step_width,
    singularities=(),
    domain=EVERYWHERE,
    taylor_bound=lambda x, value: (1 / (1 + x * x) ** 0.5,) * 2,
    keeps_zeros=True,
)


def _arccosh_derivative(m: Namespace, x: Number, order: int) -> Number:
    q = (x - 1) * (x + 1)
    return of_quadratic_power(1 / m.sqrt(q), (q, 2 * x, 2), -1, order - 1)


ARCCOSH = Primitive(
    name="arccosh",
    summary="The inverse of cosh that is 0 or more.",
    aliases=("acosh",),
    ufuncs=("numpy.arccosh",),
    value=from_libraries("numpy.arccosh", "acosh", "acosh"),
    derivative=_arccosh_derivative,
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("edge", 1.0),),
    domain=(1.0, math.inf),
    taylor_bound=lambda x, value: (1 / ((x - 1) * (x + 1)) ** 0.5, 1 / (x - 1)),
)


def _arctanh_derivative(m: Namespace, x: Number, order: int) -> Number:
    q = (1 - x) * (1 + x)
    return of_quadratic_power(1 / q, (q, -2 * x, -2), -2, order - 1)


ARCTANH = Primitive(
    name="arctanh",
    summary="The inverse of tanh.",
    aliases=("atanh",),
    ufuncs=("numpy.arctanh",),
    value=from_libraries("numpy.arctanh", "atanh", "atanh"),
    derivative=_arctanh_derivative,
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("pole", -1.0), Singularity("pole", 1.0)),
    domain=(-1.0, 1.0),
    taylor_bound=lambda x, value: (1 / ((1 - x) * (1 + x)), 1 / (1 - abs(x))),
)
