"""Several results in the same inputs get their covariance."""

import re

import numpy as np
import pytest
import sympy

import rodeprop as rp

E_x, D_x, E_y, D_y = sympy.symbols("E_x D_x E_y D_y")
x, y = rp.symbol("x"), rp.symbol("y")


def matrix(results):
    values = {symbol: v for each in results.values() for symbol, v in each.values.items()}
    return np.array(results.covariance.xreplace(values).evalf(30), float)


def test_exact_results_have_an_exact_covariance():
    results = rp.derive({"c": y * rp.cos(x), "s": rp.sin(x)})
    # ⟨cos x sin x⟩ is half of ⟨sin 2x⟩.
    true = E_y * sympy.sin(2 * E_x) * (sympy.exp(-2 * D_x) - sympy.exp(-D_x)) / 2
    assert results.status == "exact"
    assert sympy.expand(results.covariance[0, 1] - true) == 0
    assert results.covariance[1, 1] == results["s"].variance


def test_others_have_the_series_of_their_covariance():
    results, b = rp.derive([x / y, x * y]), D_y / E_y**2
    # The product of the two is x², and the mean of 1/y is (1 + b + 3b²)/E.
    assert sympy.expand(results.covariance[1, 0] - (D_x - E_x**2 * (b + 3 * b**2))) == 0
    assert (results.status, results[1].status) == ("approximate", "exact")


def test_results_that_share_nothing_are_uncorrelated_and_their_inputs_are_told_apart():
    results = rp.derive([1 / rp.measured(4, 0.1), 2 * rp.measured(5, 0.3)])
    assert not results[0].variance.free_symbols & results[1].mean.free_symbols
    assert matrix(results)[:, 1] == pytest.approx([0, 0.36])


def test_the_gums_impedances_have_its_correlations(pdflatex):
    """JCGM 100, H.2: the readings of table H.2, and the correlations of table H.3."""
    readings = [
        [5.007, 4.994, 5.005, 4.990, 4.999],
        [0.019663, 0.019639, 0.019640, 0.019685, 0.019678],
        [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    ]
    V, J, phi = rp.correlated(np.mean(readings, 1), np.cov(readings) / 5, names=["V", "I", "phi"])
    results = rp.derive({"R": V / J * rp.cos(phi), "X": rp.sin(phi) / J * V, "Z": V / J})
    found = matrix(results)
    stds = np.sqrt(found.diagonal())
    correlations = (found / np.outer(stds, stds))[np.triu_indices(3, 1)]
    assert correlations == pytest.approx([-0.588, -0.485, 0.993], abs=5e-4)
    row = r"\| \$R\$, \$X\$ \| (\S+) \| \1 \| \$-0.588\d\$"  # the series, as integration finds it
    assert re.search(row, results.markdown())
    assert "Overfull" not in pdflatex(results.latex())[0]


@pytest.mark.parametrize("method", ["auto", "rules"])
def test_where_there_is_no_series_the_steps_give_the_covariance(method):
    u, v = rp.normal(0, 1), rp.normal(3, 0.1)
    exprs = [abs(u) / v, v]
    assert matrix(rp.derive(exprs, method)) == pytest.approx(rp.covariance(exprs), rel=1e-2)


@pytest.mark.parametrize(
    ("exprs", "options", "words"),
    [([], {}, "one formula"), ({1: x}, {}, "keys"), ({"a": x}, {"name": "b"}, "name=")],
)
def test_bad_input(exprs, options, words):
    with pytest.raises(rp.InputError, match=words):
        rp.derive(exprs, **options)


def test_results_whose_sum_is_constant():
    angle = rp.normal(1, 0.1, name="x")
    results = rp.derive([rp.cos(angle) ** 2, rp.sin(angle) ** 2])
    matrix = results.covariance.subs(results[0].values).evalf(30)
    assert float(matrix[0, 1]) == pytest.approx(-float(matrix[0, 0]))
    assert rp.derive(rp.exp(angle) * rp.exp(-angle)).variance == 0


def test_the_values_of_any_result_fill_the_covariance():
    x, y, z = rp.correlated(
        [1, 2, 0.5], [[0.01, 0.002, 0.001], [0.002, 0.01, 0.003], [0.001, 0.003, 0.01]]
    )
    results = rp.derive([x / y, rp.exp(z) * x])
    found = float(results.covariance[0, 1].subs(results[0].values))
    assert found == pytest.approx(rp.covariance([x / y, rp.exp(z) * x])[0, 1], rel=1e-3)
