"""Means that floats would spoil, against mpmath."""

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._program import precision

mp = mpmath.MPContext()
mp.dps = 120


def log1p(E, D):
    """The Gaussian whose exponential has the mean 1 + E and the variance D."""
    q = mp.log(1 + D / (1 + E) ** 2)
    return mp.log(1 + E) - q / 2, q


def root(E, D):
    """The Gaussian whose square has the mean 1 + E and the variance D, less 1."""
    r = mp.sqrt((1 + E) ** 2 - D / 2)
    return mp.sqrt(r) - 1, 1 + E - r


CASES = {
    "log1p": (np.log1p, log1p),
    "root": (lambda x: rp.sqrt(1 + x) - 1, root),
    "expm1": (np.expm1, lambda E, D: (mp.expm1(E + D / 2), mp.expm1(D) * mp.exp(2 * E + D))),
    "square": (
        lambda x: (1 + x) ** 2 - 1,
        lambda E, D: (2 * E + E**2 + D, 4 * (1 + E) ** 2 * D + 2 * D**2),
    ),
    "linear": (lambda x: (1 + x) * 3 - 3, lambda E, D: (3 * E, 9 * D)),
}


@pytest.mark.parametrize("method", ["auto", "rules"])
@pytest.mark.parametrize("case", CASES)
def test_small_arguments_keep_their_digits(method, case):
    formula, moments = CASES[case]
    sizes = 10.0 ** -np.arange(2, 41, 2)
    together = rp.propagate(formula(rp.measured(sizes, sizes / 100)), method)
    assert np.all(together.error == 0)
    for size, element in zip(sizes, together.mean, strict=True):
        mean, variance = moments(mp.mpf(size), mp.mpf(size / 100) ** 2)
        alone = rp.propagate(formula(rp.measured(size, size / 100)), method)
        assert alone.error == 0
        assert abs(alone.mean - mean) <= 2e-12 * alone.std
        assert abs(alone.variance / variance - 1) < 1e-12
        assert abs(element - mean) <= 1e-8 * alone.std


@pytest.mark.parametrize(
    "options", [{"method": "integrate"}, {"method": "taylor"}, {"method": "taylor", "order": 2}]
)
@pytest.mark.parametrize("mean", [1e-18, [1e-18, 3e-18]])
def test_other_methods_keep_them_too(options, mean):
    result = rp.propagate(np.log1p(rp.normal(mean, 1e-20)), **options)
    assert result.mean == pytest.approx(mean, rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["auto", "rules"])
def test_a_spoilt_mean_does_not_spoil_a_variance(method):
    product = np.log1p(rp.measured(1e-18, 1e-20)) * rp.normal(0, 2)
    assert rp.propagate(product, method).variance == pytest.approx(4.0004e-36, rel=1e-12, abs=0)


def test_a_variance_is_mended_where_the_mean_does_not_show_the_loss():
    x, y = (rp.measured(1e-18, 1e-20) for _ in range(2))
    for expr, std in [
        (np.log1p(x) * np.log1p(y), 1e-38 * 2.0001**0.5),
        (np.expm1(x) * np.expm1(y) + 5, 1e-38 * 2.0001**0.5),
        (np.log1p(x) ** 2, 1e-38 * 4.0002**0.5),
        (np.log1p(x) * rp.normal(0, 1) + 5, 1e-18 * 1.0001**0.5),
    ]:
        assert rp.propagate(expr).std == pytest.approx(std, rel=1e-12, abs=0)


def test_steps_that_share_an_input_or_have_no_rule_are_worked_again_too():
    x = rp.normal(1e-18, 1e-20)
    for expr, slope in ((np.expm1(x) + x, 2), (rp.tanh(np.expm1(x)), 1), (abs(np.expm1(x)), 1)):
        result = rp.propagate(expr, "rules")
        assert result.mean == pytest.approx(slope * 1e-18, rel=1e-12, abs=0)
        assert result.std == pytest.approx(slope * 1e-20, rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["auto", "rules", "taylor"])
def test_a_product_that_rounds_by_more_than_the_deviation(method):
    t = 1.7e9 + 0.3
    result = rp.propagate(0.1 * rp.normal(t, 1e-8) - 1.7e8, method)
    assert result.mean == float(mp.mpf(0.1) * t - 1.7e8)


def test_a_large_angle_keeps_its_small_part():
    result = rp.propagate(rp.sin(rp.normal(1e-3, 1e-9) + 1e10))
    assert result.mean == pytest.approx(float(mp.sin(mp.mpf(1e-3) + 10**10)), rel=1e-14)


def test_a_small_offset_is_not_swamped_by_a_large_one():
    result = rp.propagate(np.log1p(rp.measured(0, 1e-20) + 1e-18))
    assert (result.status, result.mean) == ("inverse", pytest.approx(1e-18, rel=1e-14, abs=0))


@pytest.mark.parametrize("function", [np.log1p, np.expm1])
def test_exact_and_nominal_values_are_those_of_numpy(function):
    result = rp.propagate(function(rp.measured([1e-18, 1e-18], [0, 1e-20])))
    assert result.mean[0] == result.nominal[0] == result.nominal[1] == function(1e-18)


@pytest.mark.parametrize("method", ["auto", "rules", "taylor"])
def test_too_many_spoilt_elements_get_an_error(method):
    means = np.full(precision.MOST_ELEMENTS + 1, 1e-18)
    x = rp.measured(means, 1e-20)
    with pytest.warns(rp.AccuracyWarning, match="rounding"):
        result = rp.propagate((1 + x) * 2 - 2 if method == "taylor" else rp.log(1 + x), method)
    assert result.status == "numerical"
    assert np.all(abs(result.mean - means * (2 if method == "taylor" else 1)) <= result.error)


def test_rounding_like_that_of_the_inputs_is_no_fault():
    times = rp.normal(1.7e9 + np.arange(precision.MOST_ELEMENTS + 1), 0.01)
    assert rp.propagate(3 * times - 5.1e9).status == "exact"
    assert rp.propagate(rp.normal(times._mean, 1e-7) - 1.7e9).status == "exact"


@pytest.mark.skipif(precision.LONG_DOUBLE == 1, reason="long doubles are floats here")
def test_long_doubles_mend_any_number_of_elements_that_lose_little():
    means = np.linspace(1e-6, 2e-6, 2 * precision.MOST_ELEMENTS)
    result = rp.propagate(np.log1p(rp.measured(means, 1e-9)))
    assert result.status == "inverse"
    for mean, found in zip(means[::500], result.mean[::500], strict=True):
        assert abs(found - log1p(mp.mpf(mean), mp.mpf(1e-9) ** 2)[0]) < 1e-8 * 1e-9
