"""What comes with pandas labels is paired by them, or refused. pandas' alignment is the oracle."""

import operator
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from uncertainties import unumpy

import rodeprop as rp

INDEXES = {
    "numbers": pd.RangeIndex(4),
    "text": pd.Index(list("pqrs")),
    "levels": pd.MultiIndex.from_product([[0, 1], [0, 1]], names=["run", "shot"]),
    "dates": pd.date_range("2020-01-01", periods=4),
    "gap": pd.Index([1.5, np.nan, 0.5, 7]),
    "categories": pd.CategoricalIndex(list("pqrs")),
}
DATA = {"x": [3.0, 1.0, 4.0, 2.0], "u": [0.03, 0.01, 0.04, 0.02], "y": [6.1, 2.0, 7.9, 4.02]}

# pandas 3.1 warns of any operand that is array-like and not of a type that it knows.
pytestmark = pytest.mark.filterwarnings("ignore:Operation with .* is deprecated")


@pytest.fixture(params=INDEXES)
def frame(request):
    return pd.DataFrame(DATA, INDEXES[request.param])


@pytest.fixture
def table():
    return pd.DataFrame(DATA, INDEXES["text"])


def by_x(frame):
    return frame.sort_values("x")


def made(frame):
    return rp.normal(frame.x, frame.u)


def check(found, means, stds=None):
    """Compare by label with Series of plain numbers."""
    results = rp.to_frame(found, "taylor")
    assert len(results) == len(means)
    assert_allclose(results["mean"].reindex(means.index), means, atol=1e-14)
    if stds is not None:
        assert_allclose(results["std"].reindex(stds.index), stds, atol=1e-14)


def test_values_return_to_their_own_rows(frame):
    ordered = by_x(frame)
    for target in frame, ordered:
        target["z"] = rp.to_series(-np.sqrt(made(ordered) ** 2) * rp.normal(2, 0))
        assert_allclose(rp.propagate(target.z, "taylor").mean, -2 * target.x)
    check(rp.to_series(made(ordered), index=ordered.index), frame.x, frame.u)
    check(rp.to_series(2 * rp.from_series(ordered.z)), -4 * frame.x)
    check(pickle.loads(pickle.dumps(made(ordered))), frame.x, frame.u)
    ufloats = pd.Series(unumpy.uarray(ordered.x, ordered.u), ordered.index)
    check(rp.from_uncertainties(ufloats), frame.x, frame.u)


@pytest.mark.filterwarnings("error::rodeprop.AccuracyWarning")
def test_an_index_names_the_rows_by_position(table):
    ordered = by_x(table.reset_index(drop=True))
    same = ordered.index, ordered.index.astype("Int64"), ordered.index.astype("category")
    others = range(1, 5), ordered.index + 1, [0, 1, 2, 9], list("abcd"), INDEXES["dates"], ordered.y
    for index in *same, *others:
        check(rp.to_series(made(ordered), index=index), pd.Series([1.0, 2, 3, 4], index))


def test_an_index_of_the_same_labels_in_another_order_warns(frame):
    repeated = frame.set_axis(frame.index[[0, 0, 1, 1]])
    for source, index in (
        (frame, frame.index),
        (frame, frame.y),
        (repeated, repeated.index),
        (frame.reset_index(drop=True), range(4)),
    ):
        with pytest.warns(rp.AccuracyWarning, match="another order.*drop index=.*to_numpy"):
            series = rp.to_series(made(by_x(source)), index=index)
        assert series.index.equals(pd.Series(0, index).index)
        assert_allclose(rp.propagate(series).mean, [1, 2, 3, 4])


@pytest.mark.parametrize(
    "make",
    [
        *(rp.measured, rp.normal, rp.lognormal, rp.uniform, rp.triangular, rp.arcsine),
        lambda mean, scale: rp.student_t(mean, scale, 5),
    ],
)
def test_constructors(make, frame):
    expected = rp.propagate(make(DATA["x"], DATA["u"])).std
    check(make(frame.x, by_x(frame).u), frame.x, pd.Series(expected, frame.index))


