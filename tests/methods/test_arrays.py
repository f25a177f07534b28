"""Arrays that keep their correlations."""

import numpy as np
import pytest

import rodeprop as rp
from tests.methods import reference

SIZES = (4, 2000)  # the first is spelt out in scalars, and the second is not


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("method", ["auto", "rules", "taylor"])
def test_an_element_less_the_mean(n, method):
    x = rp.measured(np.arange(n), 0.2)
    for y in (x[0] - np.mean(x), x - x.mean()):
        result = rp.propagate(y, method)
        assert result.std == pytest.approx(0.2 * (1 - 1 / n) ** 0.5, rel=1e-12)
        assert result.status == "exact"


@pytest.mark.parametrize("n", SIZES)
def test_a_shared_scalar_does_not_average_out(n):
    x, a = rp.measured(np.full(n, 3.0), 0.2), rp.measured(2, 0.1)
    scaled = rp.propagate(np.mean(a * x))
    assert (scaled.variance, scaled.status) == (pytest.approx(0.09 + 4.01 * 0.04 / n), "exact")
    # At a stationary point, all that the scalar adds is of second order.
    bent = rp.propagate(np.mean(rp.cos(rp.normal(0, 0.2) + rp.normal(np.zeros(n), 1e-4))))
    assert bent.std == pytest.approx(0.0277260535, rel=1e-4)
    assert bent.status == ("exact" if n == 4 else "numerical")


@pytest.mark.parametrize("rows", [3, 40])
@pytest.mark.parametrize(
    "operation",
    [
        lambda x, A: A @ x,
        lambda x, A: x.sum(axis=0) - np.mean(x, axis=(0, 1)),
        lambda x, A: np.dot(x[:, 0], A) + x[1, 2],
        lambda x, A: x[1:] - x[:-1] + x[0],
        lambda x, A: x - np.mean(x, axis=1, keepdims=True) + x[::-1],
        lambda x, A: np.concatenate([x[0], 2 * x[:, 1], [x.sum(), 1.0]]) - x[0, 0],
        lambda x, A: np.diff(np.transpose(x)[[0, 0, 2]] @ A),
    ],
)
def test_linear_operations_agree_with_their_jacobian(operation, rows):
    generator = np.random.default_rng(rows)
    means, stds = generator.normal(size=(rows, 5)), generator.uniform(0.1, 1, (rows, 5))
    A = generator.normal(size=(rows, rows))
    steps = np.eye(means.size).reshape(-1, *means.shape) * stds
    columns = [operation(means + step, A) - operation(means, A) for step in steps]
    result = rp.propagate(operation(rp.uniform(means, stds * 3**0.5), A))
    np.testing.assert_allclose(result.mean, operation(means, A), atol=1e-12)
    np.testing.assert_allclose(result.std, np.linalg.norm(columns, axis=0), atol=1e-11)
    np.testing.assert_allclose(result.nominal, operation(means, A), atol=1e-12)
    assert result.status == "exact"


@pytest.mark.parametrize("n", SIZES)
def test_nonlinear_formulas_around_a_sum(n):
    x = rp.normal(np.zeros(n), 0.2)
    inner = rp.propagate(rp.cos(x - np.mean(x)))
    assert inner.mean == pytest.approx(np.exp(-0.02 * (1 - 1 / n)), rel=1e-12)
    outer = rp.propagate(np.sum(x**2))
    assert (outer.mean, outer.variance) == pytest.approx((0.04 * n, 2 * 0.04**2 * n), rel=1e-12)
    assert inner.status == outer.status == "exact"
    assert rp.propagate(np.sum(rp.cos(x)) - np.sum(rp.cos(x))).std == 0


def test_a_large_sum_that_is_not_gaussian_is_not_passed_off_as_one():
    total = np.sum(rp.normal(np.zeros(2000), 1) ** 2)
    result = rp.propagate(rp.cos(total / 100))
    assert abs(result.mean - ((1 - 0.02j) ** -1000).real) <= result.error < 1e-8
    with pytest.warns(rp.AccuracyWarning, match="jointly Gaussian"):
        assert rp.propagate(abs(abs(total - 2000) - 50)).status == "approximate"
    with pytest.raises(rp.MethodError, match="auto"):
        rp.propagate(rp.cos(total / 100), "exact")


def test_channels_that_share_a_few_inputs_are_integrated():
    """The peak's area comes back, but for the 7e-6 of it that lies outside the channels."""
    area, centre, width = rp.normal(100, 0.5), rp.normal(0, 0.3), rp.normal(1, 0.1)
    z = (np.linspace(-5, 5, 201) - centre) / width
    result = rp.propagate(np.sum(area / (width * (2 * np.pi) ** 0.5) * np.exp(-(z**2) / 2)) * 0.05)
    assert (result.mean, result.std) == pytest.approx((100, 0.5), rel=1e-5)
    assert result.status == "numerical"


@pytest.mark.parametrize("n", SIZES)
def test_correlated_scalars_meet_a_sum(n):
    a, b = rp.correlated([1, 2], [[0.04, 0.03], [0.03, 0.09]])
    result = rp.propagate(np.mean(a + rp.normal(np.zeros(n), 1)) - b)
    assert result.variance == pytest.approx(0.07 + 1 / n)


