"""Cauchy's majorants: a bound on every Taylor coefficient of a step about the leaves' means.

A step's change from its value there is *majorised* by L/(1 − B), for two linear forms in the
leaves' offsets: no coefficient of its series is larger than the same one of that fraction's.
The weights of L are its *slopes*, and those of B its *rates*. Sums, products and functions of
such steps are of the same kind, and each is analytic while B < 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import VALUES, raised, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.rounding import UNDERFLOW
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum, is_exactly

_LEAST_SIZE = 10.0  # slopes; a factor that counts as no smaller adds at most 1/20 to the rates


@dataclass
class Majorant:
    """A step's `value`, a row of `slopes` and of `rates` for each leaf, and its rounding."""

    value: Number
    slopes: np.ndarray
    rates: np.ndarray
    noise: Number
    as_power: "tuple[Majorant, float] | None" = None
    """Its base and exponent, if it is a power."""

    @cached_property
    def size(self) -> Number:
        """A stand-in for its magnitude in a product, which does not vanish where the value does."""
        return np.maximum(abs(self.value), _LEAST_SIZE * np.add.reduce(self.slopes))


def has_majorant(program: Program) -> bool:
    """Whether every function in a program has a bound on its Taylor coefficients."""
    functions = (step.function for step in program.steps if isinstance(step, Apply))
    return all(f.taylor_bound or f.exponent is not None for f in functions)


def majorant(program: Program, units: Mapping[int, float]) -> Majorant:
    """Majorise a program's result. The offset of the leaf at step i is counted in ``units[i]``."""
    return run(program, Majorants(units), forget=True)[-1]


class Majorants:
    """The algebra of majorants."""

    def __init__(self, units: Mapping[int, float]) -> None:
        self._columns = dict(zip(units, np.diag(list(units.values()))[..., None], strict=True))
        self._none = np.zeros((len(units), 1))

    def leaf(self, i: int, step: Leaf) -> Majorant:
        noise = EPSILON / 2 * abs(step.mean) + 2 * EPSILON * step.scale
        return Majorant(np.asarray(step.mean), self._columns[i] * step.scale, self._none, noise)

    def sum(self, i: int, step: Sum, args: list[Majorant]) -> Majorant:
        slopes = rates = self._none
        noise = EPSILON / 2 * len(args) * abs(step.offset)
        for weight, x in zip(map(abs, step.weights), args, strict=True):
            term = x.slopes if is_exactly(weight, 1) else weight * x.slopes
            slopes = term if slopes is self._none else slopes + term
            rates = x.rates if rates is self._none else np.maximum(rates, x.rates)
            noise = noise + weight * (x.noise + EPSILON / 2 * (len(args) + 1) * abs(x.value))
        return Majorant(VALUES.sum(i, step, [x.value for x in args]), slopes, rates, noise)

    def product(self, i: int, step: Product, args: list[Majorant]) -> Majorant:
        factors = [
            x if p == 1 else _power(x, p, raised(x.value, p))
            for x, p in zip(args, step.powers, strict=True)
        ]
        if len(factors) == 1:
            return factors[0]
        # With l = L/size, a factor's rates of l/2 or more cover its half of each cross term.
        slopes, rates, noise = self._none, self._none, EPSILON * len(factors)
        for x in factors:
            relative = x.slopes / x.size
            slopes, rates = slopes + relative, rates + np.maximum(x.rates, relative * 0.5)
            noise = noise + x.noise / x.size
        size = math.prod(x.size for x in factors)
        value = math.prod(x.value for x in factors)
        return Majorant(value, slopes * size, rates, noise * size + UNDERFLOW)

    def apply(self, i: int, step: Apply, args: list[Majorant]) -> Majorant:
        function, (x,) = step.function, args
        value = function.value(NUMPY, x.value)
        if function.exponent is not None:
            return _power(x, function.exponent, value)
        assert function.taylor_bound
        return _composed(x, value, *function.taylor_bound(x.value, value))


def _composed(x: Majorant, value: Number, slope: Number, rate: Number) -> Majorant:
    """Majorise a function of x whose j-th Taylor coefficient is within slope·rateʲ⁻¹."""
    noise = slope * x.noise + (2 * EPSILON * abs(value) + UNDERFLOW)
    return Majorant(value, slope * x.slopes, x.rates + rate * x.slopes, noise)


def _power(x: Majorant, p: float, value: Number) -> Majorant:
    """Majorise xᵖ. A power of a power has lower rates as one power, but it rounds as two."""
    if isinstance(p, int) and p > 0:
        found = _composed(x, value, p * raised(x.size, p - 1), (p - 1) / 2 / x.size)
    else:
        nearness = 1 / abs(x.value)
        found = _composed(x, value, abs(p * value) * nearness, max(1, abs(p - 1) / 2) * nearness)
    if x.as_power:
        return replace(_power(x.as_power[0], x.as_power[1] * p, value), noise=found.noise)
    found.as_power = x, p
    return found
