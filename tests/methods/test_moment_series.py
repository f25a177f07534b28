"""Smooth formulas in a few long sums."""

from functools import reduce

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy import integrate, stats

import rodeprop as rp


@pytest.fixture
def by_series_alone(monkeypatch):
    monkeypatch.setattr("rodeprop._propagation.arrays.solving._spelt_out", None)


def assert_within_error(result, mean, std, doubt=1e-11):
    assert result.status == "numerical"
    assert np.all(result.error < 1e-8 * result.std)
    assert np.all(
        abs(np.array([result.mean - mean, result.std - std])) <= result.error + doubt * std
    )


def circular_mean(t):
    return np.arctan2(np.mean(np.sin(t), axis=-1), np.mean(np.cos(t), axis=-1))


def centred(x):
    return x - np.mean(x, axis=-1, keepdims=True)


@pytest.mark.parametrize(("make", "rule"), [(rp.normal, hermegauss), (rp.uniform, leggauss)])
@pytest.mark.parametrize(
    "formula",
    [
        circular_mean,
        lambda x: np.std(x, axis=-1) / np.mean(x, axis=-1),
        lambda x: np.mean(centred(x) ** 3, axis=-1) / np.mean(centred(x) ** 2, axis=-1) ** 1.5,
        lambda x: np.sum(x[..., :3] ** 2, axis=-1) / np.sum(np.exp(x), axis=-1) ** 0.5,
        lambda x: 1 / np.sum(-((x / np.sum(x, axis=-1, keepdims=True) - 2) ** 2) / 3, axis=-1),
    ],
)
def test_against_a_grid_over_every_input(formula, make, rule):
    means, (nodes, weights) = np.array([0.3, 0.5, 0.6, 1.1, 1.4, 2.0]), rule(6)
    grid = np.stack(np.meshgrid(*[nodes] * 6), axis=-1).reshape(-1, 6)
    weights = reduce(np.multiply.outer, [weights / weights.sum()] * 6).ravel()
    values = formula(means + 0.01 * grid)
    mean = weights @ values
    result = rp.propagate(formula(make(means, 0.01)))
    assert_within_error(result, mean, (weights @ (values - mean) ** 2) ** 0.5)


@pytest.mark.parametrize("count", [30, 600])
def test_a_mean_with_uncertain_weights(count, by_series_alone):
    """1/W and 1/W² are integrals of exp(−sW), under which Gaussian weights only shift."""
    w, x = np.linspace(1, 2, count), np.linspace(-1, 1, count)

    def moments(u):
        shifted = w - (s := u / w.sum()) * 0.01
        square = (shifted @ x) ** 2 + 0.01 * x @ x + 0.04 * (shifted @ shifted + 0.01 * count)
        return np.exp(s * s * 0.01 * count / 2 - u) * np.array([shifted @ x, s * square]) / w.sum()

    mean, square = integrate.quad_vec(moments, 0, 50, epsabs=1e-16, epsrel=1e-14)[0]
    result = rp.propagate(np.average(rp.normal(x, 0.2), weights=rp.normal(w, 0.1)))
    assert_within_error(result, mean, (square - mean**2) ** 0.5)


def test_sums_of_different_lengths_and_a_scalar(by_series_alone):
    a, b = (np.mean(rp.normal(np.zeros(n), 1) ** 2) for n in (700, 900))
    ratio, factor = stats.f(700, 900), stats.uniform(1.9, 0.2)
    mean = ratio.mean() * factor.mean()
    std = (ratio.moment(2) * factor.moment(2) - mean**2) ** 0.5
    assert_within_error(rp.propagate(rp.uniform(2, 0.1) * a / b), mean, std)


def test_rows_along_any_axis_and_one_that_is_missing(by_series_alone):
    """By symmetry the circular mean is that of the means, and only the spread needs a reference."""
    means = np.add.outer(np.linspace(-0.5, 0.5, 40), np.linspace(0, 2, 300))
    means[3, 7] = np.nan
    result = rp.propagate(circular_mean(rp.normal(means, 0.1).T))
    alone = rp.propagate(circular_mean(rp.normal(means[:, 0], 0.1)))
    assert np.flatnonzero(np.isnan(result.mean)).tolist() == [7]
    kept = np.arange(300) != 7
    assert_within_error(result[kept], np.linspace(0, 2, 300)[kept], alone.std, doubt=1e-8)


