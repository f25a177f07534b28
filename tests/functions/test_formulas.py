"""Formulas that put poles, kinks and edges together, and a published model."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import rodeprop as rp
from rodeprop._functions.table import look_up
from rodeprop._namespaces import NUMPY


def _gaussian_moments(f, mean, std, breaks=()):
    points = sorted({*(mean + std * z for z in (-14, -4, 0, 4, 14)), *breaks})
    with mpmath.workdps(17):
        first, second = (
            mpmath.quad(lambda x, k=k: f(x) ** k * mpmath.npdf(x, mean, std), points)
            for k in (1, 2)
        )
        return float(first), float(mpmath.sqrt(second - first**2))


def _assert_right(result, mean, std, most_error=1e-6):
    assert result.error < most_error * std
    assert abs(result.mean - mean) <= result.error
    assert abs(result.std - std) <= result.error


def test_a_sharp_step():
    result = rp.propagate(rp.erf(1000 * (rp.normal(0, 1) - 0.21)), "integrate")
    truth = _gaussian_moments(lambda x: mpmath.erf(1000 * (x - 0.21)), 0, 1, [0.2, 0.21, 0.22])
    _assert_right(result, *truth)
    assert (round(result.mean, 3), round(result.std, 3)) == (-0.166, 0.986)


@pytest.mark.parametrize("f", [rp.gamma, lambda x: 1 / x], ids=["gamma", "reciprocal"])
def test_a_pole_at_four_deviations(f):
    formula = f(rp.normal(1, 0.25))
    with pytest.warns(rp.AccuracyWarning, match="no finite variance: a pole"):
        result = rp.propagate(formula)
    assert (result.status, result.error) == ("approximate", math.inf)
    with pytest.raises(rp.UndefinedMomentsError, match="pole"):
        rp.propagate(formula, "integrate")


def test_a_pole_of_gamma_below_zero():
    with pytest.raises(rp.UndefinedMomentsError, match="pole"):
        rp.propagate(rp.gamma(rp.uniform(-3.2, 0.3)), "integrate")


@pytest.mark.parametrize(
    ("text", "f", "mean", "std", "breaks"),
    [
        ("1/gamma(x)", mpmath.rgamma, 0.2, 1, []),
        ("x*gamma(x)", lambda x: mpmath.gamma(x + 1), 0.02, 0.1, []),
        ("lgamma(x)", lambda x: mpmath.loggamma(x).real if x else 0, 0.05, 0.1, [0]),
        ("j1(x)/x", lambda x: mpmath.hyp0f1(2, -x * x / 4) / 2, 0, 1, []),
        ("log(erfc(x))", lambda x: mpmath.log(mpmath.erfc(x)), 10, 1, []),
    ],
)
def test_a_singularity_that_leaves_the_variance_finite(text, f, mean, std, breaks):
    result = rp.propagate(rp.parse(text, {"x": rp.normal(mean, std)}))
    _assert_right(result, *_gaussian_moments(f, mean, std, breaks))


HELD_ON_AN_EDGE = pytest.mark.parametrize(
    ("text", "f"),
    [
        ("sqrt(maximum(x, 0))", lambda x: mpmath.sqrt(max(x, 0))),
        ("arccos(clip(x, -1, 1))", lambda x: mpmath.acos(min(max(x, -1), 1))),
    ],
)


@HELD_ON_AN_EDGE
def test_an_argument_that_is_held_on_an_edge(text, f):
    result = rp.propagate(rp.parse(text, {"x": rp.normal(0.3, 1)}))
    _assert_right(result, *_gaussian_moments(f, 0.3, 1, [-1, 0, 1]))


@HELD_ON_AN_EDGE
def test_samples_that_are_held_on_an_edge(text, f):
    formula = rp.parse(text, {"x": rp.normal(0.3, 1)})
    result = rp.propagate(formula, "montecarlo", trials=100_000, seed=1)
    _assert_right(result, *_gaussian_moments(f, 0.3, 1, [-1, 0, 1]), most_error=0.05)


@pytest.mark.parametrize("sign", [1, -1], ids=["maximum", "minimum"])
def test_the_larger_of_two_inputs(sign):
    """The density of the larger is each one's density, times the chance that the other is below."""

    def density(t):
        x, y = (t, 0, 1), (t, sign * 0.5, 2)
        return mpmath.npdf(*x) * mpmath.ncdf(*y) + mpmath.npdf(*y) * mpmath.ncdf(*x)

    first, second = (
        float(mpmath.quad(lambda t, k=k: t**k * density(t), [-20, -5, 0, 5, 20])) for k in (1, 2)
    )
    mean, std = sign * first, math.sqrt(second - first**2)
    formula = (rp.maximum if sign > 0 else rp.minimum)(rp.normal(0, 1), rp.normal(0.5, 2))
    _assert_right(rp.propagate(formula, "integrate"), mean, std)
    by_rules = rp.propagate(formula, "rules")  # Clark's formulas are exact for two Gaussians
    assert_allclose([by_rules.mean, by_rules.std], [mean, std], rtol=1e-12)


def test_a_sign_times_another_input():
    mean = 2 * math.erf(0.3 / math.sqrt(2))
    result = rp.propagate(rp.sign(rp.normal(0.3, 1)) * rp.normal(2, 0.5))
    _assert_right(result, mean, math.sqrt(2**2 + 0.5**2 - mean**2))


def _inductance(r, length, sqrt, ellipk, ellipe):
    """Nagaoka's formula for a coil of 100 turns, in µH, from its radius and length in mm."""
    k2 = 4 * r**2 / (4 * r**2 + length**2)
    bracket = (1 - k2) / k2 * (ellipk(k2) - ellipe(k2)) + ellipe(k2) - sqrt(k2)
    return 1.25663706212e-3 * 100**2 * r**2 / length * 4 / (3 * sqrt(1 - k2)) * bracket


def test_nagaokas_coil():
    inputs = rp.normal(2.7, 0.005), rp.normal(9, 0.01)
    result = rp.propagate(_inductance(*inputs, rp.sqrt, rp.ellipk, rp.ellipe))
    assert (round(result.mean, 3), round(result.std, 3)) == (25.215, 0.086)

    z, weights = np.polynomial.hermite_e.hermegauss(8)
    grid = 2.7 + 0.005 * z[:, None], 9 + 0.01 * z
    values = _inductance(*grid, np.sqrt, special.ellipk, special.ellipe)
    mean = np.average(values, weights=np.outer(weights, weights))
    variance = np.average((values - mean) ** 2, weights=np.outer(weights, weights))
    _assert_right(result, mean, math.sqrt(variance))


def test_a_column_is_a_step_function_of_its_row():
    column = look_up(np.array([5.0, -2.0, 7.0]))
    assert column.value(NUMPY, np.array([-3, 0.49, 0.51, 2, 9])).tolist() == [5, 5, -2, 7, 7]
    assert column.range(NUMPY, None, (0, 2)) == (-2, 7)
