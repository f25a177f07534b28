import io
import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from uncertainties import ufloat

import rodeprop as rp
from rodeprop._expression.walk import walk

NAN = math.nan


def moments(expr):
    result = rp.propagate(expr)
    return result.mean, result.std


def check(column, means, stds):
    assert column.dtype == rp.series_dtype()
    result = rp.propagate(column)
    np.testing.assert_allclose(result.mean, means, atol=1e-14)
    np.testing.assert_allclose(result.std, stds, atol=1e-14)


@pytest.fixture
def s():
    return rp.to_series(rp.normal([2, NAN, 4], [0.3, 1, 0.4], name="x"), index=list("abc"))


def test_the_mean_of_a_column():
    assert moments(rp.to_series(rp.normal([2, 4], [0.3, 0.4])).mean()) == pytest.approx((3, 0.25))


def test_sum_and_mean_skip_missing_values(s):
    for mean in s.mean(), np.mean(s), np.nanmean(s), s.to_frame().mean().iloc[0]:
        assert moments(mean) == pytest.approx((3, 0.25))
    assert moments(s.sum()) == pytest.approx((6, 0.5))
    assert s.count() == 2
    assert pd.isna([s.sum(skipna=False), s.sum(min_count=3), s[:0].mean(), s[1:2].mean()]).all()
    assert moments(s[:0].sum()) == (0, 0)


def test_a_shared_input_does_not_average_out():
    column = rp.to_series(rp.normal(np.zeros(100), 1)) + rp.normal(0, 0.5)
    assert moments(column.mean())[1] == pytest.approx(math.hypot(0.1, 0.5))


def test_a_cell_is_correlated_with_the_mean():
    column = rp.to_series(rp.normal([1, 2, 3, 4], 0.2))
    assert moments(column[0] - column.mean()) == pytest.approx((-1.5, 0.2 * math.sqrt(0.75)))
    check(column - column.mean(), [-1.5, -0.5, 0.5, 1.5], 0.2 * math.sqrt(0.75))


def test_a_column_from_a_list_of_anything():
    x = rp.normal(2, 0.3)
    column = pd.Series([x, None, "4.0(4)", 7, pd.NA, 2 * x], dtype=rp.series_dtype())
    check(column, [2, NAN, 4, 7, NAN, 4], [0.3, NAN, 0.4, 0, NAN, 0.6])
    assert moments(column[5] - 2 * column[0]) == (0, 0)
    check(pd.Series([1.5, NAN]).astype("uncertain"), [1.5, NAN], [0, NAN])


def test_arithmetic_from_either_side(s):
    plain = pd.Series([1, 2, 3], index=list("abc"))
    for product in s * plain, plain * s, s * [1, 2, 3], np.array([1, 2, 3]) * s:
        check(product, [2, NAN, 12], [0.3, NAN, 1.2])
    check(1 - s / 2, [0, NAN, -1], [0.15, NAN, 0.2])
    check(s + -s, [0, NAN, 0], [0, NAN, 0])
    check(rp.normal(0, 0.4) + s[:1], [2], [0.5])
    check(s * plain.astype("Int64").mask(plain > 2), [2, NAN, NAN], [0.3, NAN, NAN])


def test_arithmetic_aligns_labels(s):
    check((s + s.iloc[[2]]).dropna(), [8], [0.8])


def test_ufuncs(s):
    for column in np.exp(s), rp.exp(s):
        assert list(column.index) == list("abc")
        assert moments(column["a"]) == pytest.approx((7.72915854, 2.37191094))
    assert np.isnan(s).tolist() == [False, True, False]


def test_rearranging_keeps_each_cell_itself(s):
    check(s[s.notna()], [2, 4], [0.3, 0.4])
    check(s.take([-1, 0]), [4, 2], [0.4, 0.3])
    check(s.reindex(["c", "z"]), [4, NAN], [0.4, NAN])
    check(s.shift(1), [NAN, 2, NAN], [NAN, 0.3, NAN])
    check(s.fillna(9), [2, 9, 4], [0.3, 0, 0.4])
    check(s.ffill().diff(), [NAN, 0, 2], [NAN, 0, 0.5])
    check(s.where([True, True, False], 1.0), [2, NAN, 1], [0.3, NAN, 0])
    assert moments(pd.concat([s, -s, pd.Series([5.0])]).sum()) == (5, 0)
    assert moments(pickle.loads(pickle.dumps(s)).sum() - s.sum()) == (0, 0)
    assert s.equals(s.copy())
    assert not s.equals(s[::-1].set_axis(s.index))


def test_setting_cells_leaves_copies_alone(s):
    before = s.copy()
    s["b"] = rp.normal(5, 0.5)
    s.iloc[[0]] = [NAN]
    check(s, [NAN, 5, 4], [NAN, 0.5, 0.4])
    check(before, [2, NAN, 4], [0.3, NAN, 0.4])


