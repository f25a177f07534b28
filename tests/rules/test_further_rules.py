"""The rules beyond Rode's keep their digits, and are used wherever they are exact."""

import math
import pickle
import subprocess
import sys
from functools import partial
from itertools import product

import numpy as np
import pytest

import rodeprop as rp
from tests.rules.truth import clipped, mp, of_erf, of_exponentials, of_line_pieces

INF = math.inf
METHODS = ["auto", "rules", "exact"]
SCORES = (0, 1e-9, -0.3, 1.1, -2.4, 2.6, -7, 19, -33, 1e3, -1e9)
PIECES = {
    "abs(x)": [(-INF, 0, 0, -1), (0, INF, 0, 1)],
    "sign(x)": [(-INF, 0, -1, 0), (0, INF, 1, 0)],
    "maximum(x, 0)": clipped(0, INF),
    "minimum(0, x)": clipped(-INF, 0),
    "clip(x, 0, 1)": clipped(0, 1),
}


def assert_exact(result, means, stds):
    """An exact result holds to 1e-12 of its deviation, or to the last digits of its mean."""
    means, stds = np.asarray(means), np.asarray(stds)
    assert (result.status, np.max(result.error)) == ("exact", 0)
    assert np.all(abs(result.mean - means) <= 1e-12 * stds + 1e-15 * abs(means) + 1e-305)
    seen = stds > 1e-152  # the square of a smaller one is not a float
    assert np.all(abs(result.std - stds) <= np.where(seen, 1e-12 * stds, 1e-152))


def assert_exact_alone_and_as_an_array(text, points, truth):
    expected = np.array([truth(*point)[:2] for point in points])
    for point, moments in zip(points, expected, strict=True):
        assert_exact(rp.propagate(rp.parse(text, {"x": rp.normal(*point)})), *moments)
    assert_exact(rp.propagate(rp.parse(text, {"x": rp.normal(*np.transpose(points))})), *expected.T)


@pytest.mark.parametrize("text", PIECES)
def test_straight_pieces_over_many_decades(text):
    points = [(t * s, s) for t, s in product(SCORES, (1e-20, 0.7, 1e100))]
    points += [(t * 1e-150, 1e-150) for t in (0, 1.1, 1e3, -1e9)]
    assert_exact_alone_and_as_an_array(text, points, partial(of_line_pieces, PIECES[text]))


@pytest.mark.parametrize("name", ["erf", "erfc"])
def test_erf_over_many_decades(name):
    spreads = (1e-100, 1e-9, 0.3, 4, 1e6, 1e150)
    points = [(h * math.hypot(1, s), s) for h, s in product((0, 1e-9, -0.4, 2, -5, 7), spreads)]
    points += [(0.3, 1e-150), (17, 0.01), (-33e4, 1e4)]
    truth = partial(of_erf, function=getattr(mp, name))
    assert_exact_alone_and_as_an_array(f"{name}(x)", points, truth)


@pytest.mark.parametrize(("name", "parity"), [("cosh", 1), ("sinh", -1)])
def test_hyperbolic_functions_over_many_decades(name, parity):
    points = [*product((0, 1e-9, -0.4, 3, -200), (1e-70, 1e-9, 0.3, 5)), (400, 1e-150)]
    assert_exact_alone_and_as_an_array(f"{name}(x)", points, partial(of_exponentials, parity))


@pytest.mark.parametrize("width", [1e-13, 1e-5, 0.06, 0.7, 2.1, 90])
def test_a_window_of_any_width_in_any_place(width):
    high = 3 + width
    points = [(mean, 1) for mean in (-27, -3, 0.6, 3, 3 + width / 3, high + 2.6, high + 30)]
    truth = partial(of_line_pieces, clipped(3, high))
    assert_exact_alone_and_as_an_array(f"clip(x, 3, {high!r})", points, truth)


