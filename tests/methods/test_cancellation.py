"""Slopes, nominal values and trials that rounding would destroy, against series and limits."""

import math
from fractions import Fraction

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._errors import collected_warnings
from rodeprop._program.precision import MOST_ELEMENTS

Z = np.array([-1.959964, 1.959964])
SMALL, TINY, OTHER = rp.normal(1e-8, 2e-10), rp.normal(1e-18, 1e-20), rp.normal(1e-18, 1e-20)
SPEED, C = rp.normal(30, 0.03), 299792458


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def log_mean(a=90.3):
    """A heat exchanger whose two differences are both 30.1, but for rounding."""
    A, B, C, D = (rp.normal(mean, 0.5) for mean in (a, 60.2, 30.1, 60.2))
    return ((A - D) - (B - C)) / rp.log((A - D) / (B - C))


@pytest.mark.parametrize(
    ("expr", "mean", "std"),
    [
        (np.log1p(TINY), 1e-18, 1e-20),
        ((1 + TINY) * 3 - 3, 3e-18, 3e-20),
        (np.log1p(TINY) + np.expm1(OTHER), 2e-18, 2**0.5 * 1e-20),
        (rp.exp(TINY) - rp.cos(OTHER), 1e-18, 1e-20),
        (np.log1p(TINY) ** 2 * 1e17 + OTHER / 1e3, 1.01e-19, 2e-21),
        (1 / rp.sqrt(1 - (SPEED / C) ** 2) - 1, 450 / C**2, 0.9 / C**2),
    ],
)
def test_trials_are_centred_on_the_precise_value(expr, mean, std):
    assert rp.interval(expr) == pytest.approx(mean + Z * std, rel=0, abs=0.02 * std)
    result = rp.propagate(expr, "montecarlo", trials=20_000, seed=1)
    assert result.status == "numerical"
    assert max(abs(result.mean - mean), abs(result.std - std)) < result.error < 0.05 * std


@pytest.mark.parametrize(
    "expr",
    [
        SMALL - rp.sin(SMALL),
        (SMALL - rp.sin(SMALL)) ** 2,
        SMALL - rp.sin(SMALL) + rp.normal(0, 1e-27),
        1 / rp.tanh(SMALL) - 1 / SMALL,
        rp.arccos(1 - TINY),
    ],
)
def test_trials_whose_deviations_cancel_give_a_warning(expr):
    with pytest.warns(rp.AccuracyWarning, match="Terms cancel"):
        rp.interval(expr)


def test_rounding_in_the_last_digits_of_an_interval_is_no_fault():
    x = rp.normal(1, 0.1)
    assert rp.interval(rp.sin(x) ** 2 + rp.cos(x) ** 2) == close((1, 1), 1e-15)


def test_a_budget_keeps_a_slope_that_cancels():
    with collected_warnings():
        report = rp.budget(5 + SMALL - rp.sin(SMALL))
    assert (report.std, report.rows[0].sensitivity) == close((1e-26, 5e-17))


def test_the_second_order_keeps_it_too():
    result = rp.propagate(SMALL - rp.sin(SMALL), "taylor", order=2)
    m, s = 1e-8, 2e-10  # the series of x³/6
    assert result.mean == close((m**3 + 3 * m * s**2) / 6)
    assert result.variance == close(m**4 * s**2 / 4 + m**2 * s**4)


@pytest.mark.parametrize("a", [90.3, 90.3 + 1e-11, 90.3 + 1e-7])
def test_a_budget_beside_a_hidden_zero_over_zero(a):
    report = rp.budget(log_mean(a))
    assert (report.value, report.std) == close((30.1, 0.5), 1e-6)
    assert [row.sensitivity for row in report.rows] == close([0.5, -0.5, 0.5, -0.5], 1e-6)
    assert rp.propagate(log_mean(a), "taylor", order=2).std == close(0.5, 1e-3)


def test_nominal_values_beside_a_hidden_zero_over_zero():
    assert rp.propagate(log_mean()).nominal == close(30.1)
    both, expected = log_mean([90.3, 120.4]), np.array([30.1, 30.1 / math.log(2)])
    result = rp.propagate(both, "taylor")
    assert (result.nominal, result.mean) == (close(expected), close(expected))
    assert result.std[0] == close(0.5)
    assert rp.propagate(both.sum(), "taylor").nominal == close(expected.sum())


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: rp.log10(1 + x), 1e-18 / math.log(10)),
        (lambda x: rp.hypot(1, rp.sqrt(x)) - 1, 5e-19),
        (lambda x: abs(rp.radians(x - 180)) - rp.radians(180 + 0 * x), -math.radians(1e-18)),
        (lambda x: (1 + x) ** 2.5 - 1, 2.5e-18),
        (lambda x: rp.arctan2(-(1 + x) + 1, 2), -5e-19),
    ],
)
def test_nominal_values_keep_their_digits(function, expected):
    assert rp.propagate(function(TINY), "taylor").nominal == close(expected)


def test_a_true_zero_over_zero_has_no_value():
    a, b = rp.normal(49, 1), rp.normal(49, 1)
    assert math.isnan(rp.propagate((a - b) / rp.log(a * (1 / b))).nominal)
    with pytest.raises(rp.DomainError, match="divides by 0"):
        rp.budget((a - b) / (rp.sqrt(a + 1) ** 2 - b - 1))


def test_constants_that_were_rounded_apart_give_a_warning():
    hot, cold = rp.normal(90.3, 0.5) - 60.2, rp.normal(35.4, 0.5) - 5.3
    with pytest.warns(rp.AccuracyWarning, match="spoilt its slopes"):
        rp.budget((hot - cold) / rp.log(hot / cold))


def test_too_many_elements_give_a_warning():
    with pytest.warns(rp.AccuracyWarning, match="spoilt its slopes"):
        result = rp.propagate(log_mean(np.full(3 * MOST_ELEMENTS, 90.3)), "taylor")
    with pytest.warns(rp.AccuracyWarning, match="spoilt its nominal"):
        assert result.nominal.shape == result.mean.shape


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("ratio", [False, True])
def test_a_combination_of_huge_means_keeps_its_digits(shape, ratio):
    first, second = 3e9 + 0.123, 7e9 + 0.456
    a, b = rp.normal(np.full(shape, first), 1e-3), rp.normal(second, 1e-3)
    combination = 0.7 * a - 0.3 * b + 1
    result = rp.propagate(b / combination if ratio else rp.log(combination))
    centre = float(Fraction(0.7) * Fraction(first) - Fraction(0.3) * Fraction(second) + 1)
    z, weights = np.polynomial.hermite_e.hermegauss(8)
    values = centre + 1e-3 * (0.7 * z[:, None] - 0.3 * z)
    values = (second + 1e-3 * z) / values if ratio else np.log(values)
    mean = np.average(values, weights=np.outer(weights, weights))
    assert np.all(abs(result.mean - mean) <= result.error + 1e-12 * values.std())
    assert np.all(result.error < 1e-8 * result.std)
