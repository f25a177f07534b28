"""The elementary functions of one variable, with their derivatives and domains."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from rodeprop._namespaces import Namespace, Number


@dataclass(frozen=True, slots=True, eq=False)
class Elementary:
    """A function `value(m, x)`, its first three `derivatives(m, x)`, and its closed domain."""

    name: str
    value: Callable[[Namespace, Number], Number]
    derivatives: Callable[[Namespace, Number], tuple[Number, Number, Number]]
    domain: tuple[float, float] = (-math.inf, math.inf)
    exponent: Number = None

    def __reduce__(self) -> tuple[Callable[..., "Elementary"], tuple[object]]:
        return (_named, (self.name,)) if self.exponent is None else (power, (self.exponent,))


def _tan(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    t = m.tan(x)
    slope = 1 + t**2
    return slope, 2 * t * slope, 2 * slope * (1 + 3 * t**2)


def _tanh(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    t, slope = m.tanh(x), m.cosh(x) ** -2
    return slope, -2 * t * slope, 2 * slope * (3 * t**2 - 1)


def _arcsin(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    slope = 1 / m.sqrt((1 - x) * (1 + x))
    cube = slope * slope * slope
    return slope, x * cube, (1 + 2 * x**2) * cube * slope**2


def _arccos(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    first, second, third = _arcsin(m, x)
    return -first, -second, -third


def _arctan(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    slope = 1 / (1 + x**2)
    return slope, -2 * x * slope**2, (6 * x**2 - 2) * slope**2 * slope


def _sqrt(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    slope = 1 / (2 * m.sqrt(x))
    return slope, -slope / (2 * x), 3 * slope / (2 * x) / (2 * x)


def _log(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
    slope = 1 / x
    return slope, -slope * slope, 2 * slope * slope * slope


_POSITIVE, _UNIT = (0.0, math.inf), (-1.0, 1.0)

ELEMENTARY = {
    function.name: function
    for function in (
        Elementary("cos", lambda m, x: m.cos(x), lambda m, x: (-m.sin(x), -m.cos(x), m.sin(x))),
        Elementary("sin", lambda m, x: m.sin(x), lambda m, x: (m.cos(x), -m.sin(x), -m.cos(x))),
        Elementary("tan", lambda m, x: m.tan(x), _tan),
        Elementary("arccos", lambda m, x: m.arccos(x), _arccos, _UNIT),
        Elementary("arcsin", lambda m, x: m.arcsin(x), _arcsin, _UNIT),
        Elementary("arctan", lambda m, x: m.arctan(x), _arctan),
        Elementary("square", lambda m, x: x * x, lambda m, x: (2 * x, 2, 0)),
        Elementary("sqrt", lambda m, x: m.sqrt(x), _sqrt, _POSITIVE),
        Elementary("exp", lambda m, x: m.exp(x), lambda m, x: (m.exp(x),) * 3),
        Elementary("log", lambda m, x: m.log(x), _log, _POSITIVE),
        Elementary("cosh", lambda m, x: m.cosh(x), lambda m, x: (m.sinh(x), m.cosh(x), m.sinh(x))),
        Elementary("sinh", lambda m, x: m.sinh(x), lambda m, x: (m.cosh(x), m.sinh(x), m.cosh(x))),
        Elementary("tanh", lambda m, x: m.tanh(x), _tanh),
        Elementary("abs", lambda m, x: m.abs(x), lambda m, x: (x / m.abs(x), 0, 0)),
    )
}  # fmt: skip


def _named(name: str) -> Elementary:
    return ELEMENTARY[name]


@lru_cache(maxsize=256, typed=True)
def power(p: Number) -> Elementary:
    """Return x**p, which needs x ≥ 0 unless p is an `int`."""

    def derivatives(m: Namespace, x: Number) -> tuple[Number, Number, Number]:
        factors = (p, p * (p - 1), p * (p - 1) * (p - 2))
        first, second, third = (c * x ** (p - k) if c else 0 for k, c in enumerate(factors, 1))
        return first, second, third

    domain = (-math.inf, math.inf) if isinstance(p, int) else _POSITIVE
    return Elementary("power", lambda m, x: x**p, derivatives, domain, p)
