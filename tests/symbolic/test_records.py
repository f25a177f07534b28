"""Every function and every distribution of the registries has a true derivation."""

import re

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats

import rodeprop as rp
from rodeprop._expression.distributions.registry import CONSTRUCTORS
from rodeprop._functions.libraries import resolve
from rodeprop._functions.registry import PUBLIC
from rodeprop._symbolic.derive.first_order import slopes_at
from rodeprop._symbolic.typeset.document import whole_document
from rodeprop._symbolic.typeset.printer import Printer
from tests.each_record import input_of

FUNCTIONS = {function.name: function for function in PUBLIC.values()}
STD = 1e-3


def numbers(derivation, values=None):
    values = values or derivation.values
    moments = sympy.lambdify(
        list(values), [derivation.mean, derivation.variance], "mpmath", cse=True
    )
    with mpmath.workdps(40):
        return list(map(float, moments(*(mpmath.mpf(sympy.N(x, 40)) for x in values.values()))))


def call_of(function):
    """The function of narrow inputs in its domain, at a negative argument if it takes one."""
    library, count = resolve(function.ufuncs[0]), len(function.arguments)
    with np.errstate(invalid="ignore"):
        points = [(first, -0.6, 0.9)[:count] for first in (-0.4, 0.4, 1.4)]
        means = next(point for point in points if np.isfinite(library(*point)))
    inputs = [rp.normal(mean, STD, name=name) for mean, name in zip(means, "xvw", strict=False)]
    return getattr(rp, function.name)(*inputs), inputs, means


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_the_moments_and_the_slopes_of_its_librarys(name):
    (expr, inputs, means), library = call_of(FUNCTIONS[name]), resolve(FUNCTIONS[name].ufuncs[0])
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    values = library(*np.meshgrid(*(mean + STD * nodes for mean in means)))
    weights = np.prod(np.meshgrid(*[weights] * len(means)), axis=0)
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights)
    found = numbers(rp.derive(expr))
    # The steps that approximate are right to first order in the variance, and arctan2's to zeroth.
    assert found[0] == pytest.approx(mean, abs=1e-6 if len(means) > 1 else 1e-9)
    assert found[1] == pytest.approx(variance, rel=1e-4, abs=1e-30)

    slopes = slopes_at(expr, {x._key: sympy.Float(at) for x, at in zip(inputs, means, strict=True)})
    for x, step in zip(inputs, 1e-6 * np.eye(len(means)), strict=True):
        rise = library(*(means + step)) - library(*(means - step))
        assert float(slopes[x._key]) == pytest.approx(rise / 2e-6, rel=1e-7, abs=1e-9)


INPUTS = {
    "normal": lambda: rp.normal(1, 0.3),
    "measured": lambda: rp.measured(1, 0.3),
    "lognormal": lambda: rp.lognormal(1, 0.3),
    "uniform": lambda: rp.uniform(1, 0.3),
    "triangular": lambda: rp.triangular(1, 0.3),
    "arcsine": lambda: rp.arcsine(1, 0.3),
    "trapezoidal": lambda: rp.trapezoidal(1, 0.3, 0.1),
    "curvilinear": lambda: rp.curvilinear(1, 0.3, 0.1),
    "student_t": lambda: rp.student_t(1, 0.3, 12),
    "asymmetric": lambda: rp.asymmetric(1, 0.3, 0.1),
    "poisson": lambda: rp.poisson(2.5),
    "from_samples": lambda: rp.from_samples([1, 2, 3, 7]),
    "from_scipy": lambda: rp.from_scipy(stats.gamma(4, scale=0.25)),
}


@pytest.mark.parametrize("name", sorted(CONSTRUCTORS.keys() - {"symbol"}))
def test_a_distribution_is_named_and_has_the_moments_of_its_integrals(name):
    x = INPUTS[name]() if name in INPUTS else input_of(name, name="x")
    linear = rp.derive(2 * x + 1)
    assert linear.status == "exact"
    assert ("Gaussian" if x._distribution.gaussian else name) in linear.assumptions[0]
    square = rp.derive(x**2 + x)
    family = x._distribution
    closed = family.gaussian or family.log_gaussian or family.moment
    assert square.status == ("exact" if closed else "approximate")
    for derivation, expr in ((linear, 2 * x + 1), (square, x**2 + x)):
        result = rp.propagate(expr, "integrate")  # the series of a square ends at order 2
        assert numbers(derivation) == pytest.approx([result.mean, result.variance], rel=1e-9)


def test_the_pages_of_all_records_fit_and_hold_none_of_sympys_inner_workings(pdflatex):
    exprs = [call_of(function)[0] for function in FUNCTIONS.values()]
    exprs += [make() ** 2 for make in INPUTS.values()]
    source = whole_document(rp.derive(expr).latex(standalone=False) for expr in exprs)
    assert not re.findall(r"\\delta|\\xi|\\theta|operatorname\{(?:re|im)\}|part_|NaN", source)
    assert not re.findall(r"Overfull.*|Missing character.*", pdflatex(source)[0])


def test_a_page_writes_sinc_as_a_formula_does():
    a = sympy.Symbol("a")
    assert Printer({})(rp.to_sympy(rp.parse("sinc(a)"))) == r"\operatorname{sinc}(a)"
    assert Printer({})(sympy.sinc(a)) == r"\operatorname{sinc}\left(\frac{a}{\pi}\right)"


def test_a_count_has_only_its_mean_for_a_symbol():
    derivation = rp.derive(rp.poisson(3, name="n") ** 3)
    (symbol,) = derivation.values
    raw = stats.poisson(11).moment
    found = numbers(derivation, {symbol: 11})
    assert found == pytest.approx([raw(3), raw(6) - raw(3) ** 2], rel=1e-12)