def test_a_wide_argument_makes_up_for_a_tail_that_is_too_thin_for_a_float():
    result = rp.propagate(rp.maximum(rp.normal(-45e140, 1e140), 0))
    assert_exact(result, *of_line_pieces(clipped(0, INF), -45e140, 1e140)[:2])
    assert result.std > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "mean", "std", "value"),
    [
        *[("sign(x)", 100, 1, 1), ("2*sign(x)", 38, 1, 2), ("erf(x)", 50, 0.1, 1)],
        *[("erfc(x)", 50, 0.1, 0), ("maximum(x, 0)", -100, 1, 0), ("clip(x, 0, 1)", 1e9, 1, 1)],
    ],
)
def test_a_variance_may_underflow_where_a_function_is_flat(text, mean, std, value, method):
    for x in rp.normal(mean, std), rp.normal([mean, mean], std):
        assert_exact(rp.propagate(rp.parse(text, {"x": x}), method), value, 0)


@pytest.mark.parametrize(("text", "mean"), [("erfc(x/1000)", 2e4), ("clip(x, 0, 1e-200)", 0)])
def test_a_deviation_that_underflows_beside_a_tiny_mean_is_not_exact(text, mean):
    result = rp.propagate(rp.parse(text, {"x": rp.normal(mean, 1)}), "rules")
    assert result.status == "approximate"
    assert "too small for a float" in result.notes[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "same", "mean", "std"),
    [
        ("1 - erf(x)", "erfc(x)", 5, 0.1),
        ("maximum(x + 5, 5) - 5", "maximum(x, 0)", -8, 1),
        ("clip(x + 1, 1, 2) - 1", "clip(x, 0, 1)", 1e-18, 1e-18),
        ("sign(2*(x + 1) - 2)", "sign(x)", 1e-18, 1e-18),
        ("sign(2*(x + 1) - 2 - 3e-16)", "sign(x - 1.5e-16)", 1.2e-16, 1e-17),
    ],
)
def test_a_spelling_that_cancels_gives_the_same(text, same, mean, std, method):
    inputs = {"x": rp.normal(mean, std)}
    expected = rp.propagate(rp.parse(same, inputs))
    assert_exact(rp.propagate(rp.parse(text, inputs), method), expected.mean, expected.std)


def test_a_clip_keeps_a_spread_below_the_last_digit_of_its_limit():
    result = rp.propagate(rp.clip(rp.normal(1e-18, 1e-18) + 1, 1, 2))
    assert_exact(result, 1, of_line_pieces(clipped(0, 1), 1e-18, 1e-18)[1])


X, Y = rp.correlated([0.4, 0.1], [[0.5, -0.2], [-0.2, 0.3]], names=["x", "y"])
INPUTS = {"x": X, "y": Y, "z": rp.normal(2, 0.3, name="z"), "u": rp.uniform(0.2, 1, name="u")}
EXACT = [
    *("abs(x) + y", "erf(2*x - y)*z", "erfc(x) - y", "sign(x)*u + y", "sinh(x) - y", "cosh(x) + y"),
    *("maximum(x, 0) + y", "clip(x, 0, 1) - y", "maximum(x, y)", "minimum(x, y) + x"),
    *("minimum(z, 2.1)*x", "maximum(x, x + 1)", "clip(x, 1, 0) + y"),
]


@pytest.mark.parametrize("text", EXACT)
def test_each_method_is_exact_and_agrees_with_integration(text):
    formula = rp.parse(text, INPUTS)
    numerical, derivation = rp.propagate(formula, "integrate"), rp.derive(formula)
    mean, variance = (
        float(x.subs(derivation.values)) for x in (derivation.mean, derivation.variance)
    )
    assert derivation.status == "exact"
    assert max(abs(mean - numerical.mean), abs(variance**0.5 - numerical.std)) <= numerical.error
    for method in METHODS:
        assert_exact(rp.propagate(formula, method), mean, variance**0.5)
        twice = rp.propagate(rp.parse(text, INPUTS | {"x": X * np.ones(2)}), method)
        assert_exact(twice, mean, variance**0.5)


