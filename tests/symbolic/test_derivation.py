"""The symbols of a derivation are true, and say what `propagate` says."""

import random

import numpy as np
import pytest
import sympy
from scipy import integrate, stats
from sympy.simplify.fu import TR7

import rodeprop as rp

E_x, D_x, E_y, D_y = sympy.symbols("E_x D_x E_y D_y")


def numbers(derivation, values=None):
    values = values or derivation.values
    return [float(term.subs(values).evalf(30)) for term in (derivation.mean, derivation.variance)]


def test_symbols_are_plain_so_that_names_substitute():
    derivation = rp.derive(rp.symbol("x") * rp.symbol("y"))
    assert derivation.mean == E_x * E_y
    assert derivation.variance == E_x**2 * D_y + E_y**2 * D_x + D_x * D_y
    assert derivation.mean.subs({"E_x": 2, "E_y": 3}) == 6
    assert derivation.values == {}


@pytest.mark.parametrize("name", rp.rules())
def test_a_rule_by_name_gives_what_the_rule_computes(name):
    rule, derivation = rp.rules()[name], rp.derive(name)
    result = rp.propagate(rule(rp.measured(0.6, 0.05)), method="rules")
    found = numbers(derivation, {E_x: 0.6, D_x: 0.0025})
    assert found == pytest.approx([result.mean, result.variance], rel=1e-11)
    assert derivation.status == result.status


@pytest.mark.parametrize(
    "text", ["cos(arccos(x))", "arccos(cos(x))", "sqrt(x**2)", "sqrt(x)**2", "exp(log(x))"]
)
def test_a_chain_returns_its_input_and_says_what_it_assumes(text):
    derivation = rp.derive(rp.parse(text))
    assert (derivation.mean, derivation.variance, derivation.status) == (E_x, D_x, "inverse")
    assert any("quantity" in line and "is Gaussian" in line for line in derivation.assumptions)


def test_a_long_chain_stays_small():
    y = rp.symbol("x")
    for _ in range(50):
        y = rp.cos(rp.arccos(y))
    assert rp.derive(y).variance == D_x


@pytest.mark.parametrize(
    ("text", "mean", "std"),
    [("sqrt(x**2)", 0, 1), ("arccos(cos(x))", 4, 0.1), ("arccos(cos(x)) + x", -1, 0.1)],
)
def test_numbers_settle_what_symbols_assume(text, mean, std):
    expr = rp.parse(text, {"x": rp.measured(mean, std)})
    derivation, result = rp.derive(expr), rp.propagate(expr, method="rules")
    assert derivation.status == result.status
    assert numbers(derivation) == pytest.approx([result.mean, result.variance], abs=1e-13)


@pytest.mark.parametrize("text", ["x**5/y", "sinh(x)/y + x", "cosh(x/y)", "(x*y)**4/y + 1/x"])
def test_powers_and_hyperbolic_functions_give_the_numbers_of_the_rules(text):
    expr = rp.parse(text, {"x": rp.measured(0.9, 0.4), "y": rp.measured(2, 0.1)})
    result = rp.propagate(expr, "rules")
    assert numbers(rp.derive(expr, "rules")) == pytest.approx(
        [result.mean, result.variance], rel=1e-9
    )


z = sympy.Symbol("z", real=True)


@pytest.mark.parametrize("text", ["cos(x) + sin(x)", "x*cos(x)", "x**3", "sinh(x)"])
def test_a_closed_form_equals_sympys_gaussian_integral(text):
    from rodeprop._symbolic.algebra import gaussian

    function = rp.to_sympy(rp.parse(text)).subs("x", gaussian.X)
    derivation = rp.derive(rp.parse(text))
    assert derivation.status == "exact"
    wanted = gaussian.integrated_moments(function)
    for found, true in zip((derivation.mean, derivation.variance), wanted, strict=True):
        gap = found.subs({E_x: gaussian.E, D_x: gaussian.D}) - true
        assert sympy.expand(gap.rewrite(sympy.exp)) == 0


@pytest.mark.parametrize("text", ["cos(x)", "x*exp(x)", "sin(x)**2"])
def test_a_closed_form_equals_sympys_uniform_integral(text):
    a = sympy.Symbol("a", positive=True)
    function = rp.to_sympy(rp.parse(text)).subs("x", z)
    first, second = (
        sympy.integrate(sympy.expand(function**n), (z, E_x - a, E_x + a)) / (2 * a) for n in (1, 2)
    )
    derivation = rp.derive(rp.parse(text, {"x": rp.uniform(1, 0.3, name="x")}))
    for found, true in ((derivation.mean, first), (derivation.variance, second - first**2)):
        assert sympy.expand((found.subs(D_x, a**2 / 3) - true).rewrite(sympy.exp)) == 0


