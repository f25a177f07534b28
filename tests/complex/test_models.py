"""Complex models against published values, closed forms and sampling with NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rodeprop as rp

OMEGA = 2e3 * np.pi
TRIALS = 200_000


def test_the_modulus_follows_rices_distribution():
    result = rp.propagate(abs(rp.normal(0.1, 0.05) + 1j * rp.normal(-0.05, 0.05)))
    rice = stats.rice(np.hypot(0.1, 0.05) / 0.05, scale=0.05)
    assert_allclose([result.mean, result.std], [rice.mean(), rice.std()], rtol=1e-9)
    assert_allclose([result.mean, result.std], [0.123790, 0.046647], atol=5e-7)


def test_gum_h2_as_one_formula(impedance_readings):
    z = rp.parse("V/I*exp(1j*phi)", rp.joint_readings(impedance_readings))
    first = rp.propagate(z, "taylor")
    assert first.mean == pytest.approx(127.73217 + 219.84651j, abs=1e-5)
    assert_allclose([first.real.std, first.imag.std], [0.0710714, 0.2955817], atol=1e-7)
    assert first.correlation == pytest.approx(-0.58843, abs=1e-5)
    assert rp.propagate(z).correlation == pytest.approx(-0.58843, abs=1e-4)
    assert_allclose(rp.correlation([z, abs(z)], "taylor")[2], [-0.48526, 0.99251, 1], atol=1e-5)
    assert rp.budget(z.imag).dof == pytest.approx(4)


def fresnel(n, k, angle):
    square = (n + 1j * k) ** 2
    root = np.sqrt(square - np.sin(angle) ** 2)
    return (square * np.cos(angle) - root) / (square * np.cos(angle) + root)


CIRCUIT = [(5, 0.1), (1e-2, 2e-4), (2.5e-6, 5e-8)]
MODELS = {
    "series": (lambda R, L, C: R + 1j * OMEGA * L + 1 / (1j * OMEGA * C), CIRCUIT),
    "tank": (lambda R, L, C: 1 / (1 / (R + 1j * OMEGA * L) + 1j * OMEGA * C), CIRCUIT),
    "reflection": (lambda R, X: (R + 1j * X - 50) / (R + 1j * X + 50), [(60, 8), (30, 9)]),
    "fresnel": (fresnel, [(0.18, 0.02), (3.4, 0.05), (1.2, 0.01)]),
    "critical angle": (lambda angle: fresnel(1 / 1.5, 0, angle), [(0.73, 0.02)]),
    "constant phase": (lambda Q, a: 1 / (Q * (1j * OMEGA) ** a), [(1e-5, 1e-7), (0.85, 0.01)]),
    "whole power on the cut": (lambda x, y: (x + 1j * y) ** -3, [(-1, 0.02), (0, 0.03)]),
    "root on the positive axis": (lambda x, y: np.sqrt(x + 1j * y), [(4, 0.3), (0, 0.3)]),
    "logarithm": (lambda x, y: np.log(x - 1j * y) * np.exp(x * 1j), [(2, 0.2), (1, 0.1)]),
}


def assert_like_samples(result, samples):
    """Compare within five standard errors of the sample."""
    parts = np.array([samples.real, samples.imag])
    stds, share = parts.std(axis=1), 5 / np.sqrt(len(samples))
    assert (abs([result.mean.real, result.mean.imag] - parts.mean(axis=1)) <= share * stds).all()
    assert (abs(result.covariance - np.cov(parts)) <= 3 * share * np.outer(stds, stds)).all()


def both(model, inputs):
    rng = np.random.default_rng(1)
    samples = model(*(rng.normal(*moments, TRIALS) for moments in inputs))
    return model(*(rp.normal(*moments) for moments in inputs)), samples


@pytest.mark.parametrize("name", MODELS)
def test_against_sampling(name):
    z, samples = both(*MODELS[name])
    result = rp.propagate(z)
    assert result.status == "numerical"
    assert_like_samples(result, samples)


@pytest.mark.parametrize(("function", "words"), [(np.sqrt, "cut of sqrt"), (np.log, "its cut")])
def test_a_straddled_cut_is_told_once_and_averaged_rightly(function, words):
    z, samples = both(lambda x, y: function(x + 1j * y), [(-4, 0.1), (0.05, 0.1)])
    with pytest.warns(rp.AccuracyWarning, match=words) as caught:
        result = rp.propagate(z)
    assert len(caught) == 1
    assert_like_samples(result, samples)


def test_no_digits_are_lost_beside_the_axes():
    y = rp.normal(1e-20, 1e-22)
    left, right = rp.propagate(np.sqrt(-4 + 1j * y)).real, rp.propagate(np.sqrt(4 - 1j * y)).imag
    assert_allclose([left.mean, left.std, left.nominal], [2.5e-21, 2.5e-23, 2.5e-21], rtol=1e-9)
    assert_allclose([right.mean, right.std], [-2.5e-21, 2.5e-23], rtol=1e-9)
    assert_allclose(rp.propagate(np.log(1 + 1j * y).real).mean, 1.0001e-40 / 2, rtol=1e-9)


def test_a_modulus_that_cannot_vary_is_exact():
    x = rp.normal([3, np.nan], 2)
    for z in np.exp(1j * x), (1j * x - 50) / (1j * x + 50):
        result = rp.propagate(abs(z))
        assert result.status == "exact"
        assert_allclose([result.mean, result.std], [[1, np.nan], [0, np.nan]], atol=0)


def test_the_inverse_of_a_quotient_has_no_false_pole():
    z, w = 5 + 1j * rp.normal(1, 0.1), rp.normal(0, 1) + 1j * rp.normal(0, 1)
    found, direct = rp.propagate(1 / (z / w)), rp.propagate(w / z)
    assert found.status == "numerical"
    assert_allclose(found.covariance, direct.covariance, atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "exact", "integrate", "montecarlo"])
def test_a_phase_against_its_characteristic_function(method):
    means, std = np.array([0.3, 1.0, 2.5]), 0.4
    options = {"seed": 1, "trials": 100_000} if method == "montecarlo" else {}
    result = rp.propagate(np.exp(1j * rp.normal(means, std)), method, **options)
    mean, square = (np.exp(1j * k * means - (k * std) ** 2 / 2) for k in (1, 2))
    tolerance = 4e-3 if options else 1e-9
    assert_allclose(result.mean, mean, atol=tolerance)
    assert_allclose(result.variance, 1 - abs(mean) ** 2, atol=tolerance)
    assert_allclose(result.covariance[:, 0, 1], (square - mean**2).imag / 2, atol=tolerance)


@pytest.mark.parametrize("count", [5, 64])
def test_a_fourier_transform_against_its_matrix(count):
    rng = np.random.default_rng(2)
    means, stds = rng.normal(size=count), rng.uniform(0.1, 0.5, count)
    matrix = np.exp(-2j * np.pi * np.outer(range(count), range(count)) / count)
    rows = np.stack([matrix.real, matrix.imag], axis=1) * stds
    x = rp.normal(means, stds)
    for spectrum in matrix @ x, np.fft.fft(x):
        result = rp.propagate(spectrum)
        assert result.status == "exact"
        assert_allclose(result.mean, np.fft.fft(means), atol=1e-11)
        assert_allclose(result.covariance, rows @ rows.swapaxes(1, 2), atol=1e-11)


def test_a_pole_is_not_averaged_over():
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        result = rp.propagate(1 / (rp.normal(0.1, 0.1) + 1j * rp.normal(0, 0.1)))
    assert (result.status, result.error) == ("approximate", np.inf)
