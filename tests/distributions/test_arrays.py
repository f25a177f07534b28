"""Each element of an array input has the law of its own parameters."""

import math
import pickle

import numpy as np
import pytest

import rodeprop as rp
from tests.distributions.examples import ORDINARY

COUNT = 12  # enough for elements of one shape to be integrated together
KINK = 2.1
FORMULAS = {
    "square": lambda x: x * x + x,
    "smooth": lambda x: np.cos(x / 2),
    "kink": lambda x: abs(x - KINK),
}

every_family = pytest.mark.parametrize(
    "example", [example for example in ORDINARY if example.record.numeric], ids=repr
)


def columns(example, varied):
    """Return parameters of which the one at the place `varied` is an array."""
    parameters = list(example.parameters)
    varied = min(varied, len(parameters) - 1 - (example.name == "student_t"))  # dof is one number
    parameters[varied] = parameters[varied] * np.linspace(0.9, 1.1, COUNT)
    return parameters


def laws(example, parameters):
    return [example.law_with(*row) for row in np.broadcast(*parameters)]


def assert_within_error(result, truths, index=slice(None)):
    means, stds = np.transpose(truths)
    slack = np.asarray(result.error)[index] + 1e-11 * stds
    assert (abs(np.asarray(result.mean)[index] - means) <= slack).all()
    assert (abs(np.asarray(result.std)[index] - stds) <= slack).all()


@every_family
@pytest.mark.parametrize("varied", [0, 2], ids=["means differ", "shapes differ"])
def test_each_element_has_its_own_moments(example, varied):
    parameters = columns(example, varied)
    x, references = example.make_with(*parameters), laws(example, parameters)
    for name, f in FORMULAS.items():
        truths = [law.moments(f, [KINK]) for law in references]
        result = rp.propagate(f(x))
        assert_within_error(result, truths)
        assert (result.error < 1e-7 * result.std).all()
        assert name != "square" or result.status == "exact"
    sampled = rp.propagate(f(x), "montecarlo", trials=10_000, seed=1)
    assert_within_error(sampled, truths)
    assert (sampled.error < 0.2 * sampled.std).all()


@every_family
def test_elements_sums_and_intervals(example):
    parameters = columns(example, 2)
    x, references = example.make_with(*parameters), laws(example, parameters)
    means, stds = np.transpose([law.moments(np.square) for law in references])
    element, total = rp.propagate(x[7] ** 2), rp.propagate((x[1::2] ** 2).sum())
    assert (element.mean, element.std) == pytest.approx((means[7], stds[7]), rel=1e-10)
    expected = means[1::2].sum(), math.hypot(*stds[1::2])
    assert (total.mean, total.std) == pytest.approx(expected, rel=1e-10)
    assert rp.propagate(pickle.loads(pickle.dumps(x))[3] - x[2:][1]).std == 0
    assert rp.covariance(x[:3]) == pytest.approx(np.diag([law.std**2 for law in references[:3]]))
    for law, *ends in zip(references[:3], *rp.interval(x[:3], 0.9), strict=True):
        assert ends == pytest.approx(law.quantile([0.05, 0.95]), abs=0.005 * law.std)


def with_gaps(example):
    """Return parameters whose elements are ordinary, exact, and then missing in each in turn."""
    count = len(example.parameters) - (example.name == "student_t")
    table = np.tile(np.array(example.parameters[:count], float), (2 + count, 1))
    table[1, min(1, count - 1) :] = 0
    np.fill_diagonal(table[2:], math.nan)
    return [*table.T, *example.parameters[count:]], table[1, 0]


@every_family
@pytest.mark.parametrize("method", ["auto", "rules", "taylor", "integrate", "montecarlo"])
@pytest.mark.parametrize("formula", FORMULAS)
def test_exact_and_missing_elements_keep_to_themselves(example, method, formula):
    (parameters, exact), f = with_gaps(example), FORMULAS[formula]
    options = {"trials": 10_000, "seed": 1} if method == "montecarlo" else {}
    result = rp.propagate(f(example.make_with(*parameters)), method, **options)
    assert_within_error(result, [example.law.moments(f, [KINK])], [0])
    assert (result.mean[1], result.std[1]) == (pytest.approx(f(exact), rel=1e-14), 0)
    assert np.isnan(result.std[2:]).all()


@every_family
def test_dask_arrays_stay_lazy_and_give_the_same(example):
    da = pytest.importorskip("dask.array")
    dask = pytest.importorskip("dask")
    parameters, exact = with_gaps(example)
    lazy = [da.from_array(p, chunks=2) if np.ndim(p) else p for p in parameters]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it was computed early")):
        result = rp.propagate(abs(example.make_with(*lazy) - KINK))
    means, stds = dask.compute(result.mean, result.std, scheduler="synchronous")
    truth = example.law.moments(FORMULAS["kink"], [KINK])
    assert (means[0], stds[0]) == pytest.approx(truth, abs=1e-8 * truth[1])
    assert (means[1], stds[1]) == (pytest.approx(abs(exact - KINK)), 0)
    assert np.isnan(stds[2:]).all()
