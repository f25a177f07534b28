"""`rodeprop.testing`, on formulas from textbooks and on slips in them."""

import math
import subprocess
import sys

import pytest
import sympy

import rodeprop as rp
from rodeprop.testing import assert_moments, assert_rule

GOODMAN = "E_y^2*D_x + E_x^2*D_y + D_x*D_y"
FOLDED = "sqrt(2*D_x/pi)*exp(-E_x^2/(2*D_x)) + E_x*erf(E_x/sqrt(2*D_x))"
A, B = "(D_x/E_x^2)", "(D_y/E_y^2)"
GAP = "sqrt(D_x + D_y - 2*C_x_y)"
SHARE = f"(1 + erf((E_x - E_y)/{GAP}/sqrt(2)))/2"
UNIFORM, COUNT = rp.uniform(1, 0.5, name="u"), rp.poisson(30, name="n")
LOGNORMAL = rp.lognormal(2, 0.3, name="w")

# A formula, its claims, and a slip to make in the last claim: (right, wrong).
TEXTBOOK = {
    "Goodman": ("x*y", {"mean": "E_x*E_y", "variance": GOODMAN}, ("+ D_x*D_y", "- D_x*D_y")),
    "correlated product": (
        "x*y",
        {"variance": f"{GOODMAN} + 2*E_x*E_y*C_y_x + C_x_y^2"},
        ("C_x_y^2", "2*C_x_y^2"),
    ),
    "ratio": (
        "x/y",
        {"order": 1, "mean": "E_x/E_y - C_x_y/E_y^2 + D_y*E_x/E_y^3"},
        ("- C_x_y", "+ C_x_y"),
    ),
    "ratio to order 3": (
        "x/y",
        {
            "order": 3,
            "variance": f"(E_x/E_y)^2*({A} + {B} + 3*{A}*{B} + 8*{B}^2 + 15*{A}*{B}^2 + 69*{B}^3)",
        },
        ("69", "68"),
    ),
    "lognormal": (
        "exp(x)",
        {"mean": "exp(E_x + 0.5*D_x)", "variance": "(exp(D_x) - 1)*exp(2*E_x + D_x)"},
        ("+ D_x)", "+ 2*D_x)"),
    ),
    "logarithm": (
        "log(x)",
        {"order": 2, "mean": f"log(E_x) - {A}/2 - 3*{A}^2/4", "variance": f"{A} + 5*{A}^2/2"},
        ("5*", "3*"),
    ),
    "GUM 5.1.2, note": (
        "x*sin(y)",
        {
            "order": 2,
            "variance": "sin(E_y)^2*D_x + (E_x*cos(E_y))^2*D_y + cos(2*E_y)*D_x*D_y"
            " + E_x^2*(sin(E_y)^2/2 - cos(E_y)^2)*D_y^2",
        },
        ("^2/2", "^2"),
    ),
    "pendulum": (
        "2*pi*sqrt(L/g)",
        {"order": 1, "variance": "(pi*sqrt(E_L)/sqrt(E_g))^2*(D_L/E_L^2 + D_g/E_g^2)"},
        ("+ D_g", "- D_g"),
    ),
    "folded normal": (
        "abs(x)",
        {"mean": FOLDED, "variance": f"E_x^2 + D_x - ({FOLDED})^2"},
        ("+ E_x*erf", "- E_x*erf"),
    ),
    "Clark": (
        "maximum(x, y)",
        {"mean": f"E_y + (E_x - E_y)*{SHARE} + {GAP}*exp(-((E_x - E_y)/{GAP})^2/2)/sqrt(2*pi)"},
        ("2*pi", "pi"),
    ),
    "uniform phase": (
        rp.cos(UNIFORM),
        {"mean": "cos(E_u)*sin(sqrt(3*D_u))/sqrt(3*D_u)"},
        ("3*D_u", "2*D_u"),
    ),
    "square of a count": (COUNT**2, {"variance": "4*E_n^3 + 6*E_n^2 + E_n"}, ("6*", "2*")),
    "root of a count": (rp.sqrt(COUNT), {"order": 1, "variance": "1/4"}, ("4", "2")),
    "lognormal input": (1 / LOGNORMAL, {"mean": "(1 + D_w/E_w^2)/E_w"}, ("1 +", "1 -")),
}


