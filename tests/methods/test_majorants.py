"""Majorants bound every Taylor coefficient, and so prove the error of a gentle array's grid."""

import itertools
import math

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._compiler.compile import compile_program
from rodeprop._methods.integrate import gentle, orders
from rodeprop._program.majorants import majorant
from rodeprop._singularities.axes import axes_of
from tests.methods import reference

FORMULAS = [
    "x/(1 + x*(1 - cos(y)))",
    "1/(4 - x*y)",
    "x*y*(x + y)*(x + 2*y)",
    "(x - 1.5)**3*exp(y) + (x - 1.5)*(y - 0.7)",
    "x**3/(exp(x/y) - 1)",
    "1/sqrt(x**2 - y**2)",
    "sqrt((x - y)**2)/x",
    "(x**2.5 + tan(y))**-3",
    "log(x + y)*sin(x*y)",
]
NAMES = ("cos", "sin", "tan", "exp", "log", "sqrt")


def function_of(text, module):
    return eval(f"lambda x, y: {text}", {name: getattr(module, name) for name in NAMES})


@pytest.fixture
def grids(monkeypatch):
    """The count of elements and the orders of each proved grid. No other grid may be summed."""
    seen, sums = [], gentle.sums

    def spy(integrand, grids, orders):
        seen.append((integrand.program.size, orders))
        return sums(integrand, grids, orders)

    monkeypatch.setattr(gentle, "sums", spy)
    monkeypatch.setattr(orders, "sums", None)
    return seen


def gap_of(result, i, text, **inputs):
    function = function_of(text, np)
    mean, std = reference.tensor_moments(lambda values: function(**values), inputs, 24)
    return max(abs(result.mean[i] - mean), abs(result.std[i] - std))


@pytest.mark.parametrize("text", FORMULAS)
def test_no_coefficient_is_above_the_majorants(text):
    scales = 0.01, 0.02
    expr = function_of(text, rp)(rp.normal([1.5], scales[0]), rp.normal([0.7], scales[1]))
    program = compile_program([expr])
    axes = sorted(axes_of(program), key=lambda i: np.max(program.steps[i].scale))
    with np.errstate(all="ignore"):
        found = majorant(program, dict.fromkeys(axes, 1.0))
    (a, b), (c, d) = found.slopes[:, 0], found.rates[:, 0]
    for j, k in itertools.product(range(5), repeat=2):
        if j + k:
            with mpmath.workdps(40):
                derivative = mpmath.diff(function_of(text, mpmath), (1.5, 0.7), (j, k))
            size = abs(derivative) * scales[0] ** j * scales[1] ** k
            bound = mpmath.diff(lambda u, v: (a * u + b * v) / (1 - c * u - d * v), (0, 0), (j, k))
            assert size <= bound * (1 + 1e-12) + 1e-35, (j, k)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("kind", ["normal", "uniform", "triangular"])
@pytest.mark.parametrize("text", [text for text in FORMULAS if "1.5" not in text])
def test_the_error_holds_without_probes(text, kind, tolerance, grids):
    x, y, widths = (
        np.array([1.4, 1.5, 1.7]),
        np.array([0.6, 0.7, 0.5]),
        np.array([8e-3, 1e-4, 2e-3]),
    )
    expr = function_of(text, rp)(rp.normal(x, widths), getattr(rp, kind)(y, 0.005))
    result = rp.propagate(expr, method="integrate", tolerance=tolerance)
    assert grids
    for i in range(3):
        gap = gap_of(result, i, text, x=("normal", x[i], widths[i]), y=(kind, y[i], 0.005))
        assert gap <= result.error[i] + 1e-14 * abs(result.mean[i])
        assert result.error[i] <= tolerance * result.std[i]


@pytest.mark.parametrize("width", [0.001, 0.003, 0.006])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
def test_a_formula_that_is_nearly_its_own_majorant_nearly_meets_the_bound(width, tolerance, grids):
    text = "tan(x + y)"  # whose pole is 0.1 away
    expr = function_of(text, rp)(rp.normal([1.0, 1.0], width), rp.uniform(0.47, width))
    result = rp.propagate(expr, method="integrate", tolerance=tolerance)
    gap = gap_of(result, 0, text, x=("normal", 1.0, width), y=("uniform", 0.47, width))
    assert result.error[0] / 30 < gap <= result.error[0]


def test_gentler_elements_get_a_smaller_grid(grids):
    widths = np.r_[0.03, np.full(20_000, 1e-4)]
    expr = function_of(FORMULAS[0], rp)(rp.normal(1.5, widths), rp.normal(0.7, widths))
    result = rp.propagate(expr)
    points = {size: math.prod(orders) for size, orders in grids}
    assert points[20_000] <= 9 < 25 <= points[1]
    for i in (0, 20_000):
        inputs = {"x": ("normal", 1.5, widths[i]), "y": ("normal", 0.7, widths[i])}
        assert gap_of(result, i, FORMULAS[0], **inputs) <= result.error[i] + 1e-14


def test_a_long_formula_is_majorised_in_blocks(grids, monkeypatch):
    monkeypatch.setattr(gentle, "MOST_HELD", 100)
    x = np.linspace(1, 2, 20)
    result = rp.propagate(
        function_of(FORMULAS[0], rp)(rp.normal(x, 0.01), rp.normal(0.7 + 0 * x, 0.01))
    )
    assert max(size for size, _ in grids) < 10
    for i in (0, 10, 19):
        inputs = {"x": ("normal", x[i], 0.01), "y": ("normal", 0.7, 0.01)}
        assert gap_of(result, i, FORMULAS[0], **inputs) <= result.error[i] + 1e-14


def test_the_other_elements_go_on_to_other_routes():
    """They are rough, missing, outside the domain, and too precise for plain floats."""
    x, widths = np.array([1.5, 1.5, np.nan, -9, 1.5]), np.array([0.01, 0.15, 0.01, 0.01, 1e-13])
    text = "log(x + y)*sin(x*y)"
    expr = function_of(text, rp)(rp.normal(x, widths), rp.normal(0.7, widths / 2))
    with pytest.warns(rp.AccuracyWarning, match="first at index 3"):
        result = rp.propagate(expr, on_error="nan")
    assert np.isnan(result.mean).tolist() == [False, False, True, True, False]
    for i in (0, 1):
        inputs = {"x": ("normal", 1.5, widths[i]), "y": ("normal", 0.7, widths[i] / 2)}
        assert gap_of(result, i, text, **inputs) <= result.error[i] + 1e-14 <= 1e-8 * result.std[i]
    slopes = [mpmath.diff(function_of(text, mpmath), (1.5, 0.7), n) for n in [(1, 0), (0, 1)]]
    assert result.std[4] == pytest.approx(1e-13 * math.hypot(slopes[0], slopes[1] / 2), 1e-8, 0)


def test_a_skewed_input_has_odd_powers_that_count():
    result = rp.propagate(rp.tan(rp.asymmetric([1.3, 1.3], 0.01, 0.002)), tolerance=1e-5)

    def expect(f):
        pieces = ((0.002, [-9, -3, 0]), (0.01, [0, 3, 9]))
        return sum(
            mpmath.quad(lambda z, w=w: f(mpmath.tan(1.3 + w * z)) * mpmath.npdf(z), ends)
            for w, ends in pieces
        )

    mean = expect(lambda t: t)
    std = expect(lambda t: (t - mean) ** 2) ** 0.5
    assert max(abs(result.mean[0] - mean), abs(result.std[0] - std)) <= result.error[0] + 1e-14
