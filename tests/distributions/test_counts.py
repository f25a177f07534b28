"""Poisson counts, against direct sums."""

import math

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._expression.distributions.counts import POISSON
from tests.distributions import examples
from tests.distributions.laws import Masses


def assert_within_error(result, truth, most=1e-7):
    assert (result.mean, result.std) == pytest.approx(truth, abs=result.error + 1e-12 * truth[1])
    assert result.error <= most * truth[1]


def without_zero(law):
    return Masses(law.values[1:], law.probabilities[1:] / law.probabilities[1:].sum())


def probability(count, mean):
    with mpmath.workdps(50):
        count, mean = mpmath.mpf(count), mpmath.mpf(mean)
        return float(mpmath.exp(count * mpmath.log(mean) - mean - mpmath.loggamma(count + 1)))


@pytest.mark.parametrize("mean", [1e-100, 1e-9, 0.7, 29.5, 50, 1e3, 1e6, 1.5e7, 1e9, 1e15, 9e15])
def test_the_listed_probabilities_keep_their_digits(mean):
    variate = POISSON.variate(mean)
    values, stride = variate.values, variate.values[1] - variate.values[0]
    assert variate.every_value == (stride == 1) == (mean <= 1.5e7)
    assert len(values) <= 200_001
    assert (np.diff(values) == stride).all()
    some = np.linspace(0, len(values) - 1, 60).astype(int)
    expected = [stride * probability(count, mean) for count in values[some]]
    assert variate.probabilities[some] == pytest.approx(expected, rel=1e-12, abs=0)
    assert variate.probabilities.sum() == pytest.approx(1, abs=5e-14)
    assert variate.probabilities @ variate.offsets**2 == pytest.approx(1, abs=5e-14)
    for count in (values[0] - stride, values[-1] + stride):
        assert count < 0 or stride * probability(count, mean) < 1e-140


@pytest.mark.parametrize("mean", [1e-9, 0.1, 3.3, 1e6 + 0.1, 1e15])
def test_counts_are_whole_numbers(mean):
    x = rp.poisson(mean)
    variate = POISSON.variate(*x._shapes)
    placed = variate.placed(x._mean, x._scale, variate.values)
    assert np.array_equal(placed, np.round(variate.values))


@pytest.mark.parametrize("mean", [1e-100, 1e-9, 3, 1e6, 1e15])
@pytest.mark.parametrize("method", ["exact", "integrate"])
def test_a_square_has_touchards_moments(mean, method):
    truth = mean * (1 + mean), math.sqrt(mean * (1 + 6 * mean + 4 * mean**2))
    result = rp.propagate(rp.poisson(mean) ** 2, method)
    assert (result.mean, result.std) == pytest.approx(truth, rel=1e-12, abs=0)


def test_a_moment_that_overflows_in_floats_is_not_taken_to_diverge():
    result = rp.propagate(rp.poisson(1e-100) ** 6, "exact")  # the count is 0, or very rarely 1
    assert (result.mean, result.std) == pytest.approx((1e-100, 1e-50), rel=1e-12, abs=0)


def test_a_mean_of_zero_is_exact():
    result = rp.propagate(rp.sqrt(rp.poisson(0)) + 1)
    assert (result.mean, result.std, result.status) == (1, 0, "exact")


@pytest.mark.parametrize("mean", [1e-9, 0.5, 3, 40])
@pytest.mark.parametrize(
    "f",
    [np.sqrt, lambda n: np.sign(n - 1), lambda n: np.exp(-n), lambda n: np.cos(np.pi * n)],
    ids=["sqrt", "sign", "exp", "parity"],
)
def test_a_function_of_a_count_is_its_direct_sum(f, mean):
    assert_within_error(rp.propagate(f(rp.poisson(mean))), examples.poisson(mean).moments(f), 1e-5)


