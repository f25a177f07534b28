"""Powers, sizes and logarithms of a Gaussian whose zero is near need no survey of an array."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import integrate, special

import rodeprop as rp
from rodeprop._methods.integrate.arrays import run

pytestmark = pytest.mark.filterwarnings("ignore::rodeprop.AccuracyWarning")


@pytest.fixture(autouse=True)
def no_survey(monkeypatch):
    monkeypatch.delattr(run, "survey")


def above(f, mean, std, end=0.0):
    """Return the integrals of 1, f and f² over a Gaussian past an end, where f may be singular."""

    def integrand(root):
        x = end + std * root**10
        density = np.exp(-(((x - mean) / std) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.array([10 * root**9 * density * f(x) ** k for k in range(3)])

    last = (max(np.max(mean - end) / std, 0) + 12) ** 0.1
    return integrate.fixed_quad(integrand, 0, last, n=400)[0]


def assert_holds(found, i, sums):
    kept, first, second = sums
    mean, std = first / kept, np.sqrt(second / kept - (first / kept) ** 2)
    gap = max(abs(found.mean[i] - mean), abs(found.std[i] - std))
    assert gap - 1e-10 * std <= found.error[i] <= 1e-8 * std


ONE_INPUT = {
    "log(x)": (np.log, None),
    "log(x**-3)": (lambda x: -3 * np.log(x), None),
    "sqrt(x)": (np.sqrt, None),
    "x**3.7": (lambda x: x**3.7, None),
    "x**-0.4": (lambda x: x**-0.4, None),
    "log(sqrt(x**2))": (np.log, np.log),
    "abs(x)**0.3": (lambda x: x**0.3, lambda x: x**0.3),
}


@pytest.mark.parametrize("text", ONE_INPUT)
def test_a_law_holds_at_any_distance_from_its_zero(text):
    distances = np.array([-1.1, 0, 0.37, 2.5, 4.99, 8.1, 11.3])
    stds = np.array([1, 3e-4, 7e5, 0.1, 2, 1e-2, 30])
    found = rp.propagate(rp.parse(text, {"x": rp.normal(distances * stds, stds)}))
    right, left = ONE_INPUT[text]
    for i, (mean, std) in enumerate(zip(distances * stds, stds, strict=True)):
        assert_holds(found, i, above(right, mean, std) + (above(left, -mean, std) if left else 0))


@pytest.mark.parametrize(
    ("text", "power", "sign"), [("1/x", -1, -1), ("x**-2", -2, 1), ("(x**2)**-0.5", -1, 1)]
)
def test_a_far_pole_is_cut_off_on_either_side(text, power, sign):
    means = np.array([6.1, -7.3, -9.0])
    found = rp.propagate(rp.parse(text, {"x": rp.normal(means, 1)}))
    assert "short of a pole" in found.notes[0]
    for i, mean in enumerate(means):
        side = sign if mean < 0 else 1
        assert_holds(found, i, above(lambda x: side * x**power, abs(mean), 1, end=0.5))  # noqa: B023


def test_a_steep_pole_is_cut_where_it_is_for_a_scalar(monkeypatch):
    x = rp.normal(np.array([7.27, 8.1, 8.8]), 1)
    found = rp.propagate(x**-4)
    monkeypatch.undo()
    for i in range(3):
        alone = rp.propagate(x[i] ** -4)
        assert abs(found.std[i] - alone.std) <= found.error[i] + alone.error < 1e-7 * alone.std


@pytest.mark.parametrize(("text", "std"), [("log(x)", 1), ("sqrt(x - y)*y", 1.25**0.5)])
def test_the_share_outside_the_domain_is_told(text, std):
    inputs = {"x": rp.normal([2.0, 40.0], 1), "y": rp.normal([0, 0], 0.5)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rp.propagate(rp.parse(text, inputs))
    assert f"{100 * special.ndtr(-2 / std):.2g} % of the distribution" in str(caught[0].message)


# Each is f(u, y), for u = x − level(y); and whether u may be negative.
WITH_ANOTHER = {
    "abs(x - y)/y": (lambda u, y: abs(u) / y, lambda y: y, True),
    "abs(x - y)/(x + y)": (lambda u, y: abs(u) / (u + 2 * y), lambda y: y, True),
    "log((x - y)/(9 - y))": (lambda u, y: np.log(u / (9 - y)), lambda y: y, False),
    "sqrt(x - y*y/3)*cos(y)": (lambda u, y: np.sqrt(u) * np.cos(y), lambda y: y * y / 3, False),
}


@pytest.mark.parametrize("text", WITH_ANOTHER)
def test_a_law_of_a_sum_with_its_own_gaussian(text):
    means, stds = np.array([2.9, 3.0, 3.3, 3.9]), np.array([0.14, 0.1, 0.15, 0.12])
    found = rp.propagate(rp.parse(text, {"x": rp.normal(means, stds), "y": rp.normal(3, 0.06)}))
    (f, level, both_sides), (z, w) = WITH_ANOTHER[text], special.roots_hermitenorm(48)
    y = 3 + 0.06 * z[:, None]
    for i, (mean, std) in enumerate(zip(means, stds, strict=True)):
        sums = above(lambda u: f(u, y), mean - level(y), std)
        if both_sides:
            sums += above(lambda u: f(-u, y), level(y) - mean, std)
        assert_holds(found, i, sums @ w)


PRODUCTS = {
    "log(2*a/b)": ("log", 1, 2, (1, -1)),
    "log(a**2/(-b))": ("log", 1, -1, (2, -1)),
    "sqrt(3*a*b)": ("power", 0.5, 3, (1, 1)),
    "(a*b/c)**0.3": ("power", 0.3, 1, (1, 1, -1)),
    "log(sqrt(a*b*c))": ("log", 0.5, 1, (1, 1, 1)),
}


def over_all_signs(kind, exponent, weight, powers, means, stds):
    """Return the integrals of 1, f and f² over the orthants in which the product is positive."""
    total = np.zeros(3)
    for signs in itertools.product((1, -1), repeat=len(powers)):
        if weight * np.prod(np.power(signs, np.abs(powers))) < 0:
            continue
        start = exponent * np.log(abs(weight)) if kind == "log" else abs(weight) ** exponent
        sums = start ** np.arange(3.0)
        for sign, p, mean, std in zip(signs, powers, means, stds, strict=True):
            q = exponent * p
            own = above(lambda x, q=q: q * np.log(x) if kind == "log" else x**q, sign * mean, std)
            halved = [1, 1, 0.5]  # the square of a sum is a convolution, in f and f²/2
            added = np.convolve(sums * halved, own * halved)[:3] / halved
            sums = added if kind == "log" else sums * own
        total += sums
    return total


@pytest.mark.parametrize("text", PRODUCTS)
def test_several_factors_may_each_be_negative(text):
    powers = PRODUCTS[text][-1]
    distances = np.array([[3, 5, 0.4, -2, 7, 1], [2, 4.5, 1, -3, 6, 20], [4, 6, -1, 2.5, 5, 3]])
    distances[1] *= np.sign(PRODUCTS[text][2] * distances[0]) if powers[0] == 2 else 1
    stds = np.array([[1], [3e-4], [50]]) * np.linspace(1, 2, 6)
    means, stds = (distances * stds)[: len(powers)], stds[: len(powers)]
    inputs = {name: rp.normal(*pair) for name, *pair in zip("abc", means, stds, strict=False)}
    found = rp.propagate(rp.parse(text, inputs))
    for i in range(6):
        assert_holds(found, i, over_all_signs(*PRODUCTS[text], means[:, i], stds[:, i]))


def test_a_ratio_of_faint_fluxes_on_one_value_meets_the_tolerance_and_warns():
    with pytest.warns(rp.AccuracyWarning, match="0.27 % of the distribution was left out"):
        found = rp.propagate(rp.log(rp.normal(3, 1) / rp.normal(6, 2)))
    kept, first, second = over_all_signs("log", 1, 1, (1, -1), (3, 6), (1, 2))
    std = np.sqrt(second / kept - (first / kept) ** 2)
    gap = max(abs(found.mean - first / kept), abs(found.std - std))
    assert gap - 1e-10 * std <= found.error <= 1e-8 * std


def test_a_factor_with_a_pole_is_cut_short_of_it():
    found = rp.propagate(rp.sqrt(rp.normal([3.0, 3.5], 1) / rp.normal([5.0, 6.0], 1)))
    for i, (a, b) in enumerate([(3.0, 5.0), (3.5, 6.0)]):
        assert_holds(found, i, above(np.sqrt, a, 1) * above(lambda x: x**-0.5, b, 1, end=0.5))
    assert any("cut" in str(note) for note in found.notes)
