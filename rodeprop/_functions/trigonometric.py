"""The circular functions, their inverses, and the units of angle."""

import math
from collections.abc import Callable

from rodeprop._functions.function import (
    EVERYWHERE,
    Composite,
    Exponentials,
    Primitive,
    Range,
    Scaling,
    Singularity,
)
from rodeprop._functions.shapes import (
    ONLY_SINGULARITIES,
    fixed_width,
    gap,
    monotonic,
    of_quadratic_power,
    of_tangent,
    passes,
    step_width,
    wave_bound,
)
from rodeprop._namespaces import Namespace, Number
from rodeprop._rules import trigonometric as rules


def _cos_derivative(m: Namespace, x: Number, order: int) -> Number:
    wave = m.sin(x) if order % 2 else m.cos(x)
    return -wave if order % 4 in (1, 2) else wave


def _wave_range(crest: float) -> Callable[..., Range]:
    def enclose(m: Namespace, f: Callable[[Number], Number], x: Range) -> Range:
        low, high = monotonic(m, f, x)
        return (
            m.where(passes(m, x, crest + math.pi, math.tau), -1.0, low),
            m.where(passes(m, x, crest, math.tau), 1.0, high),
        )

    return enclose


def _circular_bound(x: Number, value: Number) -> tuple[Number, Number]:
    return wave_bound(value, (1 - value * value) ** 0.5)


COS = Primitive(
    name="cos",
    summary="The cosine of an angle in radians.",
    ufuncs=("numpy.cos",),
    latex=r"\cos\left(#1\right)",
    value=lambda m, x: m.cos(x),
    derivative=_cos_derivative,
    range=_wave_range(0.0),
    width=fixed_width(2.0),
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.COS,
    taylor_bound=_circular_bound,
    exponentials=Exponentials(imaginary=True, parity=1),
)

SIN = Primitive(
    name="sin",
    summary="The sine of an angle in radians.",
    ufuncs=("numpy.sin",),
    latex=r"\sin\left(#1\right)",
    value=lambda m, x: m.sin(x),
    derivative=lambda m, x, n: _cos_derivative(m, x, n - 1),
    range=_wave_range(math.pi / 2),
    width=fixed_width(2.0),
    singularities=(),
    domain=EVERYWHERE,
    rule=rules.SIN,
    taylor_bound=_circular_bound,
    exponentials=Exponentials(imaginary=True, parity=-1),
)


def _tan_derivative(m: Namespace, x: Number, order: int) -> Number:
    t = m.tan(x)
    return (1 + t**2) * of_tangent(t, 1, order)


def _tan_bound(x: Number, value: Number) -> tuple[Number, Number]:
    """The nearest pole is arccot|t| away, and that is more than 1/√(t² + 2/3)."""
    return 1 + value * value, (2 / 3 + value * value) ** 0.5


TAN = Primitive(
    name="tan",
    summary="The tangent of an angle in radians.",
    ufuncs=("numpy.tan",),
    latex=r"\tan\left(#1\right)",
    value=lambda m, x: m.tan(x),
    derivative=_tan_derivative,
    range=monotonic,
    width=fixed_width(1.0),
    singularities=(Singularity("pole", math.pi / 2, period=math.pi),),
    domain=EVERYWHERE,
    taylor_bound=_tan_bound,
)


def _arcsin_derivative(m: Namespace, x: Number, order: int) -> Number:
    q = (1 - x) * (1 + x)
    return of_quadratic_power(1 / m.sqrt(q), (q, -2 * x, -2), -1, order - 1)


def _arcsin_bound(x: Number, value: Number) -> tuple[Number, Number]:
    return 1 / ((1 - x) * (1 + x)) ** 0.5, 1 / (1 - abs(x))


ARCCOS = Primitive(
    name="arccos",
    scaling=Scaling(gives="rad"),
    summary="The angle in [0, π] with this cosine.",
    aliases=("acos",),
    ufuncs=("numpy.arccos",),
    latex=r"\arccos\left(#1\right)",
    value=lambda m, x: m.arccos(x),
    derivative=lambda m, x, n: -_arcsin_derivative(m, x, n),
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("edge", -1.0), Singularity("edge", 1.0)),
    domain=(-1.0, 1.0),
    rule=rules.ARCCOS,
    taylor_bound=_arcsin_bound,
)

