"""The rules for the size and the sign of a Gaussian with mean E and variance D."""

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule


def _mean_sign(m: Namespace, E: Number, D: Number) -> Number:
    return m.erf(E / m.sqrt(2 * D))


def _abs_printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """In floats, the variance is 0 once D is below the last digit of E²."""
    mean = E * _mean_sign(m, E, D) + 2 * m.sqrt(D) * m.pdf(E / m.sqrt(D))
    return mean, E**2 + D - mean**2


def _abs_computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """The mean exceeds |E| by twice that of the tail that is folded back, so E² drops out."""
    size = m.abs(E)
    excess = 2 * m.tail(size, m.sqrt(D))[1]
    return size + excess, D - excess * (2 * size + excess)


def _sign_printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    t = E / m.sqrt(D)
    return _mean_sign(m, E, D), 4 * m.cdf(t) * m.cdf(-t)


def _sign_computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """The same from one erfc, which is twice the smaller of the two probabilities."""
    shortfall = m.erfc(m.abs(E) / m.sqrt(2 * D))
    return _mean_sign(m, E, D), shortfall * (2 - shortfall)


ABS = Rule(
    name="abs",
    function=lambda m, x: m.abs(x),
    moments=_abs_computed,
    printed=_abs_printed,
    slope=_mean_sign,
    source="The moments of the folded normal distribution",
)

SIGN = Rule(
    name="sign",
    function=lambda m, x: m.sign(x),
    moments=_sign_computed,
    printed=_sign_printed,
    slope=lambda m, E, D: 2 * m.pdf(E / m.sqrt(D)) / m.sqrt(D),
    source="The moments of a Bernoulli variable whose probability is a normal integral",
)
