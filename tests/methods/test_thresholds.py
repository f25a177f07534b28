"""Threshold laws, swept from far below the threshold to above it."""

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._methods import auto

pytestmark = pytest.mark.filterwarnings("error")

DISTANCES = np.array([-36, -30, -24.5, -17, -9.5, -5, -1, 0, 0.3, 4, 8.5])


@pytest.fixture(autouse=True)
def nothing_goes_alone(monkeypatch):
    def one_by_one(method, program, indices, into):
        assert not len(indices)

    monkeypatch.setattr(auto, "one_by_one", one_by_one)


@pytest.fixture(autouse=True)
def more_digits():
    with mpmath.workdps(22):
        yield


def rectified(power, mean, std):
    """Return E[max(x, 0)**power], by the integral that defines Weber's function (DLMF 12.5.1)."""
    power, d = mpmath.mpf(power), mpmath.mpf(mean) / std
    weber = mpmath.gamma(power + 1) * mpmath.exp(-d * d / 4) * mpmath.pcfd(-power - 1, -d)
    return mpmath.mpf(std) ** power * weber / mpmath.sqrt(2 * mpmath.pi)


def by_quadrature(f, d, breaks=(0,)):
    """Return the moments of f(x), for x = d ± 1 and an f that is 0 below 0."""
    ends = sorted({*breaks, 0, 0.03, 0.3, 1, 3, 8, 20})
    top = mpmath.npdf(min(d, 0))  # mpmath's tolerance is an absolute one
    first, second = (
        top * mpmath.quad(lambda x, k=k: f(x) ** k * mpmath.npdf(x, d) / top, ends) for k in (1, 2)
    )
    return first, mpmath.sqrt(second - first**2)


def assert_true(found, mean, std, tolerance=1e-8):
    assert found.status == "numerical"
    assert max(abs(found.mean - mean), abs(found.std - std)) <= found.error <= 2 * tolerance * std


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize(
    ("law", "power"),
    [
        (lambda x, t: np.maximum(x - t, 0) ** 2, 2),
        (lambda x, t: np.sqrt(np.maximum(x - t, 0)), 0.5),
        (lambda x, t: np.where(x > t, (x - t) ** 1.5, 0), 1.5),
        (lambda x, t: np.heaviside(x - t, 0.5) * (x - t) ** 3, 3),
        (lambda x, t: (-np.minimum(t - x, 0)) ** 0.1, 0.1),
    ],
)
def test_a_power_keeps_its_digits_far_below_its_threshold(law, power, tolerance):
    means = 200 + 5 * DISTANCES
    found = rp.propagate(law(rp.normal(means, 3), rp.normal(200, 4)), tolerance=tolerance)
    for i, mean in enumerate(means):
        first, second = (rectified(k * power, mean - 200, 5) for k in (1, 2))
        assert_true(found[i], first, mpmath.sqrt(second - first**2), tolerance)
    for i in (1, 2, 7):
        alone = rp.propagate(law(rp.normal(means[i], 3), rp.normal(200, 4)), tolerance=tolerance)
        assert alone.status == "numerical"
        assert abs(alone.std - found.std[i]) <= alone.error + found.error[i]


@pytest.mark.parametrize(
    ("law", "f", "breaks"),
    [
        (lambda x: np.clip(x, 0, 0.5) ** 1.5, lambda x: min(x, 0.5) ** 1.5, [0.5]),
        (lambda x: np.minimum(np.maximum(x, 0), 2) ** 2, lambda x: min(x, 2) ** 2, [2]),
        (lambda x: np.exp(np.maximum(x, 0) / 2) - 1, lambda x: mpmath.expm1(x / 2), []),
        (lambda x: np.where(x > 0, np.cos(x), 0), mpmath.cos, []),
        (lambda x: np.tanh(np.maximum(x, 0) / 2), lambda x: mpmath.tanh(x / 2), []),
    ],
)
def test_other_branches(law, f, breaks):
    distances = [-28.0, -12.0, 1.0]
    found = rp.propagate(law(rp.normal(distances, 1)))
    for i, d in enumerate(distances):
        assert_true(found[i], *by_quadrature(f, d, breaks))


def test_independent_thresholds_are_taken_apart():
    x, y = rp.normal([-20, 0.5], 1), rp.normal(-3, 1)
    found = rp.propagate(np.maximum(x, 0) ** 2 * np.maximum(y, 0) ** 1.5)
    for i, d in enumerate([-20, 0.5]):
        first, second = (rectified(2 * k, d, 1) * rectified(1.5 * k, -3, 1) for k in (1, 2))
        assert_true(found[i], first, mpmath.sqrt(second - first**2))


def test_a_sum_may_have_terms_that_underflow():
    distances = np.linspace(-80, 3, 12)
    found = rp.propagate(np.sum(np.maximum(rp.normal(distances, 1), 0) ** 1.5))
    first, second = (np.array([rectified(p, d, 1) for d in distances]) for p in (1.5, 3))
    assert_true(found, first.sum(), mpmath.sqrt((second - first**2).sum()))