def test_a_shape_stays_as_it_is_when_the_moments_change():
    derivation = rp.derive(rp.from_samples([1, 2, 3, 7], name="x") ** 2)
    assert "has the shape of from_samples" in derivation.assumptions[0]
    moved = 3 * np.array([1, 2, 3, 7]) - 5
    found = numbers(derivation, {"E_x": moved.mean(), "D_x": moved.var()})
    assert found == pytest.approx([np.mean(moved**2), np.var(moved**2)], rel=1e-13)
    assert derivation.mean == sympy.sympify("E_x**2 + D_x")


def test_a_skewed_input_beside_a_symbol_has_the_closed_form_of_its_numbers():
    x = rp.asymmetric(5, 0.3, 0.1, name="x")
    derivation = rp.derive(x**2 * rp.cos(rp.symbol("v")))
    result = rp.propagate(x**2 * rp.cos(rp.normal(0.7, 0.2)), "integrate")
    found = numbers(derivation, {**derivation.values, "E_v": 0.7, "D_v": 0.04})
    assert found == pytest.approx([result.mean, result.variance], rel=1e-9)


ROWS = {
    "a": np.array([-1.0, 0, 1, 0]),
    "b": np.array([1.0, 0, 1, 0]),
    "c": np.array([1.0, 2, 7, 3]),
}


@pytest.mark.parametrize("text", ["a*b", "a*c", "(a + c)**2", "cos(a + c)", "a**2 + c"])
def test_joint_samples_are_neither_gaussian_nor_independent(text):
    expr = rp.parse(text, rp.from_samples(ROWS))  # a and b are uncorrelated, yet b = a²
    derivation, result = rp.derive(expr, "rules"), rp.propagate(expr, "rules")
    assert derivation.status == "approximate"
    assert numbers(derivation) == pytest.approx([result.mean, result.variance], abs=1e-12)
    assert any("joint samples" in line for line in derivation.assumptions)
    assert not any("are jointly Gaussian" in line for line in derivation.assumptions)


def test_a_sum_of_joint_samples_is_exact():
    derivation = rp.derive(rp.parse("a - 2*c + b", rp.from_samples(ROWS)))
    rows = ROWS["a"] - 2 * ROWS["c"] + ROWS["b"]
    assert derivation.status == "exact"
    assert numbers(derivation) == pytest.approx([rows.mean(), rows.var()], rel=1e-14)


@pytest.mark.parametrize("text", ["x + y", "cos(x)", "x - x + y"])
@pytest.mark.parametrize("heavy", [stats.cauchy(), stats.pareto(1.5)], ids=["cauchy", "pareto"])
def test_an_input_with_no_finite_variance_is_refused(heavy, text):
    with pytest.raises(rp.UndefinedMomentsError, match="no finite"):
        rp.derive(rp.parse(text, {"x": rp.from_scipy(heavy)}))


R, THETA = rp.correlated([1.4, 1.5], [[0.04, 0.03], [0.03, 0.07]], names=["r", "theta"])


@pytest.mark.parametrize(
    "text",
    [
        *("maximum(r, theta)", "arctan2(r, theta)", "minimum(r, 2*r - 1.3) + theta"),
        *("maximum(r, r + 1)", "clip(r, 1.3, 1.6)", "sign(r - theta)*r", "log1p(expm1(r))"),
    ],
)
def test_steps_on_correlated_arguments_give_the_numbers_of_the_rules(text):
    expr = rp.parse(text, {"r": R, "theta": THETA})
    derivation, result = rp.derive(expr, "rules"), rp.propagate(expr, "rules")
    if derivation.status != "exact":
        assert derivation.status == result.status
    assert numbers(derivation) == pytest.approx([result.mean, result.variance], rel=1e-11)


def test_the_larger_of_two_gaussians_is_not_said_to_be_of_first_order():
    derivation = rp.derive(rp.parse("maximum(x, v)"))
    assert "are jointly Gaussian, the rule gives" in derivation.markdown()
    found = numbers(derivation, {"E_x": 0, "E_v": 0, "D_x": 1, "D_v": 1})
    assert found == pytest.approx([np.pi**-0.5, 1 - 1 / np.pi], rel=1e-14)  # the order statistic


def test_a_far_tail_keeps_its_digits_on_the_page():
    page = rp.derive(rp.sign(rp.normal(-30, 1)), "rules").markdown()
    assert f"{float(4 * mpmath.ncdf(-30) * 10**197):.7g} \\times 10^{{-197}}" in page


def test_a_step_within_a_composite_function_is_not_taken_for_its_argument():
    assumptions = rp.derive(rp.parse("hypot(x, x + 1)"), "rules").assumptions
    assert not any(line.startswith(("The moments of x ", "x is")) for line in assumptions)
    assert any(line.startswith("The moments of a part of hypot") for line in assumptions)


@pytest.mark.parametrize(("name", "status"), [("expm1", "exact"), ("log1p", "inverse")])
def test_the_shifted_rules_are_rodeprops_own(name, status):
    derivation = rp.derive(rp.parse(f"{name}(x)"))
    assert "declared" not in derivation.markdown() + " ".join(derivation.assumptions)
    for subject in (name, getattr(rp, name)):
        assert repr(rp.derive(subject)) == repr(derivation)
    assert derivation.status == status


@pytest.mark.parametrize("text", ["gamma(x)", "cbrt(x)", "arccosh(x)", "arctanh(x + 1)"])
def test_a_mean_where_there_is_no_series_is_refused(text):
    with pytest.raises(rp.DomainError, match="nothing to derive"):
        rp.derive(rp.parse(text, {"x": rp.normal(0, 0.1)}))
