"""Running sums and convolutions, against dense matrices and closed forms."""

import pickle

import numpy as np
import pytest
from numpy import convolve, cumsum

import rodeprop as rp
from rodeprop._propagation.arrays.jacobian import jacobian

SIZES = (6, 180)  # the first is spelt out in scalars, and the second is not


def trapezoids(y):
    return np.concatenate([[0.0], cumsum((y[1:] + y[:-1]) / 2 * 0.1)])


def ramp(x):
    return np.linspace(-1, 2, len(x))


def table(x):
    return np.reshape(x, (3, -1))


LINEAR = {
    "plain": cumsum,
    "trapezoids": trapezoids,
    "trapezoids twice": lambda x: trapezoids(trapezoids(x)),
    "centred": lambda x: cumsum(x - x.mean()),
    "twice": lambda x: cumsum(cumsum(x)),
    "thrice, weighted": lambda x: cumsum(ramp(x) * cumsum(cumsum(x) * ramp(x) + x)),
    "undone": lambda x: np.diff(cumsum(x)),
    "twice undone": lambda x: np.diff(cumsum(cumsum(x)), 2),
    "of differences": lambda x: cumsum(np.diff(x)),
    "one element": lambda x: cumsum(x)[4],
    "two elements": lambda x: cumsum(x)[-2] - 3 * cumsum(x)[1],
    "moving sum": lambda x: cumsum(x)[3:] - cumsum(x)[:-3],
    "what is left": lambda x: x.sum() - cumsum(x) + x,
    "both ways": lambda x: cumsum(x) - cumsum(x[::-1]) + cumsum(x[::-1])[::-1] / 2,
    "backwards twice": lambda x: cumsum(cumsum(x)[::-1]),
    "shuffled": lambda x: cumsum(x) + cumsum(x[np.random.default_rng(0).permutation(len(x))]),
    "summed": lambda x: np.sum(cumsum(x) * ramp(x)) + x,
    "less its mean": lambda x: cumsum(cumsum(x) - cumsum(x).mean()),
    "smoothed": lambda x: convolve(cumsum(x), [1.0, -3, 2.5], "same"),
    "of a convolution": lambda x: cumsum(convolve(x, [1.0, -3, 2.5, 4])),
    "flattened": lambda x: cumsum(np.transpose(table(x))),
    "down": lambda x: cumsum(table(x), 0) - table(x),
    "down and across": lambda x: cumsum(cumsum(table(x), 0), 1) + cumsum(table(x), -1),
    "across twice": lambda x: cumsum(cumsum(table(x), 1), 1),
    "across, summed down": lambda x: cumsum(table(x), 1).sum(axis=0) + cumsum(table(x), 1).sum(),
    "rows centred": lambda x: cumsum(table(x) - np.mean(table(x), 1, keepdims=True), 1),
}


def loadings(operation, stds):
    return np.array([np.ravel(operation(row)) for row in np.diag(stds)]).T


def data(n):
    generator = np.random.default_rng(n)
    return generator.uniform(1, 2, n), generator.uniform(0.02, 0.1, n)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("operation", LINEAR.values(), ids=LINEAR)
def test_linear_operations_agree_with_their_matrices(operation, n):
    means, stds = data(n)
    y, matrix = operation(rp.uniform(means, stds * 3**0.5)), loadings(operation, stds)
    result, truth = rp.propagate(y), np.linalg.norm(matrix, axis=1)
    np.testing.assert_allclose(result.mean, operation(means), rtol=1e-11, atol=1e-9)
    np.testing.assert_allclose(result.nominal, operation(means), rtol=1e-11, atol=1e-9)
    np.testing.assert_allclose(np.ravel(result.std), truth, rtol=1e-10, atol=1e-12)
    assert result.status == "exact"
    slopes, weights = jacobian(y)[0], np.cos(np.arange(y.size))
    products = matrix @ (matrix.T @ weights)
    np.testing.assert_allclose(
        slopes @ (slopes.T @ weights), products, atol=1e-11 * abs(products).max()
    )