def test_cells_are_equal_whatever_they_have_passed_through():
    x, g = rp.normal([1, 2, 3, NAN], 0.1), rp.normal(3, 0.1)
    s = rp.to_series(x)
    q = s.copy()
    q[2] = g
    for left, right in (q, s), (2 * q, 2 * s), (q, list(s)), (np.cos(q[::-1])[::-1], np.cos(s)):
        assert (left == right).tolist() == [True, True, False, False]
        assert (left != right).tolist() == [False, False, True, True]
    assert (q == g).tolist() == [False, False, True, False]
    assert (2 * q == 2 * x[1]).tolist() == [False, True, False, False]
    assert not (q - q.mean() == s - s.mean()).any()
    assert len({q[0], s[0], (q + 1)[0], (s + 1)[0]}) == 2


def test_only_an_exact_cell_equals_a_number(s):
    assert (s.fillna(2) == 2).tolist() == [False, True, False]
    for other in "2.0 ± 0.3", None, NAN, math.inf, object():
        assert not (s == other).any()
    with pytest.raises(ValueError, match="3 cells cannot be compared with 2"):
        s.array.__eq__([1, 2])


@pytest.mark.parametrize("seed", range(3))
def test_counting_cells_agrees_with_counting_their_rows(seed):
    rows = pd.Series(np.random.default_rng(seed).choice([0, 1, 2, 3, NAN], 20))
    x = rp.normal(np.ones(4), 0.1)  # four inputs with the same moments
    cells = lambda rows: rp.to_series([None if pd.isna(r) else 2 * x[int(r)] for r in rows])  # noqa: E731
    s = cells(rows)
    for dropna in True, False:
        found, expected = (c.value_counts(dropna=dropna, sort=False) for c in (s, rows))
        assert found.tolist() == expected.tolist()
        assert found.index.array.equals(cells(expected.index).array)
        assert s.nunique(dropna) == rows.nunique(dropna)
    assert s.value_counts(normalize=True).tolist() == rows.value_counts(normalize=True).tolist()
    assert s.drop_duplicates().index.equals(rows.drop_duplicates().index)
    assert s.isin([(2 * x)[1], None, "text"]).equals(rows.isin([1, NAN]))
    assert s.isin([2 * x[3], "text"]).equals(rows.isin([3]))
    hashes = pd.util.hash_pandas_object(s, index=False)
    assert hashes.factorize()[0].tolist() == rows.factorize(use_na_sentinel=False)[0].tolist()


def test_equal_cells_hash_alike_and_others_do_not():
    x, k = rp.normal(np.ones(3), 0.1), rp.normal(1, 0.1)
    grid, band = x[:, None] * x, np.tril(np.ones((3, 3)))
    pairs = [
        (x, list(x)),
        (x[::-1] + k, [each + k for each in x[::-1]]),
        (k + x, [k + each for each in x]),
        (np.cos(x) / x.sum(), [np.cos(each) / (x[0] + x[1] + x[2]) for each in x]),
        (np.sin(x) / x.sum(), [np.sin(each) / x.sum() for each in x]),
        (grid[:, 1], [each * x[1] for each in x]),
        (band @ x, [a * x[0] + b * x[1] + c * x[2] for a, b, c in band.tolist()]),
        ([k, 2.5, -0.0], [k, 2.5, 0]),
        ([-k], [-k]),
        ([7], [7]),
    ]
    hashes = []
    for column, scalars in pairs:
        for cell, scalar in zip(rp.to_series(column), scalars, strict=True):
            assert cell == scalar
            assert scalar in {cell}
            hashes.append(hash(cell))
    assert len(set(hashes)) == len(hashes)


def test_hashing_a_cell_does_not_write_out_its_sums(monkeypatch):
    s = rp.to_series(rp.normal(np.ones(3000), 0.1))
    s = s / s.sum()
    monkeypatch.delattr("rodeprop._bridges.sameness.scalar_graphs")
    rows = {cell: row for row, cell in enumerate(s[:50])}
    assert [rows[s[row]] for row in range(50)] == list(range(50))


def test_a_column_has_the_same_hashes_in_another_process(s):
    script = (
        "import pickle, sys, pandas as pd\n"
        "print(pd.util.hash_pandas_object(pickle.load(sys.stdin.buffer)).tolist())"
    )
    column = np.cos(s) * math.pi + 1
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps(column),
        env={**os.environ, "PYTHONHASHSEED": "random"},
    )
    assert printed.decode().strip() == str(pd.util.hash_pandas_object(column).tolist())


@pytest.mark.parametrize("key", [np.s_[:], np.s_[1:4], np.s_[::-1], np.s_[4:0:-2]])
def test_a_slice_of_the_array_is_a_view_as_in_numpy(key):
    plain = np.arange(6.0)
    ours = rp.to_series(plain).array
    views = [whole[key] for whole in (plain, ours)]
    detached = pickle.loads(pickle.dumps(views[1]))
    for whole, view in zip((plain, ours), views, strict=True):
        view[1:][0], whole[4] = NAN, 9
        detached[0] = 7
    for expected, found in (plain, ours), views:
        np.testing.assert_array_equal(rp.propagate(found).mean, expected)
        np.testing.assert_array_equal(found.isna(), np.isnan(expected))