def test_a_frame_pairs_rows_and_columns(table):
    means, stds = table[["x", "y"]], table[["x", "y"]] / 100
    for given in by_x(stds)[["y", "x"]], by_x(stds)[["y", "x"]].add_prefix("u_"):
        assert_allclose(rp.propagate(rp.normal(means, given)).std, stds)
    assert_allclose(rp.propagate(rp.normal(means, pd.Series({"y": 2, "x": 1}))).std, [[1, 2]] * 4)
    with pytest.raises(rp.InputError, match=r"only one has 'u'.*to_numpy"):
        rp.normal(means, table[["u", "y"]])


@pytest.mark.parametrize(
    "names",
    ["a_err b_err", "da db", "σ_a b.sd", "u(a) ∆b", "A_ERR b_Error"],
)
def test_a_width_is_known_by_its_spelling(names):
    means = pd.DataFrame({"a": [1.0, 2], "b": [3.0, 4]})
    widths = (means / 10).set_axis(names.split(), axis=1)
    for given in widths, widths.iloc[::-1, ::-1]:
        assert_allclose(rp.propagate(rp.normal(means, given)).std, means / 10)
    check(rp.normal(means.loc[0], widths.loc[0][::-1]), means.loc[0], means.loc[0] / 10)


@pytest.mark.parametrize(
    ("means", "widths", "expected"),
    [
        ("t T", "T_err t_err", [2, 1]),
        ("x dx", "dx x", [2, 1]),
        ("x dx", "ddx dx", [2, 1]),
        ("x", "err", [1]),
        ("a b", "a_err c_err", None),
        ("a b", "a_err u_a", None),
        ("t T", "T_ERR t_ERR", None),
        ("d err", "d_err err_err", None),
    ],
)
def test_spellings_must_pair_one_to_one(means, widths, expected):
    means, widths = (pd.Series(range(1, len(n) + 1), n) for n in (means.split(), widths.split()))
    if expected:
        assert_allclose(rp.propagate(rp.normal(means, widths)).std, expected)
    else:
        with pytest.raises(rp.InputError, match="only one has"):
            rp.normal(means, widths)


def test_levels_are_known_by_name():
    frame = pd.DataFrame(DATA, INDEXES["levels"])
    check(rp.normal(frame.x, frame.u.swaplevel().sort_index()), frame.x, frame.u)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (list("pqrt"), "only one has"),
        (range(4), "only one has"),
        (INDEXES["levels"], "only one has"),
        (list("pqr"), "only one has 's'"),
        (list("pqrss"), "repeated"),
    ],
)
@pytest.mark.parametrize(
    "pair",
    [
        rp.measured,
        rp.fit_line,
        lambda a, b: rp.fit_line(a, a, uy=b),
        lambda a, b: rp.fit_linear(a.to_frame(), b),
        lambda a, b: rp.joint_readings({"a": a, "b": b}),
        lambda a, b: rp.normal([a, b], 1),
        lambda a, b: rp.normal(a, 1) + rp.normal(b, 1),
        lambda a, b: rp.normal(a, 1) * b,
        lambda a, b: a * rp.normal(b, 1),
        lambda a, b: rp.normal(a, 1)[b > 0],
    ],
)
def test_labels_that_do_not_match_are_refused(pair, other, cause, table):
    with pytest.raises(rp.InputError, match=f"{cause}.*to_numpy"):
        pair(table.x, pd.Series(1.0, other))


def test_repeated_labels_pair_only_in_one_order():
    frame = pd.DataFrame(DATA, list("aabb"))
    assert_allclose(rp.propagate(made(frame) * frame.y).std, frame.u * frame.y)
    with pytest.raises(rp.InputError, match="repeated"):
        rp.normal(frame.x, by_x(frame).u)


