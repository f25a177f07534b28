"""An array cuts a steep pole's tail where a scalar does, and looks as far out as that takes."""

import numpy as np
import pytest
from scipy import integrate, optimize

import rodeprop as rp
from tests.methods.test_singular_arrays import none_alone, quietly  # noqa: F401

pytestmark = pytest.mark.usefixtures("none_alone")

FORMULAS = {
    "Rutherford": (lambda x: np.sin(x / 4) ** -4, [5.2, 6.5, 8.4, 9.02, 9.3, 9.8]),
    "Lennard-Jones": (lambda x: x**-12 - x**-6, [8, 10, 11.5, 13.2]),
    "a plain power": (lambda x: x**-4, [5.5, 6.07, 7.3, 8.2]),
    "an overflow behind the pole": (lambda x: np.exp(-2 / x), [5.5, 7]),
    "an overflow before it": (lambda x: np.exp(1 / x), [7, 9.5]),
}


def up_to(f, distance, cut):
    """Return the moments of f(1 ± 1/distance), whose tail towards 0 ends so many deviations out."""

    def weighed(z):
        return (f(1 - z / distance) - f(1.0)) ** np.arange(3) * np.exp(-z * z / 2)

    kept, first, second = integrate.quad_vec(weighed, -12, cut, epsrel=1e-12)[0]
    return f(1.0) + first / kept, np.sqrt(second / kept - (first / kept) ** 2)


def the_cut(f, distance):
    """That is half a deviation short, or at the least of an integrand that rises by e² to there."""

    def profile(z):
        return 2 * np.log(abs(f(1 - z / distance) - f(1.0))) - z * z / 2

    least = optimize.minimize_scalar(profile, bounds=(3, short := distance - 0.5))
    return min(max(least.x, 4.7535), short) if profile(short) > least.fun + 2 else short


@pytest.mark.parametrize("name", FORMULAS)
def test_each_element_is_cut_in_its_valley(name):
    f, distances = FORMULAS[name]
    found = quietly(f(rp.normal(np.ones(len(distances)), 1 / np.array(distances))))
    for i, distance in enumerate(distances):
        alone = quietly(f(rp.normal(1, 1 / distance)))
        gap = max(abs(found.mean[i] - alone.mean), abs(found.std[i] - alone.std))
        assert gap <= found.error[i] + alone.error
        # A valley is placed to within 1/64 of a deviation.
        low, high = (up_to(f, distance, the_cut(f, distance) + x)[1] for x in (-1 / 64, 1 / 64))
        assert low - found.error[i] <= found.std[i] <= high + found.error[i]


def test_one_steep_pole_does_not_cut_the_tail_of_another():
    x, y = rp.normal(1, 0.15), rp.normal(1, 0.08)
    cuts = [note for note in quietly(x**-8 + x / y).notes if "is cut off at" in note]
    assert "12.5 standard deviations out. The tail is cut off at 12." in "".join(cuts)


def test_a_pole_just_past_the_reach_counts_in_the_error():
    """Among others, this element is on lines that end only an eighth of a deviation from it."""
    rng = np.random.default_rng(0)
    means = np.r_[3.6205, rng.uniform(3.3, 4, 30)]
    a, b = rp.normal(means, 0.30733), rp.normal(np.full(len(means), 0.78938), 0.042976)
    f = (a - b) ** -3 + (a + b) ** -3
    found, alone = (quietly(e) for e in (f, f[0]))
    assert abs(found.std[0] - alone.std) <= found.error[0] + alone.error


def test_an_edge_that_a_bound_does_not_settle_is_stopped_at():
    a, b = rp.normal([1.38, 1.34], [0.24, 0.217]), rp.normal([1.75, 1.64], [0.19, 0.224])
    found = rp.propagate(a * np.log(a / b))
    assert np.all(found.error <= 1e-8 * found.std)


@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_rim_is_weighed_where_the_formula_grows_along_it(shape):
    """Most of the variance is in the rim, and there b is four deviations up."""

    def std(cut):
        z, w = np.polynomial.legendre.leggauss(200)
        z = (cut - 9 + (cut + 9) * z) / 2
        w, rate = w * np.exp(-z * z / 2), 10 / (1.0036 - 0.1196 * z) ** 2
        first, second = (w @ np.exp(0.9929 * x + (0.0372 * x) ** 2 / 2) for x in (rate, 2 * rate))
        return np.sqrt(second / w.sum() - (first / w.sum()) ** 2)

    a, b = rp.normal(np.full(shape, 1.0036), 0.1196), rp.normal(np.full(shape, 0.9929), 0.0372)
    found = quietly(rp.exp(10 * b / a**2))
    assert found.std == pytest.approx(std(4.7535), rel=1e-3)
    assert std(4.2535) < 0.95 * std(4.7535)
    assert found.status == "approximate"
    assert "4.75" in found.notes[0]
    assert any("element alone" in note for note in found.notes) == bool(shape)
