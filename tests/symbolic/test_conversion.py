"""Formulas survive the way to SymPy and back."""

import itertools
import math
import random

import numpy as np
import pytest
import sympy
from scipy import special

import rodeprop as rp
from rodeprop._functions.libraries import resolve
from rodeprop._functions.registry import PUBLIC

x, y = sympy.symbols("x y")
INPUTS = {"x": rp.normal(0.4, 0.01, name="x"), "y": rp.normal(1.7, 0.01, name="y")}


def nominal(expr):
    return rp.propagate(expr, method="taylor").mean


def value_at(term, point):
    """The value of a SymPy expression, once it has been made a formula of exact inputs."""
    return nominal(rp.from_sympy(term, {name: rp.normal(at, 0) for name, at in point.items()}))


@pytest.mark.parametrize("name", PUBLIC)
def test_each_function_keeps_the_values_of_numpy_or_scipy_both_ways(name):
    function = PUBLIC[name]
    names = "xyz"[: len(function.arguments)]
    term = rp.to_sympy(rp.parse(f"{name}({', '.join(names)})"))
    tested = 0
    for values in itertools.product((-2.6, -0.4, 0.7, 1.9), repeat=len(names)):
        with np.errstate(invalid="ignore"):
            wanted = resolve(function.ufuncs[0])(*values)
        if np.isfinite(wanted):
            point = dict(zip(names, values, strict=True))
            assert float(term.subs(point)) == pytest.approx(wanted, rel=1e-14)
            assert value_at(term, point) == pytest.approx(wanted, rel=1e-14)
            tested += 1
    assert tested


@pytest.mark.parametrize("text", ["cbrt(x)", "y*cbrt(x)", "lgamma(x)", "sinc(x)", "j1(x)"])
def test_a_function_that_sympy_writes_in_several_comes_back_as_itself(text):
    assert str(rp.from_sympy(rp.to_sympy(rp.parse(text)))) == text


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (sympy.sinc(x), math.sin(-0.4) / -0.4),
        (sympy.loggamma(200 * y), math.lgamma(340)),
        (sympy.log(abs(sympy.gamma(200 * y))), math.lgamma(340)),
        (sympy.Max(x, y, x * y, 1), 1.7),
        (sympy.Min(x, y, x * y, 1), -0.68),
        (sympy.Min(1, sympy.Max(x, 0)), 0),
        (sympy.besselj(0, x * y), special.j0(0.68)),
        (sympy.besselj(1.0, x), special.j1(-0.4)),
        (sympy.real_root(x, 3), -(0.4 ** (1 / 3))),
        (3 * sympy.real_root(x * y, 5) / y, -3 * 0.68**0.2 / 1.7),
        (sympy.sign(y) * sympy.cbrt(abs(x)), 0.4 ** (1 / 3)),
        (abs(sympy.exp(x)) + sympy.conjugate(y), math.exp(-0.4) + 1.7),
    ],
    ids=str,
)
def test_sympys_own_spellings(term, value):
    assert value_at(term, {x: -0.4, y: 1.7}) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("name", ["log1p", "expm1"])
def test_a_small_argument_keeps_its_digits_both_ways(name):
    term = rp.to_sympy(rp.parse(f"{name}(x)"))
    result = rp.propagate(rp.from_sympy(term, {x: rp.normal(1e-18, 1e-19)}))
    assert (result.mean, result.std) == pytest.approx((1e-18, 1e-19), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "text", ["-x**y/3 - 2.5e-7*y", "1/sqrt(x*y)", "2**-x", "pi*exp(-x)/y**1.5", "x**(1/3)"]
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
        (sympy.Matrix([x]), "one SymPy expression"),
        (sympy.zeta(x), "no counterpart of SymPy's zeta"),
        (sympy.besselj(2, x), r"only besselj\(0, x\) and besselj\(1, x\)"),
        (sympy.besselj(y, x), "only besselj"),
        (sympy.elliptic_e(x, y), r"only elliptic_e\(x\)"),
        (sympy.Piecewise((x, x > 0), (y, x < -1)), "Piecewise may have no value"),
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


def test_the_larger_of_numbers_that_are_not_real_is_refused():
    with pytest.raises(rp.DomainError, match="no real value"):
        rp.to_sympy(rp.parse("maximum(x, sqrt(y - y - 1))"))


def test_an_array_is_refused():
    with pytest.raises(rp.InputError, match="one element"):
        rp.to_sympy(rp.measured([1, 2], 0.1))
