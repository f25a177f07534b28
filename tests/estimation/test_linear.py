import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import rodeprop as rp

RNG = np.random.default_rng(1)
MATRIX = RNG.normal(size=(12, 3))
STDS = RNG.uniform(0.1, 0.5, 12)
Y = MATRIX @ [1, -2, 3] + RNG.normal(0, STDS)


def means(unknowns):
    return [rp.propagate(unknown).mean for unknown in unknowns]


def peer(**options):
    return optimize.curve_fit(
        lambda m, *b: m @ b, MATRIX, Y, [1, 1, 1], jac=lambda m, *b: m, **options
    )


def assert_fits(unknowns, expected):
    assert_allclose(means(unknowns), expected[0], rtol=1e-9)
    assert_allclose(rp.covariance(unknowns), expected[1], rtol=1e-9)


def test_numbers_take_their_uncertainty_from_the_scatter():
    unknowns = rp.fit_linear(MATRIX, Y, names=["a", "b", "c"])
    assert_fits(unknowns, peer())
    assert [(unknown.name, unknown.dof) for unknown in unknowns] == [("a", 9), ("b", 9), ("c", 9)]


def test_every_way_to_state_uncertainties_agrees():
    expected = peer(sigma=STDS, absolute_sigma=True)
    assert_fits(rp.fit_linear(MATRIX, Y, uy=STDS), expected)
    assert_fits(rp.fit_linear(MATRIX, rp.measured(Y, STDS)), expected)
    assert_fits(rp.fit_linear(MATRIX, list(map(rp.measured, Y, STDS))), expected)


def test_correlated_values_get_generalised_least_squares():
    shares = np.linspace(0, 1, 12)
    y = rp.measured(Y, STDS) + shares * rp.measured(0, 0.7)
    shared = np.diag(STDS**2) + 0.49 * np.outer(shares, shares)
    assert_fits(rp.fit_linear(MATRIX, y), peer(sigma=shared, absolute_sigma=True))


def test_unknowns_stay_correlated_with_what_made_them():
    offset = rp.measured(0, 5)
    (level,) = rp.fit_linear(np.ones((4, 1)), rp.measured([1, 1.1, 0.9, 1], 0.1) + offset)
    assert_allclose(rp.propagate(level - offset).std, 0.05)


def test_an_exact_equation_is_a_constraint():
    y = [rp.measured(60.1, 0.1), rp.measured(50.1, 0.1), rp.measured(70.1, 0.1), 180]
    angles = rp.fit_linear(np.vstack([np.eye(3), np.ones(3)]), y)
    assert_allclose(means(angles), [60, 50, 70])
    assert_allclose(rp.covariance(angles), 0.01 * (np.eye(3) - 1 / 3))


def test_many_equations():
    (level,) = rp.fit_linear(np.ones((2500, 1)), rp.measured(np.full(2500, 7.0), 1))
    result = rp.propagate(level)
    assert_allclose([result.mean, result.std], [7, 0.02])


def test_nearly_parallel_columns_keep_their_correlation():
    t = np.arange(12.0)
    a, b = rp.fit_linear(np.c_[np.ones(12), 1.7e9 + t], Y)
    expected = math.sqrt(np.polyfit(t, Y, 1, full=True)[1][0] / 10 / 12)
    assert_allclose(rp.propagate(a + b * (1.7e9 + 5.5)).std, expected, rtol=1e-6)
    assert_allclose(rp.budget(b).dof, 10)


def test_the_units_of_a_column_do_not_decide_the_rank():
    units = np.array([1e-30, 1, 1e30])
    assert_allclose(means(rp.fit_linear(MATRIX * units, Y)) * units, peer()[0])


@pytest.mark.parametrize(
    "given",
    [{"y": Y, "uy": STDS / 10}, {"y": rp.measured(Y, STDS / 10)}, {"y": Y + rp.measured(0, 1)}],
)
def test_scatter_beyond_the_uncertainties_warns(given):
    with pytest.warns(rp.AccuracyWarning, match="disagree"):
        rp.fit_linear(MATRIX, **given)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"y": Y[1:]}, "12 rows and y has 11"),
        ({"matrix": MATRIX[:3], "y": Y[:3]}, "too few equations"),
        ({"matrix": MATRIX[:2], "y": Y[:2], "uy": 1}, "too few equations"),
        ({"matrix": np.c_[MATRIX, MATRIX[:, 0] - MATRIX[:, 2]]}, "rank-deficient.*0, 2, 3"),
        ({"matrix": MATRIX * [1, 0, 1]}, r"rank-deficient.*index 1\."),
        ({"matrix": Y}, "a row for each equation"),
        ({"matrix": MATRIX * [1, math.nan, 1]}, "NaN at index 0, 1"),
        ({"matrix": rp.measured(MATRIX, 0.1)}, "not expressions"),
        ({"y": np.r_[Y[1:], math.nan]}, "NaN at index 11"),
        ({"y": rp.measured(np.r_[Y[1:], math.nan], 1)}, "NaN at index 11"),
        ({"y": rp.measured(1, 1)}, "flat list"),
        ({"y": [rp.symbol("s")] * 12}, "symbol"),
        ({"y": rp.measured(Y, 1), "uy": 1}, "leave out uy"),
        ({"matrix": MATRIX * 1e200}, "change its unit"),
        ({"matrix": MATRIX * 1e-200}, "change its unit"),
        ({"uy": -1}, "negative"),
        ({"uy": 0}, "infinite weight"),
        ({"names": "abc"}, "list of 3 names"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(rp.RodepropError, match=cause):
        rp.fit_linear(**({"matrix": MATRIX, "y": Y} | changes))
