"""Budgets of order 2."""

import math

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp


def terms(report):
    return {row.name: row for row in report.rows if row.distribution == "second order"}


def test_the_end_gauge_of_gum_h1(end_gauge):
    report = rp.budget(end_gauge, order=2)
    assert report.std == pytest.approx(33.80655, rel=1e-6)
    found = {name: row.contribution for name, row in terms(report).items()}
    assert math.hypot(found["da × theta"], found["da × Delta"]) == pytest.approx(11.7, abs=0.05)
    assert found["alpha × dtheta"] == pytest.approx(1.7, abs=0.05)  # both from H.1.7
    assert sum(row.share for row in report.rows) == pytest.approx(1)
    assert report.missed_share == pytest.approx(0, abs=1e-9)


def test_the_gauge_block_of_ea_4_02():
    alpha, t = rp.triangular(0, 2e-6, name="alpha"), rp.uniform(0, 0.5, name="t")
    y = rp.normal(50000020, 15) + rp.triangular(0, 30) + rp.normal(-94, 12 / 5**0.5)
    y += rp.uniform(0, 32) - 5e7 * (11.5e-6 * rp.uniform(0, 0.05) + alpha * t) - rp.uniform(0, 6.7)
    report = rp.budget(y, k=2, order=2)
    (row,) = terms(report).values()
    assert (row.name, row.sensitivity) == ("alpha × t", pytest.approx(-5e7))
    assert (round(report.std, 2), round(row.contribution, 1), round(report.expanded)) == (
        34.27,
        11.8,
        69,
    )


def test_the_mass_calibration_of_jcgm_101(mass_calibration):
    assert rp.budget(mass_calibration, order=2).std == pytest.approx(0.0749635, rel=1e-6)


@pytest.mark.parametrize(
    ("x", "law"),
    [
        (rp.normal(1, 0.2), stats.norm(1, 0.2)),
        (rp.uniform(1, 0.5), stats.uniform(0.5, 1)),
        (rp.poisson(3), stats.poisson(3)),
        (rp.student_t(1, 0.1, 7), stats.t(7, 1, 0.1)),
        (rp.lognormal(stats.lognorm(0.3).mean(), stats.lognorm(0.3).std()), stats.lognorm(0.3)),
        (
            rp.from_samples({"a": [1, 2, 7], "b": [0, 1, 0]})["a"],
            stats.rv_discrete(values=([1, 2, 7], [1 / 3] * 3))(),
        ),
    ],
)
def test_an_inputs_own_skewness_and_kurtosis(x, law):
    mean, variance, skewness, excess = law.stats("mvsk")
    third, fourth = skewness * variance**1.5, (excess + 3) * variance**2
    a, b = 3 * mean**2, 3 * mean  # the cube is a·d + b·d² + d³ about the mean
    expected = (
        a * a * variance + 2 * a * b * third + b * b * (fourth - variance**2) + 2 * a * fourth
    )
    assert rp.budget(x**3, order=2).std ** 2 == pytest.approx(expected, rel=1e-9)


def test_third_derivatives_go_to_their_own_pair():
    x, t = rp.normal(2, 0.1, name="x"), rp.normal(0, 0.2, name="t")
    report = rp.budget(x * rp.cos(t), order=2)
    found = {name: row.share * report.std**2 for name, row in terms(report).items()}
    assert found == pytest.approx({"x × t": -(0.1**2) * 0.2**2, "t × t": 2**2 * 0.2**4 / 2})


@pytest.mark.parametrize(("x1", "std"), [(0, 67.26812), (0.05, 504.50471)])
def test_correlated_inputs_of_jcgm_101(comparison_loss, x1, std):
    report = rp.budget(comparison_loss(x1, 0.9), order=2)
    assert report.std == pytest.approx(std, rel=1e-6)
    assert list(terms(report)) == ["(x1, x2) × (x1, x2)"]
    assert "nan" not in report._grid().text()


def test_one_estimated_covariance_keeps_its_dof(impedance):
    assert rp.budget(impedance[0], order=2).k == pytest.approx(2.776445)


def test_a_product_counts_towards_the_dof_of_its_factors():
    y = rp.normal(0, 1, dof=5) * rp.normal(0, 1) + rp.normal(0, 1)
    assert rp.budget(y, order=2).dof == pytest.approx(2**2 / (1 / 5))


def test_derivatives_that_cancel():
    x = rp.normal(1e-7, 1e-8)
    assert rp.budget((rp.exp(x) - 1) / x, order=2).std == pytest.approx(5e-9, rel=1e-6)


def test_refusals():
    chain = rp.from_samples({"a": [1, 2, 4], "b": [1, 3, 2]})
    with pytest.raises(rp.MethodError, match="joint samples"):
        rp.budget(chain["a"] * chain["b"], order=2)
    with pytest.raises(rp.UndefinedMomentsError, match="fourth moment"):
        rp.budget(rp.student_t(1, 0.1, 4) ** 2, order=2)
    with pytest.raises(rp.DomainError, match="too wide"):
        rp.budget(rp.sin(rp.normal(0, 2)), order=2)
    with pytest.raises(rp.DomainError, match="no derivative"):
        rp.budget(rp.normal(0, 1) ** 1.5, order=2)
    with pytest.raises(rp.MethodError, match="limit on work"):
        rp.budget((rp.normal(np.ones(300), 1) ** 2).sum(), order=2)
    with pytest.raises(rp.InputError, match="1 or 2"):
        rp.budget(rp.normal(0, 1), order=3)
