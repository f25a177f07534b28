import math
import statistics

import numpy as np
import pandas as pd
import pytest

import rodeprop as rp

# Rode's four samples of unit-cell parameters.
ANGLES, COSINES, EDGES, SQUARES = (
    np.array(text.split(), dtype=float)
    for text in (
        "70.5 70.58 70.66 70.74 70.82 70.9 70.98 71.06 71.14 71.22 "
        "70.5 70.42 70.34 70.26 70.18 70.1 70.02 69.94 69.86 69.78",
        "0.18224 0.17674 0.17399 0.16436 0.16436 0.16298 0.16298 0.1616 0.1616 0.16023 "
        "0.18224 0.18772 0.19047 0.20005 0.20005 0.20142 0.20142 0.20279 0.20279 0.20415",
        "9.75 9.778 9.792 9.841 9.841 9.848 9.848 9.855 9.855 9.862 "
        "9.722 9.708 9.659 9.659 9.652 9.652 9.645 9.645 9.638 9.75",
        "40.45 40.895 40.984 41.518 41.518 41.607 41.607 41.696 41.785 41.785 "
        "40.45 40.005 39.916 39.382 39.382 39.293 39.293 39.204 39.115 39.115",
    )
)


def weighted(values, iterations=3):
    with pytest.warns(rp.AccuracyWarning, match="understate"):
        return rp.propagate(rp.readings(values, "reading", "gaussian", iterations))


@pytest.mark.parametrize(
    ("values", "mean", "plain", "reweighted"),
    [
        (ANGLES, 70.5, "0.1824", "0.0743972"),
        (COSINES, 0.182209, "0.000280429", "0.000206539"),
        (EDGES, 9.75, "0.0072912", "0.00536986"),
        (SQUARES, 40.45, "1.05587", "0.798467"),
    ],
)
def test_rodes_samples(values, mean, plain, reweighted):
    result = rp.propagate(rp.readings(values, of="reading"))
    assert result.mean == pytest.approx(mean, rel=1e-12)
    assert f"{result.variance:.6g}" == plain
    assert f"{weighted(values).variance:.6g}" == reweighted


def test_the_cos_rule_on_the_angles():
    result = rp.propagate(rp.cos(rp.radians(rp.readings(ANGLES, of="reading"))))
    assert (f"{result.mean:.8f}", f"{result.variance:.5e}") == ("0.33379759", "4.93685e-05")


@pytest.mark.parametrize("iterations", [1, 2, 3])
def test_gaussian_weights_shrink_the_variance_as_the_warning_says(iterations):
    values = np.random.default_rng(1).standard_normal(200_000)
    assert weighted(values, iterations).variance == pytest.approx(1 / (iterations + 1), rel=0.02)


def test_weights_that_close_in_on_one_value_give_no_nan():
    result = weighted([1, 2, 2, 2, 7], 1000)
    assert (result.mean, result.std) == (pytest.approx(2), 0)


@pytest.mark.parametrize("values", [ANGLES, 1.7e9 + EDGES * 1e-4, EDGES * 1e-140, EDGES * 1e140])
def test_type_a_evaluation(values):
    made = rp.readings(values)
    result = rp.propagate(made)
    assert result.mean == pytest.approx(statistics.mean(values), rel=1e-15, abs=0)
    assert result.std == pytest.approx(statistics.stdev(values) / math.sqrt(20), rel=1e-14, abs=0)
    assert made.dof == 19


def test_equal_readings_have_no_spread():
    data = rp.joint_readings({"a": [0.1] * 3, "b": [1, 2, 3]})
    assert rp.propagate(data["a"]).std == 0
    assert rp.propagate(data["a"] + data["b"]).std == pytest.approx(3**-0.5)


@pytest.mark.parametrize("table", [dict, pd.DataFrame])
@pytest.mark.parametrize(
    ("formula", "mean", "std"),
    [
        ("V/I*cos(phi)", 127.73217, 0.0710714),
        ("V/I*sin(phi)", 219.84651, 0.2955817),
        ("V/I", 254.25970, 0.2363361),
    ],
)
def test_gum_h2(impedance_readings, table, formula, mean, std):
    data = rp.joint_readings(table(impedance_readings))
    result = rp.propagate(rp.parse(formula, data), method="taylor")
    assert result.mean == pytest.approx(mean, abs=5e-6)
    assert result.std == pytest.approx(std, abs=5e-8)
    assert [node.dof for node in data.values()] == [4, 4, 4]


def test_fewer_readings_than_columns():
    data = rp.joint_readings({"a": [1, 2], "b": [5, 3], "c": [0, 7]})
    result = rp.propagate(data["a"] + data["b"] + data["c"])
    assert (result.mean, result.std) == pytest.approx((9, 3))  # the sums are 6 and 12


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "at least 2"),
        ([1.0], {}, "at least 2"),
        ([1, np.nan, 2], {}, "nan at index 1"),
        ([1, np.inf], {}, "inf at index 1"),
        (["1", "2"], {}, "real number"),
        ([[1, 2], [3, 4]], {}, "one list"),
        ([1e300, -1e300], {}, "change its unit"),
        ([1e-200, 2e-200], {}, "change its unit"),
        ([1, 2], {"of": "all"}, "'mean' or 'reading'"),
        ([1, 2], {"weights": "rode"}, "'equal' or 'gaussian'"),
        ([1, 2], {"weights": "gaussian"}, "of='reading'"),
        ([1, 2], {"iterations": -1}, "whole number"),
        ([1, 2], {"iterations": 10**9}, "whole number"),
    ],
)
def test_bad_readings(values, options, message):
    with pytest.raises(rp.RodepropError, match=message):
        rp.readings(values, **options)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "columns by name"),
        ([[1, 2], [3, 4]], "columns by name"),
        ({"a": [1, 2], "b": [1, 2, 3]}, "a has 2, b has 3"),
        (pd.DataFrame([[1, 2], [3, 5]], columns=["a", "a"]), "one name"),
    ],
)
def test_bad_columns(columns, message):
    with pytest.raises(rp.InputError, match=message):
        rp.joint_readings(columns)
