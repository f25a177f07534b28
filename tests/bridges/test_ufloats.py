import copy
import gc
import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import uncertainties as un
from uncertainties import ufloat, umath, unumpy

import rodeprop as rp


def moments(expr):
    result = rp.propagate(expr)
    return result.mean, result.std


def test_a_ufloat_becomes_a_measured_input_with_its_tag():
    x = rp.from_uncertainties(ufloat(0, 3, "x"))
    assert x.name == "x"
    assert moments(x**2) == pytest.approx((9, 12.7279221))
    assert rp.propagate(rp.sqrt(rp.from_uncertainties(ufloat(4, 0.1)))).status == "inverse"


def test_two_calls_stay_correlated():
    u, v = ufloat(4, 0.3), ufloat(1, 0.4)
    assert moments(rp.from_uncertainties(u) - rp.from_uncertainties(u)) == (0, 0)
    total = rp.from_uncertainties(2 * u + v)
    assert moments(total - 2 * rp.from_uncertainties(u)) == pytest.approx((1, 0.4))


def test_the_ufloat_is_unharmed_and_its_copies_are_independent_as_in_uncertainties():
    u = ufloat(4, 0.3)
    x = rp.from_uncertainties(u)
    assert ((u - u).s, (2 * u).s, u.derivatives) == (0, 0.6, {u: 1})
    assert b"rodeprop" not in pickle.dumps(u)
    for twin in copy.copy(u), copy.deepcopy(2 * u) / 2, pickle.loads(pickle.dumps(u)):
        assert (
            moments(rp.from_uncertainties(twin) - x)[1]
            == pytest.approx((twin - u).s)
            == 0.3 * 2**0.5
        )


def test_a_changed_deviation_makes_a_new_input():
    u = ufloat(4, 0.3)
    before = rp.from_uncertainties(u)
    u.std_dev = 0.4
    assert moments(rp.from_uncertainties(u) - before) == pytest.approx((0, 0.5))


def test_nothing_is_kept_once_the_ufloats_are_dropped():
    rp.from_uncertainties(ufloat(1, 0.1))
    tracemalloc.start()
    for _ in range(5000):
        rp.from_uncertainties(ufloat(1, 0.1))
    gc.collect()
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 5000 * 8


def test_an_address_that_is_used_again_is_another_input():
    inputs = []
    for _ in range(20):
        inputs.append(rp.from_uncertainties(ufloat(1, 0.1)))
        gc.collect(0)
    assert moments(sum(inputs)) == pytest.approx((20, 0.1 * math.sqrt(20)))


@pytest.mark.parametrize("seed", range(5))
def test_a_covariance_goes_there_and_back(seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(4, 2 + seed)) * np.logspace(-6, 6, 4)[:, None]
    matrix, means = factor @ factor.T, rng.normal(size=4)
    exprs = rp.from_uncertainties(un.correlated_values(means, matrix))
    np.testing.assert_allclose(rp.covariance(list(exprs)), matrix, rtol=1e-9)
    back = rp.to_uncertainties(exprs)
    np.testing.assert_allclose(un.covariance_matrix(back), matrix, rtol=1e-9)
    assert [value.n for value in back] == pytest.approx(means)


def test_containers_keep_their_kind():
    u = ufloat(1, 0.1)
    named = rp.from_uncertainties({"u": u, "two": 2, "pair": (u, -u)})
    assert moments(named["u"] * named["two"] + named["pair"][1]) == pytest.approx((1, 0.1))
    back = rp.to_uncertainties({"a": named["u"], "b": 3 * named["u"]})
    assert (back["b"] - 3 * back["a"]).s == pytest.approx(0, abs=1e-8)
    assert rp.from_uncertainties([]) == rp.to_uncertainties([]) == []


def test_an_array_becomes_one_expression_that_shares_its_elements():
    values = unumpy.uarray([[2, 4], [6, 8]], [[0.3, 0.4], [0.1, 0.1]])
    first = rp.from_uncertainties(values[0, 0])
    x = rp.from_uncertainties(values)
    assert x.shape == (2, 2)
    assert moments(x[0].mean()) == pytest.approx((3, 0.25))
    assert moments(x[0, 0] - first) == (0, 0)
    assert moments(x[1, 1] - rp.from_uncertainties(values[1, 1])) == (0, 0)


def test_a_computed_array_agrees_with_uncertainties():
    values = unumpy.uarray([2, 4, 5], [0.3, 0.4, 0.1]) * ufloat(3, 0.2, "gain")
    values = np.append(values, [7.0, ufloat(math.nan, 1)])
    x = rp.from_uncertainties(pd.Series(values))
    expected = values[:4].sum()
    assert moments(np.nansum(x)) == pytest.approx((expected.n, expected.s))
    assert moments(x[3]) == (7, 0)


def test_the_way_back_has_the_true_moments():
    x = rp.normal(1, 1)
    a, b, exact = rp.to_uncertainties([x, x**2, 5])
    assert (b.n, b.s**2, un.covariance_matrix([a, b])[0][1]) == pytest.approx((2, 6, 2))
    assert (exact.n, exact.s) == (5, 0)


def test_arrays_go_back_with_what_they_share():
    x = rp.normal([2, 4, math.nan], [0.3, 0.4, 1])
    alone, shifted = rp.to_uncertainties(x), rp.to_uncertainties(x + rp.normal(0, 1))
    assert (alone[0] + alone[1]).s == pytest.approx(0.5)
    assert (shifted[0] - shifted[1]).s == pytest.approx(0.5)
    assert math.isnan(shifted[2].n)
    for twice in x[[0, 0]], np.concatenate([x[:1], x[:1]]):
        first, second = rp.to_uncertainties(twice)
        assert (first - second).s == pytest.approx(0, abs=1e-8)


def test_a_large_independent_array_needs_no_matrix():
    assert rp.to_uncertainties(rp.normal(np.zeros(40_000), 0.5)).shape == (40_000,)


def test_an_approximate_result_is_not_passed_on_in_silence():
    with pytest.warns(rp.AccuracyWarning, match="approximate"):
        rp.to_uncertainties(rp.cos(rp.normal(1, 0.3)), method="taylor")


@pytest.mark.parametrize("bad", ["1+/-2", None, [ufloat(1, 1), "x"], 1j])
def test_other_things_are_refused(bad):
    with pytest.raises(rp.InputError, match="not a ufloat"):
        rp.from_uncertainties(bad)


def test_an_undefined_derivative_is_refused():
    with pytest.raises(rp.InputError, match="no finite deviation"):
        rp.from_uncertainties(umath.hypot(ufloat(0, 1), ufloat(0, 1)))
