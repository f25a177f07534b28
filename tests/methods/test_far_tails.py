"""Tails that hold under 1e-19 of the probability, and yet all of the variance."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rodeprop as rp

X, Y, Z = (rp.normal(0, 1) for _ in range(3))


def square_past(z):
    """E[x²; x > z] for a standard normal x."""
    return stats.norm.sf(z) + z * stats.norm.pdf(z)


@pytest.mark.parametrize(("z", "factor"), [(9.5, 1e9), (12, 1e20), (20, 1e60)])
@pytest.mark.parametrize("shape", [(), (10,)])
def test_a_branch_that_begins_far_out(z, factor, shape):
    x = rp.normal(np.zeros(shape), 1)
    found = rp.propagate(rp.where(x > z, factor * x, x))
    true = math.sqrt(1 + (factor**2 - 1) * square_past(z))
    assert np.all(abs(found.std - true) <= found.error)
    assert np.all(found.error < 1e-7 * true)


def test_a_harmless_far_kink_leaves_the_error_small():
    found = rp.propagate(rp.where(X > 12, 2 * X, rp.sin(X)))
    assert abs(found.variance - (1 - math.exp(-2)) / 2) <= 2 * found.error < 1e-8


def test_a_wide_element_far_below_may_be_the_greatest():
    excess = (1 + 12**2) * stats.norm.sf(12) - 12 * stats.norm.pdf(12)  # E[(y − 12)²; y > 12]
    wide = 1e20 * (Y - 12)
    two = np.stack([X, wide])
    for greatest in (np.max(two), np.maximum.accumulate(two)[1]):
        assert_allclose(rp.propagate(greatest).variance, 1 + 1e40 * excess, rtol=1e-7)
    found = rp.propagate(np.max(np.stack([X, Z, wide])))
    assert abs(found.std - math.sqrt(1 - 1 / math.pi + 1e40 * excess)) <= found.error < 0.1


def test_ranks_of_rare_counts():
    counts = rp.poisson(np.full(6, 1e-30))
    median = rp.propagate(np.median(counts))  # it is ½ if any three are 1, in 20 ways
    assert_allclose([median.mean, median.variance], [20e-90 / 2, 20e-90 / 4], rtol=1e-12)
    assert_allclose(rp.propagate(np.max(counts)).variance, 6e-30, rtol=1e-12)


@pytest.mark.parametrize(("energy", "width"), [(30, 0.1016), (16, 1 / 9.2), (40, 1 / 12)])
def test_an_array_counts_what_lies_behind_a_pole_that_is_out_of_reach(energy, width):
    """Planck's occupancy is tiny here, and −1 where the temperature is negative."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    t = np.arange(-1, 3, 0.01)[:, None] + 0.005 * (1 + nodes)
    weights = 0.005 * weights * stats.norm.pdf(t, 1, width)
    f = 1 / np.expm1(np.minimum(energy / t, 700))
    std = math.sqrt(np.sum(weights * (f - np.sum(weights * f)) ** 2))
    found = rp.propagate(1 / (rp.exp(energy / rp.normal(np.ones(10), width)) - 1))
    assert abs(found.std[0] - std) <= found.error[0] <= 1e-8 * std


@pytest.mark.parametrize("text", ["expm1(u*u)/u", "exp(u*u)*(2 + sin(u))"])
def test_an_array_that_diverges_towards_a_corner_has_no_variance(text):
    """The deviation of u is 0.57, and exp(2u²) outgrows its density from 0.5 on."""
    u = 20 * (rp.normal(np.full(3, 1.01), 0.02) / rp.normal(np.ones(3), 0.02) - 1)
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        assert rp.propagate(rp.parse(text, {"u": u})).status == "approximate"


def test_a_far_edge_counts_though_the_result_is_near_its_centre_there():
    """To leave out what is beyond the edge gives the rest more weight."""
    a, x = rp.normal(np.zeros(10), 1), rp.normal(np.full(10, 5.3), 1)
    found = rp.propagate(rp.sqrt(x + 0.01 * a**2) ** 4 * rp.sin(a))
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    means = 5.3 + 0.01 * z**2
    kept = stats.norm.cdf(means)
    fourth = (means**4 + 6 * means**2 + 3) * kept + (means**3 + 5 * means) * stats.norm.pdf(means)
    std = math.sqrt(weights @ (fourth * np.sin(z) ** 2) / (weights @ kept))
    assert abs(found.std[0] - std) <= found.error[0]


def test_an_argument_too_large_for_mpmath_raises_nothing():
    assert rp.propagate(rp.erfc(rp.exp(rp.uniform(619, 1.4)))).mean == 0
