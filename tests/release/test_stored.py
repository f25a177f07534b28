"""What release 0.1.0 saved or pickled loads whole."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rodeprop as rp
from tests.release import samples
from tests.release.samples import GRID, GRID_STD, READINGS

FOLDER = Path(__file__).parent / "0.1.0"
NAN, INF = math.nan, math.inf
LOG_VARIANCE = math.log1p(0.9**2 / 40**2)
DIFFERENCES = np.subtract(READINGS["V"], READINGS["I"])

# The mean, the variance and the degrees of freedom.
INPUTS = {
    "a": (0.5, 0.02**2, INF),
    "b": (2, 0.05**2, 12),
    "m": (40, 0.9**2, 4.5),
    "ln": (1, 0.4**2, INF),
    "flat": (1, 0.3**2 / 3, 50),
    "peak": (2, 0.6**2 / 6, INF),
    "θ": (3, 0.2**2 / 2, INF),
    "t": (10, 0.1**2 * 5 / 3, 5),
    "sure": (7, 0, INF),
    "p": (1, 0.04, 9),
    "q": (2, 0.09, 9),
    "V": (3, np.var(READINGS["V"], ddof=1) / 4, 3),
    "I": (3, np.var(READINGS["I"], ddof=1) / 4, 3),
    "grid": (GRID, [GRID_STD**2] * 2, INF),
    "unnamed": (0.1 + 0.2, 1e-200, INF),
}
MOMENTS = {name: moments[:2] for name, moments in INPUTS.items()} | {
    "pi": (math.pi / 2, (0.02 * math.pi) ** 2),
    "inverse rule": (math.log(40) - LOG_VARIANCE / 2, LOG_VARIANCE),
    "correlated": (1, 0.04 + 0.09 - 2 * 0.03),
    "read together": (0, DIFFERENCES.var(ddof=1) / 4),
    "element": (6, 0.09),
    "slice": ([[5, 6], [2, 3]], [[0.04, 0.09]] * 2),
    "joined": ([0.5, 2, 4], [0.0004, 0.04, 0]),
    "row sums": ([6, 15], [0.14, 0.14]),
    "less an element": (20, 0.27),
    "broadcast": (GRID * [[2], [-1]] + 0.5, GRID_STD**2 * [[4], [1]] + 0.0004),
    "missing constant": ([1.5, NAN], [0.0004, NAN]),
    "gaps": ([1, NAN, NAN], [0.01, NAN, NAN]),
    "present": (1, 0.01),
}


@pytest.fixture(scope="module")
def stored():
    rp.register(samples.CUBE)
    yield {
        "saved": rp.load(FOLDER / "saved.json"),
        "pickled": pickle.loads((FOLDER / "expressions.pickle").read_bytes()),
        "others": pickle.loads((FOLDER / "others.pickle").read_bytes()),
    }
    rp.unregister("cube")


@pytest.fixture(params=["saved", "pickled"])
def loaded(request, stored):
    return stored[request.param]


def assert_moments(result, mean, variance):
    assert np.shape(result.mean) == np.shape(mean)
    assert_allclose(result.mean, mean, rtol=1e-12, atol=1e-15)
    assert_allclose(result.variance, variance, rtol=1e-12)


def test_each_formula_is_the_same_formula_in_the_same_inputs(loaded):
    rebuilt = samples.formulas(loaded)
    assert loaded.keys() == rebuilt.keys() | samples.inputs().keys()
    assert [name for name, formula in rebuilt.items() if formula != loaded[name]] == []
    assert loaded["a"] != samples.inputs()["a"]


def test_names_and_degrees_of_freedom(loaded):
    for name, (_, _, dof) in INPUTS.items():
        assert (loaded[name].name or "unnamed", loaded[name].dof) == (name, dof)


@pytest.mark.parametrize("name", MOMENTS)
def test_moments(loaded, name):
    assert_moments(rp.propagate(loaded[name]), *MOMENTS[name])


@pytest.mark.parametrize("name", samples.SMOOTH)
def test_moments_against_gauss_hermite(loaded, name):
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    weights = np.outer(weights, weights) / math.tau
    values = samples.SMOOTH[name](*np.meshgrid(0.5 + 0.02 * nodes, 2 + 0.05 * nodes))
    mean = np.sum(weights * values)
    std = math.sqrt(np.sum(weights * (values - mean) ** 2))
    result = rp.propagate(loaded[name])
    assert (result.mean, result.std) == pytest.approx((mean, std), abs=1e-8 * std)


def test_distributions_keep_their_shapes(loaded):
    """The central half of each, from its quantile function."""
    sigma = math.sqrt(math.log1p(0.4**2))
    upper_quartiles = {
        "a": 0.5 + 0.02 * 0.6744897502,
        "ln": math.exp(0.6744897502 * sigma - sigma**2 / 2),
        "flat": 1 + 0.3 / 2,
        "peak": 2 + 0.6 * (1 - math.sqrt(0.5)),
        "θ": 3 + 0.2 * math.sqrt(0.5),
        "t": 10 + 0.1 * 0.7266868438,
    }
    for name, quartile in upper_quartiles.items():
        assert rp.interval(loaded[name], 0.5)[1] == pytest.approx(quartile, abs=1e-6), name


def test_symbols_and_pi_stay_symbolic(loaded):
    assert str(rp.derive(loaded["symbolic"]).mean) == "D_s + E_s**2"
    assert str(rp.to_sympy(loaded["pi"])) == "pi*a"


def test_the_file_and_the_pickle_share_their_inputs(stored):
    saved, pickled = stored["saved"], stored["pickled"]
    assert saved == pickled
    assert_moments(rp.propagate(saved["add"] - pickled["a"]), 2, 0.05**2)
    assert_moments(rp.propagate(saved["grid"][1, 2] - pickled["element"]), 0, 0)
    assert_allclose(rp.covariance([saved["p"], pickled["q"]]), samples.COVARIANCE, rtol=1e-12)


def test_saving_again_writes_the_same_document(loaded, tmp_path):
    rp.save(tmp_path / "again.json", loaded)
    again = json.loads((tmp_path / "again.json").read_text(encoding="utf-8"))
    assert again == json.loads((FOLDER / "saved.json").read_text(encoding="utf-8"))


def test_pickled_results(stored):
    scalar, array = stored["others"]["scalar result"], stored["others"]["array result"]
    assert isinstance(scalar, rp.Result)
    assert_moments(scalar, *MOMENTS["inverse rule"])
    assert (scalar.status, scalar.method, scalar.error) == ("inverse", "rules", 0)
    assert scalar.nominal == pytest.approx(math.log(40))
    assert "Gaussian" in scalar.notes[0]
    assert f"{scalar:.2u}" == "3.689 ± 0.022"
    assert_moments(array, *MOMENTS["row sums"])
    assert_allclose(array.std, [0.14**0.5] * 2)
    first_order = stored["others"]["approximate result"]
    assert_moments(first_order, 1, (2 * 0.02) ** 2 + (0.5 * 0.05) ** 2)
    assert (first_order.status, first_order.error) == ("approximate", INF)


def test_a_pickled_rule_that_was_never_registered(stored):
    result = rp.propagate(stored["others"]["unregistered rule"], "rules")
    assert_moments(result, *samples.cube_moments(None, 2, 0.05**2))


def test_a_pickled_column_and_its_cell(stored):
    row = stored["saved"]["grid"][0]
    assert rp.from_series(stored["others"]["column"]) == row
    assert stored["others"]["cell"] == row[1]
