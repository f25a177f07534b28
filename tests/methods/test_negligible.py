"""Wings of peaks, spent decays and level ends cost a bound, beside what does count."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special

import rodeprop as rp
from tests.methods.test_singular_arrays import none_alone  # noqa: F401

Z = np.arange(-30, 30.1, 0.25)


def by_trapezoids(f, x, y):
    """Return the moments of f of two Gaussians, out to 30 deviations or near to their zeros."""
    u, v = (mean + std * Z for mean, std in (x, y))
    wu, wv = (np.exp(-Z * Z / 2) * (t > 0.1) for t in (u, v))
    with np.errstate(all="ignore"):
        values = np.where((weights := np.outer(wu, wv)) > 0, f(u[:, None], v), 0)
    mean = np.average(values, weights=weights)
    return mean, math.sqrt(np.average((values - mean) ** 2, weights=weights))


def assert_holds(found, true, index=()):
    mean, std, error = (np.asarray(x)[index] for x in (found.mean, found.std, found.error))
    assert max(abs(mean - true[0]), abs(std - true[1])) <= error + 1e-14 * abs(true[0])
    assert error <= 1e-8 * std


SWEEPS = {
    "a peak on a background": (lambda t, x, y: 100 * np.exp(-((t / x) ** 2) / 2) + y, 60, 0.03),
    "a peak on its own width": (lambda t, x, y: y * np.exp(-((t / x) ** 2) / 2) + x, 60, 0.03),
    "a decay": (lambda t, x, y: 5 * np.exp(-t / x) + y, 1000, 0.02),
    "a decay with a pole past the reach": (lambda t, x, y: np.exp(-t / x) + y, 300, 0.08),
    "a saturating factor": (lambda t, x, y: y * special.erf(t / x), 40, 0.05),
    "a sigmoid that overflows": (lambda t, x, y: 1 / (1 + np.exp(t / x)) + y, 1500, 0.02),
    "a diode in reverse": (lambda t, x, y: y * (np.exp(-t / x) - 1), 200, 0.03),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_goes_whole_and_its_error_holds(name, none_alone):  # noqa: F811
    f, end, width = SWEEPS[name]
    t = np.geomspace(1, end, 24)
    found = rp.propagate(f(t, rp.normal(1, width), rp.normal(1, 0.02)))
    assert found.status == "numerical"
    for i, at in enumerate(t):
        assert_holds(
            found, by_trapezoids(lambda x, y, at=at: f(at, x, y), (1, width), (1, 0.02)), i
        )


@pytest.mark.parametrize("name", SWEEPS)
def test_so_does_that_of_its_far_end_alone(name):
    f, end, width = SWEEPS[name]
    found = rp.propagate(f(end, rp.normal(1, width), rp.normal(1, 0.02)))
    assert found.status in ("exact", "numerical")
    assert_holds(found, by_trapezoids(lambda x, y: f(end, x, y), (1, width), (1, 0.02)))


@pytest.mark.parametrize("t", [30, 60, np.linspace(28, 60, 50)])
def test_a_closed_form_stays_exact_where_a_terms_variance_underflows(t):
    peak = rp.normal(100, 2) * np.exp(-((t - rp.normal(0.2, 0.03)) ** 2) / 2)
    found = rp.propagate(peak + rp.normal(1, 0.2))
    assert found.status == "exact"
    np.testing.assert_allclose([found.mean / 5, found.std], 0.2, rtol=1e-15)


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: np.exp(-800 * x),
        lambda x, y: 1e-30 * np.exp(-400 * x) * y,
        lambda x, y: np.exp(-2e5 * x) + y,
    ],
)
@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_variance_that_counts_and_is_out_of_range_is_still_refused(f, shape):
    with pytest.raises(rp.RangeError):
        rp.propagate(f(rp.normal(np.ones(shape), 0.005), rp.normal(1, 0.1)))


@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_variance_that_underflows_alone_counts_if_a_weight_restores_it(shape):
    found = rp.propagate(1e150 * np.exp(rp.normal(np.full(shape, -400), 2)) + rp.normal(0, 1e-60))
    np.testing.assert_allclose(found.std, 1e150 * math.exp(-398) * math.expm1(4) ** 0.5, rtol=1e-12)


@pytest.mark.parametrize("shape", [(), (2,)])
def test_so_it_does_beside_a_term_that_floats_can_hold(shape):
    found = rp.propagate(1e100 * np.exp(rp.normal(np.full(shape, -634), 12)) + rp.normal(0, 1e-140))
    np.testing.assert_allclose(found.std, 1e100 * math.exp(-634 + 144), rtol=1e-12)


def test_a_closed_form_counts_a_decay_whose_variance_lies_past_any_shell():
    t = np.array([1000, 1600, 1700])
    found = rp.propagate(rp.normal(1, 0.1) + np.exp(-t * rp.normal(1, 0.025)))
    lognormal = np.exp(2 * (0.025 * t) ** 2 - 2 * t)
    np.testing.assert_allclose(found.variance, 0.01 + lognormal, rtol=1e-11)


@pytest.mark.parametrize("weight", [1, 1e12])
@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_branch_that_begins_far_out_at_its_own_pole_counts(weight, shape):
    def moment(k):
        return integrate.quad(lambda u: math.log(u / 10) ** k * math.exp(-10 * u - u * u / 2), 0, 5)

    v = rp.normal(np.ones(shape), 0.1)
    found = rp.propagate(weight * rp.where(v > 2, np.log(v - 2), 0) + rp.normal(0, 1e-12))
    variance = weight**2 * moment(2)[0] * math.exp(-50) / math.sqrt(2 * math.pi) + 1e-24
    np.testing.assert_allclose(found.variance, variance, rtol=1e-6)


def test_a_tiny_deviation_that_is_all_there_is_keeps_its_digits():
    found = rp.propagate(1 - np.exp(rp.normal([-100, -250], 3)))
    true = np.exp([-100 + 4.5, -250 + 4.5]) * math.expm1(9) ** 0.5
    np.testing.assert_allclose(found.std, true, rtol=1e-12)


CUNNING = {
    "a large weight": lambda x, y: 1e40 * np.exp(-110 / x) + y,
    "a factor that grows in the tails": lambda x, y: np.exp(300 * (x - 1) - 68) * np.exp(y) + 1 / y,
    "a steep term beside a pole": lambda x, y: (np.exp(400 * (y - 1) - 70.8) + np.sin(y)) / x**2,
}


@pytest.mark.parametrize("name", CUNNING)
@pytest.mark.parametrize("shape", [(), (3,)])
def test_a_term_that_is_small_only_at_the_centre_counts(name, shape):
    x, y = rp.normal(np.ones(shape), 0.025), rp.normal(1, 0.02)
    found = rp.propagate(CUNNING[name](x, y), "integrate")
    true = by_trapezoids(CUNNING[name], (1, 0.025), (1, 0.02))
    assert np.all(np.maximum(abs(found.mean - true[0]), abs(found.std - true[1])) <= found.error)


def test_a_factor_is_not_negligible_because_its_cofactor_rounds_to_0():
    def f(x, y, erfc):
        return (erfc(7.25 + (x - 1) / 10) * np.exp(-((25 * (y - 1)) ** 2)) + 1e-24 * y) * y

    x, y = rp.normal(np.ones(3), 0.025), rp.normal(1, 0.02)
    found = rp.propagate(f(x, y, lambda u: 1 - special.erf(u)))
    assert_holds(found, by_trapezoids(partial(f, erfc=special.erfc), (1, 0.025), (1, 0.02)), 0)


def test_the_domain_of_a_negligible_term_is_still_left_out():
    x = rp.normal(np.full(3, 2.0), 1)
    with pytest.warns(rp.AccuracyWarning, match="2.3 %"):
        found = rp.propagate(x + np.exp(-300 - 10 * np.sqrt(x)))
    shift = math.exp(-2) / math.sqrt(2 * math.pi) / special.ndtr(2)  # of a truncated Gaussian
    assert np.all(abs(found.mean - (2 + shift)) <= found.error)


@pytest.mark.parametrize("f", [lambda u: 1 - np.exp(-u), lambda u: 1 - 1 / (1 + u * u + u)])
def test_a_curve_that_starts_from_exactly_0(f):
    found = rp.propagate(rp.normal(5, 0.1) * f(np.arange(3) / rp.normal(2, 0.05)))
    assert (found.mean[0], found.std[0], found.error[0]) == (0, 0, 0)
    assert found.status == "numerical"
