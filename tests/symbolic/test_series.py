"""The moment series is right term by term, and says where there is none."""

import math
import time

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats

import rodeprop as rp

E_x, D_x, E_y, D_y = sympy.symbols("E_x D_x E_y D_y")
a, b = D_x / E_x**2, D_y / E_y**2


def series(text, order=2, **inputs):
    return rp.derive(rp.parse(text, inputs), "series", order)


def numbers(derivation):
    moments = derivation.mean, derivation.variance
    return [float(term.xreplace(derivation.values).evalf(30)) for term in moments]


@pytest.mark.parametrize(
    ("text", "f", "means", "variances"),
    [
        (
            "x/y",
            E_x / E_y,
            [1, b, 3 * b**2, 15 * b**3],
            [0, a + b, 3 * a * b + 8 * b**2, 15 * a * b**2 + 69 * b**3],
        ),
        (
            "4*pi**2*x/y**2",
            4 * sympy.pi**2 * E_x / E_y**2,
            [1, 3 * b, 15 * b**2, 105 * b**3],
            [0, a + 4 * b, 10 * a * b + 66 * b**2, 105 * a * b**2 + 960 * b**3],
        ),
    ],
)
def test_a_product_of_powers_comes_in_relative_variances(text, f, means, variances):
    derivation = series(text, 3)
    assert (derivation.method, derivation.order, derivation.status) == ("series", 3, "approximate")
    assert derivation.terms == tuple(
        (f * m, f**2 * v) for m, v in zip(means, variances, strict=True)
    )
    assert (derivation.mean, derivation.variance) == (f * sum(means), f**2 * sum(variances))


def test_the_logarithm_has_its_known_coefficients():
    derivation = series("log(x)", 3)
    assert derivation.mean == sympy.log(E_x) - a / 2 - 3 * a**2 / 4 - 5 * a**3 / 2
    assert derivation.variance == a + 5 * a**2 / 2 + 32 * a**3 / 3


def test_derivatives_come_in_factors():
    slopes = (E_y**2 / (E_x + E_y) ** 2, E_x**2 / (E_x + E_y) ** 2)
    assert series("x*y/(x + y)", 1).variance == slopes[0] ** 2 * D_x + slopes[1] ** 2 * D_y


def test_a_mean_of_0_is_not_divided_by():
    derivation = series("x/y", x=rp.measured(0, 1), y=rp.measured(5, 0.5))
    assert numbers(derivation) == pytest.approx([0, (1 + 3 * 0.01) / 25], rel=1e-14)


def test_order_1_is_the_gums_law_with_the_first_correction_to_the_mean():
    x, y = rp.correlated([1, 2], [[0.04, 0.01], [0.01, 0.09]], names=["x", "y"])
    derivation, C = series("x*y/(x + y)", 1, x=x, y=y), sympy.Symbol("C_x_y")
    f, covariance = sympy.Matrix([E_x * E_y / (E_x + E_y)]), sympy.Matrix([[D_x, C], [C, D_y]])
    slopes, curvature = f.jacobian([E_x, E_y]), sympy.hessian(f, [E_x, E_y])
    assert sympy.cancel(derivation.variance - (slopes * covariance * slopes.T)[0]) == 0
    assert sympy.cancel(derivation.mean - f[0] - (curvature * covariance).trace() / 2) == 0


R, THETA, PHI = rp.correlated(
    [1, 1.5, 0.2],
    [[0.04, 0.03, -0.01], [0.03, 0.07, 0.005], [-0.01, 0.005, 0.02]],
    names=["r", "theta", "phi"],
)
INPUTS = {
    "r": R, "theta": THETA, "phi": PHI, "n": rp.normal(0.7, 0.3, name="n"),
    "u": rp.uniform(0.8, 0.3, name="u"), "t": rp.triangular(0.3, 0.6, name="t"),
    "a": rp.arcsine(0.4, 0.2, name="a"), "g": rp.lognormal(2, 0.5, name="g"),
    "s": rp.student_t(1, 0.2, 9, name="s"), "k": rp.poisson(3, name="k"),
    "w": rp.asymmetric(1, 0.3, 0.1, name="w"), "d": rp.from_samples([1, 2, 3, 7], name="d"),
}  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        *("cos(n**2)", "n*cos(n) + exp(u)", "r*cos(theta)*phi", "exp(-r*theta)"),
        *("exp(u)*sin(t)", "cos(a)*w**2", "sqrt(g)*n", "d**3*cos(n)"),
    ],
)
def test_the_series_is_the_expansion_of_the_closed_form(text):
    """With every deviation shrunk by h, the two differ by less than a multiple of h⁷."""
    expr = rp.parse(text, INPUTS)
    closed, found = rp.derive(expr), rp.derive(expr, "series", 3)
    assert closed.status == "exact"
    h = sympy.Rational(1, 10**10)
    values = {x: (v * (1 if x.name[0] == "E" else h**2)).n(200) for x, v in closed.values.items()}
    for ours, exact in ((found.mean, closed.mean), (found.variance, closed.variance)):
        assert abs((ours.xreplace(values) - exact.xreplace(values)).n(200)) < 100 * h**7


