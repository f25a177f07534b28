"""Inputs given as samples. The right answers are NumPy's statistics of the samples themselves."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import rodeprop as rp

RNG = np.random.default_rng(0)
A = RNG.gamma(3, size=2000)
B, C = A + RNG.normal(size=2000), RNG.normal(size=300)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


def assert_holds(result, values, weights=None):
    weights = np.broadcast_to(1.0 if weights is None else weights, np.shape(values))
    mean = np.average(values, weights=weights)
    std = math.sqrt(np.average((values - mean) ** 2, weights=weights))
    assert result.status != "approximate"
    assert max(abs(result.mean - mean), abs(result.std - std)) <= result.error + 1e-13 * std


@pytest.fixture
def chain():
    return rp.from_samples({"a": A, "b": B})


@pytest.mark.parametrize("method", ["auto", "integrate", "montecarlo"])
def test_each_value_has_equal_weight(method):
    options = {"seed": 1} if method == "montecarlo" else {}
    a = rp.from_samples(A)
    assert_holds(rp.propagate(abs(np.log(a)), method, **options), abs(np.log(A)))


def test_polynomials_are_exact():
    a = rp.from_samples(A)
    result = rp.propagate(a**3 - a)
    assert result.status == "exact"
    assert_holds(result, A**3 - A)


@pytest.mark.parametrize("f", [np.cos, np.sign, np.abs])
def test_independent_samples_meet_in_every_pair(f):
    a, c = rp.from_samples(A), rp.from_samples(C)
    assert_holds(rp.propagate(f(a + c - 3)), f(A[:, None] + C - 3))


def test_a_value_at_a_jump_or_an_edge_counts_as_itself():
    values = np.array([0.1, 0.1, 0.7, 1.0])
    x = rp.from_samples(values)
    assert_holds(rp.propagate(np.sign(x - 0.1)), np.sign(values - 0.1))
    assert_holds(rp.propagate(np.arccos(x)), np.arccos(values))
    assert_holds(rp.propagate(np.arccos(x), "montecarlo", seed=1), np.arccos(values))


def test_values_outside_a_domain_are_left_out_with_a_warning():
    with pytest.warns(rp.AccuracyWarning, match=f"{100 * np.mean(B < 0):.2g} %"):
        assert_holds(rp.propagate(np.sqrt(rp.from_samples(B))), np.sqrt(B[B >= 0]))


def test_a_value_at_a_pole_leaves_no_variance():
    with pytest.raises(rp.UndefinedMomentsError, match=r"probability of 0\.25"):
        rp.propagate(1 / rp.from_samples([0, 1, 2, 3]), "integrate")


def test_too_many_pairs_are_refused():
    a, b = rp.from_samples(np.arange(9000.0)), rp.from_samples(np.arange(9000.0))
    with pytest.raises(rp.MethodError, match="montecarlo"):
        rp.propagate(abs(a - b), "integrate")


@pytest.mark.parametrize("method", ["auto", "integrate", "montecarlo"])
def test_joint_samples_keep_their_rows(chain, method):
    options = {"seed": 1} if method == "montecarlo" else {}
    formula = np.cos(chain["a"] * rp.normal(1, 0.1) + chain["b"])
    values = np.cos(A * (1 + 0.1 * NODES[:, None]) + B)
    assert_holds(rp.propagate(formula, method, **options), values, WEIGHTS[:, None])


@pytest.mark.parametrize("method", ["auto", "rules", "exact", "taylor"])
def test_a_sum_of_joint_samples_is_exact(chain, method):
    result = rp.propagate(2 * chain["a"] - chain["b"], method)
    assert result.status == "exact"
    assert_holds(result, 2 * A - B)


def test_uncorrelated_columns_are_not_taken_for_independent():
    ring = rp.from_samples({"x": [1, 0, -1, 0], "y": [0, 1, 0, -1]})
    assert rp.propagate(ring["x"] * ring["y"], "rules").status == "approximate"
    assert rp.propagate(ring["x"] * ring["y"]).std == 0


def test_reports_on_joint_samples(chain):
    a, b = chain.values()
    assert rp.covariance([a, b]) == pytest.approx(np.cov(A, B, ddof=0))
    assert rp.budget(a - b).std == pytest.approx(np.std(A - B))
    assert rp.interval(a - b) == pytest.approx(np.quantile(A - B, [0.025, 0.975]), abs=0.02)


def test_joint_samples_in_an_array_formula(chain):
    factors = np.array([1.0, 2.0, 3.0])
    result = rp.propagate(np.sin(factors * chain["a"]) * chain["b"])
    assert result.std == pytest.approx((np.sin(factors[:, None] * A) * B).std(axis=1), rel=1e-10)


def test_a_frame_is_joint_and_survives_pickling():
    joint = rp.from_samples(pd.DataFrame({"a": A, "b": B}))
    a = pickle.loads(pickle.dumps(joint["a"]))
    assert_holds(rp.propagate(a * joint["b"]), A * B)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([], "empty"),
        ([1, math.nan], "NaN at index 1"),
        ([1, math.inf], "infinity"),
        ([[1, 2], [3, 4]], "dict of columns"),
        (3.0, "one row"),
        ({}, "one or more columns"),
        ({"a": [1, 2], "b": [1, 2, 3]}, "one length"),
        (["1", "2"], "real number"),
    ],
)
def test_bad_samples_are_refused(values, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.from_samples(values)