@pytest.mark.parametrize("op", ["add", "sub", "mul", "truediv", "pow"])
def test_arithmetic(op, frame):
    op, x, y = getattr(operator, op), made(by_x(frame)), rp.normal(frame.y, 0.01)
    for other in y, frame.y, rp.to_series(y):
        check(op(x, other), op(frame.x, frame.y))
        check(op(other, x), op(frame.y, frame.x))


def test_functions_of_two(table):
    x, y = made(by_x(table)), rp.normal(table.y, 0.01)
    check(rp.hypot(x, y), np.hypot(table.x, table.y))
    check(rp.parse("a*b", {"a": x, "b": table.y}), table.x * table.y)
    for product in np.multiply(x, table.y), np.multiply(table.y, x):
        check(product, table.x * table.y)
    for product in x @ y, x @ table.y, np.dot(table.y, x):
        assert rp.propagate(product).mean == pytest.approx(table.x @ table.y)
    with pytest.raises(rp.InputError, match="only one has"):
        x @ table.y.reset_index(drop=True)


def test_a_reordered_input_is_still_itself(frame):
    x = made(frame)
    back = rp.from_series(rp.to_series(x).iloc[::-1])
    check(x - back, 0 * frame.x, 0 * frame.x)


def test_in_place(table):
    column = rp.to_series(made(table))
    assert (column == rp.from_series(column)).all()
    column *= made(table)
    check(column, table.x**2)
    with pytest.raises(rp.InputError, match="column = column"):
        column *= made(by_x(table))


def test_a_column_is_compared_by_label(frame):
    x = made(by_x(frame))
    column = rp.to_series(x).reindex(frame.index).where(frame.x > 2, 0)
    for equal in column == x, x == column, ~(column != x), ~(x != column), column.eq(x):
        assert equal.equals(frame.x > 2)
    with pytest.raises(rp.InputError, match="only one has"):
        operator.eq(column.set_axis(list("abcd")), x)


@pytest.mark.filterwarnings("error::rodeprop.AccuracyWarning")
def test_setting_cells_from_unsorted_labels_warns(table):
    x = made(by_x(table))
    table["z"] = rp.to_series(x)
    with pytest.warns(rp.AccuracyWarning, match="by position"):
        table.loc[:, "z"] = x
    for value, means in (
        (rp.to_series(x), table.x),
        (rp.to_series(x).array, by_x(table).x),
        (made(table), table.x),
    ):
        table.loc[:, "z"] = value
        assert_allclose(rp.propagate(table.z).mean, means)


def test_axes_that_stay_whole_keep_their_labels(table):
    plain = by_x(table)[["x", "y"]]
    x, weights = rp.normal(plain, 0.1), pd.Series({"y": 2.0, "x": 5.0})
    check(x.mean(axis=1), plain.mean(axis=1))
    check(np.nansum(x, axis=0), plain.sum())
    check(x[:, 1], plain.y)
    check(x[0], plain.iloc[0])
    check(np.transpose(x)[0], plain.x)
    check(np.diff(x)[..., 0], plain.y - plain.x)
    check(x @ weights, plain @ weights)
    check(np.sum(x, axis=1, where=weights > 3), plain.x)
    check(x[:, weights > 3][:, 0] + 0 * x[:, 0], plain.x)
    check(x[:, 0][table.x > 1.5], table.x[table.x > 1.5])
    assert rp.to_frame(x).loc[("r", "y"), "mean"] == table.loc["r", "y"]


def test_arrays_are_joined_by_label(table):
    x, y = made(by_x(table)), rp.normal(table.y, 0.01)
    for both in np.stack([x, y]), np.concatenate([x[None], y[None]]), rp.normal(1, 0) * [x, y]:
        check(both.sum(axis=0), table.x + table.y)
    check(rp.normal([by_x(table).x, table.y], 0.1).sum(axis=0), table.x + table.y)
    found = rp.to_frame({"x": x, "y": y, "plain": table.y})
    assert_allclose(found.loc[table.index, ["x", "y", "plain"]], table[["x", "y", "y"]])