@pytest.mark.parametrize(("formula", "claims", "slip"), TEXTBOOK.values(), ids=TEXTBOOK)
def test_a_textbook_is_right_and_a_slip_is_caught(formula, claims, slip):
    assert_moments(formula, **claims)
    name, text = list(claims.items())[-1]
    with pytest.raises(AssertionError, match=f"the claim is wrong: the {name}"):
        assert_moments(formula, **claims | {name: text.replace(*slip)})


def first_line(formula, **claims):
    with pytest.raises(AssertionError) as caught:
        assert_moments(formula, **claims)
    return str(caught.value).splitlines()[0]


def test_the_first_term_that_differs_is_named():
    line = first_line("log(x)", variance=f"{A} + 3*{A}^2/2 + {A}^3", order=3)
    assert "coefficient of D_x**2 is 3/(2*E_x**4), not 5/(2*E_x**4)" in line
    line = first_line("x*y", variance="E_y^2*D_x + E_x^2*D_y")
    assert line.endswith("coefficient of D_x*D_y is 0, not 1")


def test_terms_past_the_order_are_let_be_but_a_missing_one_is_not():
    assert_moments("exp(x)", mean="exp(E_x + D_x/2 + D_x^3)", order=2)
    assert "D_x**3" in first_line("exp(x)", mean="exp(E_x + D_x/2 + D_x^3)", order=3)
    assert "D_x**2 is 0" in first_line("exp(x)", mean="exp(E_x)*(1 + D_x/2)", order=2)


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("cos(x)", "cos(E_x)*exp(-D_x/2) + D_x^40"),  # past any expansion, and below rounding
        ("x", "E_x*(1 + 1e-30)"),
        # These two obey the heat equation off the kink, and the numbers are 500 deviations away.
        (abs(rp.normal(5, 0.01, name="x")), "abs(E_x)"),
        (abs(rp.normal(5, 0.01, name="x")), f"{FOLDED} + exp(-E_x^2/(2*D_x))/sqrt(D_x)"),
        (rp.normal(-5, 0.01, name="x"), "2*log(sqrt(exp(E_x))) + log(E_x) - log(2*E_x) + log(2)"),
    ],
)
def test_a_claim_that_is_all_but_right_does_not_pass(formula, mean):
    assert first_line(formula, mean=mean).startswith("the claim is ")


def test_a_series_is_not_exact():
    assert "wrong" in first_line("1/x", mean=f"(1 + {A})/E_x")
    # This one is right as far as the expansion goes.
    far = rp.normal(1, 1e-4, name="x")
    line = first_line(1 / far, mean=f"(1 + {A} + 3*{A}^2 + 15*{A}^3 + 105*{A}^4)/E_x")
    assert "not proved: no closed form" in line
    line = first_line(1 / far, variance=f"({A} + 8*{A}^2 + 69*{A}^3 + 696*{A}^4)/E_x^2")
    assert "not proved: no closed form" in line


def test_a_series_keeps_to_the_side_of_a_kink_that_the_numbers_are_on():
    assert_moments(abs(rp.normal(-3, 0.1, name="x")), mean="-E_x", variance="D_x", order=2)
    assert_moments("abs(x)", mean="abs(E_x)", order=2)
    assert "wrong" in first_line("abs(x)", mean="E_x", order=2)
    assert "kink" in first_line(abs(rp.normal(0, 1, name="x")), variance="D_x", order=1)
    mixed = abs(rp.normal(0, 1, name="x")) + rp.symbol("y")
    assert "kink" in first_line(mixed, variance="D_x + D_y", order=1)
    assert "pole" in first_line(1 / rp.normal(0, 1, name="x"), variance="D_x/E_x^4", order=1)


def test_a_series_needs_its_moments_and_a_claim_that_expands():
    heavy = rp.student_t(5, 0.1, 4, name="x")
    assert "no finite moment of order 4" in first_line(1 / heavy, mean="1/E_x", order=2)
    assert "no power series" in first_line("abs(x)", mean=FOLDED, order=2)


