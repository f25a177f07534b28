"""The rules for whether a Gaussian, with mean E and variance D, is above 0: 1 if so, and else 0."""

from functools import partial

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule


def _step(at_zero: int, m: Namespace, x: Number) -> Number:
    side = m.sign(x)
    if getattr(side, "free_symbols", None):  # to a proof, one point is nothing
        return (1 + side) / 2
    return (side + side * side) / 2 + at_zero * (1 - side * side)


def _printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    p = m.cdf(E / m.sqrt(D))
    return p, p * (1 - p)


def _computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Each probability comes from its own tail, and so keeps its digits."""
    t = E / m.sqrt(D)
    return m.cdf(t), m.cdf(t) * m.cdf(-t)


def _rule(name: str, at_zero: int) -> Rule:
    return Rule(
        name=name,
        function=partial(_step, at_zero),
        moments=_computed,
        printed=_printed,
        slope=lambda m, E, D: m.pdf(E / m.sqrt(D)) / m.sqrt(D),
        source="The moments of a Bernoulli variable whose probability is a normal integral",
    )


POSITIVE = _rule("is_positive", 0)
NONNEGATIVE = _rule("is_nonnegative", 1)
