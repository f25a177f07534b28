"""Closed forms for whole formulas."""

import cmath
import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from tests.methods import reference


def exact(expr):
    result = rp.propagate(expr, "exact")
    assert (result.status, np.max(result.error)) == ("exact", 0.0)
    return result


def test_random_closed_forms_agree_with_quadrature():
    generator, solved = np.random.default_rng(4), 0
    for _ in range(150):
        kinds = ["normal", *generator.choice(["normal", "uniform", "triangular", "arcsine"], 2)]
        text, function, specification = reference.random_case(
            generator, kinds, reference.ENTIRE, 5, 1.5, lambda: generator.uniform(0.05, 0.4)
        )
        try:
            result = exact(function(reference.inputs_for(specification)))
        except rp.MethodError:
            continue
        if truth := reference.converged_moments(function, specification):
            assert reference.gap(result, *truth[:2]) <= 1e-12 * truth[1] + truth[2], text
            solved += 1
    assert solved > 90


@pytest.mark.parametrize("std", 10.0 ** np.arange(-40, 0, 5))
@pytest.mark.parametrize("mean", [0.0, 0.7, math.pi / 2])
def test_nothing_cancels_at_tiny_variances(mean, std):
    with mpmath.workdps(400):  # sin·cos and cos² are sinusoids of twice the angle
        E, D = 2 * mpmath.mpf(mean), 4 * mpmath.mpf(std) ** 2
        of_sine, of_cosine = (
            float(
                mpmath.sqrt(
                    (1 - mpmath.exp(-D)) * (1 + sign * mpmath.exp(-D) * mpmath.cos(2 * E)) / 8
                )
            )
            for sign in (1, -1)
        )
    for x in (rp.normal(mean, std), rp.normal([mean], std)):
        assert exact(rp.sin(x) * rp.cos(x)).std == pytest.approx(of_sine, rel=1e-12, abs=0)
        assert exact(rp.cos(x) ** 2).std == pytest.approx(of_cosine, rel=1e-12, abs=0)


def test_identities_have_no_variance():
    x, y = rp.normal(0.7, 0.3), rp.uniform(2, 1)
    for expr, value in [
        (rp.sin(x) ** 2 + rp.cos(x) ** 2, 1),
        ((x + y) ** 2 - x * x - y * y - 2 * x * y, 0),
    ]:
        assert (exact(expr).mean, exact(expr).std) == (value, 0)


def test_the_branch_of_the_determinant():
    inputs = [rp.normal(0, 1) for _ in range(7)]  # seven pivots turn by more than π
    result = exact(rp.cos(sum(x**2 for x in inputs)))
    assert result.mean == pytest.approx(cmath.exp(-3.5 * cmath.log(1 - 2j)).real, rel=1e-12)


def test_other_distributions():
    assert exact(rp.cos(rp.uniform(0, 1000))).mean == pytest.approx(
        math.sin(1000) / 1000, rel=1e-12
    )
    assert exact(rp.cos(rp.arcsine(0, 30))).mean == pytest.approx(
        float(mpmath.besselj(0, 30)), rel=1e-12
    )
    inverse = exact(1 / rp.lognormal(2, 3))  # its mean is (1 + v)/mean, with the same v
    assert (inverse.mean, inverse.std) == pytest.approx((1.625, 1.625 * 1.5), rel=1e-13)
    square = exact(rp.student_t(0, 1, 6) ** 2)  # Fisher's F(1, 6)
    assert (square.mean, square.variance) == pytest.approx((1.5, 11.25), rel=1e-13)


@pytest.mark.parametrize(
    "expr",
    [
        rp.exp(rp.normal(0, 0.7) ** 2),
        rp.exp(rp.normal(0, 1) * rp.normal(0, 0.5)),
        rp.student_t(0, 1, 4) ** 2,
    ],
)
def test_divergence(expr):
    with pytest.raises(rp.UndefinedMomentsError, match="no finite variance"):
        exact(expr)


def test_refusals_name_a_method_that_will_do():
    x = [rp.normal(1, 0.01, name=f"x{k}") for k in range(12)]
    ring = sum(rp.cos(a * b) for a, b in pairwise(x))
    for expr, cause in [
        (rp.tan(x[0]), r"tan\(x0\)"),
        (ring**8, "limit on work"),
        (x[0] ** 10**9, "limit on work"),
    ]:
        with pytest.raises(rp.MethodError, match=f"{cause}.*'integrate'"):
            exact(expr)
    assert rp.propagate(ring**8, tolerance=1e-5).status == "numerical"


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("size", [1e-3, 1e-5, 1e-9, 1e-30])
def test_a_mean_that_cancels_keeps_its_digits(method, size):
    E, D = size, (size / 10) ** 2
    versine = -math.expm1(-D / 2) * math.cos(E) + 2 * math.sin(E / 2) ** 2
    for mean, accuracy in ((E, 1e-12), ([E], 1e-8)):
        x = rp.normal(mean, size / 10)
        for expr, truth in [
            (rp.uniform(3, 0.1) * (1 - rp.cos(x)), 3 * versine),
            (np.expm1(x), math.expm1(E + D / 2)),
        ]:
            result = rp.propagate(expr, method)
            assert result.status == "exact"
            assert abs(result.mean - truth) <= accuracy * result.std
