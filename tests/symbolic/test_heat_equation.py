"""The proofs by the heat equation refute what is wrong, and the results run outside rodeprop."""

from dataclasses import replace

import pytest
import sympy

import rodeprop as rp
from rodeprop._rules.joint import JointRule
from rodeprop._rules.registry import JOINT, UNLISTED
from rodeprop._symbolic.algebra.special import Owen
from rodeprop._symbolic.verification import checks_of
from rodeprop._symbolic.verify.checks import CheckError
from rodeprop._symbolic.verify.quadrature import in_numbers
from tests.rules.truth import clipped, mp, of_erf, of_line_pieces

RULES = {name: UNLISTED[name] for name in ("sinh", "cosh", "erf", "erfc", "abs", "sign")} | JOINT


def outcomes(rule):
    return {check.name: check.outcome for check in checks_of(rule, 10)}


def first_check(rule):
    return next(checks_of(rule, 10))


def planted(name, change):
    """A rule whose mean and variance are `change(m, E, D, mean, variance)`; E may be a lead."""
    rule = RULES[name]
    if not isinstance(rule, JointRule):
        return replace(rule, moments=lambda m, E, D: change(m, E, D, *rule.moments(m, E, D)))

    def linear_part(m, means, D):
        mean, slopes, rest = rule.linear_part(m, means, D)
        mean, rest = change(m, means[0], D, mean, rest)
        return mean, slopes, rest

    return replace(rule, linear_part=linear_part)


@pytest.mark.parametrize("name", RULES)
def test_a_variance_that_is_off_by_a_thousandth_fails(name):
    rule = planted(name, lambda m, E, D, mean, variance: (mean, variance * 1001 / 1000))
    assert first_check(rule).outcome == "failed"
    with pytest.raises(CheckError, match="the variance is"):
        in_numbers(rule)


def test_a_misprint_fails_as_a_printed_form():
    def printed(m, E, D):
        return RULES["abs"].printed(m, E, D)[0], D

    found = outcomes(replace(RULES["abs"], printed=printed))
    assert [name for name in found if found[name] == "failed"] == ["Printed form"]


@pytest.mark.parametrize("name", RULES)
def test_a_wrong_mean_fails(name):
    rule = planted(name, lambda m, E, D, mean, variance: (mean + D**3 / 1000, variance))
    assert first_check(rule).outcome == "failed"


@pytest.mark.parametrize("name", ["erf", "abs", "sign", "maximum"])
def test_a_wrong_slope_fails(name):
    rule = RULES[name]
    if isinstance(rule, JointRule):  # the variance is made of these slopes

        def linear_part(m, means, D):
            mean, slopes, rest = rule.linear_part(m, means, D)
            return mean, [slope * 1001 / 1000 for slope in slopes], rest

        wrong = replace(rule, linear_part=linear_part)
    else:
        wrong = replace(rule, slope=lambda m, E, D: rule.slope(m, E, D) * 1001 / 1000)
    assert first_check(wrong).outcome == "failed"


def test_a_wrong_slope_fails_where_sympy_does_the_integral():
    check = first_check(replace(RULES["sinh"], slope=lambda m, E, D: m.cosh(E)))
    assert (check.outcome, check.detail[:14]) == ("failed", "the mean slope")


def test_a_solution_with_other_initial_values_fails():
    found = outcomes(planted("sign", lambda m, E, D, mean, variance: (-mean, variance)))
    assert found["Gaussian integral"] == found["Taylor expansion"] == found["Limit"] == "failed"


def test_first_order_fails_though_it_obeys_the_equation_on_each_side_of_the_kink():
    check = first_check(planted("abs", lambda m, E, D, mean, variance: (m.abs(E), D)))
    assert check.outcome == "failed"
    assert "across a kink" in check.detail


def test_a_solution_that_is_unbounded_at_the_kink_is_not_proved():
    """The density obeys the equation, and vanishes with D wherever E is not 0."""
    found = outcomes(
        planted("abs", lambda m, E, D, mean, var: (mean, var + m.pdf(E / m.sqrt(D)) / m.sqrt(D)))
    )
    assert (found["Gaussian integral"], found["Numbers"]) == ("unproved", "failed")


def test_a_declared_rule_with_two_kinks_is_proved():
    def moments(m, E, D):
        below, above = m.cdf((-1 - E) / m.sqrt(D)), m.cdf((E - 2) / m.sqrt(D))
        return 2 * (above - below), 4 * (above + below - (above - below) ** 2)

    steps = rp.Rule(
        name="steps", function=lambda m, x: m.sign(x + 1) + m.sign(x - 2), moments=moments
    )
    assert rp.verify(steps).proved
    assert "heat equation" in rp.derive(steps).markdown()


@pytest.mark.parametrize(("h", "width"), [("0.8", "0.6"), ("-13", "1e-20"), ("20", "0.99")])
def test_owens_function_and_its_derivatives_are_those_of_its_integral(h, width):
    def integral(weight):
        def integrand(share):
            t = 1 - w + w * share
            return weight(t) * mp.exp(-k * k * (t * t - (1 - w) ** 2) / 2)

        area = mp.quad(integrand, [0, 0.1, 0.4, 1], method="gauss-legendre")
        return w * area * mp.exp(-k * k * (1 + (1 - w) ** 2) / 2) / (2 * mp.pi)

    k, w, symbols = mp.mpf(h), mp.mpf(width), sympy.symbols("h w")
    start = 1 + (1 - w) ** 2
    expected = {
        Owen(*symbols): integral(lambda t: 1 / (1 + t * t)),
        Owen(*symbols).diff(symbols[0]): integral(lambda t: -k),
        Owen(*symbols).diff(symbols[1]): mp.exp(-k * k * start / 2) / (2 * mp.pi * start),
    }
    at = dict(zip(symbols, map(sympy.Rational, (h, width)), strict=True))
    for term, truth in expected.items():
        assert abs(mp.mpf(str(term.subs(at).evalf(40, maxn=300))) / truth - 1) < 1e-35


def as_function(derivation):
    exec(derivation.python(), scope := {})
    return scope["moments"]


@pytest.mark.parametrize(("mean", "std"), [(0.4, 0.5), (12, 0.125), (0.4, 2.0**-40), (2e3, 128)])
def test_the_variance_of_erf_keeps_its_digits_in_sympy_and_in_python(mean, std):
    derivation, variance = rp.derive("erf"), of_erf(mean, std)[1] ** 2
    on_floats = sympy.lambdify(sympy.symbols("E_x D_x"), derivation.variance)
    exactly = {"E_x": sympy.Rational(mean), "D_x": sympy.Rational(std**2)}
    assert float(derivation.variance.subs(exactly)) == pytest.approx(variance, rel=1e-13, abs=0)
    assert as_function(derivation)(mean, std**2)[1] == pytest.approx(variance, rel=1e-14, abs=0)
    if std > 0.1:  # the printed form cancels below that, as Rode's do
        assert on_floats(mean, std**2) == pytest.approx(variance, rel=1e-12, abs=0)


def test_the_rule_for_clip_is_derived_for_any_limits():
    moments = as_function(rp.derive("clip"))
    mean, std, _ = of_line_pieces(clipped(-0.5, 2), 0.25, 1.5)
    assert moments(0.25, 1.5**2, low=-0.5, high=2) == pytest.approx((mean, std**2), rel=1e-14)
    assert moments(0.25, 1, low=3, high=2) == pytest.approx((2, 0), abs=1e-300)
