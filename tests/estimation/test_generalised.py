"""`fit_linear` on more correlated equations than it takes densely."""

from fractions import Fraction

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._estimation import generalised
from rodeprop._propagation.arrays.jacobian import jacobian

ROWS = 1001
X = np.linspace(0, 1, ROWS)


def level_of(y):
    return rp.propagate(rp.fit_linear(np.ones((len(y), 1)), y)[0])


@pytest.mark.parametrize("rows", [ROWS, 50_000])
def test_equations_that_share_an_error_count_as_one(rows):
    y = rp.measured(np.full(rows, 10.0), 0.1) + rp.measured(0, 0.3) * (np.arange(rows) >= 100)
    weight = 100 / Fraction("0.01") + 1 / (Fraction("0.09") + Fraction("0.01") / (rows - 100))
    result = level_of(y)
    assert (result.mean, result.variance) == pytest.approx((10, 1 / weight), rel=1e-10)


def test_neighbours_that_share_an_error():
    """The best weights for differences are a parabola, whose variance is known."""
    result = level_of(np.diff(rp.normal(np.zeros(ROWS + 1), 1)))
    assert result.variance == pytest.approx(12 / (ROWS * (ROWS + 1) * (ROWS + 2)), rel=1e-8, abs=0)


def test_two_unknowns_under_a_shared_error_that_dominates():
    matrix, shape = np.c_[np.ones(ROWS), X], np.sin(9 * X) + 2
    unknowns = rp.fit_linear(matrix, rp.normal(X, 1e-3) + rp.normal(0, 30) * shape)
    design = np.c_[matrix, shape] / 1e-3  # the shared error, as a third unknown with a prior
    truth = np.linalg.inv(design.T @ design + np.diag([0, 0, 30.0**-2]))[:2, :2]
    np.testing.assert_allclose(rp.covariance(unknowns), truth, rtol=1e-6)


def test_a_singular_covariance():
    assert level_of(rp.normal(np.ones(ROWS), 0.1 * (X > 0))).std < 1e-10
    result = level_of(np.ones(ROWS) * rp.normal(3, 0.1))
    assert (result.mean, result.std) == pytest.approx((3, 0.1), rel=1e-12)


def test_scatter_is_checked():
    scores = np.random.default_rng(0).normal(size=ROWS)
    shared = rp.normal(0, 5) * np.sin(9 * X)
    assert level_of(rp.normal(scores + 5 * np.sin(9 * X), 1) + shared).std < 0.04
    with pytest.warns(rp.AccuracyWarning, match="disagree"):
        level_of(rp.normal(2 * scores, 1) + shared)


def test_weights_that_are_not_reached_are_a_warning_and_unbiased(monkeypatch):
    monkeypatch.setattr(generalised, "MOST_WORK", 0)
    with pytest.warns(rp.AccuracyWarning, match="larger than they need be"):
        result = level_of(np.diff(rp.normal(7.0 * np.arange(ROWS + 1), 1)))
    assert result.mean == pytest.approx(7, rel=1e-12)


def test_the_jacobian_gives_the_first_order_covariance():
    x, (a, b) = rp.normal([[1, 2, 3], [4, 5, 6]], 0.1), rp.correlated([1, 2], [[4, 1], [1, 9]])
    parts = [(x - x.mean()).sum(axis=0) ** 2, x[1, ::-1] ** a / b, np.stack([a * a, 3, rp.cos(b)])]
    y = np.concatenate(parts) + rp.arctan2(x[0, 0], rp.uniform(1, 0.2))
    operator, truth = jacobian(y)[0], rp.covariance(y, "taylor")
    for matrix in (operator @ np.eye(operator.shape[1]), (operator.T @ np.eye(len(y))).T):
        np.testing.assert_allclose(matrix @ matrix.T, truth, rtol=1e-12)
