"""Sums that recover what floats round away, for means that are huge beside their deviations."""

from collections.abc import Iterable
from typing import NamedTuple

from rodeprop._namespaces import Namespace, Number
from rodeprop._program.steps import is_exactly

_SPLITTER = 2.0**27 + 1


class Double(NamedTuple):
    """A number in twice the digits of a float."""

    high: Number
    low: Number = 0.0

    def rounded(self, m: Namespace) -> Number:
        return self.high + m.where(self.low == self.low, self.low, 0.0)  # NaN near an overflow


def weighted_sum(offset: Number, terms: Iterable[tuple[Number, Double]]) -> Double:
    """Return offset + Σ weight·x, by Knuth's two-sum and Dekker's product."""
    total, lost = offset, 0.0
    for weight, (high, low) in terms:
        term = weight * high
        if not is_exactly(abs(weight), 1):
            (a, b), (c, d) = _halves(weight), _halves(high)
            lost = lost + (a * c - term + a * d + b * c + b * d)
        before, total = total, total + term
        taken = total - before
        lost = lost + (before - (total - taken)) + (term - taken) + weight * low
    return Double(total, lost)


def _halves(x: Number) -> tuple[Number, Number]:
    """Split a float into two of half its digits, whose products are exact."""
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high
