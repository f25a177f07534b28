import math

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp

METHODS = ["auto", "rules", "exact", "integrate", "taylor"]


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"method": "taylor"}, 1e-5),
        ({"method": "taylor", "order": 2}, 1e-4),
        ({}, 1e-4),
        ({"method": "rules"}, 1e-3),
        ({"method": "montecarlo", "seed": 1, "trials": 200_000}, 6e-3),
    ],
)
def test_the_correlations_of_gum_h2(impedance, options, tolerance):
    found = rp.correlation(impedance, **options)[np.triu_indices(3, 1)]
    np.testing.assert_allclose(found, [-0.58843, -0.48526, 0.99251], atol=tolerance)
    variances = [rp.propagate(y, **options).variance for y in impedance]
    np.testing.assert_allclose(np.diag(rp.covariance(impedance, **options)), variances, rtol=1e-13)


def test_the_results_of_gum_h2(impedance):
    results = [rp.propagate(y, "taylor") for y in impedance]
    np.testing.assert_allclose([r.mean for r in results], [127.73217, 219.84651, 254.2597], 1e-7)
    np.testing.assert_allclose([r.std for r in results], [0.0710714, 0.2955817, 0.2363361], 1e-6)


@pytest.mark.parametrize("method", ["auto", "exact", "integrate"])
def test_nonlinear_results_match_the_gaussian_integrals(method):
    mean, d = 0.7, 0.25
    x = rp.normal(mean, d**0.5)
    matrix = rp.covariance([rp.cos(x), rp.sin(x), x, rp.exp(rp.normal(0, 1))], method)
    cos_sin = math.sin(2 * mean) / 2 * (math.exp(-2 * d) - math.exp(-d))
    cos_x = -d * math.exp(-d / 2) * math.sin(mean)
    np.testing.assert_allclose(matrix[0, 1:], [cos_sin, cos_x, 0], rtol=1e-7)
    np.testing.assert_array_equal(matrix, matrix.T)


@pytest.mark.parametrize("method", METHODS)
def test_linear_results_are_the_matrix_product(method):
    rng = np.random.default_rng(0)
    mixing, root = rng.normal(size=(40, 6)), rng.normal(size=(6, 6))
    inputs = rp.correlated(np.zeros(6), root @ root.T)
    results = [sum(w * x for w, x in zip(row, inputs, strict=True)) for row in mixing]
    np.testing.assert_allclose(
        rp.covariance(results, method), mixing @ root @ root.T @ mixing.T, atol=1e-11
    )


def test_an_array_counts_as_its_elements():
    y = rp.measured([1, 2, np.nan], [3, 4, 1]) + rp.measured(0, 1)
    expected = [[10, 1, np.nan], [1, 17, np.nan], [np.nan] * 3]
    np.testing.assert_allclose(rp.covariance(y), expected)
    np.testing.assert_allclose(rp.covariance({"a": y[0], "rest": y[1:]}), expected)


@pytest.mark.parametrize("method", [*METHODS, "montecarlo"])
def test_exact_results_and_perfect_correlations(method):
    x = rp.normal(1, 0.1)
    matrix = rp.correlation([x - x, 3, rp.cos(x), -2e-30 * rp.cos(x)], method)
    expected = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, -1], [0, 0, -1, 1]]
    np.testing.assert_allclose(matrix, expected, atol=1e-9)


def test_an_inverse_rule_keeps_its_variance_and_a_valid_correlation():
    x = rp.measured(4, 0.2)
    d = stats.norm(4, 0.2)
    root, both = (d.expect(lambda t, k=k: t**k, lb=2, ub=6) for k in (0.5, 1.5))
    true = (both - 4 * root) / 0.2 / math.sqrt(4 - root**2)
    assert rp.correlation([x, rp.sqrt(x)])[0, 1] == pytest.approx(true, abs=1e-7)
    assert rp.covariance([x, rp.sqrt(x)])[1, 1] == pytest.approx(4 - math.sqrt(16 - 0.02))


def test_a_singular_nonlinear_matrix_is_fit_to_make_inputs_of():
    x, y = rp.normal(1, 0.1), rp.normal(2, 0.1)
    results = [x / y, rp.tanh(x), x / y + rp.tanh(x), x / y - rp.tanh(x)]
    a, b, c, _ = rp.correlated(np.zeros(4), rp.covariance(results, tolerance=1e-4))
    assert rp.propagate(a + b - c).std < 1e-3


def test_an_approximate_entry_is_a_warning_under_auto():
    x = rp.normal(1, 0.5)
    with pytest.warns(rp.AccuracyWarning) as caught:
        rp.covariance([x, 1 / x])
    assert "only approximate" in str(caught[-1].message)


def test_bad_input():
    x = rp.normal(1, 0.1)
    with pytest.raises(rp.InputError, match="no results"):
        rp.covariance([])
    with pytest.raises(rp.InputError, match="no method"):
        rp.covariance([x], "best")
    with pytest.raises(rp.InputError, match="order"):
        rp.covariance([x], "taylor", order=3)
    with pytest.raises(rp.RangeError):
        rp.covariance([x, 1e-200 * x])
    with pytest.raises(rp.MethodError, match="limit"):
        rp.covariance(rp.normal(np.zeros(10**6), 1))
    with pytest.raises(rp.MethodError, match="'montecarlo'"):
        rp.covariance(rp.cos(x * np.arange(1, 200)))


def test_slopes_that_rounding_has_spoilt_are_a_warning():
    """The logarithmic mean of two equal differences has a slope of 1/2 in each of four inputs."""
    a, b, c, d = (rp.normal(mean, 0.5) for mean in (90.3, 60.2, 30.1, 60.2))
    log_mean = ((a - d) - (b - c)) / rp.log((a - d) / (b - c))
    with pytest.warns(rp.AccuracyWarning, match="spoilt the slopes"):
        assert rp.covariance([log_mean, a], "taylor")[0, 0] == pytest.approx(0.25)
