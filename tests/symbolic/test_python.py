"""`Derivation.python()` against mpmath and against `propagate`."""

import inspect
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from tests.each_record import FUNCTION_NAMES, KINDS, input_of, library_function, point_of


def moments_of(derivation):
    namespace = {}
    exec(derivation.python(), namespace)
    return namespace["moments"]


def at_its_values(derivation):
    return moments_of(derivation)(*map(float, derivation.values.values()))


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


def by_quadrature(function, mean, std):
    """Integrate over a Gaussian, with digits to spare for a deviation of 1e-9."""
    with mpmath.workdps(40):
        nodes = mpmath.linspace(-12, 12, 97)  # the trapezoidal rule converges exponentially here
        weights = [mpmath.npdf(z) / 4 for z in nodes]
        values = [function(mean + std * z) for z in nodes]
        centre = mpmath.fdot(weights, values)
        return float(centre), float(mpmath.fdot(weights, [(y - centre) ** 2 for y in values]))


@pytest.mark.parametrize("std", [0.1, 1e-9])
def test_the_cosine_of_a_square(std):
    moments = moments_of(rp.derive(rp.parse("cos(x**2)")))
    assert moments(0.7, std**2) == close(by_quadrature(lambda x: mpmath.cos(x**2), 0.7, std))


@pytest.mark.parametrize(
    ("formula", "function", "make", "method"),
    [
        ("cos(x**2)", lambda x: mpmath.cos(x**2), rp.normal, "auto"),
        ("cos(x) + sin(x)", lambda x: mpmath.cos(x) + mpmath.sin(x), rp.arcsine, "auto"),
        ("x*cos(x)", lambda x: x * mpmath.cos(x), rp.triangular, "auto"),
        ("x*exp(x)", lambda x: x * mpmath.exp(x), rp.arcsine, "auto"),
        ("exp(x)", mpmath.exp, rp.uniform, "auto"),
        ("arccos(x)", mpmath.acos, rp.measured, "auto"),
        ("log(sqrt(cos(x)))", lambda x: mpmath.log(mpmath.cos(x)) / 2, rp.measured, "rules"),
        ("abs(x)", abs, rp.normal, "auto"),
        ("erf(x)", mpmath.erf, rp.normal, "series"),
        ("tan(x)/x", lambda x: mpmath.tan(x) / x, rp.normal, "series"),
    ],
)
def test_small_variances_keep_their_digits(formula, function, make, method):
    """Below 1e-18, first order is true to the last digits of a float."""
    moments = moments_of(rp.derive(rp.parse(formula, {"x": make(0.5, 0.01, name="x")}), method))
    variances = np.array([1e-18, 1e-60, 1e-300, 0])
    with mpmath.workdps(30):
        value, slope = map(float, mpmath.diffs(function, 0.7, 1))
    mean, variance = moments(0.7, variances)
    assert mean == close(value, 1e-14)
    assert variance == close(slope**2 * variances, 1e-14)


@pytest.mark.parametrize("mean", [1e-9, 1e-100, 0])
def test_a_series_beside_a_removable_singularity(mean):
    """The formula is 1 − x²/6 + ..., and x² has the variance 4E²D + 2D²."""
    moments = moments_of(rp.derive(rp.parse("sin(x)/x"), "series"))
    assert moments(mean, 1e-18) == close((1, (4 * mean**2 * 1e-18 + 2e-36) / 36))


