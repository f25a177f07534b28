"""Roots against published figures, and against the same quantities written out."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import rodeprop as rp
from tests.equations.random_equations import case

N = rp.normal


def assert_same(root, formula):
    ours, theirs = rp.propagate(root, "integrate"), rp.propagate(formula, "integrate")
    allowed = ours.error + theirs.error
    assert np.all(abs(ours.mean - theirs.mean) <= allowed)
    assert np.all(abs(ours.std - theirs.std) <= allowed)
    assert np.all(ours.error <= 1e-7 * ours.std)


def test_the_cube_root_of_ten():
    found = rp.propagate(rp.solve(lambda t: t**3 - N(10, 0.5)))
    assert (found.mean, found.std) == pytest.approx((2.153835, 0.035968), abs=5e-7)
    assert (found.status, found.notes) == ("numerical", ())


def test_the_thermometer_of_jcgm_102():
    """Clause 9.5."""
    stds = np.array([50e-5, 27e-7, 1.1e-7])
    correlation = np.array([[1, -0.155, 0.092], [-0.155, 1, -0.959], [0.092, -0.959, 1]])
    R0, A, B = rp.correlated([99.99610, 0.0039096, -6.0e-7], correlation * np.outer(stds, stds))
    steps = [53, 150054, 300055, 450056, 600056, 780057, 900058, 1050059, 1200060]
    r, RS = N(1 + 1e-7 * np.array(steps), 50e-7), N(99.99947, 10e-5)
    found = rp.propagate(rp.solve(lambda t: (1 + A * t + B * t**2) * R0 - r * RS, 20))
    means = [0.0100, 3.8491, 7.6928, 11.5410, 15.3938, 20.0232, 23.1131, 26.9797, 30.8509]
    assert found.mean == pytest.approx(means, abs=5e-5)
    assert 1e3 * found.std == pytest.approx([1.8, 2.7, 4.0, 4.6, 4.7, 4.5, 4.6, 6.0, 8.9], abs=0.05)


def test_a_lead_lead_age():
    R, B = N(137.786, 0.013), N(0.625336915, 0.002796481)
    T5, T8 = N(0.704, 0.001), N(4.4683, 0.0048)
    age = rp.solve(lambda t: (2 ** (t / T5) - 1) / (2 ** (t / T8) - 1) - R * B, bracket=(4, 5))
    found = rp.propagate(age)
    assert found.mean == pytest.approx(4.5688, abs=5e-5)
    assert found.std == pytest.approx(0.01159, abs=5e-6)


x, y, wide = N(2, 0.1, name="x"), rp.uniform(1, 0.3, name="y"), N(20, 2)
count, acid = rp.poisson(3), N(1e-7, 5e-8)
WRITTEN_OUT = {
    "two inputs": (lambda t: t * t + y * t - x, {}, rp.sqrt(y * y / 4 + x) - y / 2),
    "the other root": (lambda t: t * t - x, {"x0": -1}, -rp.sqrt(x)),
    "a reversed bracket": (lambda t: rp.log(t) - x, {"bracket": (99, 0)}, rp.exp(x)),
    "a start with no value": (lambda t: rp.log(t) - x, {"x0": -1}, rp.exp(x)),
    "a start that overflows": (lambda t: rp.exp(50 * t) - x, {"x0": 30}, rp.log(x) / 50),
    "beside a pole": (lambda t: rp.tan(t) - wide, {"bracket": (0, 1.57)}, rp.arctan(wide)),
    "many turns": (lambda t: rp.sin(t - wide) - 0.3, {"x0": 20}, wide + math.asin(0.3)),
    "a root of 1e-7": (
        lambda h: h - 1e-14 / h - acid,
        {"bracket": (1e-14, 1)},
        acid / 2 + rp.sqrt(acid**2 / 4 + 1e-14),
    ),
    "a count": (lambda t: rp.sinh(t) - count, {}, rp.arcsinh(count)),
    "an equation within": (
        lambda t: rp.solve(lambda s: s**3 - t) - 2 - x / 20,
        {"x0": 9},
        (2 + x / 20) ** 3,
    ),
}


@pytest.mark.parametrize("name", WRITTEN_OUT)
def test_a_root_is_its_formula(name):
    f, options, formula = WRITTEN_OUT[name]
    assert_same(rp.solve(f, **options), formula)


@pytest.mark.parametrize("seed", range(18))
def test_the_error_holds_for_random_equations(seed):
    truth = case(seed, reach=15)
    found = rp.propagate(truth.root)
    assert abs(found.mean - truth.mean) <= found.error + 1e-12 * truth.std
    assert abs(found.std - truth.std) <= found.error + 1e-12 * truth.std


def test_rounding_in_the_residual_spoils_nothing():
    small = N(1e-10, 1e-12)
    found = rp.propagate(rp.solve(lambda t: rp.exp(t) - 1 - small))
    assert abs(found.mean - (math.log1p(1e-10) - 1e-24 / 2)) <= found.error < 1e-8 * found.std


def test_a_system():
    u, v = rp.solve(lambda u, v: (u * v - x, u - v - y), [1, 1])
    assert_same(u, y / 2 + rp.sqrt(y * y / 4 + x))
    assert rp.propagate(u - v).std == pytest.approx(0.3 / 3**0.5, rel=1e-8)


def test_trilateration_has_the_covariance_of_its_geometry():
    beacons, place = np.array([[0, 0, 90], [80, 0, 60], [0, 70, 50.0]]), np.array([10, 20, 5])
    distances = np.linalg.norm(beacons - place, axis=1)
    ranges = N(distances, 1e-3)

    def misfit(*p):
        return rp.sqrt(sum((beacons[:, k] - p[k]) ** 2 for k in range(3))) - ranges

    found = rp.solve(misfit, [0, 0, 0])
    gain = np.linalg.inv((place - beacons) / distances[:, None])
    assert rp.covariance(list(found)) == pytest.approx(1e-6 * gain @ gain.T, rel=1e-6)


def test_each_element_is_an_equation():
    given = N(np.array([[1.0], [2.0]]), 0.05) * np.array([1, 2, 3])
    assert_same(rp.solve(lambda t: t**3 - given), rp.cbrt(given))
    both = rp.propagate(rp.solve(lambda t: t * t - x, np.array([-1.0, 1.0])))
    assert both.mean == pytest.approx([-(2**0.5), 2**0.5], abs=1e-3)


def test_a_missing_element_stays_missing():
    found = rp.propagate(rp.solve(lambda t: t * t - N([4, np.nan], 1e-6)))
    assert found.mean == pytest.approx([2, np.nan], nan_ok=True)


def test_an_unknown_may_be_in_a_sum():
    flows, years = np.array([[-100.0, 60, 60], [-100, 30, 90]]), np.arange(3)
    rates = rp.solve(lambda r: (N(flows, 1e-5) / (1 + r) ** years).sum(axis=1), 0.1)
    wanted = [brentq(lambda r, c=c: c @ (1 + r) ** -years, 0, 1) for c in flows]
    assert rp.propagate(rates).mean == pytest.approx(wanted, abs=1e-9)


def test_labels_pair_the_elements():
    a, b = N(pd.Series({"p": 1.0, "q": 8.0}), 1e-6), N(pd.Series({"q": 8.0, "p": 27.0}), 1e-6)
    root = rp.solve(lambda t: a * t**3 - b)
    assert rp.propagate(root * a / b).mean == pytest.approx([3 / 27, 1])


def test_the_start_gives_the_unit():
    units = pytest.importorskip("pint").UnitRegistry()
    side = rp.solve(lambda t: t**3 - N(8, 1e-6) * units.liter, 1 * units.cm)
    assert rp.propagate(side.m_as("cm")).mean == pytest.approx(20)


def test_plain_numbers_give_a_plain_number():
    wien = rp.solve(lambda t: (t - 5) * rp.exp(t) + 5, bracket=(1, 10))
    assert type(wien) is float
    assert wien == pytest.approx(5 + lambertw(-5 * math.exp(-5)).real, rel=1e-15)


@pytest.mark.parametrize("order", [1, 2])
def test_taylor_has_the_formulas_derivatives(order):
    u, _ = rp.solve(lambda u, v: (u * v - x, u - v - y), [1, 1])
    written = y / 2 + rp.sqrt(y * y / 4 + x)
    ours, theirs = (rp.propagate(z, "taylor", order=order) for z in (u, written))
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean, theirs.std), rel=1e-12)


def test_the_other_methods():
    root, truth = rp.solve(lambda t: t**3 - x), rp.propagate(rp.cbrt(x))
    trials = rp.propagate(root, "montecarlo", trials=20_000, seed=1)
    assert abs(trials.mean - truth.mean) <= trials.error
    assert rp.propagate(root, "rules").status == "approximate"
    with pytest.raises(rp.MethodError, match="no closed form, because of solve"):
        rp.propagate(root, "exact")
    assert rp.interval(root) == pytest.approx(np.cbrt([1.8040036, 2.1959964]), abs=1e-4)
    assert rp.budget(root).rows[0].sensitivity == pytest.approx(2 ** (-2 / 3) / 3)


def test_a_residual_may_hold_a_wrapped_function():
    found = rp.propagate(rp.solve(lambda t: rp.wrap(math.exp)(t) - x))
    truth = rp.propagate(rp.log(x), "integrate")
    assert abs(found.mean - truth.mean) <= found.error < 1e-6 * truth.std
    assert abs(found.std - truth.std) <= found.error
    assert "can only be called" in found.notes[0]
