"""How the rules carry covariances from step to step.

A step that is used more than once is a *source*. Each value is held as a linear part in the
sources, plus a remainder that is uncorrelated with them. Remainders that stem from one source may
be correlated with each other, so a sum of two such values is called approximate. A source is
forgotten once all its uses have met, which keeps long formulas linear in cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rodeprop._methods.estimate import EXACT
from rodeprop._namespaces import Number
from rodeprop._program.floats import net
from rodeprop._program.steps import is_exactly


@dataclass(slots=True)
class Value:
    """A step's moments, and what it shares with other steps."""

    mean: Number
    variance: Number
    remainder: Number
    slopes: dict[int, Number] = field(default_factory=dict)
    nonlinear_in: frozenset[int] = frozenset()
    """The sources in which the value is not linear."""
    gaussian: bool = False
    status: Number = EXACT


class Sources:
    """The variances of the sources still in use, and the linear algebra of values over them."""

    def __init__(self, *, numeric: bool) -> None:
        self.source_variances: dict[int, Number] = {}
        self._numeric = numeric

    def covariance(self, a: Value, b: Value) -> Number:
        """Return the covariance of two distinct values, through the sources that they share."""
        shared = a.slopes.keys() & b.slopes.keys()
        return sum(a.slopes[s] * self.source_variances[s] * b.slopes[s] for s in sorted(shared))

    def _shared_variance(self, slopes: dict[int, Number]) -> Number:
        return sum(slope * self.source_variances[s] * slope for s, slope in slopes.items())

    def _combine(self, weights: Sequence[Number], terms: Sequence[Value]) -> Value:
        """Return a linear combination, with its mean still to be set."""
        slopes: dict[int, Number] = {}
        remainder: Number = 0
        for weight, term in zip(weights, terms, strict=True):
            if type(own := term.remainder) is np.ndarray:  # spare it the passes that change nothing
                if not (is_exactly(weight, 1) or is_exactly(weight, -1)):
                    own = weight * own * weight
                remainder = own if is_exactly(remainder, 0) else remainder + own
            else:
                remainder = remainder + weight * own * weight
            for source, slope in term.slopes.items():
                part = weight * slope
                if source in slopes:
                    part = net(slopes[source], part) if self._numeric else slopes[source] + part
                slopes[source] = part
        variance = remainder + self._shared_variance(slopes) if slopes else remainder
        nonlinear_in = frozenset[int]().union(*[term.nonlinear_in for term in terms])
        return Value(0, variance, remainder, slopes, nonlinear_in)

    def _forget(self, value: Value, sources: list[int]) -> None:
        for source in sources:
            slope = value.slopes.pop(source)
            value.remainder = value.remainder + slope * self.source_variances.pop(source) * slope
        value.nonlinear_in = value.nonlinear_in.difference(sources)
        if not value.slopes:
            value.remainder = value.variance
