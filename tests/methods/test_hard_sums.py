"""Formulas in long sums that have a break, terms that share an input, or terms that are counts."""

import warnings

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy import integrate, stats

import rodeprop as rp
from tests.methods.test_moment_series import assert_within_error, circular_mean

X, W = leggauss(150)


@pytest.fixture(autouse=True)
def by_series_alone(monkeypatch):
    monkeypatch.setattr("rodeprop._propagation.arrays.solving._spelt_out", None)


def parted(low, at, high):
    """Return Legendre's nodes and weights on both sides of a place."""
    nodes = [at + (end - at) / 2 * (1 + X) for end in (low, high)]
    return np.hstack(nodes), np.r_[(at - low) * W, (high - at) * W]


def moments(values, weights):
    mean = np.sum(weights * values) / weights.sum()
    return mean, (np.sum(weights * (values - mean) ** 2) / weights.sum()) ** 0.5


def circular_mean_by_fourier(means, std):
    """Invert the joint characteristic function of the sines' and the cosines' sums."""
    z, weights = hermegauss(80)
    weights, angles = weights / weights.sum(), means[:, None] + std * z
    terms = np.array([np.sin(angles), np.cos(angles)])
    centres = (terms @ weights).sum(axis=1)
    terms -= (terms @ weights)[..., None]
    scales = np.sqrt((terms**2 @ weights).sum(axis=1))
    k, transform = 2 * np.pi / 36 * np.arange(-80, 81), 1
    for sine, cosine in zip(*terms / scales[:, None, None], strict=True):
        transform *= (np.exp(1j * np.outer(k, sine)) * weights) @ np.exp(1j * np.outer(cosine, k))
    (u, widths), v = parted(-9, -centres[0] / scales[0], 9), 3 + 13 * X
    density = (np.exp(-1j * np.outer(u, k)) @ transform @ np.exp(-1j * np.outer(k, v))).real
    angle = np.arctan2(centres[0] + scales[0] * u[:, None], centres[1] + scales[1] * v)
    return moments(angle, density * np.outer(widths, W))


@pytest.mark.parametrize(("count", "deviations"), [(30, 0.3), (30, -2), (50, 5.5), (200, -4)])
def test_a_circular_mean_near_its_cut(count, deviations):
    means = np.pi + deviations * 0.2 / count**0.5 + np.linspace(-0.5, 0.5, count)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = rp.propagate(circular_mean(rp.normal(means, 0.2, name="t")))
    mean, std = circular_mean_by_fourier(means, 0.2)
    assert result.status == "numerical"
    assert max(abs(result.mean - mean), abs(result.std - std)) <= result.error < 1e-5 * std
    assert len(caught) == (abs(deviations) < 4.7)
    assert all("sin(t)" in str(x.message) and "crosses its cut" in str(x.message) for x in caught)


def test_only_the_rows_at_the_cut_are_warned_of():
    means = np.add.outer([1, 3.13, 2, -3.12], np.linspace(-0.5, 0.5, 60))
    with pytest.warns(rp.AccuracyWarning, match="at 2 of 4 elements, first at index 1: "):
        result = rp.propagate(circular_mean(rp.normal(means, 0.2)))
    mean, std = circular_mean_by_fourier(means[3], 0.2)
    assert max(abs(result.mean[3] - mean), abs(result.std[3] - std)) <= result.error[3]
    assert_within_error(result[::2], [1, 2], result.std[0], doubt=1e-8)


@pytest.mark.parametrize(
    ("level", "outer"),
    [(1005, lambda m, s: abs(2 * s - 2010)), (1020, lambda m, s: m.where(s > 1020, np.log(s), 7))],
)
def test_a_kink_or_a_jump_in_a_sum_of_squares(level, outer):
    law = stats.ncx2(1000, 1e5, scale=0.01)
    nodes, weights = parted(940, level, 1090)
    result = rp.propagate(outer(rp, np.sum(rp.normal(np.ones(1000), 0.1) ** 2)))
    assert_within_error(result, *moments(outer(np, nodes), weights * law.pdf(nodes)))


@pytest.mark.parametrize(
    "terms", [rp.poisson(np.full(1000, 4.0)), 4 + rp.tanh(4 * rp.normal(np.zeros(1000), 1))]
)
def test_a_break_is_not_followed_where_a_sum_may_have_no_smooth_density(terms):
    with pytest.warns(rp.AccuracyWarning):
        assert rp.propagate(abs(np.sum(terms) - 4000.5)).status == "approximate"


@pytest.mark.parametrize("count", [30, 600])
def test_a_shared_offset_adds_its_variance_to_a_circular_mean(count):
    t = rp.normal(1 + np.linspace(-0.4, 0.4, count), 0.2)
    alone = rp.propagate(circular_mean(t))
    result = rp.propagate(circular_mean(t + rp.uniform(0.5, 0.3)))
    assert_within_error(result, 1.5, (alone.variance + 0.03) ** 0.5, alone.error / result.std)


def test_two_shared_inputs_that_are_also_outside_the_sums():
    """With the rate and the delay fixed, the weighted sum is Gaussian."""
    t, means = np.linspace(0, 2, 40), np.add.outer([0, 1], np.linspace(1, 2, 40))
    z, weights = hermegauss(24)
    rate, delay, score = np.meshgrid(1 + 0.03 * z, 0.02 * z, z, indexing="ij")
    shape = 1 / (1 + rate[..., None] * (t + delay[..., None]) ** 2)
    total = shape @ means[1] + 0.1 * np.sqrt((shape**2).sum(axis=-1)) * score
    expected = moments(
        np.log(total / shape.sum(axis=-1)) * rate, np.einsum("i,j,k", *[weights] * 3)
    )
    rate, delay = rp.normal(1, 0.03), rp.normal(0, 0.02)
    shape = 1 / (1 + rate * (t + delay) ** 2)
    result = rp.propagate(np.log(np.sum(rp.normal(means, 0.1) * shape, -1) / shape.sum()) * rate)
    assert_within_error(result[1], *expected)


def test_a_pole_between_the_nodes_of_a_shared_input_is_not_missed():
    total = np.mean(np.sin(rp.normal(np.zeros(1000), 1e-3) + rp.normal(0, 0.1)))
    with pytest.warns(rp.AccuracyWarning):
        assert rp.propagate(total + 1e-12 / (total - 0.21)).status == "approximate"


def test_the_centroid_of_counts():
    """1/N and 1/N² are integrals of exp(−sN), under which a count's mean only shrinks."""
    x = np.linspace(-1, 3, 40)
    means = np.round(50 * np.exp(-x * x))
    total, first, second = means.sum(), means @ x, means @ x**2

    def weighted(u):
        shrunk = np.exp(-(s := u / total))
        square = (first * shrunk) ** 2 + second * shrunk
        return np.exp(total * np.expm1(-s)) * np.array([first * shrunk, s * square]) / total

    mean, square = integrate.quad_vec(weighted, 0, 60, epsabs=1e-18, epsrel=1e-14)[0]
    counts = rp.poisson(means)
    assert_within_error(rp.propagate(counts @ x / counts.sum()), mean, (square - mean**2) ** 0.5)