@pytest.mark.parametrize(
    "text",
    [
        *("abs(u)", "erf(x*z)", "maximum(x, u)", "clip(u, 0, 1)", "clip(x, 0, z)", "sign(x)*y"),
        *("abs(x) + abs(y)", "maximum(x, y) + sign(x)", "abs(maximum(x, y))"),
    ],
)
def test_other_arguments_and_entangled_terms_are_not_exact(text):
    formula = rp.parse(text, INPUTS)
    assert rp.propagate(formula, "rules").status == "approximate"
    assert rp.derive(formula, "rules").status == "approximate"
    with pytest.raises(rp.MethodError, match="no closed form"):
        rp.propagate(formula, "exact")


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_rule_combines_with_an_independent_closed_form(method):
    mean, std, _ = of_line_pieces(PIECES["abs(x)"], 0.3, 1)
    result = rp.propagate(abs(rp.normal(0.3, 1)) + rp.normal(0, 1) ** 4, method)
    assert_exact(result, mean + 3, math.sqrt(std**2 + 105 - 9))


def test_the_larger_of_two_narrow_values_keeps_its_digits():
    """Of two values with one variance, the sum and the difference are independent."""
    s = 2.0**-20
    half, spread, _ = of_line_pieces(PIECES["abs(x)"], s, s * mp.sqrt(2))
    result = rp.propagate(rp.maximum(rp.normal(1e6 + s, s), rp.normal(1e6, s)))
    assert_exact(result, 1e6 + (s + half) / 2, math.sqrt(2 * s**2 + spread**2) / 2)


@pytest.mark.parametrize("text", [*PIECES, "clip(x, 1, 1.000000000001)"])
@pytest.mark.parametrize("mean", [0.3, -9])
def test_the_covariance_with_the_argument(text, mean):
    x = rp.normal(mean, 1)
    _, std, slope = of_line_pieces(PIECES.get(text) or clipped(1, 1.000000000001), mean, 1)
    y = rp.parse(text, {"x": x})
    assert rp.covariance([y, x], "rules")[0, 1] == pytest.approx(slope, rel=0, abs=1e-12 * std)


@pytest.mark.parametrize("text", [*PIECES, "erf(x)"])
def test_exact_elements_of_an_array_stay_exact_even_at_a_kink(text):
    means = np.array([0.0, 1, -2])
    result = rp.propagate(rp.parse(f"{text} + x", {"x": rp.normal([*means, 1], [0, 0, 0, 1])}))
    values = eval(text, vars(np) | {"x": means, "erf": np.vectorize(math.erf)}) + means
    assert result.status == "exact"
    np.testing.assert_allclose([result.mean[:3], result.std[:3]], [values, 0 * means], rtol=1e-15)


def test_the_slope_of_a_declared_rule_passes_through_abs():
    twice = rp.Rule(
        name="twice",
        function=lambda m, x: 2 * m.abs(x),
        moments=lambda m, E, D: (2 * m.abs(E), 4 * D),
        domain=lambda m, E, D: (E**2 > 1600 * D,),
    )
    x = rp.normal(-50, 1)
    assert rp.propagate(twice(x) + x, "rules").std == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("name", ["abs", "erf", "sinh", "cosh", "sign", "maximum", "clip"])
def test_a_users_rule_of_the_same_name_wins_until_it_is_unregistered(name):
    x, ours = rp.normal(3, 1, name="x"), rp.derive(name).mean
    rp.register(rp.Rule(name=name, function=lambda m, x: 2 * x, moments=lambda m, E, D: (E, D)))
    try:
        formula = rp.parse(f"{name}(x)", {"x": x})
        assert rp.propagate(formula).mean == 6
        assert pickle.loads(pickle.dumps(formula)) == formula
        assert rp.verify(name).checks[0].outcome == "failed"
        assert str(rp.derive(name).mean) == "E_x"
    finally:
        rp.unregister(name)
    assert rp.derive(name).mean == ours


def test_a_scalar_result_loads_no_scipy():
    code = (
        "import sys, rodeprop as rp\n"
        "x, y = rp.normal(0.3, 1), rp.normal(1, 2)\n"
        "for z in rp.erf(2*x)*y, rp.clip(x, 0, 1) + rp.sign(y), rp.maximum(x, y), abs(x - y):\n"
        "    print(rp.propagate(z).status)\n"
        "print('scipy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == [*["exact"] * 4, "False"]
