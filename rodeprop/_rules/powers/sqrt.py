"""Rode's rule for the square root: the Gaussian whose square has the mean E and the variance D.

It is equation 7 of the `PAPER`, whose appendix solves the square rule for the mean (18) and the
variance (19).

Section 4 gives the rule's condition as E > D/2, which lacks a square: the root needs E² ≥ D/2.
"""

import math

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.powers.square import PAPER, SQUARE
from rodeprop._rules.record import Rule


def printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 7, which states the mean's fourth power. In floats, E − root is 0 for a small D."""
    root = m.sqrt(E**2 - D / 2)
    return m.sqrt(root), E - root


def computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 7 with the subtraction taken out, by (E − root)(E + root) = D/2."""
    half_D = D / 2
    root = m.sqrt(E**2 - half_D)
    return m.sqrt(root), half_D / (E + root)


SQRT = Rule(
    name="sqrt",
    function=lambda m, x: m.sqrt(x),
    moments=computed,
    printed=printed,
    domain=lambda m, E, D: (E >= 0, D <= 2 * E**2),
    inverse_of=SQUARE,
    branch=(0.0, math.inf),
    source=PAPER,
)