@pytest.mark.parametrize("seed", range(4))
def test_groups_agree_with_plain_pandas(seed):
    rng = np.random.default_rng(seed)
    means = np.where(rng.random(30) < 0.2, NAN, rng.normal(size=30))
    frame = pd.DataFrame({"key": rng.choice([*"abcdefgh", None], 30), "mean": means})
    frame["variance"] = rng.random(30) + 0 * means
    frame["x"] = rp.to_series(rp.normal(means, np.sqrt(frame["variance"].to_numpy())))
    groups = frame.groupby("key")
    spread = np.sqrt(groups["variance"].sum())
    check(groups["x"].sum(), groups["mean"].sum(), spread)
    check(groups.mean()["x"], groups["mean"].mean(), spread / groups["x"].count())
    centred = rp.propagate(groups["x"].transform("mean"))
    np.testing.assert_allclose(centred.mean, groups["mean"].transform("mean"))


def test_the_graph_does_not_grow_with_the_rows():
    def nodes(rows):
        frame = pd.DataFrame({"x": rp.to_series(rp.normal(np.ones(rows), 0.1))})
        means = (2 * frame["x"]).groupby(np.arange(rows) // 2).mean()
        return len(walk(rp.from_series(rp.to_series(list(means)))))

    assert nodes(2000) == nodes(10)


def test_printing(s):
    assert repr(s).splitlines() == [
        "a    2.00 ± 0.30",
        "b            NaN",
        "c    4.00 ± 0.40",
        "dtype: uncertain",
    ]
    assert "4.00 ± 0.40" in s.to_frame()._repr_html_()
    assert "DomainError" in repr(np.log(-s))


def test_json_and_workbooks_get_the_moments(s, tmp_path):
    if pd.__version__.startswith(("2.", "3.0.")):  # they hand a Series' cells over as objects
        expected = '{"a":{"mean":2.0,"std":0.3},"b":null,"c":{"mean":4.0,"std":0.4}}'
    else:
        expected = '{"a":"2.0 ± 0.3","b":null,"c":"4.0 ± 0.4"}'
    assert s.to_json(force_ascii=False) == expected
    written = s.to_frame("x").to_json(force_ascii=False)
    assert written == '{"x":{"a":"2.0 ± 0.3","b":null,"c":"4.0 ± 0.4"}}'
    assert s[:1].astype(object).to_json() == '{"a":{"mean":2.0,"std":0.3}}'
    assert s.astype(str)["c"] == "4.0 ± 0.4"
    s.to_excel(tmp_path / "s.xlsx")
    assert pd.read_excel(tmp_path / "s.xlsx").iloc[2, 1] == "4.0 ± 0.4"


def test_cells_are_printed_and_written_in_runs(monkeypatch):
    calls = []
    counted = lambda expr: calls.append(expr) or rp.propagate(expr)  # noqa: E731
    monkeypatch.setattr("rodeprop._bridges.cells.propagate", counted)
    column = rp.to_series(rp.normal(np.arange(1000), 0.5))
    centred = column - column.mean()
    assert "499.50 ± 0.50" in repr(centred)
    assert len(calls) == 1
    back = pd.read_csv(io.StringIO(centred.to_csv()), dtype={"0": rp.series_dtype()})
    check(back["0"], np.arange(1000) - 499.5, np.full(1000, 0.5 * 0.999**0.5))
    assert len(calls) < 10


def test_each_cell_answers_for_itself():
    column = 1 / np.sqrt(rp.to_series(rp.normal([4, -4], 1e-3))) + 1 / rp.normal([1, 9], 0.5)
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        lines = repr(column).splitlines()
    assert lines[0].endswith("≈ 1.50 ± 0.50")
    assert lines[1].endswith("<DomainError>")


def test_a_column_of_ufloats_converts_with_its_correlations():
    u = ufloat(2, 0.3)
    assert moments(rp.to_series(pd.Series([u, None, 2 * u])).sum()) == pytest.approx((6, 0.9))


def test_a_csv_file_holds_the_moments_in_full():
    frame = pd.DataFrame({"n": [1, 2], "x": rp.to_series(rp.normal([1 / 3, NAN], 0.25))})
    back = pd.read_csv(io.StringIO(frame.to_csv()), dtype={"x": rp.series_dtype()})
    check(back["x"], [1 / 3, NAN], [0.25, NAN])


@pytest.mark.parametrize(
    "drop",
    [
        lambda s: s.astype(float),
        lambda s: s.to_numpy(dtype=float),
        lambda s: s.skew(),
        lambda s: s.clip(0, 1),
        lambda s: s.round(),
        lambda s: s.sort_values(),
        lambda s: s[s > 1],
        lambda s: s + "1",
        lambda s: s.groupby([1, 1, 2]).rank(),
        np.floor,
    ],
)
def test_what_would_drop_an_uncertainty_raises(s, drop):
    with pytest.raises(TypeError, match=r"not defined for|is text"):
        drop(s)