def test_missing_values():
    x = rp.measured([[2, np.nan, 4], [np.nan] * 3], [0.3, 1, 0.4])
    np.testing.assert_array_equal(np.isnan(rp.propagate(x - x).mean), np.isnan(x))
    assert np.isnan(rp.propagate(np.mean(x)).mean)
    assert (rp.propagate(np.nanmean(x)).mean, rp.propagate(np.nanmean(x)).std) == (3, 0.25)
    np.testing.assert_array_equal(rp.propagate(np.nanmean(x, axis=1)).std, [0.25, np.nan])


def test_length_iteration_and_empty_arrays():
    x = rp.measured([1, 2, 3], 0.1)
    assert (len(x), [rp.propagate(element).mean for element in x]) == (3, [1, 2, 3])
    assert rp.propagate(rp.cos(x[:0])).mean.shape == (0,)
    with pytest.raises(IndexError):
        x[3]


@pytest.mark.parametrize("method", ["auto", "rules"])
def test_an_error_in_a_thread_names_the_first_element_and_the_count(method):
    means = np.ones((2, 130_000))
    means[1, [7, 50_000, 129_999]] = -5
    y = rp.sqrt(rp.measured(means, 0.01))
    with pytest.raises(
        rp.DomainError, match=r"3 of 260000 elements, first at index \(1, 7\)"
    ) as caught:
        rp.propagate(y, method)
    assert (caught.value.index, caught.value.count) == (130_007, 3)
    with pytest.warns(rp.AccuracyWarning, match="3 of 260000") as warned:
        result = rp.propagate(y, method, on_error="nan")
    assert len(warned) == 1
    np.testing.assert_array_equal(np.isnan(result.std), means < 0)
    with pytest.raises(rp.DomainError, match="3 of 260000"):
        rp.propagate(np.sum(y), method)


def test_a_warning_in_a_thread_names_its_element():
    means = np.ones(200_000)
    means[[150_000, 199_000]] = 0
    with pytest.warns(
        rp.AccuracyWarning, match="2 of 200000 elements, first at index 150000: 50 %"
    ):
        rp.propagate(rp.sqrt(rp.measured(means, 0.01)))


@pytest.mark.parametrize("function", [np.argsort, np.floor, np.subtract.reduce])
def test_an_unsupported_numpy_function_raises(function):
    with pytest.raises(rp.OperationError, match="not defined for expressions"):
        function(rp.measured([1, 2], 0.1))


@pytest.mark.parametrize("n", [40, 2000])
@pytest.mark.parametrize(
    "operation", [lambda x, W: W @ x[0], lambda x, W: x.sum(axis=0), lambda x, W: x @ W.T]
)
def test_shared_scalars_come_out_of_sums_along_an_axis(operation, n):
    generator = np.random.default_rng(n)
    means, W = generator.uniform(1, 2, (2, n)), generator.normal(size=(3, n))
    a, b = rp.normal(2, 0.2), rp.uniform(1, 0.3)
    result = rp.propagate(operation(a * rp.normal(means, 0.1) + b, W))
    signal, ones = operation(means, W), operation(means**0, W)
    variance = 0.04 * signal**2 + 4.04 * 0.01 * operation(means**0, W**2) + 0.03 * ones**2
    np.testing.assert_allclose(result.mean, 2 * signal + ones, rtol=1e-10)
    np.testing.assert_allclose(result.variance, variance, rtol=1e-10)
    assert result.status == "exact"


def test_a_shared_divisor_comes_out_of_a_short_sum():
    a = rp.normal(2, 0.2)
    result = rp.propagate(np.sum(rp.normal(np.ones(40), 0.1) / a))
    mean, std = reference.tensor_moments(
        reference.as_function("s/a"), {"s": ("normal", 40, 0.4**0.5), "a": ("normal", 2, 0.2)}, 20
    )
    assert reference.gap(result, mean, std) < 1e-9 * std


@pytest.mark.parametrize("formula", ["x**k", "k*sqrt(x) + x", "sqrt(x*x + 1) + tan(k*x/9)"])
@pytest.mark.filterwarnings("ignore::rodeprop.AccuracyWarning")
def test_an_exponent_or_a_zero_factor_changes_only_its_own_element(formula):
    means, ks = np.array([-1, 0.02, 2, 2, -1, 3]), np.array([0, 1, 0.5, 1.5, 3, 2.5])

    def run(mean, k):
        expr = rp.parse(formula, {"x": rp.measured(mean, 0.1), "k": k})
        return rp.propagate(expr, on_error="nan")

    together, alone = run(means, ks), list(map(run, means, ks))
    np.testing.assert_allclose(together.mean, [result.mean for result in alone], rtol=1e-8)
    np.testing.assert_allclose(together.std, [result.std for result in alone], rtol=1e-8)


def test_a_message_about_some_elements_names_their_array():
    x = rp.measured([0, 0, 1], [0, 1, 0.5], name="x")
    with pytest.warns(rp.AccuracyWarning) as caught:
        rp.propagate(1 / x, on_error="nan")
    assert any("1/x has no finite variance" in str(warning.message) for warning in caught)


def test_large_constants_are_one_only_if_every_element_is():
    x, weights = rp.measured(np.zeros(150_000), 1.0), np.ones(150_000)
    others = np.r_[weights[1:], 3.0]
    assert rp.propagate(np.sum(weights * x) - np.sum(weights.copy() * x)).std == 0
    assert rp.propagate(np.sum(weights * x) - np.sum(others * x)).std == pytest.approx(2)