@pytest.mark.parametrize("text", ["k**3 + k*n", "s**2*w", "g**2*d + w**2", "r*theta*phi + r**2"])
def test_the_series_of_a_polynomial_ends_at_its_true_moments(text):
    expr = rp.parse(text, INPUTS)
    true = rp.propagate(expr, "exact")
    found = numbers(rp.derive(expr, "series", 3))
    assert found == pytest.approx([true.mean, true.variance], rel=1e-12)


def test_an_odd_moment_goes_with_the_whole_degree_above():
    E = sympy.Symbol("E_k")
    terms = series("k**2", k=INPUTS["k"]).terms
    # Poisson's second and third central moments are E, and the fourth is E + 3E².
    assert [sympy.expand(variance) for _, variance in terms] == [0, 4 * E**3, 6 * E**2 + E]


def test_joint_samples_give_their_own_mixed_moments():
    rows = {"p": np.array([-1.0, 0, 1, 0]), "q": np.array([1.0, 0, 1, 0]), "v": np.arange(4.0) ** 2}
    true = rows["p"] ** 2 * rows["q"] + rows["q"] * rows["v"]
    found = numbers(series("p**2*q + q*v", 3, **rp.from_samples(rows)))
    assert found == pytest.approx([true.mean(), true.var()], rel=1e-13)


def test_an_input_from_scipy_gives_its_moments_by_integration():
    found = numbers(series("x**3", 3, x=rp.from_scipy(stats.gamma(4))))
    third, sixth = math.perm(6, 3), math.perm(9, 6)  # Γ(4 + k)/Γ(4)
    assert found == pytest.approx([third, sixth - third**2], rel=1e-8)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("sinc(x - 0.3)", lambda x: mpmath.sincpi(x - mpmath.mpf(3) / 10)),
        ("ellipk(x)*erf(x)", lambda x: mpmath.ellipk(x) * mpmath.erf(x)),
        ("lgamma(-x)/j0(x)", lambda x: mpmath.log(abs(mpmath.gamma(-x))) / mpmath.j0(x)),
        ("cbrt(-x)*abs(x - 1)", lambda x: -mpmath.cbrt(x) * (1 - x)),
        ("arctan2(x, x**2 - 1)", lambda x: mpmath.atan2(x, x**2 - 1)),
        ("x**tan(x) + arcsin(x)", lambda x: x ** mpmath.tan(x) + mpmath.asin(x)),
        (
            "maximum(x, 1 - x)/sqrt((x - 1)**2 + 37)",
            lambda x: (1 - x) / mpmath.sqrt((x - 1) ** 2 + 37),
        ),
    ],
)
def test_derivatives_of_every_kind_are_those_of_mpmath(text, function):
    with mpmath.workdps(30):
        f, D = list(mpmath.diffs(function, mpmath.mpf(3) / 10, 4)), mpmath.mpf(1) / 400
        mean = f[0] + f[2] * D / 2 + f[4] * D**2 / 8
        variance = f[1] ** 2 * D + (f[2] ** 2 / 2 + f[1] * f[3]) * D**2
    found = numbers(series(text, x=rp.normal(0.3, 0.05)))
    assert found == pytest.approx([float(mean), float(variance)], rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("text", "mean", "taylor"),
    [
        ("sin(x)/x", 1e-9, [1, 0, -1 / 3, 0, 1 / 5]),
        ("x/(exp(x) - 1)", 1e-14, [1, -1 / 2, 1 / 6, 0, -1 / 30]),  # Bernoulli's numbers
        ("(x - 1)/log(x)", 1 + 1e-14, [1, 1 / 2, -1 / 6, 1 / 4, -19 / 30]),  # Gregory's, times k!
    ],
)
def test_a_harmless_0_over_0_costs_no_digits_and_raises_no_alarm(text, mean, taylor):
    derivation, f, D = series(text, x=rp.normal(mean, 0.1, name="x")), taylor, 0.01
    true = (
        f[0] + f[2] * D / 2 + f[4] * D**2 / 8,
        f[1] ** 2 * D + (f[2] ** 2 / 2 + f[1] * f[3]) * D**2,
    )
    assert numbers(derivation) == pytest.approx(true, rel=1e-12, abs=0)
    assert not any("pole" in line for line in derivation.assumptions)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("y/x", "2 standard deviations from a pole of y/x"),
        ("arctan(1/x)", "2 standard deviations from a pole of 1/x"),  # where it jumps
        ("log(x**2 - 0.01)", "1 standard deviation from a pole of log(x**2 - 0.01)"),
        ("(1 - cos(x))/x**2", None),
        ("1/(1 + exp(10*x))", None),  # the divisor's tangent has a zero, but it has none
    ],
)
def test_a_pole_within_reach_is_named_if_it_is_one(text, said):
    lines = series(text, x=rp.normal(0.2, 0.1, name="x"), y=rp.normal(0, 1, name="y")).assumptions
    wanted = [f"The series may fail: the means are only {said}."] if said else []
    assert [line for line in lines if "pole" in line] == wanted


