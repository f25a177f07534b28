"""Every function and every distribution is saved, in the oldest version that can hold it."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp
from tests.each_record import (
    FUNCTION_NAMES,
    KINDS,
    NUMERIC_KINDS,
    input_of,
    library_function,
    point_of,
)
from tests.files.test_saving import VERSION_2, cube_rule, write_sealed

IN_RELEASE_1 = {
    "measured", "normal", "lognormal", "uniform", "triangular", "arcsine", "student_t", "cos",
    "sin", "tan", "arccos", "arcsin", "arctan", "arctan2", "hypot", "square", "sqrt", "exp", "log",
    "log10", "sinh", "cosh", "tanh", "abs", "radians", "degrees",
}  # fmt: skip
CHAIN = {"a": [1.0, 2.0, 3.0, 6.0], "b": [2.0, 1.0, 7.0, 4.0], "c": [5.0, 3.0, 2.0, 2.0]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


def through(path, expr):
    """Return an expression after saving and loading, and the file's version."""
    rp.save(path, {"y": expr})
    return rp.load(path)["y"], json.loads(path.read_text())["version"]


def moments(expr, method="auto"):
    result = rp.propagate(expr, method)
    return result.mean, result.variance


@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_each_function(path, name):
    first, *rest = point_of(name)
    expr = getattr(rp, name)(rp.normal(first, 0.01), *(rp.normal([x, x], 0.01) for x in rest))
    loaded, version = through(path, expr)
    assert (loaded, loaded.shape, version) == (expr, expr.shape, 1 if name in IN_RELEASE_1 else 2)
    np.testing.assert_allclose(moments(loaded, "taylor")[0], library_function(name)(first, *rest))


@pytest.mark.parametrize("kind", KINDS)
def test_each_distribution(path, kind):
    x = input_of(kind, name="x")
    loaded, version = through(path, x)
    assert (repr(loaded), version) == (repr(x), 1 if kind in IN_RELEASE_1 else 2)
    assert moments(loaded**2) == moments(x**2)
    assert moments(loaded - x) == (0, 0)


@pytest.mark.parametrize("kind", NUMERIC_KINDS)
def test_each_array_with_a_gap_and_degrees_of_freedom(path, kind):
    x = input_of(kind, np.array([[1], [np.nan], [2]]), **{} if kind == "student_t" else {"dof": 5})
    loaded, _ = through(path, x)
    assert (loaded.shape, loaded.dof) == ((3, 1), 5)
    np.testing.assert_array_equal(moments(loaded), moments(x))
    assert moments(loaded[2, 0] - x[2, 0]) == (0, 0)


@pytest.mark.parametrize("frozen", [stats.truncnorm(-math.inf, 1, 2, 3), stats.binom(10, 0.3, 2)])
def test_scipys_parameters_may_be_infinite_or_whole(path, frozen):
    assert moments(through(path, rp.from_scipy(frozen))[0]) == pytest.approx(frozen.stats())


