"""Rising functions that stretch a support over the whole line, and keep the digits at its ends."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rodeprop._functions.exponential import EXP
from rodeprop._functions.function import EVERYWHERE, Primitive
from rodeprop._functions.hyperbolic import SINH
from rodeprop._functions.shapes import monotonic, of_tangent, step_width
from rodeprop._namespaces import NUMPY, Namespace, Number

_ROUNDING = 1e-12  # of the spread, in a quantile that SciPy has searched for
_LEAST_WEIGHT = 1e-100  # with less, exp(y) could overflow before the bulk has been passed


def _logistic(m: Namespace, y: Number) -> Number:
    return m.exp(m.minimum(y, 0.0)) / (1 + m.exp(-abs(y)))


def _logistic_derivative(m: Namespace, y: Number, order: int) -> Number:
    slope = _logistic(m, y) * _logistic(m, -y)  # it is (1 + tanh(y/2))/2
    return slope * of_tangent(m.tanh(y / 2), -1, order) / 2 ** (order - 1)


@cache
def logistic(name: str = "_logistic") -> Primitive:
    """Return the function that rises from 0 to 1."""
    return Primitive(
        name=name,
        summary="1/(1 + exp(−x)).",
        value=_logistic,
        derivative=_logistic_derivative,
        range=monotonic,
        width=lambda m, y: 2 * step_width(m, (y[0] / 2, y[1] / 2)),
        singularities=(),
        domain=EVERYWHERE,
        made_by=(logistic, name),
    )


@cache
def mirrored(f: Primitive) -> Primitive:
    """Return −f(−y), which rises to 0 as f rises from it."""
    return replace(
        logistic(),
        name=f"_mirrored_{f.name.lstrip('_')}",
        summary=f"−{f.name}(−x).",
        value=lambda m, y: -f.value(m, -y),
        derivative=lambda m, y, order: -((-1) ** order) * f.derivative(m, -y, order),
        width=lambda m, y: f.width(m, (-y[1], -y[0])),
        made_by=(mirrored, f),
    )


class Link(NamedTuple):
    """The values from `low` to `high` as ``offset + weight*function(y)``, for any real y."""

    low: float
    high: float
    offset: float
    weight: float
    function: Primitive

    @classmethod
    def of(cls, low: float, high: float, median: float, spread: float) -> "Link":
        if math.isfinite(high - low):  # the offset is the end nearer to 0, which has more digits
            if abs(low) <= abs(high):
                return cls(low, high, low, high - low, logistic())
            return cls(low, high, high, high - low, mirrored(logistic()))
        if math.isfinite(low):
            return cls(low, high, low, max(median - low, _LEAST_WEIGHT), EXP)
        if math.isfinite(high):
            return cls(low, high, high, max(high - median, _LEAST_WEIGHT), mirrored(EXP))
        # A median that is 0 but for rounding is made so, as a pole of the density may lie there.
        return cls(low, high, median if abs(median) > _ROUNDING * spread else 0.0, spread, SINH)

    def value(self, y: Number) -> Number:
        return self.offset + self.weight * self.function.value(NUMPY, y)

    def inverse(self, x: Number) -> Number:
        if self.function is SINH:
            return np.arcsinh((x - self.offset) / self.weight)
        above, below = self._distances(x)
        return np.log(above / below)

    def log_slope(self, x: Number) -> Number:
        """Return the logarithm of dx/dy at a value x."""
        if self.function is SINH:
            return np.log(np.hypot(x - self.offset, self.weight))
        above, below = self._distances(x)
        return np.log(np.minimum(above, below) * (np.maximum(above, below) / self.weight))

    def _distances(self, x: Number) -> tuple[Number, Number]:
        """Return the distances from both ends, with the `weight` for an end that is missing."""
        above = x - self.low if math.isfinite(self.low) else self.weight
        return above, self.high - x if math.isfinite(self.high) else self.weight
