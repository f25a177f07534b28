"""The rules for exp and log, which are the moments of the lognormal distribution.

Those for expm1 and log1p are the same two, shifted by 1 in a way that keeps a small mean's digits.
"""

from rodeprop._namespaces import Namespace, Number
from rodeprop._rules.record import Rule

_LOGNORMAL = "The moments of the lognormal distribution"


def _exp(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    mean = m.exp(E + D / 2)
    return mean, m.expm1(D) * mean * mean


def _log(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    variance = m.log1p(D / E / E)
    return m.log(E) - variance / 2, variance


def _expm1(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    return m.expm1(E + D / 2), _exp(m, E, D)[1]


def _log1p(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    variance = m.log1p(D / (1 + E) / (1 + E))
    return m.log1p(E) - variance / 2, variance


EXP = Rule(
    name="exp",
    function=lambda m, x: m.exp(x),
    moments=_exp,
    printed=lambda m, E, D: (m.exp(E + D / 2), (m.exp(D) - 1) * m.exp(2 * E + D)),
    source=_LOGNORMAL,
)

LOG = Rule(
    name="log",
    function=lambda m, x: m.log(x),
    moments=_log,
    printed=lambda m, E, D: (m.log(E) - m.log(1 + D / E**2) / 2, m.log(1 + D / E**2)),
    domain=lambda m, E, D: (E > 0,),
    inverse_of=EXP,
    source=_LOGNORMAL,
)

EXPM1 = Rule(
    name="expm1",
    function=lambda m, x: m.expm1(x),
    moments=_expm1,
    printed=lambda m, E, D: (m.exp(E + D / 2) - 1, (m.exp(D) - 1) * m.exp(2 * E + D)),
    source=_LOGNORMAL,
)

LOG1P = Rule(
    name="log1p",
    function=lambda m, x: m.log1p(x),
    moments=_log1p,
    printed=lambda m, E, D: (
        m.log(1 + E) - m.log(1 + D / (1 + E) ** 2) / 2,
        m.log(1 + D / (1 + E) ** 2),
    ),
    domain=lambda m, E, D: (E > -1,),
    inverse_of=EXPM1,
    source=_LOGNORMAL,
)
