"""Exponentials and logarithms."""

import math

from rodeprop._functions.function import (
    EVERYWHERE,
    Composite,
    Exponentials,
    Primitive,
    Range,
    Singularity,
)
from rodeprop._functions.libraries import from_libraries
from rodeprop._functions.shapes import ONLY_SINGULARITIES, monotonic, of_quadratic_power
from rodeprop._namespaces import Namespace, Number
from rodeprop._rules import exponential as rules

_VANISHED = -200  # below this an exponential is too small to have a shape that counts


def _exp_width(m: Namespace, x: Range) -> Number:
    return m.where(x[1] < _VANISHED, math.inf, 2.0)


def _log_derivative(m: Namespace, x: Number, order: int) -> Number:
    return of_quadratic_power(1 / x, (x, 1, 0), -2, order - 1)


EXP = Primitive(
    name="exp",
    summary="The exponential.",
    ufuncs=("numpy.exp",),
    latex=r"\exp\left(#1\right)",
    value=lambda m, x: m.exp(x),
    derivative=lambda m, x, n: m.exp(x),
    range=monotonic,
    width=_exp_width,
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.EXP,
    taylor_bound=lambda x, value: (value, 0.5),
    exponentials=Exponentials(),
    saturates=True,
)

EXPM1 = Primitive(
    name="expm1",
    summary="exp(x) − 1, with all its digits near x = 0.",
    ufuncs=("numpy.expm1", "scipy.special.expm1"),
    value=lambda m, x: m.expm1(x),
    derivative=EXP.derivative,
    range=monotonic,
    width=_exp_width,
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.EXPM1,
    taylor_bound=lambda x, value: (value + (1 + 1e-15), 0.5),  # −1 may hide a slope
    exponentials=Exponentials(offset=-1),
    saturates=True,
    keeps_zeros=True,
)

EXP2 = Composite(
    name="exp2",
    summary="2 to the power x.",
    ufuncs=("numpy.exp2", "scipy.special.exp2"),
    value=from_libraries("numpy.exp2", lambda mp, x: 2**x, lambda s, x: 2**x),
    definition=lambda m, x: 2**x,
)

LOG = Primitive(
    name="log",
    summary="The natural logarithm.",
    aliases=("ln",),
    ufuncs=("numpy.log",),
    latex=r"\ln\left(#1\right)",
    value=lambda m, x: m.log(x),
    derivative=_log_derivative,
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("pole"),),
    domain=(0.0, math.inf),
    rule=rules.LOG,
    taylor_bound=lambda x, value: (1 / x,) * 2,
    is_logarithm=True,
)

LOG1P = Primitive(
    name="log1p",
    summary="log(1 + x), with all its digits near x = 0.",
    ufuncs=("numpy.log1p", "scipy.special.log1p"),
    value=lambda m, x: m.log1p(x),
    derivative=lambda m, x, n: _log_derivative(m, 1 + x, n),
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("pole", -1.0),),
    domain=(-1.0, math.inf),
    rule=rules.LOG1P,
    taylor_bound=lambda x, value: (1 / (1 + x),) * 2,
)


def _logarithm(base: int) -> Composite:
    return Composite(
        name=f"log{base}",
        summary=f"The logarithm to base {base}.",
        ufuncs=(f"numpy.log{base}",),
        latex=rf"\log_{{{base}}}\left(#1\right)",
        value=from_libraries(
            f"numpy.log{base}", lambda mp, x: mp.log(x, base), lambda s, x: s.log(x, base)
        ),
        definition=lambda m, x: m.log(x) / m.log(base),
    )


LOG10, LOG2 = _logarithm(10), _logarithm(2)
