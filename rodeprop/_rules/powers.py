"""Rode's rules for the square and the square root."""

import math

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule

_RODE = (
    "G. G. Rode, Propagation of the measurement errors and measured means of physical "
    "quantities for the elementary functions x² and √x (2016)"
)


def _square(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    square = E**2
    mean = square + D
    return mean, 2 * D * (mean + square)


def _sqrt(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    half = D / 2
    r = m.sqrt(E**2 - half)
    return m.sqrt(r), half / (E + r)  # E - r, without the subtraction


SQUARE = Rule(
    name="square",
    function=lambda m, x: x**2,
    moments=_square,
    printed=lambda m, E, D: (E**2 + D, 2 * D**2 + 4 * E**2 * D),
    source=_RODE,
)

SQRT = Rule(
    name="sqrt",
    function=lambda m, x: m.sqrt(x),
    moments=_sqrt,
    printed=lambda m, E, D: (m.sqrt(m.sqrt(E**2 - D / 2)), E - m.sqrt(E**2 - D / 2)),
    domain=lambda m, E, D: (E >= 0, D <= 2 * E**2),
    inverse_of=SQUARE,
    branch=(0.0, math.inf),
    source=_RODE,
)
