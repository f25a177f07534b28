"""Rode's rule for the square of a Gaussian with mean E and variance D.

It is equation 6 of the `PAPER`, whose appendix derives the mean as 11 and the variance as 14.
"""

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule

PAPER = (
    "G. G. Rode, Propagation of the measurement errors and measured means of physical "
    "quantities for the elementary functions x² and √x (2016)"
)


def printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 6."""
    return E**2 + D, 2 * D**2 + 4 * E**2 * D


def computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Equation 6 with 2D taken out of the variance, which saves operations."""
    E_squared = E**2
    mean = E_squared + D
    return mean, (mean + E_squared) * D * 2


SQUARE = Rule(
    name="square", function=lambda m, x: x**2, moments=computed, printed=printed, source=PAPER
)
