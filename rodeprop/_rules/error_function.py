"""The rules for erf and erfc.

(1 + erf x)/2 is the probability that a Gaussian of variance ½ lies below x. Its mean over x is
therefore a normal probability, and the mean of its square a bivariate one, which Owen's T function
gives. `m.owen(h, w)` is T(h, 1) − T(h, 1 − w).
"""

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule

_SOURCE = "The bivariate normal integral, in the T function of D. B. Owen (1956)"


def _printed_variance(m: Namespace, E: Number, D: Number) -> Number:
    return 8 * m.owen(E * m.sqrt(2) / m.sqrt(1 + 2 * D), 1 - 1 / m.sqrt(1 + 4 * D))


def _variance(m: Namespace, E: Number, D: Number) -> Number:
    """The same, with 1 − 1/root as (root² − 1)/(root (root + 1)), for a small D."""
    root = m.sqrt(1 + 4 * D)
    return 8 * m.owen(E * m.sqrt(2) / m.sqrt(1 + 2 * D), 4 * D / root / (root + 1))


def _slope(m: Namespace, E: Number, D: Number) -> Number:
    stretch = m.sqrt(1 + 2 * D)
    return 2 * m.exp(-(E / stretch) * (E / stretch)) / (m.sqrt(m.pi) * stretch)


ERF = Rule(
    name="erf",
    function=lambda m, x: m.erf(x),
    moments=lambda m, E, D: (m.erf(E / m.sqrt(1 + 2 * D)), _variance(m, E, D)),
    printed=lambda m, E, D: (m.erf(E / m.sqrt(1 + 2 * D)), _printed_variance(m, E, D)),
    slope=_slope,
    source=_SOURCE,
)

ERFC = Rule(
    name="erfc",
    function=lambda m, x: m.erfc(x),
    moments=lambda m, E, D: (m.erfc(E / m.sqrt(1 + 2 * D)), _variance(m, E, D)),
    printed=lambda m, E, D: (m.erfc(E / m.sqrt(1 + 2 * D)), _printed_variance(m, E, D)),
    slope=lambda m, E, D: -_slope(m, E, D),
    source=_SOURCE,
)
