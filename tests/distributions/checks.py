"""Checks of a distribution's record against the law that it should have, for some parameters."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from scipy.special import ndtr

from rodeprop._expression.distributions.variates import Bounded, Discrete
from rodeprop._namespaces import NUMPY, multiprecision
from rodeprop._singularities.axes import REACH, Axis, gauss
from rodeprop._symbolic.algebra.namespace import SYMPY

_LEGENDRE = np.polynomial.legendre.leggauss(100)

FLOATS, LONG, PRECISE, SYMBOLS = (
    SimpleNamespace(**{**vars(space), "two": two})
    for space, two in [
        (NUMPY, np.float64(2)),
        (NUMPY, np.longdouble(2)),
        (multiprecision(40), multiprecision(40).context.mpf(2)),
        (SYMPY, sympy.Integer(2)),
    ]
)


class Member:
    """What a record says of one input. A transformed one has the variate of its inner input."""

    def __init__(self, record, made):
        self.record = record
        self.mean, self.scale, self.shapes = made._mean, made._scale, made._shapes
        self.transform = record.transform and record.transform(
            NUMPY, self.mean, self.scale, *self.shapes
        )
        self.inner = self.transform.inner if self.transform else record
        self.inner_shapes = self.transform.shapes if self.transform else self.shapes
        self.variate = self.inner.variate(*self.inner_shapes)

    def value(self, offset):
        if not (t := self.transform):
            return self.mean + self.scale * offset
        return t.offset + t.weight * t.function.value(NUMPY, t.mean + t.scale * offset)

    def standard(self, value):
        return (value - self.mean) / self.scale


def check_variance(member, law):
    assert member.mean == pytest.approx(law.mean, abs=1e-11 * law.std, rel=1e-13)
    assert member.scale**2 * member.record.variance(*member.shapes) == pytest.approx(
        law.std**2, rel=1e-11
    )
    assert 0.2 < member.scale / law.std < 5


def check_moments(member, law):
    for power in (*range(9), 12, 15) if member.record.moment else ():
        spaces = (FLOATS, LONG, PRECISE, SYMBOLS)
        found = [float(member.record.moment(m, power, *member.shapes)) for m in spaces]
        if power >= law.moments_below:
            assert found == [math.inf] * len(spaces)
            continue
        values, probabilities = law.points()
        terms = probabilities * member.standard(values) ** power
        assert found == pytest.approx([terms.sum()] * len(spaces), abs=1e-10 * abs(terms).sum())


def check_tilted_moments(member, law):
    values, probabilities = law.points()
    z = member.standard(values)
    for power in (0, 1, 2, 5) if member.record.tilted_moment else ():
        for b in (0.01, -1.5, 3j, 0.5 - 2j):
            terms = probabilities * (z**power * np.exp(b * z) if power else np.expm1(b * z))
            for m in (FLOATS, PRECISE):
                found, size = member.record.tilted_moment(m, power, m.two / 2 * b)
                assert complex(found) == pytest.approx(terms.sum(), abs=1e-10 * abs(terms).sum())
                assert size >= abs(found)


def check_quantiles(member, law):
    variate, slack = member.variate, 1e-10 * law.std
    for score in (-3.5, -2, -1, -0.3, 0.05, 0.6, 1.5, 3.5):
        t = variate.quantile(ndtr(score)) if isinstance(variate, Bounded) else score
        value = float(member.value(variate.offset(t)))
        # The tail passes its share at the value. That defines the quantiles of discrete laws too.
        tail = law.below if score < 0 else law.above
        less, more = sorted([tail(value - slack), tail(value + slack)])
        assert less * (1 - 1e-6) <= ndtr(-abs(score)) <= more * (1 + 1e-6)


def check_scores(member, law):
    if not isinstance(variate := member.variate, Bounded):
        scores = np.linspace(-8, 8, 33)
        offsets = variate.offset(scores)
        assert (np.diff(offsets) >= 0).all()
        # The score of a discrete value is on the inner edge of its step.
        again = variate.offset(variate.score(offsets) + 1e-13 * np.sign(scores))
        assert again == pytest.approx(offsets, rel=1e-9, abs=1e-11)


def check_breaks(member, law):
    """One Gauss rule from each break to the next holds every digit only if none is missing."""
    if isinstance(variate := member.variate, Discrete):
        return
    bounded = isinstance(variate, Bounded)
    end = 1 if bounded else 12
    ends = np.array([-end, *(t for t in variate.breaks if bounded or abs(t) < end), end])
    assert (np.diff(ends) > 0).all()
    half = np.diff(ends)[:, None] / 2
    t = ends[:-1, None] + half * (1 + _LEGENDRE[0])
    density = variate.density(t) if bounded else np.exp(-t * t / 2) / math.sqrt(2 * math.pi)
    _check_rule(member.value(variate.offset(t)), half * _LEGENDRE[1] * density, law)


def check_gauss_rule(member, law):
    end = 1.0 if isinstance(member.variate, Bounded) else REACH
    offsets, weights = gauss(Axis(member.inner, member.inner_shapes, -end, end), 32)
    _check_rule(member.value(offsets), weights, law)


def _check_rule(values, weights, law):
    for power in range(4):
        expected = law.expect(lambda x, power=power: ((x - law.mean) / law.std) ** power)
        found = np.sum(weights * ((values - law.mean) / law.std) ** power)
        assert found == pytest.approx(expected, abs=1e-10)


def check_draws(member, law):
    count = 200_000
    draws = member.value(member.variate.draw(np.random.default_rng(1), count))
    assert draws.shape == (count,)
    for limit in law.mean + law.std * np.array(
        [-2.01, -1.31, -0.71, -0.21, 0.11, 0.61, 1.21, 2.31]
    ):
        share = min(law.below(limit), 1)
        deviation = math.sqrt(share * (1 - share) / count)
        assert np.mean(draws < limit) == pytest.approx(share, abs=4.5 * deviation + 1e-10)


CHECKS = [
    check_variance,
    check_moments,
    check_tilted_moments,
    check_quantiles,
    check_scores,
    check_breaks,
    check_gauss_rule,
    check_draws,
]
