"""The two parts of the principal square root of x + iy.

Every way to write them in other real functions either cancels beside the negative axis, or has a
pole or a kink where the root itself is smooth.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from rodeprop._functions.function import EVERYWHERE, Primitive, Range, Singularity
from rodeprop._functions.shapes import gap
from rodeprop._namespaces import MATH, Namespace, Number


def _root(m: Namespace, x: Number, y: Number) -> tuple[Number, Number]:
    """Return the real and the imaginary part. On the cut, the latter is positive."""
    if hasattr(m, "sympy"):
        size, half = m.sqrt(m.sqrt(x**2 + y**2)), m.arctan2(y, x) / 2
        return size * m.cos(half), size * m.sin(half)
    if hasattr(m, "context"):
        root = m.context.sqrt(m.context.mpc(x, y))
    else:
        root = np.sqrt(x + 1j * (y + 0.0))  # which makes 0.0 of −0.0
    return (float(root.real), float(root.imag)) if m is MATH else (root.real, root.imag)


def _derivative(part: int, m: Namespace, x: Number, y: Number, in_x: int, in_y: int) -> Number:
    """Each derivative of a power of z lowers it by one, and each in y also brings an i."""
    radius = m.hypot(x, y)
    c, s = x / radius / radius / 2, -y / radius / radius / 2  # 1/(2z)
    a, b = _root(m, x, y)
    for k in range(in_x + in_y):
        a, b = (1 - 2 * k) * (a * c - b * s), (1 - 2 * k) * (a * s + b * c)
    return (a, b, -a, -b)[(part - in_y) % 4]


def _real_range(m: Namespace, f: Callable[..., Number], x: Range, y: Range) -> Range:
    return f(x[0], gap(m, y)), f(x[1], m.maximum(-y[0], y[1]))


def _imag_range(m: Namespace, f: Callable[..., Number], x: Range, y: Range) -> Range:
    return m.minimum(f(x[0], y[0]), f(x[1], y[0])), m.maximum(f(x[0], y[1]), f(x[1], y[1]))


def _left_of_origin(x: Range, y: Range) -> Number:
    return x[0] < 0


def _part(part: int, name: str, enclose: Callable[..., Range], cut: Singularity) -> Primitive:
    return Primitive(
        name=f"_sqrt_{name}",
        summary=f"The {name} part of sqrt(x + iy).",
        arguments=("x", "y"),
        text=f"{name}(sqrt(#1 + 1j*#2))",
        latex=rf"\mathrm{{{name[:2].title()}}}\sqrt{{#1 + \mathrm{{j}}\left(#2\right)}}",
        value=lambda m, x, y: _root(m, x, y)[part],
        derivative=partial(_derivative, part),
        range=enclose,
        width=lambda m, x, y: m.maximum(gap(m, x), gap(m, y)),
        singularities=(
            cut,
            # The origin, as each argument meets it.
            Singularity("kink", where=lambda x, y: (y[0] <= 0) & (y[1] >= 0)),
            Singularity("kink", argument=1, where=lambda x, y: x[0] == 0),
        ),
        domain=EVERYWHERE,
    )


_STRADDLED = (
    "In {0}, the distribution straddles the cut of sqrt along the negative axis, across which the "
    "root changes its sign. For the root that is continuous there, write 1j*sqrt(-z)."
)

SQRT_REAL = _part(0, "real", _real_range, Singularity("kink", argument=1, where=_left_of_origin))
SQRT_IMAG = _part(
    1,
    "imag",
    _imag_range,
    Singularity("jump", argument=1, where=_left_of_origin, warning=_STRADDLED),
)