@pytest.mark.parametrize("method", ["rules", "series"])
@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_each_function_has_its_librarys_value_and_slopes(name, method):
    point, function = np.array(point_of(name)), library_function(name)
    inputs = [rp.normal(x, 1e-9, name=letter) for x, letter in zip(point, "xyz", strict=False)]
    mean, variance = at_its_values(rp.derive(getattr(rp, name)(*inputs), method))
    steps = 1e-5 * np.eye(len(point))
    slopes = [(function(*point + step) - function(*point - step)) / 2e-5 for step in steps]
    assert mean == close(function(*point))
    assert variance == close(1e-18 * np.sum(np.square(slopes)), 1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_each_distribution(kind):
    x = input_of(kind, name="x")
    result = rp.propagate(x**2 + x, "rules")
    assert at_its_values(rp.derive(x**2 + x, "rules")) == close((result.mean, result.variance))


@pytest.mark.parametrize(
    ("formula", "method"), [("exp(-x*y)", "exact"), ("cos(x)**2*log(y)", "rules")]
)
def test_other_numbers_than_those_derived_with(formula, method):
    def build(means, covariance):
        inputs = rp.correlated(means, covariance, names=["x", "y"])
        return rp.parse(formula, dict(zip("xy", inputs, strict=True)))

    first = build([1, 2], [[0.01, 0.001], [0.001, 0.01]])
    moments = moments_of(rp.derive(first, "rules" if method == "rules" else "auto"))
    result = rp.propagate(build([0.5, 3], [[0.02, -0.01], [-0.01, 0.03]]), method)
    found = moments(E_x=0.5, D_x=0.02, E_y=3, D_y=0.03, C_x_y=-0.01)
    assert found == close((result.mean, result.variance))


def test_a_variance_of_zero_beside_one_that_is_not():
    """The formulas of abs divide by 0 there, so the code must take a limit."""
    moments = moments_of(rp.derive(rp.parse("erf(x)*abs(y)")))
    assert moments(0.5, 0.01, -1, 0) == close(by_quadrature(mpmath.erf, 0.5, 0.1))


def test_steps_that_are_too_long_to_write_out():
    y = rp.normal(0.5, 0.1, name="x")
    for _ in range(25):
        y = rp.cos(y)
    result = rp.propagate(y, "rules")
    assert at_its_values(rp.derive(y, "rules")) == close((result.mean, result.variance))


@pytest.mark.parametrize(
    ("formula", "inside", "outside"),
    [
        ("exp(x**2 + y**2)", (0, 0.1, 0, 0.1), (0, 3, 0, 3)),
        ("sqrt(x) + y", (5, 0.1, 0, 100), (-5, 0.1, 0, 100)),
        ("cos(arccos(x))", (0.5, 0.01), (2, 0.01)),
        ("sqrt(x**2)", (1, 0.01), (-1, 0.01)),
        ("sqrt(x**2)", (1, 0.01), (1, 1)),
    ],
)
def test_numbers_that_break_an_assumption_are_refused(formula, inside, outside):
    pairs = zip("xy", inside[::2], inside[1::2], strict=False)
    expr = rp.parse(formula, {x: rp.measured(E, D**0.5, name=x) for x, E, D in pairs})
    derivation, result = rp.derive(expr), rp.propagate(expr)
    assert f"# Status: {result.status}." in derivation.python()
    assert moments_of(derivation)(*inside) == close((result.mean, result.variance))
    with pytest.raises(ValueError, match="the formulas need"):
        moments_of(derivation)(*outside)


def test_names_stay_text():
    names = ["x[0]", "lambda", "a\nraise SystemExit", '"""', "ﬁ", "fi", "m"]
    total = sum(2**k * rp.normal(1, 1, name=name) for k, name in enumerate(names))
    moments = moments_of(rp.derive(total, name="'''\nraise SystemExit"))
    assert list(inspect.signature(moments).parameters)[:3] == ["E_x_0", "D_x_0", "E_lambda"]
    assert moments(*[1] * 14) == (2**7 - 1, (4**7 - 1) / 3)


def test_it_runs_without_rodeprop_and_sympy():
    barred = "import sys; sys.modules.update(rodeprop=None, sympy=None, scipy=None)\n"
    code = barred + rp.derive(rp.parse("x**2")).python() + "print(moments(3, 0.25))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("(9.25, 9.125)\n", "")


@pytest.mark.parametrize(
    ("formula", "numbers"),
    [
        ("sign(x)/y", (0, 0.01, 1, 1e-4)),
        ("abs(x)/y", (1e-9, 0.01, 1, 1e-4)),
        ("abs(x/3 - y/3)/y", (1, 0.01, 1, 1e-4)),
        ("arctan2(y, x)", (0, 0.01, -1, 0.01)),
        ("exp(log(x))/y", (-1, 0.01, 1, 1e-4)),
        ("sqrt(x)^2/y", (-1, 0.01, 1, 1e-4)),
    ],
)
def test_a_series_refuses_numbers_at_a_corner_or_outside_a_domain(formula, numbers):
    with pytest.raises(ValueError, match="the formulas need"):
        moments_of(rp.derive(rp.parse(formula), "series"))(*numbers)


def test_a_series_takes_numbers_clear_of_its_corners():
    angle = moments_of(rp.derive(rp.parse("arctan2(y, x)"), "series", 1))
    assert angle(0, 0.01, 2, 0.01) == close((0, 0.01 / 4))
    near = rp.derive(abs(rp.normal(0.1, 0.2)) / rp.normal(1, 0.01), "series", 1)
    assert at_its_values(near)[1] == close(0.04 + 1e-6)


@pytest.mark.parametrize(
    ("formula", "numbers"),
    [(rp.exp(-rp.poisson(3)), (-1,)), (rp.lognormal(3, 0.1) ** 3, (-1, 0.1))],
)
def test_a_positive_input_cannot_have_a_negative_mean(formula, numbers):
    with pytest.raises(ValueError, match=">= 0"):
        moments_of(rp.derive(formula))(*numbers)


def test_covariances_that_conflict_are_refused():
    x, y, z = rp.correlated([1, 1, 1], np.eye(3) + 0.1)
    moments = moments_of(rp.derive(x * y * z))
    assert moments(*[1] * 6, 0.9, 0.9, 0.9)[0] == close(1 + 3 * 0.9)
    with pytest.raises(ValueError, match="conflict"):
        moments(*[1] * 6, 0.9, 0.9, -0.9)
