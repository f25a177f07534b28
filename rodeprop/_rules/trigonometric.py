"""Rode's rules for cos and arccos, and their quarter turns sin and arcsin.

The printed variances subtract nearly equal numbers and vanish below a deviation of about 1e-8,
so each rule computes with an equal form that does not.
"""

import math

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule

_RODE = "G. G. Rode, Ukr. J. Phys. 61(4), 345 (2016), doi:10.15407/ujpe61.04.0345"
_TURNED = f"A quarter turn of the rule in {_RODE}"


def _damped(m: Namespace, value: Number, slope: Number, D: Number) -> tuple[Number, Number]:
    """The moments of a sinusoid with this value and slope at the mean."""
    damping = m.exp(D / -2)
    g = m.expm1(-D)
    return damping * value, g * (g / 2 - (damping * slope) ** 2)


def _cos(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    cosine, sine = m.cos_sin(E)
    return _damped(m, cosine, sine, D)


def _sin(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    cosine, sine = m.cos_sin(E)
    return _damped(m, sine, cosine, D)


def _undamped(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """The damped slope of the sinusoid that has these moments, and its angle's variance."""
    q = (1 - E) * (1 + E)
    d = -2 * D
    s = m.sqrt(q**2 + d)
    return m.sqrt(s), -m.log1p(d / (q + s))


def _arccos(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    sine, variance = _undamped(m, E, D)
    return m.arctan2(sine, E), variance


def _arcsin(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    cosine, variance = _undamped(m, E, D)
    return m.arctan2(E, cosine), variance


def _f(m: Namespace, E: Number, D: Number) -> Number:
    return E**2 + m.sqrt((1 - E**2) ** 2 - 2 * D)


def _of_a_sinusoid(m: Namespace, E: Number, D: Number) -> tuple[Number, ...]:
    twice = 2 * D
    return m.abs(E) <= 1, twice <= ((1 - E) * (1 + E)) ** 2, twice < 1


COS = Rule(
    name="cos",
    function=lambda m, x: m.cos(x),
    moments=_cos,
    printed=lambda m, E, D: (
        m.exp(-D / 2) * m.cos(E),
        (1 - m.exp(-D)) * (1 - m.exp(-D) * m.cos(2 * E)) / 2,
    ),
    source=_RODE,
)

ARCCOS = Rule(
    name="arccos",
    function=lambda m, x: m.arccos(x),
    moments=_arccos,
    printed=lambda m, E, D: (m.arccos(E / m.sqrt(_f(m, E, D))), -m.log(_f(m, E, D))),
    domain=_of_a_sinusoid,
    inverse_of=COS,
    branch=(0.0, math.pi),
    source=_RODE,
)

SIN = Rule(
    name="sin",
    function=lambda m, x: m.sin(x),
    moments=_sin,
    printed=lambda m, E, D: (
        m.exp(-D / 2) * m.sin(E),
        (1 - m.exp(-D)) * (1 + m.exp(-D) * m.cos(2 * E)) / 2,
    ),
    source=_TURNED,
)

ARCSIN = Rule(
    name="arcsin",
    function=lambda m, x: m.arcsin(x),
    moments=_arcsin,
    printed=lambda m, E, D: (m.arcsin(E / m.sqrt(_f(m, E, D))), -m.log(_f(m, E, D))),
    domain=_of_a_sinusoid,
    inverse_of=SIN,
    branch=(-math.pi / 2, math.pi / 2),
    source=_TURNED,
)
