"""NumPy's functions carry the uncertainty that sampling finds, and name what they cannot take."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rodeprop as rp
from rodeprop._expression.tailored import varied
from rodeprop._program.nominal import nominal
from tests.bridges.numpy_calls import CALLS, VALUES

DRAWS = 20_000
ROW = np.array([1.0, -1.4, 0.7, 2.1, 1.2])
KNOTS, TABLE = np.array([-1.0, 0.5, 1, 2]), np.array([3.0, -1, 0, 4])
MATRIX = np.array([[0.0, 2, 0.3], [3, 0, 0.5], [-0.4, 0.6, 2]])


def interp(x, xp, fp):
    """np.interp for each draw, whose axis is the first."""
    if isinstance(x, rp.Expr):
        return np.interp(x, xp, fp)
    xp, fp = (np.broadcast_to(column, (DRAWS, np.shape(column)[-1])) for column in (xp, fp))
    return np.array([np.interp(*row) for row in zip(x, xp, fp, strict=True)])


# Each formula takes one array, or draws of it along a new first axis.
SAMPLED = {
    "prod": (ROW, 0.5, lambda x: np.prod(x, -1)),
    "cumprod": (np.resize(ROW, 20), 0.1, lambda x: np.cumprod(x, -1)),
    "cumsum": (ROW, 0.5, lambda x: np.cumsum(x**2, -1)),
    "average": (ROW, 0.1, lambda x: np.average(x, -1, x + 3)),
    "std": (ROW, 0.8, lambda x: np.std(x, -1, ddof=1)),
    "var": (ROW, 0.8, lambda x: np.var(x, -1)),
    "max": (VALUES, 0.2, lambda x: np.max(x, -1)),
    "sort": (ROW, ROW**2 / 4, lambda x: np.sort(x)),
    "median": (ROW[:4], [0.2, 1, 0.4, 0.7], lambda x: np.median(x, -1)),
    "median of some": (np.r_[ROW, -50], 0.3, lambda x: np.median(x, -1)),
    "quantile": (ROW, 0.5, lambda x: np.quantile(x, 0.7, -1)),
    "running minimum": (
        np.array([1, 0, 1.1, 5, 5.1]),
        0.1,
        lambda x: np.minimum.accumulate(-x, -1),
    ),
    "trapezoid": (np.arange(5.0), 0.3, lambda x: np.trapezoid(x[..., ::-1] + ROW, x)),
    "cross": (VALUES, 0.5, lambda x: np.cross(x[..., 0, :], x[..., 1, :])),
    "polyval": (ROW, 0.3, lambda x: np.polyval(x.T[:4], x.T[4])),
    "interp of x": (np.linspace(-1.5, 2.5, 24), 0.4, lambda x: np.interp(x, KNOTS, TABLE)),
    "interp past the ends": (ROW, 0.4, lambda x: np.interp(x, KNOTS, TABLE, left=9, right=-2)),
    "interp of fp": (ROW, 0.3, lambda x: interp(x[..., 4], KNOTS, x[..., :4])),
    "interp of xp": (
        np.r_[KNOTS, 1.02],
        [0, 0, 0.04, 0.1, 0],
        lambda x: interp(x[..., 4], x[..., :4], TABLE),
    ),
    "det": (MATRIX, 0.8, np.linalg.det),
    "inv, with pivots of 0": (MATRIX[:2, :2], 0.2, np.linalg.inv),
    "solve": (MATRIX, 0.1, lambda x: np.linalg.solve(x, ROW[:3])[..., 0]),
    "norm": (ROW, 1, lambda x: np.linalg.norm(x, axis=-1)),
}


@pytest.mark.parametrize("name", SAMPLED)
def test_moments_agree_with_sampling(name):
    means, stds, formula = SAMPLED[name]
    result = rp.propagate(formula(rp.normal(means, stds)))
    draws = formula(np.random.default_rng(0).normal(means, stds, (DRAWS, *means.shape)))
    assert result.status != "approximate"
    squares = (draws - result.mean) ** 2
    for found, sample in (result.mean, draws), (result.variance, squares):
        allowed = 5 * sample.std(axis=0) / DRAWS**0.5
        assert np.all(abs(found - sample.mean(axis=0)) <= allowed)


@pytest.mark.parametrize("function", CALLS, ids=lambda f: f.__name__)
def test_small_deviations_follow_numpys_own_slopes(function):
    def flat(x):
        found = function(*CALLS[function][0](x))
        return np.concatenate(found if isinstance(found, list | tuple) else [found], axis=None)

    moves = 1e-6 * np.eye(VALUES.size).reshape(-1, *VALUES.shape)
    slopes = [(flat(VALUES + move) - flat(VALUES - move)) / 2e-6 for move in moves]
    result = rp.propagate(flat(rp.normal(VALUES, 1e-4)), "taylor")
    assert_allclose(result.std, 1e-4 * np.linalg.norm(slopes, axis=0), rtol=1e-6, atol=1e-12)


def test_the_published_rows():
    entry = rp.propagate(np.linalg.inv(rp.normal([[4, 1], [2, 3]], 0.1))[0, 0])
    assert (entry.mean, entry.std) == pytest.approx((0.300504, 0.011502), abs=5e-7)
    norm = rp.propagate(np.linalg.norm(rp.normal([1, 1], 1)))
    assert (norm.mean, norm.std) == pytest.approx((1.8129, 0.8446), abs=5e-5)


STACK = np.random.default_rng(1).normal(size=(2, 4, 4))
UNEVEN = np.array([0.0, 0.5, 2, 2.25])


@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.T.reshape(4, -1).cumsum(1).ravel(),
        lambda x: x.reshape((8, 4)).transpose(1, 0).max(axis=0, keepdims=True).squeeze(),
        lambda x: x.std(1, ddof=1).flatten().clip(max=1).prod(),
        lambda x: x.copy().swapaxes(0, 1).repeat(2, 1).dot(UNEVEN).trace(),
        lambda x: np.stack(x[0].diagonal().tolist()).min(),
        lambda x: np.dot(x[0], x),
        lambda x: np.gradient(x, UNEVEN, axis=1, edge_order=2),
        lambda x: np.stack(np.gradient(x[0], x[1, 0], 2 * x[1, 1, 1], edge_order=2)),
        lambda x: np.trapezoid(x, x[0, 0], axis=1) + np.trapezoid(x, x[::-1], axis=1),
        lambda x: np.average(x, (2, 0), np.ones((4, 2)) + UNEVEN[:, None]),
        lambda x: np.average(UNEVEN, weights=x[0, 0]),
        lambda x: np.quantile(x, [[0.1, 0.5], [0.6, 1]], 1, keepdims=True),
        lambda x: np.max(x, 1, initial=0.1, where=STACK > -1) + np.min(x, initial=np.inf),
        lambda x: np.interp(np.r_[UNEVEN, -1, 9, np.nan], UNEVEN, x[0, 0], right=x[1, 1, 1]),
        lambda x: np.interp(x, [1.0], [2.0]),
        lambda x: np.cumprod(x * np.where(STACK > 1, np.nan, 1)),
        lambda x: np.sort(x * np.where(STACK > 1, np.nan, 1), 1),
        lambda x: np.median(x * np.where(STACK > 1, np.nan, 1), 1),
        lambda x: np.linalg.inv(x) + np.linalg.det(x)[:, None, None],
        lambda x: np.linalg.solve(x, x[0, :2].T) + np.linalg.solve(x[0], x[:, :, :2] + 1),
        lambda x: np.linalg.solve(x, x[0, 0]) + np.linalg.solve(STACK, x[0, 0]),
        lambda x: np.linalg.inv(x[:, :1, :1]),
        lambda x: np.linalg.norm(x, 3, 1).sum() + np.linalg.norm(x[0], "fro") + np.linalg.norm(x),
        lambda x: np.block([[x[0, 0, 0], 1], [0, x[1, 1, 1]]]),
        lambda x: np.pad(x[0], 1, constant_values=x[1, 0, 0]),
        lambda x: np.polyval(np.poly1d([1, 2, 3]), x) + np.polyval([2], x),
    ],
)
def test_methods_stacks_and_gaps(call):
    found, expected = call(rp.normal(STACK, 0.01)), call(STACK)
    assert found.shape == expected.shape
    assert_allclose(nominal(found), expected, rtol=1e-11)


@pytest.mark.parametrize("function", [np.cos, np.sqrt, np.log1p, np.degrees, np.arctanh, np.fabs])
def test_ufuncs_take_an_array_of_objects(function):
    x = rp.normal([0.3, 0.6], 0.01)
    assert function(np.array(list(x))).tolist() == [function(each) for each in x]
    assert np.hypot(np.array(list(x)), 2)[0] == rp.hypot(x[0], 2)


def test_labels_pair_and_survive():
    frame = pd.DataFrame([[4.0, 1], [2, 3]], index=["p", "q"], columns=["a", "b"])
    x, backwards = rp.normal(frame, 0.01), pd.Series([5.0, 7], index=["q", "p"])
    for found, labels, expected in [
        (x.max(axis=1), "pq", [4, 3]),
        (x.prod(axis=0), "ab", [8, 3]),
        (x.std(axis=1), "pq", [1.5, 0.5]),
        (np.average(x, 0, backwards), "ab", [38 / 12, 22 / 12]),
        (np.linalg.solve(x, backwards), "ab", [1.6, 0.6]),
        (np.column_stack([x[:, 0], rp.normal(backwards, 1)])[:, 1], "pq", [7, 5]),
    ]:
        assert "".join(rp.to_series(found).index) == labels
        assert_allclose(nominal(found), expected)


def test_a_long_table_costs_only_the_knots_within_reach():
    knots = np.arange(100_001.0)
    x = rp.normal([500.5, 70_000], [0.01, 2])
    result = rp.propagate(np.interp(x, knots, knots**2))
    # Between whole numbers, the chords of a parabola lie above it by 1/6 on average.
    assert_allclose(result.mean, [500.5**2 + 0.25, 70_000**2 + 4 + 1 / 6], rtol=1e-13)


def test_a_moved_argument_finds_its_part_of_the_table():
    x, moved = rp.normal(-0.5, 0.01), rp.normal(1.5, 0.01)
    result = rp.propagate(varied(np.interp(x, KNOTS, TABLE), lambda n: moved if n is x else n))
    assert (result.mean, result.std) == pytest.approx((2, 0.04))


@pytest.mark.parametrize("x", [rp.normal(0, 0.01), rp.normal([0, 5], 0.01)[0]])
def test_a_widened_argument_meets_more_of_the_table(x):
    y = np.interp(x + 1, [-100, 0, 200], [0, 0, 200])  # which is max(x + 1, 0)
    std = rp.allowed_std(y, x, 1.0)
    assert rp.propagate(rp.maximum(rp.normal(1, std), 0)).std == pytest.approx(1.0)


def test_many_short_rows_lose_nothing():
    x = rp.normal(np.zeros((300, 3)), 1)
    norms, variances = rp.propagate(np.linalg.norm(x + 50, axis=1)), rp.propagate(x.var(1, ddof=1))
    assert (norms.status, variances.status) == ("numerical", "exact")
    assert_allclose(norms.mean, 7500**0.5 + 7500**-0.5, rtol=1e-13)  # r + 1/r, in three dimensions
    assert_allclose([variances.mean, variances.std], 1)


def test_a_large_exact_matrix_is_linear():
    matrix = np.random.default_rng(2).normal(size=(200, 200))
    result = rp.propagate(np.linalg.solve(matrix, rp.normal(np.ones(200), 0.1)))
    assert result.status == "exact"
    assert_allclose(result.mean, np.linalg.solve(matrix, np.ones(200)), atol=1e-10)
    assert_allclose(result.std, 0.1 * np.linalg.norm(np.linalg.inv(matrix), axis=1))


@pytest.mark.parametrize(
    "call",
    [
        np.linalg.inv,
        lambda a: np.linalg.solve(a, [1, 2])[0],
        lambda a: np.linalg.inv(np.triu(a - 0.8))[0, 0],
    ],
)
def test_a_matrix_that_may_be_singular_is_named(call):
    expr = call(rp.normal([[1, 1], [1, 1.3]], 0.1))
    with pytest.warns(rp.AccuracyWarning, match="the matrix may be singular"):
        assert rp.propagate(expr).status == "approximate"
    with pytest.raises(rp.UndefinedMomentsError, match="the matrix may be singular"):
        rp.propagate(expr, "integrate")


def test_an_exact_matrix_that_is_nearly_singular_is_named():
    with pytest.warns(rp.AccuracyWarning, match="nearly singular"):
        np.linalg.solve([[1, 1], [1, 1 + 1e-12]], rp.normal([1, 2], 0.1))
    np.linalg.solve([[1e-9, 0], [0, 1e9]], rp.normal([1, 2], 0.1))  # its units are merely far apart


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda x: np.linalg.inv(np.stack([x[:2], x[:2]])), rp.DomainError, "is singular"),
        (lambda x: np.linalg.solve(np.ones((4, 4)), x), rp.DomainError, "is singular"),
        (lambda x: np.linalg.solve(np.eye(3), x), rp.InputError, "3 rows"),
        (lambda x: np.linalg.det(x), rp.InputError, "square matrix"),
        (lambda x: np.linalg.det(x[0] * np.eye(9)), rp.OperationError, "up to 8 rows"),
        (lambda x: np.linalg.norm(np.outer(x, x), 2), rp.OperationError, "ord="),
        (lambda x: np.interp(x, [1, 3, 2], [1, 2, 3]), rp.InputError, r"xp\[1\] is 3"),
        (lambda x: np.interp(x, [1, 2], [1, 2, 3]), rp.InputError, "one length"),
        (lambda x: np.interp(x, [1, np.nan], [1, 2]), rp.InputError, "NaN"),
        (lambda x: np.interp(x, [1, 2], [1, 2], period=3), rp.OperationError, "period="),
        (lambda x: np.interp(1e4 * x, *[np.arange(1e4)] * 2), rp.OperationError, "limit is 2,000"),
        (lambda x: np.gradient(x, [0, 1, 1, 2]), rp.InputError, "distinct"),
        (lambda x: np.trapezoid(x, [0, 1]), rp.InputError, "do not fit"),
        (lambda x: np.average(x, weights=[1, -1, 1, -1]), rp.InputError, "add up to 0"),
        (lambda x: np.max(x[:0]), rp.InputError, "empty"),
        (lambda x: np.quantile(x, 50), rp.InputError, "between 0 and 1"),
        (lambda x: np.quantile(x, x[0]), rp.OperationError, "q=.*exact"),
        (lambda x: np.delete(x, x[0]), rp.OperationError, "obj=.*exact"),
        (lambda x: np.pad(x, 1, "mean"), rp.OperationError, "mode="),
        (lambda x: np.cross(x, x), rp.InputError, "3 components"),
        (lambda x: np.max(list(x)), rp.OperationError, "np.stack"),
        (lambda x: np.max(rp.normal(dask.array.ones(4), 1)), rp.OperationError, "Dask"),
        (lambda x: x[0].std(), rp.OperationError, r"rp.propagate\(x\).std"),
        (lambda x: np.linalg.pinv(x), rp.OperationError, r"rp.wrap\(numpy.linalg.pinv\)"),
    ],
)
def test_bad_input_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call(rp.normal(UNEVEN, 0.1))


def test_the_formulas_are_saved_and_pickled(tmp_path):
    x = rp.normal([[4, 1], [1.1, 3]], 0.1)
    expr = np.linalg.inv(x)[0, 0] + np.interp(np.sort(x, None)[1], KNOTS, TABLE)
    rp.save(tmp_path / "a.json", {"y": expr})
    expected = rp.propagate(expr, "taylor").std
    for copy in rp.load(tmp_path / "a.json")["y"], pickle.loads(pickle.dumps(expr)):
        assert rp.propagate(copy, "taylor").std == expected
