"""The rules for cosh and sinh, which are Rode's for cos and sin at an imaginary angle."""

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule
from rodeprop._rules.trigonometric.cos import PAPER

_SOURCE = f"At an imaginary angle, the rule in {PAPER}"


def _cosh_printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    return m.exp(D / 2) * m.cosh(E), (m.exp(D) - 1) * (m.exp(D) * m.cosh(2 * E) - 1) / 2


def _cosh_computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """The same with cosh 2E = 1 + 2 sinh²E put in, which leaves nothing to cancel."""
    growth, change = m.growth(D)  # exp(D/2), and exp(D) − 1
    slope = growth * m.sinh(E)
    return growth * m.cosh(E), change * slope * slope + change * change / 2


def _sinh_printed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    return m.exp(D / 2) * m.sinh(E), (m.exp(D) - 1) * (m.exp(D) * m.cosh(2 * E) + 1) / 2


def _sinh_computed(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """The same with cosh 2E = 2 cosh²E − 1. The term taken away is at most half of the other."""
    growth, change = m.growth(D)  # exp(D/2), and exp(D) − 1
    slope = growth * m.cosh(E)
    return growth * m.sinh(E), change * slope * slope - change * change / 2


COSH = Rule(
    name="cosh",
    function=lambda m, x: m.cosh(x),
    moments=_cosh_computed,
    printed=_cosh_printed,
    source=_SOURCE,
)

SINH = Rule(
    name="sinh",
    function=lambda m, x: m.sinh(x),
    moments=_sinh_computed,
    printed=_sinh_printed,
    source=_SOURCE,
)
