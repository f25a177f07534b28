"""Formulas survive the way to SymPy and back."""

import math
import random

import pytest
import sympy

import rodeprop as rp
from rodeprop._functions.registry import PUBLIC

x, y = sympy.symbols("x y")
INPUTS = {"x": rp.normal(0.4, 0.01, name="x"), "y": rp.normal(1.7, 0.01, name="y")}


def nominal(expr):
    return rp.propagate(expr, method="taylor").mean


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}({', '.join('xyx'[: len(f.arguments)])})" for name, f in PUBLIC.items()),
        *("-x**y/3 - 2.5e-7*y", "1/sqrt(x*y)", "2**-x", "pi*exp(-x)/y**1.5", "x**(1/3)"),
    ],
)
def test_there_and_back(text):
    expr = rp.parse(text, INPUTS)
    term = rp.to_sympy(expr)
    assert float(term.subs({x: 0.4, y: 1.7})) == pytest.approx(nominal(expr), rel=1e-14)
    assert nominal(rp.from_sympy(term, INPUTS)) == pytest.approx(nominal(expr), rel=1e-14)


def test_constants_become_exact():
    term = rp.to_sympy(rp.parse("0.1*x + y**(1/3) + pi"))
    assert term == x / 10 + sympy.cbrt(y) + sympy.pi


def test_names_are_never_evaluated_and_inputs_stay_distinct():
    assert rp.to_sympy(rp.parse("E*I")) == sympy.Symbol("E") * sympy.Symbol("I")
    assert len(rp.to_sympy(rp.symbol("x") - rp.symbol("x")).free_symbols) == 2


def test_a_users_rule_is_spelt_out():
    rule = rp.Rule(
        name="half", function=lambda m, x: 0.5 * x, moments=lambda m, E, D: (E / 2, D / 4)
    )
    assert rp.to_sympy(rule(rp.symbol("x"))) == x / 2


def test_a_symbol_is_one_input_and_roots_keep_their_rule():
    assert rp.derive(rp.from_sympy(x * y + x)).mean == sympy.sympify("E_x*E_y + E_x")
    assert rp.derive(rp.from_sympy(sympy.sqrt(x))).status == "inverse"
    assert nominal(rp.from_sympy(sympy.sec(x) * y, {x: 0, "y": INPUTS["y"]})) == 1.7


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (sympy.log(x, 10, evaluate=False), math.log10(0.4)),
        (sympy.log(x, y, evaluate=False), math.log(0.4, 1.7)),
        (x * sympy.log(8, 2, evaluate=False), 1.2),
        (y * sympy.UnevaluatedExpr(x + 1) ** 2, 1.7 * 1.96),
    ],
)
def test_an_unevaluated_form(term, value):
    assert nominal(rp.from_sympy(term, INPUTS)) == pytest.approx(value, rel=1e-14)


def random_text(rng, depth):
    """A formula that is positive, written with signs and inverses that SymPy would tidy away."""
    if not depth:
        return rng.choice(["x", "y", "1", "2", "0.5", "pi", "(1/3)"])
    forms = ["({}+{})", "({}*{})", "({}/{})", "(-{}/-{})", "({}--{})", "({}**-1)", "({}**-2)"]
    forms += ["({}**(-1/2))", "({}**0)", "sqrt({})", "exp(-sin({}))", "log(2+{},3+{})", "(2**-x)"]
    return rng.choice(forms).format(*(random_text(rng, rng.randrange(depth)) for _ in "ab"))


@pytest.mark.parametrize("seed", range(4))
def test_random_unevaluated_forms_keep_their_value(seed):
    rng = random.Random(seed)
    for text in (random_text(rng, 4) for _ in range(25)):
        value = float(sympy.parse_expr(text).subs({x: 0.4, y: 1.7}))
        expr = rp.from_sympy(sympy.parse_expr(text, evaluate=False), INPUTS)
        assert nominal(expr) == pytest.approx(value, rel=1e-12), text


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("x + 1", "rp.parse"),
        (sympy.Eq(x, 1), "one SymPy expression"),
        (sympy.gamma(x), "gamma"),
        (sympy.Function("f")(x), "no counterpart"),
        (sympy.Derivative(sympy.sin(x), x), "Derivative; use doit"),
        (sympy.IndexedBase("a")[1], "Indexed"),
        (sympy.I * x, "real"),
        (x + sympy.oo, "finite"),
        (x * sympy.Integer(10) ** 400, "float"),
    ],
)
def test_what_has_no_counterpart_is_refused(term, words):
    with pytest.raises(rp.InputError, match=words):
        rp.from_sympy(term)


def test_an_array_is_refused():
    with pytest.raises(rp.InputError, match="one element"):
        rp.to_sympy(rp.measured([1, 2], 0.1))