@pytest.mark.parametrize("function", [np.convolve, np.correlate])
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("lengths", [(5, 2), (2, 5), (4, 4), (3, 6), (1, 1), (300, 3)])
def test_two_uncertain_sequences(function, mode, lengths):
    """A product of independent factors has the variance a²·v + u·b² + u·v."""
    (a, s), (b, t) = map(data, lengths)
    result = rp.propagate(function(rp.normal(a, s), rp.normal(b, t), mode))
    variance = function(a**2 + s**2, b**2 + t**2, mode) - function(a**2, b**2, mode)
    np.testing.assert_allclose(result.mean, function(a, b, mode), rtol=1e-13)
    np.testing.assert_allclose(result.variance, variance, rtol=1e-10)
    assert result.status == "exact"


def test_what_all_the_terms_share_does_not_average_out():
    means, stds = data(5000)
    x, dt, offset = rp.normal(means, stds), rp.normal(0.1, 0.001), rp.uniform(0, 0.03)
    result = rp.propagate(np.concatenate([[0], cumsum((x + offset) * dt)]))
    spread = cumsum(stds**2) + (np.arange(1, 5001) * 0.03) ** 2 / 3
    variance = (0.1**2 + 1e-6) * spread + 1e-6 * cumsum(means) ** 2
    np.testing.assert_allclose(result.variance, [0, *variance], rtol=1e-11)
    assert result.status == "exact"


@pytest.mark.parametrize(
    "name", ["plain", "trapezoids", "twice", "undone", "moving sum", "of a convolution"]
)
def test_squares_keep_their_exact_moments(name):
    means, stds = data(180)
    result = rp.propagate(LINEAR[name](rp.normal(means, stds) ** 2))
    matrix = loadings(LINEAR[name], np.sqrt(4 * means**2 * stds**2 + 2 * stds**4))
    np.testing.assert_allclose(result.mean, LINEAR[name](means**2 + stds**2), rtol=1e-11)
    np.testing.assert_allclose(result.std, np.linalg.norm(matrix, axis=1), rtol=1e-10)
    assert result.status == "exact"


@pytest.mark.parametrize(
    "operation",
    [
        lambda x: cumsum(x**2) - cumsum(x**3),
        lambda x: cumsum(x[1:] * x[:-1]),
        lambda x: np.sqrt(cumsum(x**2)),
        lambda x: np.sum(np.cos(cumsum(table(x), 1))),
        lambda x: cumsum(cumsum(x**2)) + cumsum(x),
    ],
)
def test_what_is_only_approximate_says_so(operation):
    with pytest.warns(rp.AccuracyWarning, match="approximate"):
        assert rp.propagate(operation(rp.normal(*data(600)))).status == "approximate"


def test_functions_of_a_gaussian_running_sum():
    means, stds = data(2000)
    x, (z, weights) = rp.normal(means, stds), np.polynomial.hermite_e.hermegauss(12)
    so_far = cumsum(means)[:, None] + np.sqrt(cumsum(stds**2))[:, None] * z
    rest = (
        cumsum(np.r_[0, means[:0:-1]])[::-1, None],
        cumsum(np.r_[0, stds[:0:-1] ** 2])[::-1, None],
    )
    shares = so_far[:, :, None] / (so_far[:, :, None] + (rest[0] + rest[1] ** 0.5 * z)[:, None])
    for y, values, odds in [
        (np.sqrt(cumsum(x)), np.sqrt(so_far), weights),
        (cumsum(x) / np.sum(x), shares.reshape(2000, -1), np.outer(weights, weights).ravel()),
    ]:
        result, mean = rp.propagate(y), values @ odds / odds.sum()
        std = np.sqrt((values - mean[:, None]) ** 2 @ odds / odds.sum())
        np.testing.assert_allclose(result.mean, mean, rtol=1e-10)
        np.testing.assert_allclose(result.std, std, rtol=1e-7, atol=1e-15)
        assert result.status == "numerical"


def test_a_huge_term_spoils_nothing_that_is_free_of_it():
    stds = np.r_[1e-9, 1e12, np.full(498, 1e-9)]
    x = rp.normal(1e3 * stds, stds)
    steps = rp.propagate(np.diff(cumsum(x)))
    np.testing.assert_allclose([steps.mean, steps.std], [1e3 * stds[1:], stds[1:]], rtol=1e-12)
    np.testing.assert_allclose(rp.propagate(cumsum(np.diff(x))).std, np.hypot(stds[1:], 1e-9))
    rows = rp.propagate(cumsum(np.reshape(x, (2, -1)), 1))
    np.testing.assert_allclose(rows.std[1], 1e-9 * np.arange(1, 251) ** 0.5)


