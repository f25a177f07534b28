import math

import mpmath
import numpy as np
import pytest

import rodeprop as rp


def taylor(expr, order=1, **options):
    return rp.propagate(expr, "taylor", order=order, **options)


def test_the_end_gauge_of_gum_h1(end_gauge):
    assert taylor(end_gauge).mean == 50000838
    assert taylor(end_gauge).std == pytest.approx(31.663879, abs=1e-6)
    assert taylor(end_gauge, 2).std == pytest.approx(33.80655, abs=1e-5)


def test_the_mass_calibration_of_jcgm_101(mass_calibration):
    assert taylor(mass_calibration).std == pytest.approx(0.0538516, abs=1e-7)
    assert taylor(mass_calibration, 2).std == pytest.approx(0.0749635, abs=1e-7)


@pytest.mark.parametrize(
    ("x1", "r", "mean", "true", "first"),
    [
        (0, 0, 50, 50, 0),
        (0.01, 0, 150, 111.80340, 100),
        (0, 0.9, 50, 67.26812, 0),
        (0.05, 0.9, 2550, 504.50471, 500),
    ],
)
def test_second_order_is_true_for_the_comparison_loss(comparison_loss, x1, r, mean, true, first):
    loss = comparison_loss(x1, r)
    assert taylor(loss).std == pytest.approx(first)
    assert (taylor(loss, 2).mean, taylor(loss, 2).std) == pytest.approx((mean, true), abs=1e-5)


def test_the_polar_coordinates_of_jcgm_102():
    x, y = rp.normal(0.001, 0.01), rp.normal(0, 0.01)
    assert (taylor(rp.hypot(x, y)).std, taylor(rp.arctan2(y, x)).std) == pytest.approx((0.01, 10))


@pytest.mark.parametrize(
    "formula",
    [
        lambda m, x, y: m.atan2(x * y, y - 2) * m.exp(x),
        lambda m, x, y: m.sqrt(x) / y**3 + m.tan(x * y) * x,
        lambda m, x, y: m.acos(x / y) * m.log(y) - m.tanh(x) ** 2,
        lambda m, x, y: x**y + m.asin(x) * m.sinh(y) / m.cosh(x + y) + m.atan(x) * y**1.5,
    ],
)
def test_both_orders_match_the_gum_formula_with_mpmath_derivatives(formula):
    means, stds = (0.6, 1.3), (0.02, 0.05)

    def d(*axes):
        orders = (axes.count(0), axes.count(1))
        slope = mpmath.diff(lambda x, y: formula(mpmath, x, y), means, orders)
        return float(slope) * math.prod(stds[i] for i in axes)

    first = d(0) ** 2 + d(1) ** 2
    extra = sum(d(i, j) ** 2 / 2 + d(i) * d(i, j, j) for i in (0, 1) for j in (0, 1))
    y = formula(rp, *map(rp.normal, means, stds))
    assert taylor(y).variance == pytest.approx(first, rel=1e-12)
    assert taylor(y, 2).variance == pytest.approx(first + extra, rel=1e-12)
    assert taylor(y, 2).mean == pytest.approx(d() + (d(0, 0) + d(1, 1)) / 2, rel=1e-12)


@pytest.mark.parametrize("order", [1, 2])
def test_only_linear_formulas_are_exact(order):
    x = rp.uniform(1, 3, name="x")
    linear, bent = taylor(2 * x + rp.normal(1, 2), order), taylor(1 + x**2, order)
    assert (linear.status, linear.error, linear.std) == ("exact", 0, pytest.approx(4))
    assert (bent.status, bent.error) == ("approximate", math.inf)
    assert "x**2" in bent.notes[0]


def test_singular_correlations_cancel():
    a, b = rp.correlated([1, 2], [[0.04, 0.06], [0.06, 0.09]])
    assert taylor(3 * a - 2 * b).std == 0


def test_a_stationary_point_is_noted():
    assert "no slope" in taylor(rp.cos(rp.normal(0, 0.2))).notes[1]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("function", "mean", "error", "words"),
    [
        (rp.sqrt, 0, rp.DomainError, "no derivative"),
        (abs, 0, rp.DomainError, "no derivative"),
        (rp.arccos, 1, rp.DomainError, "no derivative"),
        (lambda x: rp.arctan2(x, 2 * x), 0, rp.DomainError, "no derivative"),
        (rp.log, -1, rp.DomainError, "no value"),
        (lambda x: 1 / x, 0, rp.DomainError, "no value"),
        (rp.exp, 800, rp.RangeError, "range"),
        (rp.exp, 400, rp.RangeError, "range"),
        (rp.exp, -400, rp.RangeError, "range"),
        (rp.exp, -800, rp.RangeError, "range"),
    ],
)
def test_what_has_no_series_is_refused(function, mean, error, words, order):
    with pytest.raises(error, match=words):
        taylor(function(rp.normal(mean, 0.01)), order)
    array = function(rp.normal([0.5, 0.5, mean, mean], [0.01, 0, 0.01, 0.01]))
    with pytest.raises(error, match="2 of 4 elements, first at index 2"):
        taylor(array, order)


def test_a_negative_variance_is_refused():
    with pytest.raises(rp.DomainError, match="negative"):
        taylor(rp.sin(rp.normal(0, 2)), 2)
    with pytest.warns(rp.AccuracyWarning, match="index 1"):
        result = taylor(rp.sin(rp.normal(0, [0.1, 2])), 2, on_error="nan")
    np.testing.assert_allclose(result.variance, [0.01 - 0.0001, np.nan])


@pytest.mark.parametrize("order", [1, 2])
def test_an_element_is_the_scalar_call(order):
    rows = [(4, 0.1, 2, 0.3), (0, 0, 2, 0.3), (1, 0.1, 0, 0), (2, 0, 3, 0)]

    def formula(x, ux, y, uy):
        x, y = rp.normal(x, ux), rp.normal(y, uy)
        return rp.sqrt(x * y) + rp.cos(y) * x

    whole = taylor(formula(*np.transpose(rows)), order)
    each = [taylor(formula(*row), order) for row in rows]
    np.testing.assert_allclose(whole.mean, [r.mean for r in each], rtol=1e-14)
    np.testing.assert_allclose(whole.std, [r.std for r in each], rtol=1e-14)


def test_many_inputs_pass_first_order_and_meet_the_limit_of_the_second():
    y = rp.exp(sum(rp.normal(0, 0.01) for _ in range(10_000)))
    assert taylor(y).std == pytest.approx(1)
    with pytest.raises(rp.MethodError, match="limit on work"):
        taylor(y, 2)


def test_bad_options_and_inputs():
    for order in (0, 3, True, "2"):
        with pytest.raises(rp.InputError, match="order must be 1 or 2"):
            taylor(rp.normal(0, 1), order)
    with pytest.raises(rp.UndefinedMomentsError, match="interval"):
        taylor(rp.student_t(0, 1, 2))
