"""The moments of a symmetric variate on [−1, 1], plain and under an exponential weight."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rodeprop._expression.distributions.distribution import Sized
from rodeprop._namespaces import Namespace, Number

_LONGEST_SERIES = 16.0  # past this |b| the series in floats has lost too many digits to be of use


class EvenMoments(NamedTuple):
    """Each even moment over the last, E[z^(2j+2)]/E[z^(2j)], is Π(2j + above)/Π(2j + below)."""

    above: tuple[int, ...]
    below: tuple[int, ...]
    generating_function: Callable[[Namespace, Number], Number]
    """E[exp(b·z)], in symbols."""

    def _ratio(self, m: Namespace, j: int) -> Number:
        above, below = (math.prod(2 * j + k for k in side) for side in (self.above, self.below))
        return m.two * above / (2 * below)

    def plain(self, m: Namespace, power: int) -> Number:
        """Return E[z**power]."""
        ratios = (self._ratio(m, j) for j in range(power // 2))
        return 0 if power % 2 else math.prod(ratios, start=m.two / 2)

    def tilted(self, m: Namespace, power: int, b: Number) -> Sized:
        """Return E[z**power·exp(b·z)], less 1 if the power is 0, from its series in b."""
        if hasattr(m, "sympy"):
            value = self.plain(m, power) if b == 0 else self._differentiated(m, b, power)
            return value - int(not power), 0
        odd, start = power % 2, (power + 1) // 2
        first = self.plain(m, 2 * start) * (b if odd else 1)
        if hasattr(m, "context"):
            if not m.context.isfinite(b):  # a missing element, on which mpmath's series fails
                return m.context.nan, m.context.nan
            above, below = ([start + k / 2 for k in side] for side in (self.above, self.below))
            value = first * m.context.hyper(above, [*below, odd + 0.5], b * b / 4)
            return value - (not power), abs(value) + (not power)
        reach, square, term = np.abs(b), b * b, first
        total, size = (term, abs(term)) if power else (0, 0)
        for k in range(12 + int(2 * np.max(np.fmin(reach, _LONGEST_SERIES)))):
            factorial = (2 * k + odd + 1) * (2 * k + odd + 2)
            term = term * square * (self._ratio(m, start + k) / factorial)
            total, size = total + term, size + abs(term)
        return total, np.where(reach <= _LONGEST_SERIES, size, np.inf)[()]

    def _differentiated(self, m: Namespace, b: Number, times: int) -> Number:
        if not times:
            return self.generating_function(m, b)
        return m.derivative(lambda y: self._differentiated(m, y, times - 1), b)