def test_what_is_selected_by_position_pairs_by_position(table):
    x, values = made(table), table.x.to_numpy()
    assert_allclose(rp.propagate(x[1:] - x[:-1]).mean, np.diff(values))
    assert_allclose(rp.propagate(x - x[::-1]).mean, values - values[::-1])
    assert_allclose(rp.propagate(x * by_x(table).x.to_numpy()).mean, values * np.sort(values))
    check(x / made(table.iloc[[0]]), table.x / 3)


@pytest.mark.filterwarnings("error::rodeprop.AccuracyWarning")
def test_rows_that_lost_their_labels_are_not_numbered_in_silence(table):
    x = made(by_x(table))
    for values in x[:2], [2 * each for each in x]:
        with pytest.warns(rp.AccuracyWarning, match="index="):
            rp.to_series(values)
    check(rp.to_series([x.sum(), x.mean()]), pd.Series([10, 2.5]))
    check(rp.to_series([2 * each for each in made(pd.DataFrame(DATA))]), 2 * pd.Series(DATA["x"]))
    check(rp.to_series(made(table)[:2], index=table.index[:2]), table.x[:2])
    check(rp.to_series(made(pd.DataFrame(DATA))[::-1]), pd.Series(DATA["x"][::-1]))


def test_fits(frame):
    other = by_x(frame)
    slope, intercept = np.polyfit(frame.x, frame.y, 1, w=1 / frame.u)
    fit = rp.fit_line(frame.x, other.y, uy=other.u[::-1])
    check(fit.predict(other.x), slope * frame.x + intercept)
    matrix = frame[["x"]].assign(one=1.0)
    y = rp.normal(other.y, 10 * other.u)
    for unknowns in (
        rp.fit_linear(matrix, other.y, uy=10 * other.u[::-1]),
        rp.fit_linear(matrix.to_numpy(), frame.y, uy=10 * other.u),
        rp.fit_linear(matrix, y),
        rp.fit_linear(matrix, rp.to_series(y)),
    ):
        assert_allclose([rp.propagate(each).mean for each in unknowns], [slope, intercept])


def test_joint_readings(frame):
    data = rp.joint_readings({"x": frame.x, "y": by_x(frame).y})
    assert rp.correlation(data)[0, 1] == pytest.approx(frame.x.corr(frame.y))


def test_correlated(table):
    means, matrix = table.mean(), table.cov()
    turned = matrix.loc[["y", "x", "u"], ["u", "y", "x"]]
    named_once = turned.loc[turned.columns].reset_index(drop=True)
    for given in turned, named_once, named_once.T:
        assert_allclose(rp.covariance(rp.correlated(means, given)), matrix)
    assert_allclose(rp.covariance(rp.correlated([1, 2, 3], matrix[["y", "x", "u"]])), matrix)
    with pytest.raises(rp.InputError, match="only one has"):
        rp.correlated(means.rename({"u": "v"}), matrix)


def test_a_column_keeps_no_labels_but_its_index(table):
    x, y = made(by_x(table)), rp.normal(table.y, 0.01)
    first, second = (pd.Series(each, dtype=rp.series_dtype()) for each in (x, y))
    check(first * second, pd.Series(by_x(table).x.to_numpy() * DATA["y"]))
    scaled = (rp.to_series(y) * y).set_axis(by_x(table).index)
    check(scaled * x, by_x(table).x * np.square(DATA["y"]))
    check(scaled * (rp.to_series(x) * x), by_x(table).x ** 2 * np.square(DATA["y"]))


def test_the_readings_of_a_comparison(table):
    data = rp.joint_readings(table[["x", "y"]])
    readings = {"x": table.x, "y": by_x(table).y}
    found = rp.compare(data["x"] * data["y"], readings=readings, trials=100)
    assert found.rows[-1].mean == pytest.approx((table.x * table.y).mean())
