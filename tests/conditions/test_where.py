"""`where`: the moments of each branch where it is taken, against SciPy's quadrature."""

import math
import pickle

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import rodeprop as rp

X, Y = rp.normal(0.5, 1, name="x"), rp.normal(2, 0.1, name="y")


def moments(f, breaks, mean=0.5):
    def average(g):
        weighted = lambda t: g(t) * math.exp(-((t - mean) ** 2) / 2) / math.sqrt(2 * math.pi)  # noqa: E731
        return integrate.quad(weighted, -12, 12, points=breaks, epsabs=1e-11, limit=200)[0]

    centre = average(f)
    return centre, average(lambda t: (f(t) - centre) ** 2) ** 0.5


def root(t):
    return math.sqrt(t) if t > 0 else 0


BRANCHES = {
    "where(x > 0, sqrt(x), 0)": (root, [0]),
    "where(x > 0, log(x), 0)": (lambda t: math.log(t) if t > 0 else 0, [0]),
    "where(abs(x) > 0.1, 1/x, 0)": (lambda t: 1 / t if abs(t) > 0.1 else 0, [-0.1, 0.1]),
    "where(x > 0, where(x < 1, asin(x), log10(x)), (-x)^1.5)": (
        lambda t: (-t) ** 1.5 if t < 0 else math.asin(t) if t < 1 else math.log10(t),
        [0, 1],
    ),
    "where(x < 0, exp(1000*x), 1)": (lambda t: math.exp(1000 * t) if t < 0 else 1, [-0.05, 0]),
    "where(x > 0 and log(x) < 0, x, 2)": (lambda t: t if 0 < t < 1 else 2, [0, 1]),
}


@pytest.mark.parametrize("text", BRANCHES)
def test_a_branch_needs_no_value_where_it_is_not_taken(text):
    y, truth = rp.parse(text, {"x": X}), moments(*BRANCHES[text])
    for found in rp.propagate(y), rp.propagate(y, "montecarlo", trials=20_000, seed=1):
        assert found.status == "numerical"
        assert (found.mean, found.std) == pytest.approx(truth, abs=found.error + 1e-9)
    for method in "rules", "taylor":
        assert math.isfinite(rp.propagate(y, method).std)


def test_a_part_that_two_branches_share():
    shared = rp.sqrt(X)
    found = rp.propagate(rp.where(X > 0, shared, 0) + rp.where(X > 1, shared, 0))
    truth = moments(lambda t: root(t) * (1 + (t > 1)), [0, 1])
    assert (found.mean, found.std) == pytest.approx(truth, abs=1e-8)
    with pytest.warns(rp.AccuracyWarning, match="31 % .* left out"):
        rp.propagate(rp.where(X > 0, shared, 0) + shared)


def test_deep_branches_compile_in_linear_time():
    y, value = Y, 2.0
    for k in range(30):  # each step is used in two branches of the next
        y = rp.where(k / 20 + 0.001 < X, rp.sqrt(y), rp.where(X > -9, y + 1, 0))
        value = math.sqrt(value) if k < 10 else value + 1
    assert rp.propagate(y, "taylor").mean == pytest.approx(value)


@pytest.mark.parametrize("method", ["auto", "montecarlo"])
def test_what_is_wrong_where_a_branch_is_taken_is_reported(method):
    options = {"trials": 20_000, "seed": 1} if method == "montecarlo" else {}
    with pytest.warns(rp.AccuracyWarning, match="a pole of 1/x"):
        rp.propagate(rp.where(X > 0, 1 / X, 0), method, **options)
    with pytest.warns(rp.AccuracyWarning, match=r"2[45] % .* domain of sqrt\(x\)"):
        rp.propagate(rp.where(X > -1, rp.sqrt(X), 0), method, **options)


def test_counts_at_a_pole_that_is_not_taken():
    n, k = rp.poisson(2), np.arange(1, 60)
    found = rp.propagate(rp.where(n > 0, 1 / n, 0))
    assert found.mean == pytest.approx(stats.poisson(2).pmf(k) @ (1 / k), rel=1e-12)