@pytest.mark.parametrize(("text", "centre"), [("cos(x**2)", 0), ("exp(-x**2)", 1)])
def test_a_quadratic_exponent_has_the_moments_of_sympys_integrals(text, centre):
    sigma = sympy.Symbol("sigma", positive=True)
    y = sympy.expand(rp.to_sympy(rp.parse(text)).subs("x", centre + sigma * z))
    density = sympy.exp(-(z**2) / 2) / sympy.sqrt(2 * sympy.pi)
    first, second = (
        sum(
            sympy.integrate(term * density, (z, -sympy.oo, sympy.oo))
            for term in sympy.Add.make_args(TR7(y**n))  # cos² as a cosine of twice the angle
        )
        for n in (1, 2)
    )
    derivation = rp.derive(rp.parse(text))
    for found, true in ((derivation.mean, first), (derivation.variance, second - first**2)):
        quotient = found.subs({E_x: centre, D_x: sigma**2}) / true
        for width in (sympy.Rational(1, 7), 3):
            assert abs(quotient.subs(sigma, width).evalf(40) - 1) < 1e-35


@pytest.mark.parametrize("text", ["cos(x**2)", "exp(-x**2)*sin(x)", "x*sin(x**2 + x)"])
def test_a_quadratic_exponent_keeps_its_branch_over_a_wide_input(text):
    derivation = rp.derive(rp.parse(text))
    assert not derivation.variance.has(sympy.I, sympy.re)
    grid = np.linspace(-10, 10, 4001)
    y = sympy.lambdify("x", rp.to_sympy(rp.parse(text)))(-0.7 + 1.1 * grid)
    first, second = (np.average(y**n, weights=stats.norm.pdf(grid)) for n in (1, 2))
    found = numbers(derivation, {E_x: -0.7, D_x: 1.21})
    assert found == pytest.approx([first, second - first**2], rel=1e-12)


def test_decay_states_when_it_converges():
    derivation = rp.derive(rp.parse("exp(-k*t)"))
    assert "-4*D_k*D_t + 1 > 0" in derivation.assumptions[-1]

    def moment(n):  # the integral over t is the lognormal mean
        def given(k):
            return np.exp(-n * k * 8 + (n * k * 0.5) ** 2 / 2) * stats.norm.pdf(k, 0.3, 0.05)

        return integrate.quad(given, -0.5, 1.1, epsabs=0, epsrel=1e-13)[0]

    found = numbers(derivation, {"E_k": 0.3, "D_k": 0.0025, "E_t": 8, "D_t": 0.25})
    assert found == pytest.approx([moment(1), moment(2) - moment(1) ** 2], rel=1e-11)


R, THETA, PHI = rp.correlated(
    [1, 1.5, 0.2],
    [[0.04, 0.03, -0.01], [0.03, 0.07, 0.005], [-0.01, 0.005, 0.02]],
    names=["r", "theta", "phi"],
)
INPUTS = {
    "r": R, "theta": THETA, "phi": PHI,
    "u": rp.uniform(0.8, 0.3, name="u"), "t": rp.triangular(0.3, 0.6, name="t"),
    "a": rp.arcsine(0.4, 0.2, name="a"), "g": rp.lognormal(2, 0.5, name="g"),
    "s": rp.student_t(1, 0.2, 7, name="s"), "n": rp.normal(0.7, 0.3, name="n"),
    "c": rp.measured(3, 0, name="c"),
}  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        *("r*cos(theta)", "r*theta*phi", "exp(-r*theta)", "r - theta + phi", "n**c", "1/g"),
        *("(1 + a)**2*cos(t)", "exp(u)*cos(u)", "cos(2*u)*cos(u)**2", "n*sin(a)", "sqrt(g)"),
        *("s**2", "cos(n**2)", "log(g)*n", "sqrt(exp(5*n))"),
    ],
)
def test_closed_forms_agree_with_the_exact_method(text):
    expr = rp.parse(text, INPUTS)
    derivation, result = rp.derive(expr), rp.propagate(expr, method="exact")
    assert derivation.status == "exact"
    assert numbers(derivation) == pytest.approx([result.mean, result.variance], rel=1e-11)


def random_formula(rng, inputs):
    pool = list(inputs)
    for _ in range(rng.randint(2, 5)):
        a, b = rng.choice(pool[-2:]), rng.choice(pool)
        makers = (rp.cos(a), rp.sin(a), a**2, a + b, a - 0.5 * b, a * b, 2 * a + 1, rp.exp(a / 4))
        pool.append(rng.choice(makers))
    return pool[-1]


@pytest.mark.parametrize("seed", range(40))
def test_the_steps_are_those_of_the_rules_method(seed):
    rng = random.Random(seed)
    inputs = [R, THETA, rp.measured(0.4, 0.2)] if seed % 2 else [INPUTS["n"], INPUTS["u"]]
    expr = random_formula(rng, inputs) + rp.arccos(rp.measured(0.3, 0.01))
    derivation, result = rp.derive(expr, "rules"), rp.propagate(expr, method="rules")
    assert derivation.status == result.status
    if not any("no exact rule" in note for note in result.notes):  # there a series stands in
        assert numbers(derivation) == pytest.approx([result.mean, result.variance], rel=1e-10)