@pytest.mark.parametrize("n", SIZES)
def test_a_missing_value_reaches_what_it_does_in_numpy(n):
    means = np.where(np.arange(n) == 3, np.nan, 1.0)
    x = rp.measured(means, 0.1)
    for f in (cumsum, lambda x: convolve(x, [1, 2]), lambda x: convolve(np.ones(n + 1), x[2:5])):
        np.testing.assert_array_equal(np.isnan(rp.propagate(f(x)).std), np.isnan(f(means)))


def test_what_cannot_be_done_in_bounded_memory_is_refused():
    x = rp.normal(np.zeros(20_000), 1)
    with pytest.raises(rp.MethodError, match="50,000,000 entries"):
        rp.propagate(cumsum(cumsum(x)[::-1]))
    with pytest.raises(rp.OperationError, match="past the limit"):
        convolve(x, x)
    with pytest.raises(rp.InputError, match="mode must be"):
        convolve(x, [1, 2], "wide")
    with pytest.raises(rp.InputError, match="one axis"):
        convolve(np.reshape(x, (2, -1)), [1, 2])


def test_a_running_sum_prints_hashes_pickles_and_saves(tmp_path):
    x = rp.normal([[1.0, 2, 3], [4, 5, 6]], 0.1, name="x")
    y = cumsum(x, 1)
    assert (str(y), str(cumsum(x[0]))) == ("cumsum(x, axis=-1)", "cumsum(x[0])")
    assert hash(y[1, 2]) == hash(x[1, 0] + x[1, 1] + x[1, 2]) != hash(y[1, 1])
    rp.save(tmp_path / "y.json", {"y": y})
    assert '"version": 2' in (tmp_path / "y.json").read_text()
    assert rp.load(tmp_path / "y.json")["y"] == y == pickle.loads(pickle.dumps(y))
    np.testing.assert_allclose(rp.covariance(y[1]), 0.01 * np.minimum.outer([1, 2, 3], [1, 2, 3]))


def test_sums_are_the_same_in_blocks(monkeypatch):
    monkeypatch.setattr("rodeprop._propagation.arrays.reductions._BLOCK", 100)
    means, stds = data(180)
    twice = lambda x: convolve(convolve(x, [1.0, -3, 2.5]), [2.0, 1], "same")  # noqa: E731
    result = rp.propagate(twice(rp.normal(means, stds)))
    np.testing.assert_allclose(result.mean, twice(means), atol=1e-13)
    np.testing.assert_allclose(result.std, np.linalg.norm(loadings(twice, stds), axis=1))


@pytest.mark.parametrize("count", [301, 350])
def test_a_running_sum_goes_on_across_blocks(monkeypatch, count):
    monkeypatch.setattr("rodeprop._propagation.arrays.reductions._BLOCK", 100)
    means, stds = data(count)
    x, offset = rp.normal(means, stds), rp.normal(0, 0.01)
    result = rp.propagate(cumsum(x**2 + offset))
    variances = np.cumsum(4 * means**2 * stds**2 + 2 * stds**4)
    np.testing.assert_allclose(result.mean, np.cumsum(means**2 + stds**2), rtol=1e-13)
    np.testing.assert_allclose(result.variance, variances + (0.01 * np.r_[1 : count + 1]) ** 2)
    lagged = lambda x: cumsum(x[1:] - 0.5 * x[:-1])  # noqa: E731
    expected = np.linalg.norm(loadings(lagged, stds), axis=1)
    np.testing.assert_allclose(rp.propagate(lagged(x)).std, expected)


def test_an_element_that_is_left_out_has_no_say():
    means, stds = data(400)
    x = rp.normal(np.r_[0.0, means, 1], np.r_[1.0, stds, 1])
    result = rp.propagate(trapezoids((1 / x[:-1])[1:]))
    each = rp.propagate(1 / rp.normal(means, stds))
    np.testing.assert_allclose(result.std, np.linalg.norm(loadings(trapezoids, each.std), axis=1))
    assert result.status == "numerical"
