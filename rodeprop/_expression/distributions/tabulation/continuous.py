"""A continuous distribution as a `Link` of a tabulated variate, with its moments."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.distributions.tabulation.cumulative import (
    Cumulative,
    Extension,
    extensions,
)
from rodeprop._expression.distributions.tabulation.density import density_of
from rodeprop._expression.distributions.tabulation.moments import Moments, Tail, stated_moments
from rodeprop._expression.distributions.tabulation.quantiles import variate_from
from rodeprop._expression.distributions.variates import Unbounded

_NOT_A_DENSITY = 1e-3  # a total this far from 1 is no matter of accuracy
_ROUNDING = 1e-14  # of the scale, in a table's moments
_MISSED = 1e-12  # of the total; with more missing than noise explains, a peak was overlooked
_LANDMARK_SCORES = np.linspace(-7, 7, 225)


def _landmarks(scipy: Any) -> np.ndarray:
    """Return SciPy's own quantiles, which show where narrow peaks lie, if it has a way to them."""
    from scipy import special, stats

    if type(scipy.dist)._cdf is stats.rv_continuous._cdf:  # it would integrate, and miss them too
        return np.empty(0)
    return np.asarray(scipy.ppf(special.ndtr(_LANDMARK_SCORES)))


class Continuous:
    """``link.value(y)``, where y is `inner_mean` plus `inner_scale` times the `variate`.

    `doubt` estimates the table's error: in probabilities, and in moments as a share of the scale.
    """

    def __init__(self, scipy: Any) -> None:
        table = Cumulative(density := density_of(scipy))
        noise = table.errors @ table.shares.sum(axis=1)
        if abs(table.total - 1) > _MISSED + noise and len(landmarks := _landmarks(scipy)):
            table = Cumulative(density := density_of(scipy, landmarks))
        self.link, self._cumulative = density.link, table
        if not abs(table.total - 1) < _NOT_A_DENSITY:
            raise InputError(f"its density integrates to {table.total:.6g}, and not to 1")
        tails = [Tail(tail.start, tail.probability) for tail in table.tails]
        points, shares = table.points.ravel(), table.shares.ravel()
        inner = Moments.of(points, shares, tails, density.median, density.spread)
        self.inner_mean, self.inner_scale = inner.centre, inner.scale
        moments, others = self._moments(table.tails), extensions(density, 0.5)

        weights = table.shares
        if moments.has_variance:
            z = (self.link.value(table.points) - moments.centre) / moments.scale
            weights = weights + weights * z * z
        # A tail that is not a true power is told by the change in its slope.
        pairs = zip(table.tails, others, strict=True)
        self.doubt = float(
            max(
                abs(table.total - 1),
                table.errors @ weights.sum(axis=1),
                sum(tail.probability * abs(1 - tail.rate / other.rate) for tail, other in pairs),
                moments.distance(self._moments(others)),
            )
        )
        self.moments = self._as_stated(moments, scipy)

    @cached_property
    def variate(self) -> Unbounded:
        def offset(score: np.ndarray) -> Any:
            return (self._cumulative.quantile(score) - self.inner_mean) / self.inner_scale

        with np.errstate(all="ignore"):
            return variate_from(offset, abs(self.inner_mean) / self.inner_scale)

    def _moments(self, extended: list[Extension]) -> Moments:
        link, table = self.link, self._cumulative
        tails = [
            Tail(
                link.value(tail.start), tail.probability, tail.rate if math.isinf(end) else math.inf
            )
            for tail, end in zip(extended, (link.low, link.high), strict=True)
        ]
        first, median, third = link.value(table.quantile(np.array([-1.0, 0.0, 1.0])))
        values, shares = link.value(table.points).ravel(), table.shares.ravel()
        return Moments.of(values, shares, tails, float(median), float(third - first) / 2)

    def _as_stated(self, moments: Moments, scipy: Any) -> Moments:
        """Prefer SciPy's moments, which may have every digit, where the table bears them out."""
        mean, variance = stated_moments(scipy)
        allowed = (3 * self.doubt + _ROUNDING) * moments.scale
        if abs(mean - moments.centre) <= allowed + 4 * math.ulp(moments.centre):
            moments = moments._replace(centre=mean)
        elif abs(moments.centre) <= _ROUNDING / 10 * moments.scale:
            moments = moments._replace(centre=0.0)
        if moments.has_variance and abs(np.sqrt(variance) - moments.scale) <= allowed:
            moments = moments._replace(scale=math.sqrt(variance))
        # A heavy tail may start beyond the table, as that of alpha(50) does.
        return moments._replace(has_variance=False) if variance == math.inf else moments
