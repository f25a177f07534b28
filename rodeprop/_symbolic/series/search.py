"""A search from the means for the nearest zero of a term, such as a divisor."""

import math
from collections.abc import Sequence
from itertools import pairwise

import sympy

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.series.calculus import Calculus, joined
from rodeprop._symbolic.series.input_moments import InputMoments
from rodeprop._symbolic.series.numbers import Numbers

_FAR = 30.0  # deviations, at which the search ends
_ROUNDS = 20  # it gains only a factor of 2 in each at a double zero
_ARRIVED = 1e-3  # the last step, as a share of the distance
_APPROACHES = 8
_NEARLY = 0.99  # of Newton's step, so as to close in on a zero and never land on it
_ACROSS = 4.5  # Newton's steps that take one past a zero of multiplicity up to 4
_SETTLING = 0.9  # the ratio of one change to the last; beside a logarithm's pole it is 1


def _dot(a: Sequence[Term], b: Sequence[Term]) -> Term:
    return sympy.Add(*(x * y for x, y in zip(a, b, strict=True)))


class Search:
    """Finds the `distance` to a zero of a term, in deviations; infinity if it comes to none."""

    def __init__(
        self, gap: Term, calculus: Calculus, moments: InputMoments, numbers: Numbers
    ) -> None:
        self._numbers, self._inputs = numbers, calculus.inputs
        inputs = sorted(calculus.inputs_in(gap))
        self._means = [calculus.inputs[i].mean for i in inputs]
        self._tangent = [gap, *(calculus.derivative(gap, (i,)) for i in inputs)]
        self._covariances = [
            numbers.moved([moments.of(joined([i, j])) for j in inputs], {}) for i in inputs
        ]
        self._shifts = [sympy.S.Zero] * len(inputs)
        self._direction = self._shifts
        self.distance = self._walk()

    def _walk(self) -> float:
        """Go to the nearest zero of the tangent, again and again.

        One such step alone would see a pole in 1/(1 + exp(x)), which has none.
        """
        distance = math.inf
        for _ in range(_ROUNDS):
            height, *slopes = self._numbers.moved(self._tangent, self._by_mean(self._shifts))
            if height is sympy.nan:  # the last step went past the end of a root's branch
                return float(distance)
            self._direction = [_dot(row, slopes) for row in self._covariances]
            variance = _dot(self._direction, slopes)
            if not (height.is_real and variance.is_positive):
                break
            length = (_dot(slopes, self._shifts) - height) / variance
            self._shifts = [length * x for x in self._direction]
            if (distance := abs(length) * variance**0.5) > _FAR:
                break
            if abs(height) <= _ARRIVED * distance * variance**0.5:
                return float(distance)
        return math.inf

    def _by_mean(self, shifts: Sequence[Term]) -> dict[Term, Term]:
        return dict(zip(self._means, shifts, strict=True))

    def is_harmless_to(self, formula: Term) -> bool:
        """Whether a formula has one limit on both sides of the zero, as sin(x)/x has."""
        # Start a little aside, lest the formula be bounded only by chance, as x/y is at x = 0.
        stds = {x.mean: self._numbers.given(x.variance) ** 0.5 for x in self._inputs}
        point = {mean: std / (9 + k) for k, (mean, std) in enumerate(stds.items())}
        for mean, shift in self._by_mean(self._shifts).items():
            point[mean] += shift
        values = []
        for share in [_NEARLY] * _APPROACHES + [_ACROSS, 0]:
            value, height, *slopes = self._numbers.moved([formula, *self._tangent], point)
            rate = _dot(slopes, self._direction)
            if not all(x.is_number and x.is_real for x in (value, height, rate)) or not rate:
                return False
            values.append(value)
            for mean, x in self._by_mean(self._direction).items():
                point[mean] -= share * height / rate * x
        changes = [abs(after - before) for before, after in pairwise(values)]
        *_, earlier, later, across = changes
        return bool(later <= _SETTLING * earlier and across <= changes[2])
