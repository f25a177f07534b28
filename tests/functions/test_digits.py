"""Values and derivatives keep their digits where the textbook's formula would lose them."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import rodeprop as rp
from rodeprop._functions.registry import RECORDS
from rodeprop._namespaces import MATH, NUMPY, multiprecision
from rodeprop._symbolic.algebra.namespace import SYMPY

_NEAR_ZERO = [0.0, 1e-18, -1e-9, 1e-4, -0.02]
AWKWARD = {
    "sinc": [*_NEAR_ZERO, 1.0, -12.3],
    "j0": [*_NEAR_ZERO, 300.3],
    "j1": [*_NEAR_ZERO, -300.3],
    "ellipk": [*_NEAR_ZERO, 1 - 1e-12, -1.0, -1.01, -1e15],
    "ellipe": [*_NEAR_ZERO, 1 - 1e-12, -1e15],
    "erfc": [*_NEAR_ZERO, 6.0, 25.0],
    "gamma": [1e-12, -3 + 1e-9, 160.0, -160.3],
    "lgamma": [1e-12, 1.0, -3 + 1e-9, 1e9, -1e9 + 0.25],
    "arctan": [1e-18, 1e9],
    "arcsinh": [1e-18, -1e9],
    "arccosh": [1 + 1e-12, 1e9],
    "arctanh": [1e-18, 1 - 1e-12],
    "tanh": [1e-18, 25.0],
}


def _by_differences(record, x):
    """Return the first three derivatives, each to 40 digits, from values that have 200."""
    m = multiprecision(200)
    step = m.context.mpf(2) ** -120
    row, found = [record.value(m, x + k * step) for k in range(-3, 4)], []
    rounding = abs(row[3]) * 1e-80  # all that is left of a derivative that is 0 by symmetry
    for _ in range(3):
        row = [(after - before) / (2 * step) for before, after in zip(row, row[2:], strict=False)]
        middle = row[len(row) // 2]
        found.append(float(middle) if abs(middle) > rounding else 0.0)
    return found


@pytest.mark.parametrize("name", AWKWARD)
def test_derivatives_at_awkward_points(name):
    record, points = RECORDS[name], AWKWARD[name]
    table = np.array([_by_differences(record, x) for x in points])
    for order, expected in enumerate(table.T, start=1):
        assert_allclose(record.derivative(NUMPY, np.array(points), order), expected, rtol=1e-12)
        assert_allclose([record.derivative(MATH, x, order) for x in points], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "order", "expected"),
    [
        ("sinc", 1, 0),
        ("sinc", 2, -(math.pi**2) / 3),
        ("j1", 1, 1 / 2),
        ("ellipk", 1, math.pi / 8),
        ("ellipe", 2, -3 * math.pi / 64),
    ],
)
def test_a_derivative_in_symbols_has_its_value_at_zero(name, order, expected):
    x = sympy.Symbol("x", real=True)
    at_zero = RECORDS[name].derivative(SYMPY, x, order).subs(x, 0)
    assert float(at_zero) == pytest.approx(expected, rel=1e-14, abs=0)


def test_sinc_keeps_its_digits_at_its_zeros():
    assert rp.sinc([-2.0, 0.0, 1.0, 3.0, 1e308]).tolist() == [0, 1, 0, 0, 0]
    beside = [1 + 1e-12, -3 + 1e-9, 1e9 + 0.25]
    assert_allclose(rp.sinc(beside), [float(mpmath.sincpi(x)) for x in beside], rtol=1e-14)


# At 1e-18 both functions equal their argument to 18 digits.
TINY = pytest.mark.parametrize("f", [rp.log1p, rp.expm1])


@TINY
def test_plain_numbers_near_zero(f):
    assert f(1e-18) == 1e-18
    assert f([1e-18, -3e-18]).tolist() == [1e-18, -3e-18]


@TINY
@pytest.mark.parametrize("size", [(), 50_000])
@pytest.mark.parametrize("method", ["auto", "rules", "taylor", "integrate"])
def test_moments_near_zero(f, method, size):
    means = 1e-18 * np.random.default_rng(0).uniform(1, 2, size)
    result = rp.propagate(f(rp.normal(means, 1e-19)), method)
    assert_allclose(result.mean, means, rtol=1e-12)
    assert_allclose(result.nominal, means, rtol=1e-15)
    assert_allclose(result.std, 1e-19, rtol=1e-12)


@TINY
@pytest.mark.parametrize("mean", [1e-18, np.array([1e-18, 2e-18])])
def test_samples_near_zero(f, mean):
    result = rp.propagate(f(rp.normal(mean, 1e-19)), "montecarlo", trials=20_000, seed=1)
    assert np.all(result.error < 1e-20)
    assert np.all(abs(result.mean - mean) <= result.error)
    assert np.all(abs(result.std - 1e-19) <= result.error)


@pytest.mark.parametrize("size", [(), 50_000])
def test_the_closed_form_near_zero(size):
    x = rp.normal(np.full(size, 1e-18), 1e-19)
    result = rp.propagate(rp.expm1(x), "exact")
    assert_allclose(result.mean, 1e-18, rtol=1e-12)
    assert_allclose(result.std, 1e-19, rtol=1e-12)
    with pytest.raises(rp.MethodError, match="log1p"):
        rp.propagate(rp.log1p(x), "exact")