def test_hypot_is_not_taken_for_its_first_argument():
    expr = rp.hypot(rp.measured(3, 0.1), rp.measured(4, 0.1))
    result = rp.propagate(expr, method="rules")
    assert numbers(rp.derive(expr, "rules")) == pytest.approx(
        [result.mean, result.variance], rel=1e-12
    )


def test_a_step_that_approximates_is_named():
    derivation = rp.derive(rp.parse("tan(x) + 1"), "rules")
    assert derivation.status == "approximate"
    assert derivation.assumptions[-1].startswith("tan(x) is approximate")


def test_a_tiny_deviation_keeps_its_digits_on_the_page():
    page = rp.derive(rp.cos(rp.measured(0, 1e-40))).markdown()
    assert r"5 \times 10^{-161}" in page  # D²/2


def test_sums_over_arrays_are_written_out():
    x = rp.measured([1, 2, 3], 0.5, name="x")
    assert numbers(rp.derive(x[0] - x.mean())) == pytest.approx([-1, 0.25 * 2 / 3])


def test_a_wrong_rule_is_not_called_exact():
    rule = rp.Rule(name="cube", function=lambda m, x: x**3, moments=lambda m, E, D: (E**3, D))
    derivation = rp.derive(rule)
    assert derivation.status == "approximate"
    assert "fails its checks" in derivation.markdown()
    assert "Hence" not in derivation.markdown()


def test_a_users_rule_is_spelt_out_for_the_closed_form():
    twice = rp.Rule(
        name="twice", function=lambda m, x: 2 * x, moments=lambda m, E, D: (2 * E, 4 * D)
    )
    derivation = rp.derive(twice(rp.symbol("x") ** 2))
    assert (derivation.mean.expand(), derivation.status) == (2 * E_x**2 + 2 * D_x, "exact")


def test_a_closed_form_that_takes_too_long_is_left_out_and_the_page_says_so(monkeypatch):
    def too_slow(*_):
        raise TimeoutError

    monkeypatch.setattr("rodeprop._symbolic.derive.solution.closed_form", too_slow)
    derivation = rp.derive(rp.parse("cos(x**2)"))
    assert derivation.status == "approximate"
    assert "has a closed form, but" in derivation.markdown()


def test_a_result_too_large_to_write_out_is_still_derived_step_by_step():
    y = rp.symbol("x")
    for _ in range(30):
        y = rp.cos(y)
    derivation = rp.derive(y, "rules")
    assert "Step 30." in derivation.markdown()
    assert "long" in repr(derivation)
    with pytest.raises(rp.MethodError, match="step by step"):
        _ = derivation.mean


def test_moments_outside_a_rules_domain_are_refused_by_the_rules_alone():
    expr = rp.symbol("y") * rp.arccos(rp.measured(0.99, 0.05))
    with pytest.raises(rp.DomainError, match="domain"):
        rp.derive(expr, "rules")
    assert "only 0.2 standard deviations from an end of the" in rp.derive(expr).assumptions[-1]


def test_jupyter_gets_markdown():
    derivation = rp.derive(rp.parse("x*y"))
    assert derivation._repr_markdown_() == derivation.markdown()
    assert derivation.markdown().count("$$") % 2 == 0


x = rp.symbol("x")


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: "cso", rp.InputError, "no rule named"),
        (lambda: "cos(x)", rp.InputError, "rp.parse"),
        (lambda: rp.measured([1, 2], 0.1), rp.InputError, "scalar"),
        (lambda: rp.measured(np.nan, 0.1), rp.InputError, "NaN"),
        (lambda: x / (x - x), rp.DomainError, "division by zero"),
        (lambda: 1 / rp.measured(0, 1), rp.DomainError, "pole"),
        (lambda: x * rp.arccos(rp.measured(1.01, 0.05)), rp.DomainError, "domain"),
        (lambda: rp.exp(rp.normal(0, 0.7) ** 2), rp.UndefinedMomentsError, "finite"),
        (lambda: x * rp.exp(rp.normal(0, 0.7) ** 2), rp.UndefinedMomentsError, "finite"),
        (lambda: rp.student_t(0, 1, 2) + x, rp.UndefinedMomentsError, "finite"),
        (lambda: (1.0000001 * x) ** 1e9, rp.InputError, "exponents"),
        (lambda: rp.measured(np.ones(3000), 0.1).sum(), rp.MethodError, "nodes"),
    ],
)
def test_bad_input(make, error, words):
    with pytest.raises(error, match=words):
        rp.derive(make())