def test_an_array_of_branches():
    x = rp.normal(means := np.linspace(-1, 2, 12), 1)
    found, truth = (
        rp.propagate(np.where(x > 0, np.sqrt(x), 0)),
        [moments(root, [0], m) for m in means],
    )
    np.testing.assert_allclose(np.transpose([found.mean, found.std]), truth, atol=1e-8)


def test_exact_masks_pick():
    x = rp.measured([5, -5, np.nan], 0.1)
    found, alone = (
        rp.propagate(np.where([True, False, False], rp.log(x), 7)),
        rp.propagate(rp.log(x[0])),
    )
    assert (found.mean.tolist(), found.status) == ([alone.mean, 7, 7], alone.status)
    assert rp.where(False, X, Y) is Y
    assert rp.where([True, False], 1, 2).tolist() == [1, 2]


@pytest.mark.parametrize("d", [[0, 2], rp.normal([0, 2], 0)])
def test_conditions_on_exact_values(d):
    found = rp.propagate(rp.parse("where(d > 0, x/d + log(d), -1)", {"x": X, "d": d}))
    np.testing.assert_allclose([found.mean, found.std], [[-1, 0.25 + math.log(2)], [0, 0.5]])
    assert found.status == "exact"


def test_a_condition_is_a_number():
    p = stats.norm.cdf([0.5, -1, 2])
    found = rp.propagate(np.sum(rp.normal([0.5, -1, 2], 1) > 0))
    assert (found.mean, found.variance) == pytest.approx((p.sum(), p @ (1 - p)))
    assert found.status == "exact"
    assert rp.propagate((X > 0) * Y).mean == pytest.approx(2 * p[0])


def test_reports():
    y = rp.where(X > 0, X, 0)
    assert rp.covariance([X, y])[0, 1] == pytest.approx(stats.norm.cdf(0.5))  # by Stein's lemma
    assert rp.interval(y) == pytest.approx((0, 0.5 + 1.95996), abs=0.005)
    assert [row.sensitivity for row in rp.budget(rp.where(Y < 0, rp.sqrt(-Y), Y * Y)).rows] == [4]
    assert "x > 0" in str(rp.tree(y))


def test_a_series_follows_the_branch_that_is_taken():
    y = rp.where(Y < 0, rp.sqrt(-Y), Y**3)
    derivation = rp.derive(y, "series", order=1)
    E, D = sorted(derivation.variance.free_symbols, key=str, reverse=True)
    assert sympy.expand(derivation.variance - 9 * E**4 * D) == 0
    assert rp.verify(rp.parse("where(x > 0, x^3, y)")).passed
    exec(derivation.python(), generated := {})
    with pytest.raises(ValueError, match="the formulas need"):
        generated["moments"](E_y=-2, D_y=0.01)


def test_sympy_both_ways():
    x, y = sympy.symbols("x y")
    term = sympy.Piecewise((sympy.sqrt(x), (x > 0) & (y <= 2)), (y, True))
    assert rp.to_sympy(rp.where((X > 0) & ~(Y > 2), rp.sqrt(X), Y)) == term
    assert rp.to_sympy(rp.from_sympy(term)) == term
    assert rp.from_sympy(sympy.Piecewise((x, x > 0), (y, x <= 0)), {x: X, y: Y}) == rp.where(
        X > 0, X, Y
    )
    assert rp.from_sympy(rp.to_sympy(X >= 1), {"x": X}) == (X >= 1)


def test_pickles_and_files(tmp_path):
    y = rp.where((X > 0) & ~(Y <= 2) | (X < -1), rp.sqrt(Y), X >= 1)
    rp.save(path := tmp_path / "y.json", {"y": y})
    assert rp.load(path)["y"] == y == pickle.loads(pickle.dumps(y))
    assert '"version": 2' in path.read_text()
