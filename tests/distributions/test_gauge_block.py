"""JCGM 101, 9.5: the calibration of a gauge block, in nm."""

import math

import pytest

import rodeprop as rp

INPUTS = {
    "standard": rp.student_t(50000623, 25, 18),
    "difference": rp.student_t(215, 6, 24),
    "random": rp.student_t(0, 4, 5),
    "systematic": rp.student_t(0, 7, 8),
    "alpha": rp.uniform(11.5e-6, 2e-6),
    "theta": rp.normal(-0.1, 0.2),
    "cycle": rp.arcsine(0, 0.5),
    "d_alpha": rp.curvilinear(0, 1e-6, 0.1e-6),
    "d_theta": rp.curvilinear(0, 0.05, 0.025),
}


def deviation(standard, difference, random, systematic, alpha, theta, cycle, d_alpha, d_theta):
    expansion = standard * (d_alpha * (theta + cycle) + alpha * d_theta)
    return standard + difference + random + systematic - expansion - 5e7


def test_the_moments_are_exact():
    lengths = 25**2 * 18 / 16 + 6**2 * 24 / 22 + 4**2 * 5 / 3 + 7**2 * 8 / 6
    strain = (1e-12 / 3 + 1e-14 / 9) * (0.1**2 + 0.2**2 + 0.5**2 / 2)
    strain += (11.5e-6**2 + 2e-6**2 / 3) * (0.05**2 / 3 + 0.025**2 / 9)
    std = math.sqrt(lengths + (50000623**2 + 25**2 * 18 / 16) * strain)
    result = rp.propagate(deviation(**INPUTS))
    assert (result.status, round(result.std, 1)) == ("exact", 35.8)
    assert (result.mean, result.std) == pytest.approx((838, std), rel=1e-12)


def test_monte_carlo_agrees():
    result = rp.propagate(deviation(**INPUTS), "montecarlo", trials=200_000, seed=1)
    assert result.error < 1
    assert (result.mean, result.std) == pytest.approx((838, 35.8), abs=result.error)


def test_the_standards_interval():
    """It is [745, 932] at 99 %, to the nearest nanometre of a million trials."""
    assert rp.interval(deviation(**INPUTS), 0.99) == pytest.approx((745, 932), abs=0.75)