def test_a_distribution_that_is_not_scipys_own_is_not_saved_under_its_name(path):
    class Own(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

    with pytest.raises(rp.InputError, match="cannot be saved by name"):
        rp.save(path, {"y": rp.from_scipy(Own(a=0, b=1, name="uniform")())})


@pytest.mark.parametrize("name", ["exp2", "log2", "log1p", "tan"])
def test_a_users_rule_and_the_function_of_its_name_stay_apart(path, name):
    rule, x = rp.register(cube_rule(name)), rp.normal(0.5, 0.01)
    try:
        assert through(path, rule(x)) == (rule(x), 1)
        both, _ = through(path, rule(x) + getattr(rp, name)(x))
    finally:
        rp.unregister(name)
    assert moments(both, "taylor")[0] == pytest.approx(0.125 + getattr(np, name)(0.5))
    with pytest.raises(rp.InputError, match=f"no rule named '{name}'"):
        rp.load(path)


def test_joint_samples_keep_their_rows_across_files(path):
    chain, (a, b, c) = rp.from_samples(CHAIN), np.array(list(CHAIN.values()))
    first, second = through(path, chain["c"])[0], through(path, chain["a"] / chain["b"])[0]
    rows = c * a / b
    assert moments(first * second) == pytest.approx((rows.mean(), rows.var()))
    linear = first - through(path, chain["a"])[0] + chain["b"]
    assert moments(linear, "taylor") == pytest.approx(((c - a + b).mean(), (c - a + b).var()))


def test_a_version_2_file_loads_for_ever():
    """Never write this file again: it stands for those that users hold."""
    loaded, rows = rp.load(VERSION_2), np.multiply(CHAIN["a"], CHAIN["c"])
    expected = {
        "counts": ([12, np.nan], [12, np.nan]),
        "asymmetric": (5 + 0.2 / math.sqrt(math.tau), 0.05 - 0.04 / math.tau),
        "trapezoidal": (1, (4 + 0.25) / 6),
        "curvilinear": (1, 4 / 3 + 0.25 / 9),
        "gamma": (2, 0.25),
        "half normal": (math.sqrt(2 / math.pi), 1 - 2 / math.pi),
        "samples": (3, 3.5),
        "joint": (rows.mean(), rows.var()),
        "erf": (0, 1 / 3),  # of a normal variate over √2, which is uniform
        "clip": (0, 2 / 3),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(moments(loaded[name]), values, rtol=1e-7, atol=1e-8)
    assert (loaded["asymmetric"].name, loaded["asymmetric"].dof) == ("m", 8)
    assert str(loaded["symbolic"]) == (
        "arcsinh(arccosh(arctanh(log1p(expm1(log2(exp2(cbrt(sinc(s))))))))) + "
        "minimum(erfc(gamma(lgamma(j0(s)))), maximum(j1(ellipk(ellipe(s))), sign(s)))"
    )


def entry(distribution, identity="a1", **parameters):
    return {"op": "input", "id": identity, "distribution": distribution, "parameters": parameters}


def scipy_entry(name, **parameters):
    return entry("from_scipy", frozen={"scipy": name, "parameters": parameters})


def listed(*values):
    return {"shape": [len(values)], "values": list(values)}


def column(row, *values):
    return entry("from_samples", f"b{row}", values=listed(*values)) | {"group": "c", "row": row}


GAUSSIAN = {"op": "normal", "id": "a1", "mean": 1, "scale": 0.1}


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ([GAUSSIAN, {"op": "call", "name": "eval", "args": [0]}], "no function 'eval'"),
        ([GAUSSIAN, {"op": "call", "name": "_larger", "args": [0, 0]}], "no function"),
        ([GAUSSIAN, {"op": "call", "name": "clip", "args": [0]}], "3 in all"),
        ([GAUSSIAN, {"op": "rule", "name": "log1p", "args": [0]}], "no rule named"),
        ([entry("make_input")], "no distribution 'make_input'"),
        ([entry("symbol", mean=0, std=1)], 'written as an "op"'),
        ([entry("poisson", mean=-1)], "0 or more"),
        ([entry("poisson", mean=1, name=2)], "parameters of poisson are mean"),
        ([entry("poisson", mean={"scipy": "norm", "parameters": {}})], "real number"),
        ([entry("poisson", mean=1) | {"group": "c", "row": 0}], "can be correlated"),
        ([entry("trapezoidal", mean=0, half_width=1, top=2)], "at most half_width"),
        ([entry("from_samples", values=listed())], "empty"),
        ([entry("from_samples", values=listed(1, None))], "NaN"),
        ([entry("from_samples", values=listed(1, 2)) | {"dof": 3}], 'takes no "dof"'),
        ([entry("from_scipy", frozen=3)], "takes a frozen distribution"),
        ([scipy_entry("describe")], "no distribution of one variable"),
        ([scipy_entry("multivariate_normal")], "no distribution of one variable"),
        ([scipy_entry("gamma", a=-1)], "out of range"),
        ([scipy_entry("gamma", a="2")], "real number"),
        ([scipy_entry("gamma", a=2, seed=1)], "parameters of gamma"),
        ([column(0, 1, 2, 3), column(1, 1, 2)], "one length, not 2 and 3"),
        ([column(0, 1, 2, 3), column(1, 3, 2, 1)], "not that of their values"),
        ([column(0, 1, 2, 3), GAUSSIAN | {"group": "c", "row": 1}], "both samples and Gaussian"),
    ],
)
def test_a_valid_checksum_excuses_nothing(path, nodes, message):
    groups = {"c": {"shape": [2, 2], "values": [1, 0.5, 0.5, 1]}}
    graph = {"results": {"y": 0}, "groups": groups, "nodes": nodes}
    write_sealed(path, {"format": "rodeprop", "version": 2, **graph})
    with pytest.raises(rp.InputError, match=message):
        rp.load(path)
