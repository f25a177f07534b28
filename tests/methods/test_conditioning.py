"""Nearly singular covariances, from real fits and on purpose."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import curve_fit

import rodeprop as rp
from rodeprop._compiler.cholesky import cholesky
from rodeprop._errors import collected_warnings

METHODS = ["auto", "rules", "exact", "integrate", "taylor", "montecarlo"]
K = np.arange(21)
Y = 0.2 * np.sin(1.7 * K) + K / 20
LOST = "variance is lost.*centre x"


def propagate(expr, method="auto"):
    options = {"seed": 1, "trials": 20_000} if method == "montecarlo" else {}
    return rp.propagate(expr, method, **options)


def rounded_fit(x, degree):
    """Return a fit to Y about x[10], moved to x = 0 in fractions and then rounded once."""
    coefficients, matrix = np.polyfit(x - x[10], Y, degree, cov=True)
    move = np.zeros((degree + 1,) * 2, dtype=object)
    column = np.array([Fraction(1)])
    for power in range(degree + 1):
        move[degree - power :, degree - power] = column
        column = np.convolve(column, [1, -Fraction(x[10])])
    exactly = np.vectorize(Fraction)
    moved = move @ exactly(coefficients), move @ exactly(matrix) @ move.T
    return rp.correlated(*(m.astype(float) for m in moved)), matrix[-1, -1] ** 0.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("x", "degree"), [(1.7e9 + 15 * K, 1), (60000 + K / 2, 2)])
def test_a_variance_lost_in_the_matrix_is_a_warning(method, x, degree):
    coefficients = rp.correlated(*np.polyfit(x, Y, degree, cov=True))
    for at in (x[10], x[9:12]):
        with pytest.warns(rp.AccuracyWarning, match=LOST):
            result = propagate(np.polyval(coefficients, at), method)
        assert result.status == "approximate"
        assert np.all(result.error == np.inf)


def test_what_is_left_of_the_variance_is_kept(tmp_path):
    x = 1.7e9 + 15 * K
    coefficients, truth = rounded_fit(x, 1)
    line = np.polyval(coefficients, x[10])
    rp.save(tmp_path / "line.json", {"line": line})
    for copy in (line, pickle.loads(pickle.dumps(line)), rp.load(tmp_path / "line.json")["line"]):
        with pytest.warns(rp.AccuracyWarning, match=LOST):
            assert rp.propagate(copy).std == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize(("x", "degree"), [(1.7e9 + K, 1), (1 + K * 1e-5, 2)])
def test_a_fit_that_rounds_to_singular_is_not_taken_for_a_constraint(x, degree):
    coefficients, _ = rounded_fit(x, degree)
    with pytest.warns(rp.AccuracyWarning, match=LOST):
        assert rp.propagate(np.polyval(coefficients, x[10])).status == "approximate"


@pytest.mark.parametrize("method", METHODS)
def test_an_asymmetric_matrix_from_a_fit_gives_a_result_with_an_error(method):
    x = 290.0 + K
    cubic = np.polyval(rp.correlated(*np.polyfit(x, Y, 3, cov=True)), x[10])
    result, (_, truth) = propagate(cubic, method), rounded_fit(x, 3)
    assert result.status == "numerical"
    assert abs(result.std - truth) <= result.error < 0.04 * truth


def test_curve_fit_is_read_too():
    x = 1e6 + K

    def slopes(x, *_):
        return np.c_[x, np.ones(len(x))]

    a, b = rp.correlated(*curve_fit(lambda x, a, b: a * x + b, x, Y, jac=slopes))
    result = rp.propagate(a * x[10] + b)
    assert result.status == "numerical"
    assert abs(result.std - rounded_fit(x, 1)[1]) <= result.error


def test_results_that_do_not_cancel_stay_exact():
    slope, intercept = rounded_fit(1.7e9 + 15 * K, 1)[0]
    assert rp.propagate(slope * 1e9 + intercept).status == "exact"
    coefficients, truth = rounded_fit(2000.0 + K, 1)
    result = rp.propagate(np.polyval(coefficients, 2010))
    assert (result.status, result.std) == ("exact", pytest.approx(truth, rel=1e-8))


def test_random_fits_keep_their_promises():
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(150):
        degree, count = rng.integers(1, 4), rng.integers(8, 100)
        x = 10 ** (rng.uniform(2, 6.5) / degree) + rng.uniform(-1, 1, count)
        y = rng.normal(size=count)
        truth = np.polyfit(x - x[0], y, degree, cov=True)[1][-1, -1] ** 0.5
        coefficients, matrix = np.polyfit(x, y, degree, cov=True)
        if matrix[0, 0] < 0:
            continue  # ruined outright, which `correlated` refuses
        with collected_warnings() as caught:
            fitted = rp.correlated(coefficients, matrix)
            result = rp.propagate(np.polyval(fitted, x[0]))
        assert abs(result.std - truth) <= result.error + 1e-8 * truth
        assert bool(caught) == (result.status == "approximate")
        statuses.add(result.status)
    assert statuses == {"exact", "numerical", "approximate"}


def test_the_loss_is_found_however_the_fit_is_used():
    x = 1.7e9 + 15 * K
    (slope, intercept), _ = rounded_fit(x, 1)
    line, many = slope * x[10] + intercept, np.linspace(x[0], x[-1], 700)
    for expr in (
        rp.exp(line),
        (line - Y.mean()) * rp.normal(0, 1),
        slope * rp.normal(x[10], 1) + intercept,
        np.vander(many, 2) @ np.stack([slope, intercept]),
        (slope * many + intercept).mean(),
    ):
        with pytest.warns(rp.AccuracyWarning, match=LOST):
            assert rp.propagate(expr).status == "approximate"
    for results in ([line, slope], [slope, line]):
        with collected_warnings() as caught:
            rp.covariance(results)
        assert sum("centre x" in str(warning) for warning in caught) == 1


def test_only_the_elements_that_are_lost_are_counted():
    coefficients, _ = rounded_fit(1.7e9 + 15 * K, 1)
    with pytest.warns(rp.AccuracyWarning, match="1 of 2 elements, first at index 1"):
        result = rp.propagate(np.polyval(coefficients, np.array([0, 1.7e9])))
    assert result.error.tolist() == [0, np.inf]


@pytest.mark.parametrize("method", ["auto", "rules", "exact", "taylor"])
@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1.5, 273.15), (-np.pi, 2), (1e9, 0)])
def test_a_constraint_holds_without_a_word(method, factor, offset):
    stds = np.array([0.3, 0.3 * factor])
    a, b = rp.correlated([7, 7 * factor + offset], np.outer(stds, stds))
    result = propagate(b - factor * a, method)
    assert (result.status, result.notes) == ("exact", ())
    assert result.std <= 1e-15 * abs(factor)


def test_random_constraints_hold_without_a_word():
    rng = np.random.default_rng(1)
    for _ in range(100):
        loadings = rng.normal(size=(count := rng.integers(2, 7), rng.integers(1, count)))
        inputs = rp.correlated(rng.normal(size=count), loadings @ loadings.T)
        result = rp.propagate(np.linalg.svd(loadings)[0][:, -1] @ np.stack(inputs))
        assert (result.status, result.std < 1e-12) == ("exact", True)


def test_constraints_that_the_means_meet_hold_without_a_word():
    rng = np.random.default_rng(3)
    for _ in range(200):
        loadings = rng.normal(size=(count := rng.integers(2, 7), rank := rng.integers(1, count)))
        inputs = rp.correlated(loadings @ rng.normal(0, 100, rank), loadings @ loadings.T)
        assert rp.propagate(np.linalg.svd(loadings)[0][:, -1] @ np.stack(inputs)).status == "exact"


def test_a_small_pivot_does_not_spoil_the_variables_after_it():
    loadings = np.array([[1, 0], [np.cos(1e-8), np.sin(1e-8)], [0, 1]])
    factor = cholesky(matrix := loadings @ loadings.T)
    assert np.abs(factor @ factor.T - matrix).max() < 1e-15


def test_asymmetry_is_accepted_as_far_as_rounding_explains_it():
    a, b = rp.correlated([0, 0], [[1, 0.5], [0.5 + 1e-7, 1]])
    assert rp.propagate(a + b).variance == pytest.approx(3 + 1e-7, rel=1e-14)
    assert len(rp.correlated([0, 0], [[1, 1 - 1e-4], [1 + 1e-4, 1]])) == 2
    for matrix in ([[1, 0.5], [0.5001, 1]], [[1, 0], [2, 1]], [[1, 2], [2, 1]], [[-1, 0], [0, 1]]):
        with pytest.raises(rp.InputError, match="centre x"):
            rp.correlated([0, 0], matrix)


def test_single_precision_is_a_warning_only_near_singularity():
    with pytest.warns(rp.AccuracyWarning, match="single precision.*centre x"):
        rp.correlated(*map(np.float32, np.polyfit(K + 2000, Y, 1, cov=True)))
    assert len(rp.correlated(*map(np.float32, np.polyfit(K, Y, 1, cov=True)))) == 2


@pytest.mark.parametrize("x", [2020 + K / 525600, 193.4 + 5e-7 * K, 1550 + 5e-6 * K])
def test_a_ruined_line_near_the_origin_is_not_taken_for_a_constraint(x):
    with pytest.warns(rp.AccuracyWarning, match=LOST):
        assert rp.propagate(np.polyval(rounded_fit(x, 1)[0], x[10])).status == "approximate"


def test_nor_is_a_ruined_line_far_above_its_scatter():
    (slope, intercept), _ = rounded_fit(x := 1.7e9 + K, 1)
    matrix = rp.covariance([slope, intercept])
    a, b = rp.correlated([rp.propagate(slope).mean, rp.propagate(intercept).mean + 1e5], matrix)
    with pytest.warns(rp.AccuracyWarning, match=LOST):
        rp.propagate(a * x[10] + b)


@pytest.mark.parametrize("factor", [1e-9, -0.02, 2, -3, 1e6, -30])
@pytest.mark.parametrize("miss", [0, 5, -1e4])
def test_a_constraint_may_have_any_means(factor, miss):
    stds = np.array([0.3, 0.3 * factor])
    a, b = rp.correlated([7, (7 + miss) * factor], np.outer(stds, stds))
    assert rp.propagate(b - factor * a).status == "exact"


def test_the_error_holds_for_lines_through_many_points():
    rng = np.random.default_rng(2)
    for _ in range(400):
        x, y = 1e5 + rng.uniform(-1, 1, 1000), rng.normal(size=1000)
        truth = np.polyfit(x - x[0], y, 1, cov=True)[1][-1, -1] ** 0.5
        result = rp.propagate(np.polyval(rp.correlated(*np.polyfit(x, y, 1, cov=True)), x[0]))
        assert abs(result.std - truth) <= result.error < 0.01 * truth


@pytest.mark.parametrize("x", [1.7e9 + K, 2020 + K / 525_600])
@pytest.mark.parametrize("y", [Y - Y.mean(), Y + 1e6])
def test_a_ruined_line_warns_wherever_its_y_lies(x, y):
    slope_variance = np.polyfit(x - x[10], y, 1, cov=True)[1][0, 0]
    matrix = slope_variance * np.outer([1, -x[10]], [1, -x[10]])  # all that rounding leaves
    slope = np.polyfit(x - x[10], y, 1)[0]
    a, b = rp.correlated([slope, y.mean() - slope * x[10]], matrix)
    with pytest.warns(rp.AccuracyWarning, match=LOST):
        assert rp.propagate(a * x[10] + b).status == "approximate"