def test_a_negative_variance_is_called_a_failure():
    derivation = series("sin(x)", x=rp.normal(0, 2))
    assert numbers(derivation)[1] == 4 - 16
    assert derivation.assumptions[-1] == "The series fails: its variance is negative."


@pytest.mark.parametrize(
    ("text", "method"),
    [("x*cos(y)", "rules"), ("cos(x**2)", "exact"), ("arccos(x)", "rules"), ("x/y", "series")],
)
def test_the_default_is_the_series_only_where_nothing_is_exact(text, method):
    derivation = rp.derive(rp.parse(text))
    assert derivation.method == method
    assert (derivation.order, len(derivation.terms)) == (
        (2, 3) if method == "series" else (None, 0)
    )


@pytest.mark.parametrize(
    ("text", "mean", "place"),
    [
        ("abs(x - 2)/x", 2, r"a kink of abs\(x - 2\)"),
        ("1 + 1/(x - 0.1)", 0.1, r"a pole of 1/\(x - 0.1\)"),
        ("sin(x)/x", 0, r"a pole or a 0/0 of sin\(x\)/x"),
        ("tan(x)", 3 * math.pi / 2, r"a pole of tan\(x\)"),
        ("gamma(x)", -3, r"a pole of gamma\(x\)"),
        ("arctan2(x, -1)", 0, "a jump of arctan2"),
        ("sqrt(1 - x**2)", 1, "an end of the domain of sqrt"),
        ("x**x", -1, r"outside the domain of x\*\*x"),
    ],
)
def test_where_there_is_no_series_the_place_is_named(text, mean, place):
    with pytest.raises(rp.DomainError, match=place):
        series(text, x=rp.measured(mean, 0.1, name="x"))


@pytest.mark.parametrize(("mean", "why"), [(0, "no series exists"), (0.5, "spread across a kink")])
def test_at_a_kink_the_default_takes_the_steps_and_says_so(mean, why):
    expr = abs(rp.normal(mean, 1)) / rp.normal(3, 0.1)
    derivation, true = rp.derive(expr), rp.propagate(expr)
    assert derivation.method == "rules"
    assert numbers(derivation) == pytest.approx([true.mean, true.variance], rel=1e-4)
    assert why in derivation.markdown()
    assert why in " ".join(derivation.assumptions)


@pytest.mark.parametrize(
    ("make", "order", "error", "words", "lower"),
    [
        (lambda: rp.parse("1/x"), 11, rp.MethodError, "up to order 10", 10),
        (lambda: 1 / rp.measured(np.ones(50), 0.1).sum(), 2, rp.MethodError, "5,000 terms", 1),
        (lambda: rp.log(rp.student_t(99, 1, 4)), 2, rp.UndefinedMomentsError, "order 4", 1),
        (lambda: 1 / rp.from_scipy(stats.pareto(3.5)), 2, rp.MethodError, "finds none", 1),
    ],
)
def test_past_a_limit_the_series_refuses_and_the_default_goes_lower(
    make, order, error, words, lower
):
    expr, start = make(), time.process_time()
    with pytest.raises(error, match=words):
        rp.derive(expr, "series", order)
    assert time.process_time() - start < 2
    derivation = rp.derive(expr, order=order)
    assert derivation.order == lower
    assert words in " ".join(derivation.assumptions)


def test_a_moment_that_is_not_needed_need_not_exist():
    derivation = rp.derive(rp.student_t(10, 1, 3) / rp.normal(2, 0.1), "series")
    b = 0.1**2 / 4
    assert numbers(derivation)[1] == pytest.approx(25 * (0.03 + b + 0.09 * b + 8 * b**2), rel=1e-14)


def test_a_series_that_takes_too_long_gives_way_to_the_steps(monkeypatch):
    def too_slow(*_):
        raise TimeoutError

    monkeypatch.setattr("rodeprop._symbolic.derive.solution.Series", too_slow)
    derivation = rp.derive(rp.parse("x/y"))
    assert derivation.method == "rules"
    assert "could not finish order 1" in derivation.markdown()
    with pytest.raises(rp.MethodError, match="time_limit"):
        series("x/y")


@pytest.mark.parametrize(
    "options",
    [{"order": 0}, {"order": 1.5}, {"order": True}, {"method": "taylor"}, {"method": None}],
)
def test_bad_options(options):
    with pytest.raises(rp.InputError, match=next(iter(options))):
        rp.derive(rp.parse("x/y"), **options)


def test_a_value_beyond_floats_is_refused():
    with pytest.raises(rp.RangeError):
        series("exp(exp(x))/x", x=rp.normal(20, 0.1))