@pytest.mark.parametrize("method", ["auto", "montecarlo"])
def test_a_count_is_at_a_jump_with_its_own_probability(method):
    options = {"trials": 50_000, "seed": 1} if method == "montecarlo" else {}
    result = rp.propagate(rp.sign(rp.poisson(3.3) - 3), method, **options)
    truth = examples.poisson(3.3).moments(lambda n: np.sign(n - 3))
    assert_within_error(result, truth, 0.05 if options else 1e-12)


@pytest.mark.parametrize("mean", [1e6, 1e15])
def test_the_root_of_a_large_count_follows_anscombes_series(mean):
    truth = math.sqrt(mean) * (1 - 1 / (8 * mean) - 7 / (128 * mean**2))
    result = rp.propagate(rp.sqrt(rp.poisson(mean)))
    assert_within_error(result, (truth, math.sqrt(1 / 4 + 3 / (32 * mean))))


@pytest.mark.parametrize("mean", [1e-9, 3, 15])
def test_an_exponential_follows_the_generating_function(mean):
    expected = math.exp(mean * (math.e - 1))
    truth = expected, expected * math.sqrt(math.expm1(mean * (math.e - 1) ** 2))
    assert_within_error(rp.propagate(rp.exp(rp.poisson(mean))), truth)


def test_a_likely_zero_is_a_pole():
    with pytest.raises(
        rp.UndefinedMomentsError, match=r"pole or a 0/0 with a probability of 0\.05"
    ):
        rp.propagate(1 / rp.poisson(3), "integrate")
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        assert rp.propagate(1 / rp.poisson(3)).status == "approximate"


@pytest.mark.parametrize("mean", [20, 100])
def test_an_unlikely_zero_is_left_out(mean):
    truth = without_zero(examples.poisson(mean)).moments(np.reciprocal)
    assert_within_error(rp.propagate(1 / rp.poisson(mean)), truth)


@pytest.mark.parametrize(("first", "second"), [(12, 9), (60, 40), (3000, 2000)])
def test_an_asymmetry_is_binomial_given_the_total(first, second):
    a, b, total = rp.poisson(first), rp.poisson(second), first + second
    inverse = without_zero(examples.poisson(total)).expect(np.reciprocal)
    truth = (first - second) / total, math.sqrt(4 * first * second / total**2 * inverse)
    assert_within_error(rp.propagate((a - b) / (a + b)), truth)


def test_an_asymmetry_of_few_counts_has_no_moments():
    a, b = rp.poisson(2), rp.poisson(1)
    with pytest.raises(rp.UndefinedMomentsError, match=r"probability of 0\.05"):
        rp.propagate((a - b) / (a + b), "integrate")


@pytest.mark.parametrize(
    "f",
    [lambda n, x: np.sqrt(n + x), lambda n, x: abs(n - x), lambda n, x: np.sign(n - 3) * x + n],
    ids=["sqrt", "kink", "sign"],
)
def test_a_count_beside_a_continuous_input(f):
    counts, masses = examples.poisson(3.3).points()
    values, weights = examples.trapezoidal(2.2, 1.5, 0.5).points([1, 2, 3])
    joint = Masses(f(counts[:, None], values).ravel(), np.outer(masses, weights).ravel())
    y = f(rp.poisson(3.3), rp.trapezoidal(2.2, 1.5, 0.5))
    assert_within_error(rp.propagate(y), (joint.mean, joint.std))


def test_counts_too_many_to_list_are_not_summed_under_a_rough_function():
    with pytest.raises(rp.MethodError, match="too many values"):
        rp.propagate(rp.cos(np.pi * rp.poisson(1e9)), "integrate")


@pytest.mark.parametrize("mean", [2e7, 1.3e9])
def test_thinned_counts_are_even_and_odd_alike(mean):
    with pytest.warns(rp.AccuracyWarning, match="too many values"):
        result = rp.propagate(rp.cos(np.pi * rp.poisson(mean)), "montecarlo", trials=20_000, seed=1)
    assert (result.mean, result.std) == pytest.approx((0, 1), abs=0.03)
