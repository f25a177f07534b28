"""Long sums of curves in a few parameters, against tensor Gauss rules and closed forms."""

from functools import cache, reduce

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss

import rodeprop as rp

X = np.linspace(-5, 5, 701)
DX = X[1] - X[0]
HERMITE = hermegauss(14)
WAVELENGTHS = np.linspace(0.3, 10, len(X))
MEANS, STDS = np.array([100, 0.2, 1]), np.array([0.5, 0.1, 0.04])
CORRELATION = np.array([[1, 0.1, 0.6], [0.1, 1, -0.3], [0.6, -0.3, 1]])
COVARIANCE = CORRELATION * np.outer(STDS, STDS)


def peak(area, centre, width, x=X):
    return area / (width * (2 * np.pi) ** 0.5) * np.exp(-(((x - centre) / width) ** 2) / 2)


DATA = peak(*MEANS) + np.random.default_rng(0).normal(size=len(X))


def total(terms):
    """Sum over the channels, in a way that broadcasts with them."""
    return np.sum(terms) if isinstance(terms, rp.Expr) else np.sum(terms, axis=-1, keepdims=True)


def centroid(f):
    return total(X * f) / total(f)


def trapezoid(y, x):
    return total((y[..., 1:] + y[..., :-1]) / 2 * np.diff(x))


MODELS = {
    "area": lambda *p: total(peak(*p)) * DX,
    "centroid": lambda *p: centroid(peak(*p)),
    "second moment": lambda *p: total((X - centroid(f := peak(*p))) ** 2 * f) / total(f),
    "lorentz": lambda a, c, g: trapezoid(a * g / np.pi / ((X - c) ** 2 + g**2), X),
    "planck": lambda a, _, t: trapezoid(
        a / WAVELENGTHS**5 / np.expm1(9.6 / (WAVELENGTHS * t)), WAVELENGTHS
    ),
    "chi-squared": lambda *p: total((DATA - peak(*p)) ** 2),
    "one running sum": lambda *p: np.cumsum(peak(*p), axis=-1)[..., 320:321] * DX,
    "normalised": lambda *p: peak(*p) / total(peak(*p)),
    "cumulative": lambda *p: np.cumsum(peak(*p), axis=-1) * DX,
}


def by_gauss(model, means=MEANS, factor=None, rule=HERMITE):
    """Return the values at the nodes of a tensor rule, in rows, and the nodes' weights."""
    factor = np.linalg.cholesky(COVARIANCE) if factor is None else factor
    nodes = np.reshape(np.meshgrid(*[rule[0]] * len(means), indexing="ij"), (len(means), -1))
    weights = reduce(np.multiply.outer, [rule[1] / rule[1].sum()] * len(means)).ravel()
    return model(*(np.array(means)[:, None] + factor @ nodes)[..., None]), weights


def moments(values, weights):
    mean = weights @ values
    return mean, np.sqrt(weights @ (values - mean) ** 2)


@cache
def truth(name):
    return moments(*by_gauss(MODELS[name]))


def assert_within_error(result, mean, std, most=1e-7):
    assert result.status == "numerical"
    doubt = 1e-13 * abs(mean) + 1e-10 * np.max(std)  # the truth's own
    assert np.all(
        np.maximum(abs(result.mean - mean), abs(result.std - std)) <= result.error + doubt
    )
    assert np.max(result.error) <= most * np.max(std)


def parameters():
    return rp.correlated(MEANS, COVARIANCE)


@pytest.mark.parametrize("name", MODELS)
def test_a_curve_in_correlated_parameters(name):
    assert_within_error(rp.propagate(MODELS[name](*parameters())), *truth(name))


@pytest.mark.parametrize(("make", "channels"), [(rp.normal, 201), (rp.measured, 5001)])
def test_the_area_of_a_summed_peak_comes_back(make, channels):
    """All but the 7e-6 of it that lies outside the channels."""
    x = np.linspace(-5, 5, channels)
    f = peak(make(100, 0.5), make(0, 0.3), make(1, 0.1), x)
    result = rp.propagate(np.sum(f) * (x[1] - x[0]), "integrate")
    assert (result.mean, result.std) == pytest.approx((100, 0.5), rel=1e-5)
    assert result.error < 1e-6


def test_ten_parameters_against_a_closed_form():
    """A sum of lognormal terms, whose covariances are known."""
    design = np.cos(np.outer(np.linspace(0, 3, 1500), np.arange(10)))
    means, covariance = np.linspace(0.1, -0.1, 10), 1e-4 * (np.eye(10) + 0.5)
    exponent = sum(
        p * column for p, column in zip(rp.correlated(means, covariance), design.T, strict=True)
    )
    logs = design @ covariance @ design.T
    each = np.exp(design @ means + np.diag(logs) / 2)
    result = rp.propagate(np.sum(np.exp(exponent)))
    assert abs(result.mean - each.sum()) <= result.error + 1e-12
    assert abs(result.std - (each @ np.expm1(logs) @ each) ** 0.5) <= result.error + 1e-12
    assert result.error < 1e-7 * result.std