ARCSIN = Primitive(
    name="arcsin",
    scaling=Scaling(gives="rad"),
    summary="The angle in [−π/2, π/2] with this sine.",
    aliases=("asin",),
    ufuncs=("numpy.arcsin",),
    latex=r"\arcsin\left(#1\right)",
    value=lambda m, x: m.arcsin(x),
    derivative=_arcsin_derivative,
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=ARCCOS.singularities,
    domain=(-1.0, 1.0),
    rule=rules.ARCSIN,
    taylor_bound=_arcsin_bound,
)

ARCTAN = Primitive(
    name="arctan",
    scaling=Scaling(gives="rad"),
    summary="The angle in (−π/2, π/2) with this tangent.",
    aliases=("atan",),
    ufuncs=("numpy.arctan",),
    latex=r"\arctan\left(#1\right)",
    value=lambda m, x: m.arctan(x),
    derivative=lambda m, x, n: of_quadratic_power(1 / (1 + x**2), (1 + x**2, 2 * x, 2), -2, n - 1),
    range=monotonic,
    width=step_width,
    singularities=(),
    domain=EVERYWHERE,
    taylor_bound=lambda x, value: (slope := 1 / (1 + x * x), slope**0.5),
    keeps_zeros=True,
)


def _angle_derivative(m: Namespace, y: Number, x: Number, in_y: int, in_x: int) -> Number:
    """The angle is the imaginary part of log z, for z = x + iy, whose derivative is 1/z."""
    radius = m.hypot(x, y)
    real, imaginary = c, s = x / radius / radius, -y / radius / radius
    for k in range(1, in_y + in_x):
        real, imaginary = -k * (real * c - imaginary * s), -k * (real * s + imaginary * c)
    return (imaginary, real, -imaginary, -real)[in_y % 4]  # each derivative in y brings an i


def _angle_range(m: Namespace, f: Callable[..., Number], y: Range, x: Range) -> Range:
    on_the_cut = (x[0] < 0) & (y[0] < 0) & (y[1] >= 0)
    a, b, c, d = (f(up, along) for up in y for along in x)
    return (
        m.where(on_the_cut, -math.pi, m.minimum(m.minimum(a, b), m.minimum(c, d))),
        m.where(on_the_cut, math.pi, m.maximum(m.maximum(a, b), m.maximum(c, d))),
    )


ARCTAN2 = Primitive(
    name="arctan2",
    scaling=Scaling(degree=0, gives="rad"),
    summary="The angle in (−π, π] of the point (x, y).",
    arguments=("y", "x"),
    aliases=("atan2",),
    ufuncs=("numpy.arctan2",),
    value=lambda m, y, x: m.arctan2(y + 0, x),  # which makes 0.0 of −0.0, so that it gives π
    derivative=_angle_derivative,
    range=_angle_range,
    width=lambda m, y, x: m.maximum(gap(m, x), gap(m, y)),
    singularities=(
        Singularity(
            "jump",
            where=lambda y, x: x[0] < 0,
            warning="{0} crosses its cut at ±π, so its value jumps by 2π within the distribution. "
            "Rotate the axes so that the angle lies away from the cut.",
        ),
        # The origin, as each argument meets it.
        Singularity("kink", where=lambda y, x: x[0] == 0),
        Singularity("kink", argument=1, where=lambda y, x: (y[0] <= 0) & (y[1] >= 0)),
    ),
    domain=EVERYWHERE,
)


def _radians(m: Namespace, x: Number) -> Number:
    return x * (m.pi / 180)


def _degrees(m: Namespace, x: Number) -> Number:
    return x * (180 / m.pi)


RADIANS = Composite(
    name="radians",
    scaling=Scaling(takes="deg", gives="rad"),
    summary="Degrees as radians.",
    ufuncs=("numpy.radians", "numpy.deg2rad"),
    value=_radians,
    definition=_radians,
)

DEGREES = Composite(
    name="degrees",
    scaling=Scaling(gives="deg"),
    summary="Radians as degrees.",
    ufuncs=("numpy.degrees", "numpy.rad2deg"),
    value=_degrees,
    definition=_degrees,
)
