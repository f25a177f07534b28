"""Rode's method on graphs, and the statuses that it derives."""

import math

import numpy as np
import pytest

import rodeprop as rp
from tests.methods import reference


def by_rules(formula, **inputs):
    given = {"x": rp.measured(0.7, 0.05), "y": rp.normal(2, 0.1), "u": rp.uniform(0.5, 0.2)}
    return rp.propagate(rp.parse(formula, given | inputs), "rules")


STATUSES = {
    "exact": ["cos(2*x + y)", "cos(x)*y", "cos(x) + x", "x*(x + y)", "u*cos(x) + y", "2**x"],
    "inverse": [
        "arccos(x)", "sqrt(3*x + 1)", "log10(x)*y", "cos(arccos(x) + y)", "sqrt(y**2)",
        "arccos(cos(y)) - y", "cos(arccos(cos(arccos(x))))",
    ],
    "approximate": [
        "cos(x**2)", "cos(u)", "cos(x) + sin(x)", "x*cos(x)", "1/y", "tan(x)", "sqrt(y)",
        "sqrt(x) + x", "sqrt(x + y)", "sqrt(sqrt(x))", "arccos(cos(x)/2)", "y**x", "hypot(x, y)",
        "arctan2(x, y)", "abs(x*y)", "tanh(y)", "y**1.5", "x**4",
    ],
}  # fmt: skip


@pytest.mark.parametrize(("formula", "status"), [(f, s) for s in STATUSES for f in STATUSES[s]])
def test_statuses(formula, status):
    result = by_rules(formula)
    assert result.status == status
    assert result.error == (math.inf if status == "approximate" else 0.0)
    assert any("approximate" in note for note in result.notes) == (status == "approximate")


@pytest.mark.parametrize("formula", STATUSES["approximate"])
def test_an_approximation_is_sound(formula):
    specification = {
        "x": ("measured", 0.7, 0.05),
        "y": ("normal", 2, 0.1),
        "u": ("uniform", 0.5, 0.2),
    }
    text = formula.replace("hypot(x, y)", "sqrt(x*x + y*y)")
    mean, std = reference.tensor_moments(reference.as_function(text), specification, 12)
    assert reference.gap(by_rules(formula), mean, std) < 0.15 * std


def test_the_note_names_the_step():
    result = by_rules("cos(x**2) + y", x=rp.measured(0.7, 0.3, name="x"))
    assert result.notes[0].startswith("cos(x**2) is approximate")
    assert by_rules("cos(x**2)", x=rp.normal(0.7, 0.3)).std / 0.29456850 == pytest.approx(
        0.82, abs=0.005
    )


def test_an_inverse_step_must_fit_its_range():
    result = by_rules("sqrt(x**2)", x=rp.measured(0, 1))
    assert (result.mean, result.std, result.status) == (0, 1, "approximate")
    assert by_rules("arccos(cos(x))", x=rp.measured(0, 0.1)).std == pytest.approx(0.1)
    assert by_rules("sqrt(x**2) + x", x=rp.measured(-5, 0.1)).std == 0


@pytest.mark.parametrize("method", ["rules", "auto"])
def test_two_thousand_nested_pairs(method):
    y = rp.measured(0.3, 0.05)
    for _ in range(2000):
        y = rp.cos(rp.arccos(y))
    result = rp.propagate(y, method)
    assert reference.gap(result, 0.3, 0.05) < 1e-10
    assert result.status == "inverse"


def test_log10_agrees_with_log():
    assert by_rules("log10(x)").std * math.log(10) == pytest.approx(
        by_rules("log(x)").std, rel=1e-15
    )


def test_a_product_of_correlated_gaussians():
    a, b = rp.correlated([1, 2], [[0.04, 0.03], [0.03, 0.09]])
    result = rp.propagate(a * b, "rules")
    variance = 0.09 + 4 * 0.04 + 4 * 0.03 + 0.04 * 0.09 + 0.03**2
    assert (result.mean, result.variance, result.status) == (
        pytest.approx(2.03),
        pytest.approx(variance),
        "exact",
    )


def test_what_cancels_to_rounding_is_not_called_exact():
    assert by_rules("sin(x) - x", x=rp.normal(0, 1e-6)).status == "approximate"


@pytest.mark.parametrize(
    ("formula", "mean", "std"),
    [
        ("arccos(x)", 0.99, 0.05),
        ("arccos(x)", 1.2, 0.01),
        ("sqrt(x)", 1, 2),
        ("log(x)", -1, 0.1),
        ("1/x", 0, 1),
    ],
)
def test_outside_a_domain(formula, mean, std):
    with pytest.raises(rp.DomainError, match="integrate"):
        by_rules(formula, x=rp.measured(mean, std))


@pytest.mark.parametrize(
    "formula", ["x*1e-170", "x*1e170", "(1e-100*x)*(1e-100*y)", "exp(1000*y)", "exp(y - 500)"]
)
@pytest.mark.parametrize("method", ["rules", "auto"])
def test_a_variance_beyond_floats_is_refused(formula, method):
    for mean in (1.0, [1.0, 2.0]):
        expr = rp.parse(formula, {"x": rp.measured(mean, 0.1), "y": rp.measured(mean, 0.1)})
        with pytest.raises(rp.RangeError, match="range"):
            rp.propagate(expr, method)


def test_whatever_is_called_exact_agrees_with_quadrature():
    generator, exact = np.random.default_rng(2), 0
    for _ in range(400):
        kinds = ["normal", "measured", generator.choice(["normal", "uniform"])]
        text, function, specification = reference.random_case(
            generator, kinds, reference.WITH_RULES, 6, 2, lambda: generator.uniform(0.05, 0.5)
        )
        result = rp.propagate(function(reference.inputs_for(specification)), "rules")
        if result.status == "exact":
            mean, std = reference.tensor_moments(function, specification, 30)
            assert reference.gap(result, mean, std) <= 1e-10 * std + 1e-13, text
            exact += 1
    assert 100 < exact < 350


def test_the_shortcuts_give_what_the_whole_pass_does():
    generator, rules = np.random.default_rng(3), list(rp.rules().values())
    for _ in range(300):
        inputs = [rp.measured(generator.uniform(0.1, 0.9), 0.02) for _ in range(3)]
        chain, linear = inputs[0], inputs[1] + 1
        for k in generator.integers(len(rules), size=generator.integers(1, 4)):
            chain, linear = rules[k](chain), linear - k * inputs[k % 3]
        for y in (chain, linear):
            outcomes = []
            for graph in (y, y / 1):  # the quotient takes the long way
                try:
                    result = rp.propagate(graph, "rules")
                    outcomes.append((result.mean, result.variance, result.status, *result.notes))
                except rp.DomainError as error:
                    outcomes.append((str(error),))
            for quick, slow in zip(*outcomes, strict=True):
                assert quick == (slow if isinstance(slow, str) else pytest.approx(slow, rel=1e-14))


@pytest.mark.parametrize("function", [rp.arccos, rp.arcsin])
@pytest.mark.parametrize("mean", [1e120, [1e100, 1e140]])
def test_a_mean_whose_square_overflows_is_outside_the_domain(function, mean):
    with pytest.raises(rp.DomainError):
        rp.propagate(function(rp.measured(mean, 0.01)), "rules")
