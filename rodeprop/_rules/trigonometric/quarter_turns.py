"""The rules for sin and arcsin, which are those for cos and arccos a quarter turn on.

As sin x = cos(x − π/2) and arcsin x = π/2 − arccos x, the sine and the cosine change places.
They are written out, since subtracting π/2 would cost a small angle its digits.
"""

import math

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule
from rodeprop._rules.trigonometric import arccos
from rodeprop._rules.trigonometric.cos import PAPER

_SOURCE = f"A quarter turn of the rule in {PAPER}"


def _sin_printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    mean = m.exp(-D / 2) * m.sin(E)
    variance = (1 - m.exp(-D)) * (1 + m.exp(-D) * m.cos(2 * E)) / 2
    return mean, variance


def _sin_computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    cosine, sine = m.cos_sin(E)
    damping, change = m.growth(-D)  # exp(−D/2), and exp(−D) − 1
    return damping * sine, change * (change / 2 - (damping * cosine) ** 2)


def _arcsin_printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    f = E**2 + m.sqrt((1 - E**2) ** 2 - 2 * D)  # exp(−variance)
    return m.arcsin(E / m.sqrt(f)), -m.log(f)


def _arcsin_computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    cosine_squared = (1 - E) * (1 + E)  # 1 − E²
    minus_2D = -2 * D
    root = m.sqrt(cosine_squared**2 + minus_2D)
    return m.arctan2(E, m.sqrt(root)), -m.log1p(minus_2D / (cosine_squared + root))


SIN = Rule(
    name="sin",
    function=lambda m, x: m.sin(x),
    moments=_sin_computed,
    printed=_sin_printed,
    source=_SOURCE,
)

ARCSIN = Rule(
    name="arcsin",
    function=lambda m, x: m.arcsin(x),
    moments=_arcsin_computed,
    printed=_arcsin_printed,
    domain=arccos.domain,
    inverse_of=SIN,
    branch=(-math.pi / 2, math.pi / 2),
    source=_SOURCE,
)
