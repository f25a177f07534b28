"""`verify` of a whole formula, and the algebra that its proofs rest on."""

from types import SimpleNamespace

import pytest
import sympy

import rodeprop as rp
from rodeprop._symbolic.verify.formula.derivations import verify_derivation
from rodeprop._symbolic.verify.formula.evaluation import value_at
from rodeprop._symbolic.verify.formula.identity import vanishes

A, B = rp.correlated([1, 2], [[0.04, 0.01], [0.01, 0.09]], ["a", "b"])
U, W = rp.uniform(1, 0.3, name="u"), rp.lognormal(2, 0.3, name="w")
ROWS = rp.from_samples({"p": [1, 2, 3, 7], "q": [15, 14, 17, 19]})
EXACT, SERIES = ["proved", "proved", "passed"], ["skipped", "proved", "passed"]


def outcomes(report):
    return [check.outcome for check in report]


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        (rp.exp(A) * B, EXACT),
        (rp.erf(A), EXACT),
        (rp.maximum(A, B), ["proved", "skipped", "passed"]),
        (rp.sin(U) + 1 / W, EXACT),
        (rp.poisson(9) ** 2, ["proved", "skipped", "passed"]),
        (rp.parse("l/(2*sin(t))"), SERIES),
        (rp.parse("abs(x)/y"), SERIES),
        (A / B, SERIES),
        (U / (W + rp.poisson(40)), SERIES),
        (ROWS["p"] / ROWS["q"], ["skipped", "unproved", "passed"]),
        (rp.parse("arccos(x) + sqrt(y)"), SERIES),
        (rp.tan(abs(rp.normal(0, 0.1))), ["skipped", "unproved", "skipped"]),
    ],
    ids=str,
)
def test_what_is_proved(formula, wanted):
    assert outcomes(rp.verify(formula)) == wanted


def test_the_report_says_what_it_leaves_open():
    assert "not bounded" in rp.verify(rp.parse("1/x")).checks[1].detail
    assert "not checked" in rp.verify(rp.parse("log(x)")).checks[1].detail


def planted(formula, change):
    """Check a derivation after `change` has given some of its attributes other values."""
    true = rp.derive(formula)
    names = ("mean", "variance", "terms", "order", "method", "status")
    wrong = SimpleNamespace(**{name: getattr(true, name) for name in names} | change(true))
    return verify_derivation(formula, wrong, 10)


@pytest.mark.parametrize(
    ("formula", "order", "which"),
    [(A / B, 1, 0), (A / B, 2, 1), (rp.tan(U), 2, 0), (ROWS["p"] / ROWS["q"], 2, 1)],
    ids=str,
)
def test_an_error_in_a_term_of_a_series_is_caught(formula, order, which):
    def change(true):
        terms = [list(pair) for pair in true.terms]
        terms[order][which] *= sympy.Rational(1_000_001, 1_000_000)
        mean, variance = map(sum, zip(*terms, strict=True))
        return {"terms": terms, "mean": mean, "variance": variance}

    report = planted(formula, change)
    assert outcomes(report) == ["skipped", "failed", "failed"]
    assert f"{('mean', 'variance')[which]}'s term of order {order}" in report.checks[1].detail


def test_a_series_must_be_the_sum_of_all_its_terms():
    assert not planted(A / B, lambda true: {"mean": true.mean - true.terms[2][0]})
    assert not planted(A / B, lambda true: {"order": 3})


@pytest.mark.parametrize(
    ("formula", "name"),
    [(rp.parse("cos(x**2)"), "mean"), (rp.exp(A) * B, "variance"), (rp.sin(U), "variance")],
    ids=str,
)
def test_an_error_in_a_closed_form_fails_each_check(formula, name):
    report = planted(formula, lambda true: {name: getattr(true, name) * sympy.Rational(1001, 1000)})
    assert outcomes(report) == ["failed"] * 3


def test_an_error_past_the_expansion_fails_the_integral():
    report = planted(A * B, lambda true: {"variance": true.variance + sympy.Symbol("C_a_b") ** 20})
    assert outcomes(report) == ["failed", "proved", "passed"]


def test_an_error_in_an_inverse_result_is_caught():
    report = planted(rp.parse("log(x)"), lambda true: {"variance": 2 * true.variance})
    assert outcomes(report) == ["skipped", "failed", "failed"]


def test_a_wrong_rule_in_a_formula_is_caught():
    cube = rp.Rule(name="cube", function=lambda m, x: x**3, moments=lambda m, E, D: (E**3, D))
    assert not rp.verify(2 * cube(rp.symbol("x")))


def test_a_check_that_runs_out_of_time_is_not_proved(monkeypatch):
    def endless(*_):
        while True:
            pass

    derivation = rp.derive(A / B)
    monkeypatch.setattr("rodeprop._symbolic.verify.formula.equality.vanishes", endless)
    report = verify_derivation(A / B, derivation, 0.3)
    assert (report.passed, report.proved) == (True, False)
    assert report.checks[1].detail == "stopped after 0.3 s"


def test_text_is_the_name_of_a_rule():
    with pytest.raises(rp.InputError, match="no rule named 'x'"):
        rp.verify("x")
    with pytest.raises(rp.InputError, match="parse"):
        rp.verify("x/y")


x, y = sympy.symbols("x y", real=True)


@pytest.mark.parametrize(
    ("left", "right", "near_miss"),
    [
        (sympy.sqrt(x**2 + 2 * x + 1), abs(x + 1), x + 1),
        (sympy.log(x**2 * y**2), 2 * sympy.log(abs(x * y)), sympy.log(abs(x * y))),
        (sympy.sqrt(x * y) / x, sympy.sign(x) * sympy.sqrt(y / x), sympy.sqrt(y / x)),
        (sympy.Max(x, y) + sympy.Min(x, y), x + y, 2 * x),
        (sympy.sin(2 * x), 2 * sympy.tan(x) * sympy.cos(x) ** 2, 2 * sympy.sin(x)),
        (sympy.cosh(x) ** 2, 1 + sympy.sinh(x) ** 2, 1 - sympy.sinh(x) ** 2),
        (4**x * sympy.sqrt(6), 2 ** (2 * x + sympy.S.Half) * sympy.sqrt(3), 4**x * sympy.sqrt(5)),
        (1 / (1 + sympy.sqrt(x)), (1 - sympy.sqrt(x)) / (1 - x), (1 + sympy.sqrt(x)) / (1 - x)),
        (sympy.exp(1 / x) * sympy.exp(1 / (x + 1)), sympy.exp((2 * x + 1) / (x**2 + x)), 1),
        (sympy.sqrt(1 - x), sympy.sqrt((1 - sympy.sqrt(x)) * (1 + sympy.sqrt(x))), 1 - x),
        (sympy.erfc(-x), 1 + sympy.erf(x), 1 - sympy.erf(x)),
    ],
    ids=str,
)
def test_an_identity_is_proved_and_a_near_miss_is_not(left, right, near_miss):
    assert vanishes(left - right)
    assert not vanishes(left - near_miss)


def test_what_is_nowhere_real_is_not_proved():
    assert not vanishes(sympy.sqrt(-1 - x**2))


def test_rounding_is_no_counterexample():
    lost = value_at(sympy.cosh(x) - 1, {x: sympy.Rational(1, 10**100)})
    assert not lost.differs_from(value_at(x**2 / 2, {x: sympy.Rational(1, 10**100)}))
    assert value_at(sympy.cosh(x) - 1, {x: sympy.S.One}).differs_from(lost)