def test_sympy_and_numbers_are_claims_too():
    x, E, D = sympy.symbols("x E_x D_x", positive=True)
    assert_moments(x**2, mean=E**2 + D, variance=2.0 * D * (2 * E**2 + D))
    assert_moments("x - x + 3", mean=3, variance=0)
    assert "wrong" in first_line("x", variance=0)


@pytest.mark.parametrize(
    ("formula", "claims", "words"),
    [
        ("x", {}, "nothing to check"),
        ("x", {"order": 2}, "nothing to check"),
        ("x", {"mean": "E_y"}, "holds E_y; write it in E_x, D_x"),
        ("x", {"mean": "x"}, "holds x"),
        (UNIFORM * COUNT, {"mean": "E_u*E_n + C_u_n"}, "no covariance"),
        ("x", {"mean": "__import__('os').getpid()"}, "in the claimed mean"),
        ("x", {"mean": [1]}, "not list"),
        ("x", {"mean": "E_x", "order": 0}, "order must"),
        ("x", {"mean": "E_x", "order": 1.5}, "order must"),
        (None, {"mean": "1"}, "formula must"),
        (rp.normal([1, 2], 0.1), {"mean": "1"}, "scalar"),
    ],
)
def test_a_mistake_in_the_call_is_no_assertion_error(formula, claims, words):
    with pytest.raises(rp.InputError, match=words):
        assert_moments(formula, **claims)


def test_a_claim_that_runs_out_of_time_does_not_pass():
    formula = "sqrt(1 - cos(a)^2*cos(b)^2*cos(c)^2)/(d + e + f)"
    assert "not proved: stopped after" in first_line(formula, variance=0, order=9, time_limit=0.4)


def test_rules():
    def negative(factor):
        return rp.Rule(name="n", function=lambda m, x: -x, moments=lambda m, E, D: (-E, factor * D))

    assert_rule(negative(1))
    with pytest.raises(AssertionError, match=r"(?s)the rule is wrong: .*D\^1.*FAILED"):
        assert_rule(negative(2))
    for other in (None, rp.parse("x/y")):
        with pytest.raises(rp.InputError, match="takes a Rule"):
            assert_rule(other)


def test_a_rule_that_passes_but_is_not_proved_is_refused(monkeypatch):
    monkeypatch.setattr("rodeprop._symbolic.verify.checks.equal", lambda *_: False)
    with pytest.raises(AssertionError, match="the rule is not proved"):
        assert_rule("square")


def test_pytest_shows_no_frame_of_ours():
    with pytest.raises(AssertionError) as caught:
        assert_moments("x", mean="2*E_x", order=1)
    assert [entry.path.name for entry in caught.traceback.filter(caught)] == ["test_testing.py"]


def test_it_loads_on_first_use_and_needs_neither_pytest_nor_assert_statements():
    code = (
        "import sys, rodeprop as rp\n"
        "print('sympy' in sys.modules)\n"
        "try: rp.testing.assert_moments('x', mean='2*E_x', order=1)\n"
        "except AssertionError: print('raised')\n"
        "from rodeprop import testing\n"
        "print(testing is rp.testing, 'pytest' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-O", "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "raised", "True", "False"], done.stderr


def test_constants_that_were_worked_out_in_floats():
    length, period = rp.normal(1, 0.01, name="L"), rp.normal(2, 0.01, name="T")
    law = "(4*pi^2*E_L/E_T^2)^2*(D_L/E_L^2 + 4*D_T/E_T^2)"
    assert_moments(4 * math.pi**2 * length / period**2, variance=law, order=1)
    with pytest.raises(AssertionError, match="rounding of a float constant"):
        assert_moments(math.sqrt(7) * length, variance="7*D_L")


def test_a_true_moment_of_a_count_is_right_through_any_order():
    square = rp.poisson(30, name="n") ** 2
    assert_moments(square, variance="4*E_n^3 + 6*E_n^2 + E_n", order=1)
    with pytest.raises(AssertionError, match="wrong"):
        assert_moments(square, variance="5*E_n^3", order=1)