def test_parameters_that_are_not_gaussian():
    model, widths = MODELS["centroid"], np.array([1, 2, 0.3])
    result = rp.propagate(model(*map(rp.uniform, MEANS, widths)))
    assert_within_error(result, *moments(*by_gauss(model, MEANS, np.diag(widths), leggauss(14))))


@pytest.mark.parametrize("make", [rp.normal, lambda mean, std: rp.uniform(mean, std * 3**0.5)])
def test_noise_in_each_channel_adds_its_variance(make):
    result = rp.propagate(np.sum(peak(*parameters()) + make(0 * X + 0.1, 2.0)) * DX)
    mean, std = truth("area")
    assert_within_error(result, mean + 0.1 * len(X) * DX, np.hypot(std, 2 * DX * len(X) ** 0.5))


def test_the_centroid_of_a_noisy_peak():
    """Over channels that are even about 0, the two sums of the noise are independent."""
    stds = 3 * np.sqrt([np.sum(X**2), len(X)])
    values, weights = by_gauss(lambda *p: np.hstack([total(X * peak(*p)), total(peak(*p))]))
    z, shares = hermegauss(10)
    inverses = 1 / (values[:, 1:] + stds[1] * z)
    mean = weights @ (values[:, :1] * inverses) @ shares / shares.sum()
    second = weights @ ((values[:, :1] ** 2 + stds[0] ** 2) * inverses**2) @ shares / shares.sum()
    result = rp.propagate(centroid(peak(*parameters()) + rp.normal(0 * X, 3)))
    assert_within_error(result, mean, (second - mean**2) ** 0.5)


def test_monte_carlo_and_interval_against_plain_sampling():
    model, x = lambda *p: total(peak(*p, x) ** 2), X[::2]
    trials = np.random.default_rng(1).multivariate_normal(MEANS, COVARIANCE, 400_000).T
    sampled = trials[0] ** 2 / (2 * np.pi**0.5 * trials[2]) / (2 * DX)  # the integral of f²
    y = model(*parameters())
    result = rp.propagate(y, "montecarlo", seed=1)
    assert result.status == "numerical"
    assert abs(result.std - sampled.std()) < result.error + 0.004 * result.std
    ends = np.quantile(sampled, [0.025, 0.975])
    assert rp.interval(y) == pytest.approx(ends, abs=0.02 * result.std)


def test_a_budget_has_the_slope_in_each_parameter_even_an_exact_one():
    area, centre, _ = parameters()
    report = rp.budget(MODELS["chi-squared"](area, centre, rp.measured(1.0, 0)))
    slopes = [MODELS["chi-squared"](*(MEANS + 1e-20j * step)).imag * 1e20 for step in np.eye(3)]
    found = {row.value: row.sensitivity for row in report.rows}
    np.testing.assert_allclose([found[mean] for mean in MEANS], np.ravel(slopes), rtol=1e-6)


def test_the_covariance_of_two_sums():
    def both(*p):
        return [MODELS["centroid"](*p), total(peak(*p) ** 2)]

    values, weights = by_gauss(lambda *p: np.hstack(both(*p)))
    expected = np.cov(values.T, aweights=weights, ddof=0)
    np.testing.assert_allclose(rp.covariance(both(*parameters())), expected, rtol=1e-6)


def test_a_closed_form_stays_exact():
    t = np.linspace(0, 2, 150)
    result = rp.propagate(np.sum(np.exp(-rp.normal(1, 0.1) * t)))
    assert (result.mean, result.status) == (pytest.approx(np.exp(t * t / 200 - t).sum()), "exact")


def test_the_channel_nearest_to_an_edge_is_not_dropped():
    with pytest.warns(rp.AccuracyWarning, match="0.13 % of the distribution was left out"):
        rp.propagate(np.sum(np.sqrt(X + 6 - rp.normal(0.7, 0.1)) * np.exp(X)))


def test_a_pole_among_the_channels_is_not_averaged_over():
    for y in (
        np.sum(1 / (X - rp.normal(0, 0.1)) ** 2),
        (f := 1 / (X - rp.normal(5.3, 0.1)) ** 2) / f.sum(),
    ):
        with pytest.warns(rp.AccuracyWarning):
            assert rp.propagate(y, "auto").status == "approximate"


def test_monte_carlo_on_a_normalised_curve():
    x = X[250:450:2]
    model = lambda *p: peak(*p, x) / total(peak(*p, x))  # noqa: E731
    result = rp.propagate(model(*parameters()), "montecarlo", trials=40_000, seed=0)
    assert_within_error(result, *moments(*by_gauss(model)), most=0.05)


def test_an_array_times_the_sum_of_a_curve():
    mean, std = truth("area")
    result = rp.propagate(rp.uniform(np.full(50, 2.0), 0.3) * MODELS["area"](*parameters()))
    assert_within_error(result, 2 * mean, np.sqrt(4.03 * std**2 + 0.03 * mean**2))


def test_a_curve_of_exact_inputs_is_exact():
    result = rp.propagate(np.sum(peak(*(rp.normal(mean, 0) for mean in MEANS))))
    assert (result.mean, result.std) == (pytest.approx(peak(*MEANS).sum()), 0)
