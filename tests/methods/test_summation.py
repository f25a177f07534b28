"""Sums over many counts. A sum of Poisson counts is a Poisson count, which gives the answers."""

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp

COUNTS = np.arange(300.0)


def assert_holds(result, values, weights):
    mean = np.average(values, weights=weights)
    std = np.average((values - mean) ** 2, weights=weights) ** 0.5
    assert result.status == "numerical"
    assert max(abs(result.mean - mean), abs(result.std - std)) <= result.error < 1e-8 * std


def test_the_root_of_a_total_of_thirty_counts():
    result = rp.propagate(np.sqrt(np.sum(rp.poisson(np.full(30, 2.0)))))
    assert_holds(result, COUNTS**0.5, stats.poisson.pmf(COUNTS, 60))


def test_an_asymmetry_over_a_background():
    a, b, c, d = map(rp.poisson, (20, 30, 10, 15))
    i, j, k = np.ix_(COUNTS[:100], COUNTS[:120], COUNTS[:110])
    weights = stats.poisson.pmf(i, 20) * stats.poisson.pmf(j, 30) * stats.poisson.pmf(k, 25)
    values = (i - j) / np.maximum(i + j + k, 1)  # no counts at all has a probability of 1e-33
    assert_holds(rp.propagate((a - b) / (a + b + c + d)), values, weights)


def test_a_wave_that_the_whole_numbers_do_not_see():
    result = rp.propagate(np.cos(2 * np.pi * rp.poisson(300)) * rp.normal(1, 0.1))
    assert (result.mean, result.std) == pytest.approx((1, 0.1), abs=1e-12)


def test_growth_that_outruns_the_tail_is_refused():
    with pytest.raises(rp.UndefinedMomentsError, match="grows"):
        rp.propagate(rp.gamma(rp.poisson(2) + 1), "integrate")


@pytest.mark.parametrize("method", ["integrate", "montecarlo"])
def test_a_count_meets_a_jump_whatever_the_rounding_of_its_weight(method):
    options = {"seed": 1} if method == "montecarlo" else {}
    result = rp.propagate(np.sign(rp.poisson(3) / 10 - 0.3), method, **options)
    mean = stats.poisson.sf(3, 3) - stats.poisson.cdf(2, 3)
    assert abs(result.mean - mean) <= result.error < 0.01


def test_trials_of_a_count_too_large_to_list_claim_no_bound():
    wave = np.cos(2 * np.pi * rp.poisson(2e7) / 3) + rp.normal(0, 0.1)
    with pytest.warns(rp.AccuracyWarning, match="too many values"):
        assert rp.propagate(wave, "montecarlo", trials=20_000, seed=1).status == "approximate"


@pytest.mark.parametrize("text", ["sign(n/10 - 0.3)", "sign(2**n - 8)", "sign(log10(n + 7) - 1)"])
def test_trials_meet_a_jump_that_few_of_them_cross(text):
    formula = rp.parse(text, {"n": rp.poisson(6)})
    result = rp.propagate(formula, "montecarlo", trials=100_000, seed=1)
    assert (
        abs(result.mean - stats.poisson.sf(3, 6) + stats.poisson.cdf(2, 6)) <= result.error < 0.02
    )
    assert rp.interval(formula, 0.8) == pytest.approx((0, 1), abs=1e-15)


def test_a_count_under_a_root_beside_a_bounded_input():
    result = rp.propagate(np.sqrt(rp.poisson(6) * rp.uniform(low=0, high=1)))
    mean = 2 / 3 * stats.poisson.pmf(COUNTS, 6) @ COUNTS**0.5
    assert (
        max(abs(result.mean - mean), abs(result.std - (3 - mean**2) ** 0.5)) <= result.error < 1e-4
    )