def test_an_element_may_be_among_the_terms(by_series_alone):
    """The shares of independent squares follow a beta distribution."""
    squares, share = rp.normal(np.zeros(400), 1) ** 2, stats.beta(0.5, 199.5)
    result = rp.propagate(squares[:2] / np.sum(squares))
    assert np.all(abs(result.mean - share.mean()) <= result.error)
    assert np.all(abs(result.std - share.std()) <= result.error)
    assert np.all(result.error < 1e-5 * share.std())


def test_an_edge_in_the_corners_of_the_sums_box_costs_only_a_bound(by_series_alone):
    """The mean of Gaussians is independent of their scatter, which is a noncentral chi."""
    means = np.linspace(4, 6, 30)
    scatter = stats.ncx2(29, 30 * means.var() / 0.04, scale=0.04 / 30)
    z, weights = hermegauss(12)
    first, second = (weights @ (5 + 0.2 / 30**0.5 * z) ** -k / weights.sum() for k in (1, 2))
    mean = first * integrate.quad(lambda x: x**0.5 * scatter.pdf(x), 0, 1.2, epsabs=1e-14)[0]
    x = rp.normal(means, 0.2)
    result = rp.propagate(np.std(x) / np.mean(x))
    assert_within_error(result, mean, (second * scatter.mean() - mean**2) ** 0.5, doubt=1e-10)


def test_stacked_scalars_and_an_exact_element(by_series_alone):
    means, stds = np.linspace(-1, 1, 31), np.r_[0.0, np.full(29, 0.1), 0.0]
    stacked = np.stack([rp.normal(*each) for each in zip(means, stds, strict=True)])
    result = rp.propagate(circular_mean(rp.normal(means, stds)))
    assert_within_error(rp.propagate(circular_mean(stacked)), 0, result.std, doubt=1e-8)


def test_a_large_offset_costs_no_digits(by_series_alone):
    plain, shifted = (rp.propagate(np.std(rp.uniform(np.arange(50) + x, 1))) for x in (0, 1e6))
    assert abs(shifted.std - plain.std) <= shifted.error < 1e-6 * plain.std


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: 1 / np.sum(x[1:] * x[:-1]),
        lambda x: 1 / np.sum(np.cos(x + np.mean(x))),
        lambda x: 1 / np.sum(abs(x - 1)),
        lambda x: abs(abs(np.sum(x**2) - 1010) - 5),
        lambda x: np.sum(x[:600] ** 2) / np.sum(x[400:] ** 2),
        lambda x: np.cos(1000 * np.sum(x**2)),
    ],
)
def test_what_is_dependent_or_rough_stays_approximate(formula):
    with pytest.warns(rp.AccuracyWarning):
        assert rp.propagate(formula(rp.normal(np.ones(1000), 0.1))).status == "approximate"


def test_exact_and_inverse_answers_come_first():
    x = rp.measured(np.linspace(1, 2, 30), 0.01)
    assert rp.propagate(np.var(x)).status == "exact"
    assert rp.propagate(np.exp(np.mean(np.log(x)))).status == "inverse"


def test_sums_along_the_last_axis_of_dask_arrays():
    da = pytest.importorskip("dask.array")
    means = np.random.default_rng(0).uniform(0.2, 1.2, (5, 30))
    for formula in (circular_mean, centred, lambda x: np.std(x, axis=-1)):
        for values, chunks in ((means, (3, 30)), (means, (5, 7)), (means[0], 30), (means[0], 8)):
            lazy = rp.propagate(formula(rp.normal(da.from_array(values, chunks), 0.02)))
            eager = rp.propagate(formula(rp.normal(values, 0.02)))
            found = da.compute(lazy.mean, lazy.std)
            np.testing.assert_allclose(found, [eager.mean, eager.std], rtol=0, atol=1e-10)
    x = rp.normal(da.from_array(means, (3, 30)), 0.1)
    for y in (x.sum(0), x.sum(-1) * np.arange(5), (x * rp.normal(means[:, :1], 1)).sum(-1)):
        with pytest.raises(rp.OperationError, match="last axis"):
            rp.propagate(y)
    with pytest.raises(rp.OperationError, match="too long to gather"):
        rp.propagate(rp.normal(da.ones(10**8, chunks=10**6), 0.1).sum())
    stds = da.from_array(np.where(means == means[4, 7], -1, 0.1), (3, 30))
    with pytest.raises(rp.InputError, match=r"index \(4, 7\)"):
        rp.propagate(circular_mean(rp.normal(means, stds))).mean.compute()
