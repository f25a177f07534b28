"""Each built-in rule against the papers' figures and against its printed form."""

import math

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._elementary.cos_sin import by_table, by_tangent
from rodeprop._namespaces import MATH, NUMPY, multiprecision
from rodeprop._rules.registry import UNLISTED

RULES = [*rp.rules().values(), UNLISTED["expm1"], UNLISTED["log1p"]]
"""The others are swept against outside formulas, in test_further_rules."""
MEANS = (-0.95, -0.3, 0.0, 1e-7, 0.18222, 0.9, 0.999, 1.0, math.pi / 2, math.pi, 40.45)
STDS = 3 * 10.0 ** np.arange(-15, 1)


@pytest.mark.parametrize(
    ("formula", "mean", "variance", "expected", "status"),
    [
        ("cos(radians(x))", 70.5, 0.11736, (0.3338008925, 3.176533113e-5), "exact"),
        ("degrees(arccos(x))", 0.18222, 1.9731e-4, (79.49982089, 0.6701156267), "inverse"),
        ("x**2", 9.75, 0.00537, (95.06787, 2.042000174), "exact"),
        ("sqrt(x)", 40.45, 0.79847, (6.359643447, 0.004935220722), "inverse"),
    ],
)
@pytest.mark.parametrize("method", ["rules", "auto"])
def test_the_papers_examples(formula, mean, variance, expected, status, method):
    result = rp.propagate(rp.parse(formula, {"x": rp.measured(mean, variance**0.5)}), method)
    assert (result.mean, result.variance) == pytest.approx(expected, rel=3e-10)
    assert (result.status, result.error) == (status, 0.0)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_floats_and_arrays_match_the_printed_form_at_120_digits(rule):
    m = multiprecision(120)
    points = [
        (E, s) for E in MEANS for s in STDS if not rule.domain or all(rule.domain(MATH, E, s * s))
    ]
    assert len({s for _, s in points}) >= 15
    exact = [rule.printed(m, m.context.mpf(E), m.context.mpf(s) ** 2) for E, s in points]
    expected = np.array(exact, dtype=float)
    scalars = [rp.propagate(rule(rp.measured(*point)), "rules") for point in points]
    array = rp.propagate(rule(rp.measured(*np.transpose(points))), "rules")
    np.testing.assert_allclose([(r.mean, r.variance) for r in scalars], expected, rtol=1e-13)
    np.testing.assert_allclose(np.transpose([array.mean, array.variance]), expected, rtol=1e-13)
    long = rp.propagate(rule(rp.measured(*np.transpose(points * 40))), "rules")  # another path
    np.testing.assert_allclose(long.mean, np.tile(expected[:, 0], 40), rtol=1e-13)
    np.testing.assert_allclose(long.variance, np.tile(expected[:, 1], 40), rtol=1e-13)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_one_definition_runs_on_each_kind_of_number(rule):
    m = multiprecision(30)
    floats = rule.moments(MATH, 0.5, 0.01)
    assert np.ravel(rule.moments(NUMPY, np.array([0.5]), 0.01)) == pytest.approx(floats, rel=1e-14)
    precise = rule.moments(m, m.context.mpf(0.5), m.context.mpf(0.01))
    assert list(map(float, precise)) == pytest.approx(floats, rel=1e-14)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize("method", ["rules", "auto"])
def test_no_variance_at_the_edge_of_a_domain(method):
    for y in (rp.sqrt(rp.normal(0, 0)), rp.arccos(rp.normal(1, 0))):
        result = rp.propagate(y, method)
        assert (result.mean, result.std, result.status) == (0, 0, "exact")
    array = rp.propagate(rp.sqrt(rp.measured([0, 4], [0, 0.1])), method)
    assert (array.mean[0], array.std[0], array.status) == (0, 0, "inverse")


def test_rounding_just_outside_a_domain_is_allowed():
    cosine = rp.propagate(rp.cos(rp.normal(0, 0.1)))
    angle = rp.propagate(rp.arccos(rp.measured(cosine.mean, cosine.std)), "rules")
    assert (angle.mean, angle.std) == pytest.approx((0, 0.1), abs=1e-3)


def test_long_arrays_keep_the_digits_of_each_sine_and_cosine():
    angles = np.concatenate([np.arange(-200, 200) * math.pi / 2, np.linspace(-7, 7, 999), [1e-300]])
    expected = [[function(angle) for angle in angles] for function in (math.cos, math.sin)]
    np.testing.assert_allclose(NUMPY.cos_sin(angles), expected, rtol=1e-15)
    np.testing.assert_allclose(by_tangent(angles), expected, rtol=1e-15)


def test_a_table_keeps_them_too():
    near_zeros = np.add.outer(np.arange(-8, 9) * math.pi / 2, np.geomspace(1e-17, 0.1, 1000))
    angles = np.stack([near_zeros, -near_zeros, near_zeros / 3]).T
    np.testing.assert_allclose(by_table(angles), [np.cos(angles), np.sin(angles)], rtol=1e-15)
    angles = angles[abs(angles) < 3.99]
    expected = [np.cos(angles), np.sin(angles)]
    np.testing.assert_allclose(by_table(angles, 2.0**-12), expected, rtol=1e-15)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
@pytest.mark.parametrize("std", [1e-9, 1e-3, 0.03, 0.2])
def test_long_arrays_of_like_elements_match_the_printed_form(rule, std):
    m, means = multiprecision(60), np.linspace(0.2, 0.7, 5000)
    result = rp.propagate(rule(rp.measured(means, std)), "rules")
    exact = [rule.printed(m, m.context.mpf(E), m.context.mpf(std) ** 2) for E in means[::250]]
    found = np.transpose([result.mean, result.variance])[::250]
    np.testing.assert_allclose(found, np.array(exact, dtype=float), rtol=1e-14)


@pytest.mark.parametrize(
    "rule", [rule for rule in (*rp.rules().values(), *UNLISTED.values()) if rule.domain], ids=repr
)
def test_a_built_in_domain_is_a_range_of_means_that_narrows_with_the_variance(rule):
    E, D = np.meshgrid(np.linspace(-3, 3, 601), np.r_[0, np.geomspace(1e-6, 30, 100)])
    inside = np.all(rule.domain(NUMPY, E, D), axis=0).astype(int)
    assert (np.diff(inside, axis=0) <= 0).all()
    assert (np.diff(inside, axis=1, prepend=0) == 1).sum(axis=1).max() == 1


def test_a_hole_in_a_users_domain_is_found_between_the_extremes():
    holed = rp.Rule(
        name="holed",
        function=lambda m, x: x,
        moments=lambda m, E, D: (E, D),
        domain=lambda m, E, D: (m.abs(E) > 1,),
    )
    with pytest.raises(rp.DomainError, match="index 1"):
        rp.propagate(holed(rp.measured([-2, 0, 2], 0.1)), "rules")