def test_a_large_mean_that_cancels_keeps_its_digits():
    """Of the two, only x is over 1e4 deviations from 0."""
    x, t = rp.normal(2.3005, 1e-4), rp.normal(2.3, 3e-4)
    found = rp.propagate(np.where(x > t, (x - t) / (3e-4 + (x - t)), 0), tolerance=1e-12)
    s = mpmath.hypot(1e-4, 3e-4)
    truth = by_quadrature(lambda y: y / (3e-4 / s + y), (mpmath.mpf(2.3005) - 2.3) / s)
    assert_true(found, *truth, tolerance=1e-12)


def test_an_edge_at_the_threshold_may_be_spelt_otherwise():
    """Cherenkov's angle: the arccosine's domain ends just where the branch does."""
    x, t = rp.normal(1000 + np.array([-28.0, -12.0, 1.0]), 1), rp.normal(1000, 1e-7)
    found = rp.propagate(np.where(x > t, np.arccos(t / x), 0))
    for i, d in enumerate([-28, -12, 1]):
        assert_true(found[i], *by_quadrature(lambda y: mpmath.acos(1000 / (1000 + y)), d))


def test_a_threshold_on_a_ratio():
    """Given x − t, the divisor t is Gaussian, and so far from 0 that its series does."""
    means = np.array([900.0, 970.0, 1000.0])
    found = rp.propagate(np.maximum(rp.normal(means, 3) / rp.normal(1000, 4) - 1, 0) ** 2)
    for i, d in enumerate((means - 1000) / 5):

        def moment(k, d=d):
            def given(y):
                t = 1000 - 3.2 * (y - d)
                c = (2.4 / t) ** 2
                series = sum(
                    mpmath.rf(k, 2 * n) / mpmath.factorial(n) * (c / 2) ** n for n in range(5)
                )
                return (1000 * y / t) ** k * series * mpmath.npdf(y, d) / mpmath.npdf(d)

            return mpmath.npdf(d) * mpmath.quad(given, [0, 0.3, 1, 3, 14]) / 200**k

        assert_true(found[i], moment(2), mpmath.sqrt(moment(4) - moment(2) ** 2))


@pytest.mark.parametrize("gain", [1e-6, 1e20])
def test_a_variance_that_underflows_has_a_true_bound(gain):
    distances = np.array([-35, -36.5, -37, -37.5, -38, -39, -45, -70, -1e4])

    def law(d):
        return rp.propagate(rp.normal(gain, gain / 10) * np.maximum(rp.normal(d, 1), 0) ** 2)

    whole = law(distances)
    for i, d in enumerate(distances):
        std = gain * mpmath.sqrt(1.01 * rectified(4, d, 1))
        for found in whole[i], law(d):
            assert found.status == "numerical"
            assert abs(found.std - float(std)) <= found.error < 1e-120


def test_a_variance_that_underflows_at_the_threshold_is_out_of_range():
    with pytest.raises(rp.RangeError):
        rp.propagate(np.maximum(rp.normal(0, 1e-90), 0) ** 2)


def test_a_far_kink_that_is_not_flat_leaves_a_bound():
    """x² + y > 0 holds at least where y > 0."""
    found = rp.propagate(np.maximum(rp.normal(0, 0.01) ** 2 + rp.normal(-30, 1), 0) ** 2)
    assert found.status == "numerical"
    assert mpmath.sqrt(rectified(4, -30, 1)) < found.std + found.error < 1e-60


def test_a_lead_may_change_its_sign_at_its_pole():
    x = rp.normal(-15, 1)
    found = rp.propagate(np.where(1 / x > 5, x, 0))
    assert abs(found.std - by_quadrature(lambda x: x * (x < 0.2), -15, [0.2])[1]) <= found.error


def test_a_factor_of_0_does_not_hide_a_domain():
    x = rp.normal(1, 1)
    with pytest.warns(UserWarning, match="16 % of the distribution was left out"):
        found = rp.propagate(np.heaviside(x, 0.5) * np.sqrt(x))
    assert found.mean == pytest.approx(float(rectified(0.5, 1, 1) / mpmath.ncdf(1)), rel=1e-8)


def test_a_narrow_peak_past_the_threshold_is_not_missed():
    x = rp.normal(-1, 1)
    found = rp.propagate(np.where(x > 0, x + 1 / (1 + 1e6 * (x - 0.7) ** 2), 0))
    breaks = [0.69, 0.699, 0.7, 0.701, 0.71]
    _, std = by_quadrature(lambda x: x + 1 / (1 + 1e6 * (x - 0.7) ** 2), -1, breaks)
    assert abs(found.std - std) <= found.error < 1e-6
