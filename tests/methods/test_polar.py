"""The length and the angle of a Gaussian vector near its origin, for all elements at once."""

import math
import warnings

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import exp1, gamma, hyp1f1, roots_hermitenorm

import rodeprop as rp
from rodeprop._methods import auto
from rodeprop._methods.integrate import choose
from rodeprop._methods.integrate.polar import radial_rule

pytestmark = pytest.mark.filterwarnings("ignore:.*crosses its cut")

# The means and deviations of x and y, and their correlation.
PAIRS = np.array(
    [
        (0, 0, 1, 1, 0),
        (0, 0, 1, 0.3, 0.8),
        (0.5, -0.2, 0.4, 1, 0),
        (-3, 0, 1, 0.7, -0.5),
        (2, 2.1, 1, 1, 0.99),
        (-1, 0.02, 1, 0.02, 0),
        (5, 4, 1, 1, 0.3),
    ]
).T


@pytest.fixture
def together(monkeypatch):
    """Fail if an element goes alone, or if a scalar needs a survey."""

    def one_by_one(method, program, indices, into):
        assert not len(indices)

    monkeypatch.setattr(auto, "one_by_one", one_by_one)
    monkeypatch.setattr(choose, "in_general", None)


def pair(mx, my, sx, sy, correlation):
    first, second = rp.normal(0 * mx, 1), rp.normal(0 * mx, 1)
    return mx + sx * first, my + sy * (correlation * first + (1 - correlation**2) ** 0.5 * second)


def line(mean, std, breaks):
    """Tanh-sinh nodes and Gaussian weights, on pieces that end at the breaks."""
    u = math.pi / 2 * np.sinh(t := np.arange(-3.1, 3.11, 0.05))
    ends = [np.clip(x, mean - 12 * std, mean + 12 * std) for x in [*breaks, -np.inf, mean, np.inf]]
    ends = np.sort(np.stack(np.broadcast_arrays(*ends), axis=-1))[..., None]
    widths = np.diff(ends, axis=-2)
    x = np.where(
        t < 0,
        ends[..., :-1, :] + widths / (1 + np.exp(-2 * u)),
        ends[..., 1:, :] - widths / (1 + np.exp(2 * u)),
    ).reshape(*np.shape(mean), -1)
    weights = (widths * np.cosh(t) / np.cosh(u) ** 2).reshape(x.shape)
    return x, weights * np.exp(-(((x - np.expand_dims(mean, -1)) / std) ** 2) / 2)


def cartesian(f, mx, my, sx, sy, correlation, order=1):
    """Integrate f(x, y, g) in x, in y given x, and in g = 1 ± 0.01."""
    slope = correlation * sy / sx
    x, outer = line(mx, sx, [0, mx - my / slope] if slope else [0])
    y, inner = line(my + slope * (x - mx), sy * (1 - correlation**2) ** 0.5, [0])
    weights = outer[:, None] * inner
    kept = weights > 1e-20 * weights.max()
    z, shares = roots_hermitenorm(order)
    values = f(np.broadcast_to(x[:, None], y.shape)[kept], y[kept], 1 + 0.01 * z[:, None])
    values, weights = np.broadcast_arrays(values, shares[:, None] * weights[kept])
    mean = np.average(values, weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights) ** 0.5


def assert_right(result, mean, std, tolerance=1e-8, doubt=1e-12):
    """The expected values are themselves good to the `doubt`, as a share of the deviation."""
    assert result.status == "numerical"
    assert np.all(result.error <= tolerance * std)
    assert np.all(abs(result.mean - mean) <= result.error + doubt * std)
    assert np.all(abs(result.std - std) <= result.error + doubt * std)


def wrapped(angle):
    return np.where(angle < 0, angle + 360, angle)


FORMULAS = {
    "angle": (lambda x, y, g: np.arctan2(y, x), 1),
    "heading": (lambda x, y, g: wrapped(np.degrees(np.arctan2(-y, x))), 1),
    "wave": (lambda x, y, g: np.sin(2.5 * np.arctan2(y, x) + g), 5),
    "gain": (lambda x, y, g: np.arctan2(g * y, x), 5),
    "inclination": (lambda x, y, g: np.arctan(2 * y / (g * x)), 5),
    "rectified": (lambda x, y, g: abs(x) / np.hypot(x, y) + abs(np.arctan(y / x)), 1),
    "length with gains": (lambda x, y, g: np.log(np.hypot(g * x, y / g)), 5),
    "elevation": (lambda x, y, g: np.arctan(30 * g / np.hypot(x, y)), 5),
    "spiral": (lambda x, y, g: np.hypot(x, 2 * y) * np.arctan2(y, x), 1),
    "cosine": (lambda x, y, g: x / np.hypot(x, y), 1),
    "principal stress": (lambda x, y, g: (x + y) / 2 + np.sqrt(((x - y) / 2) ** 2 + y**2 / 4), 1),
    "decibels": (lambda x, y, g: 20 * np.log10(np.hypot(x, y) / g), 5),
    "entropy": (lambda x, y, g: np.hypot(x, y) * np.log(np.hypot(x, y)), 1),
    "decay": (lambda x, y, g: np.exp(-np.hypot(x, y) / (3 * g)), 5),
    "tilt": (lambda x, y, g: np.arctan2(30 * g, np.hypot(x, y)), 5),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_formulas_agree_with_cartesian_integrals(name, together):
    f, order = FORMULAS[name]
    mean, std = np.array([cartesian(f, *numbers, order) for numbers in PAIRS.T]).T
    for tolerance in (1e-4, 1e-8, 1e-11):
        result = rp.propagate(f(*pair(*PAIRS), rp.normal(1, 0.01)), tolerance=tolerance)
        assert_right(result, mean, std, tolerance, doubt=3e-11)
    alone = rp.propagate(f(*pair(*PAIRS[:, 3]), rp.normal(1, 0.01)))
    assert_right(alone, mean[3], std[3], doubt=3e-11)


def test_the_angle_of_pure_noise_is_uniform(together):
    z = rp.normal(np.zeros(2), 3) + 1j * rp.normal(np.zeros(2), 3)
    assert_right(rp.propagate(np.angle(z), tolerance=1e-12), 0, math.pi / 3**0.5, 1e-12, 1e-15)


@pytest.mark.parametrize("far", [20, 1e4, 1e7])
def test_a_far_cut_parts_the_distribution(far, together):
    """The angle is ±π − arctan(y/far), on each side of y = 0."""
    means = np.array([-8, -5, 0, 0.3, 4, 7.5])

    def moments(m):
        y, weights = line(m, 1, [0])
        z, shares = roots_hermitenorm(12)
        values = -np.arctan(y / (far + z[:, None])) - np.where(y * m < 0, 2, 0) * np.pi * np.sign(m)
        values += 0 if m else np.copysign(np.pi, y)
        mean = np.average(values, weights=(weights := shares[:, None] * weights))
        return mean + np.pi * np.sign(m), np.average((values - mean) ** 2, weights=weights) ** 0.5

    mean, std = np.array([moments(m) for m in means]).T
    result = rp.propagate(np.arctan2(rp.normal(means, 1), rp.normal(0 * means - far, 1)))
    assert_right(result, mean, std, 1e-6 if far > 1e4 else 1e-8, 1e-11)


def test_the_logarithm_of_a_round_length_has_its_closed_mean(together):
    """Lapidoth and Moser (2003): the mean of log|z|² is log|m|² + E₁(|m|²/2σ²)."""
    m = np.array([0.01, 1, 3, 7])
    result = rp.propagate(np.log(rp.normal(m, 1) ** 2 + rp.normal(0 * m, 1) ** 2))
    assert np.all(abs(result.mean - np.log(m * m) - exp1(m * m / 2)) <= result.error)


@pytest.mark.parametrize("count", [2, 3])
def test_powers_of_a_round_length_are_those_of_the_noncentral_chi(count, together):
    m = np.array([0, 0.5, 3, 6])

    def moment(p):
        size = 2 ** (p / 2) * gamma((count + p) / 2) / gamma(count / 2)
        return size * hyp1f1(-p / 2, count / 2, -m * m / 2)

    square = sum(rp.normal(m / count**0.5, 1) ** 2 for _ in range(count))
    assert_right(rp.propagate(square**0.3), moment(0.6), (moment(1.2) - moment(0.6) ** 2) ** 0.5)


@pytest.mark.parametrize("stds", [np.array([1, 0.5, 0.8]), np.array([0.76, 0.12, 0.39])])
def test_a_direction_cosine_in_three_dimensions(stds, together):
    means = np.array([[0, 1, -2], [0, 0.5, 3], [0, -1, 1]])

    def moments(m):
        """Each power of Q is an integral of exp(−tQ), which leaves the inputs Gaussian."""

        def tilted(t):
            wider = 1 + 2 * t * stds**2
            share = np.prod(np.exp(-t * m * m / wider) / wider**0.5)
            return share * m[0] / wider[0], share * (m[0] ** 2 / wider[0] + stds[0] ** 2) / wider[0]

        exactly = {"epsabs": 1e-13, "epsrel": 1e-13}
        mean = 2 / math.pi**0.5 * quad(lambda s: tilted(s * s)[0], 0, np.inf, **exactly)[0]
        second = quad(lambda s: 2 * s * tilted(s * s)[1], 0, np.inf, **exactly)[0]
        return mean, (second - mean * mean) ** 0.5

    x, y, z = map(rp.normal, means, stds)
    mean, std = np.array([moments(m) for m in means.T]).T
    assert_right(rp.propagate(x / np.sqrt(x**2 + y**2 + z**2)), mean, std)


@pytest.mark.parametrize("up", [30, -30])
@pytest.mark.filterwarnings("error")
def test_a_polar_angle_near_its_pole_meets_no_cut(up, together):
    numbers = PAIRS[:, :3]
    mean, std = np.array(
        [cartesian(lambda x, y, g: np.arctan2(np.hypot(x, y), up * g), *n, 5) for n in numbers.T]
    ).T
    (x, y), z = pair(*numbers), up * rp.normal(1, 0.01)
    cosine = z / np.sqrt(x**2 + y**2 + z**2)
    assert_right(rp.propagate(np.arctan2(np.hypot(x, y), z)), mean, std)
    assert_right(rp.propagate(np.arccos(cosine)), mean, std)
    assert_right(rp.propagate(np.arcsin(cosine)), math.pi / 2 - mean, std)


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: 1 / np.hypot(x, y),
        lambda x, y: x / (x**2 + y**2),
        lambda x, y: np.exp(-2 * np.log(np.hypot(x, y))),
        lambda x, y: 1 / np.log(np.hypot(x, y)),
        lambda x, y: np.hypot(x, y) / x,
        lambda x, y: 1 / np.arctan2(y, x),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_what_has_no_variance_is_not_vouched_for(f):
    result = rp.propagate(f(rp.normal([0.5], 1), rp.normal([0.4], 1)))
    assert result.status == "approximate"


def test_a_kink_at_a_direction_cosine_is_not_taken_for_one_at_a_component():
    """Pure noise has a uniform angle θ, and the mean of |cos θ − 1/2| is 1/6 + √3/π."""
    x, y = rp.normal(0, 1), rp.normal(0, 1)
    result = rp.propagate(abs(x / np.hypot(x, y) - 0.5), tolerance=1e-4)
    assert abs(result.mean - 1 / 6 - 3**0.5 / math.pi) <= result.error


def told(expr):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return rp.propagate(expr), [str(warning.message) for warning in caught]


def test_only_the_elements_that_cross_the_cut_are_warned_of(together):
    """The cut, or the origin at its end, is within 4.75 deviations of the marked elements."""
    mx, my = np.array([(9, 0), (-50, 4.7), (-50, -4.8), (4.7, 0), (3.4, 3.4), (0, 0), (-2, 6)]).T
    crosses = [False, True, False, True, False, True, False]

    def heading(mx, my):
        angle = np.arctan2(rp.normal(my, 1, name="y"), rp.normal(mx, 1, name="x"))
        return rp.normal(2, 0.1) * np.degrees(angle) + rp.normal(1, 0.1)

    result, (warning,) = told(heading(mx, my))
    assert warning.startswith("at 3 of 7 elements, first at index 1: arctan2(y, x) crosses its cut")
    for i, expected in enumerate(crosses):
        alone, its_warnings = told(heading(mx[i], my[i]))
        assert len(its_warnings) == len(alone.notes) == len(result[i].notes) == expected
        assert result[i].status == alone.status == "numerical"
        assert all(note.startswith("arctan2(y") for note in result[i].notes + alone.notes)


def test_a_sum_over_counts_keeps_the_warning():
    count = rp.poisson(2)
    _, (warning,) = told(np.arctan2(rp.normal(0.5, 1), rp.normal(0, 1) - np.sign(count - 1.5)))
    assert "crosses its cut" in warning


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(("order", "power"), [(2, 1), (5, 1), (3, 0.5), (2, 2.5)])
def test_radial_rules_are_exact_for_their_powers(count, order, power):
    """Gradshteyn and Ryzhik 3.462.1 gives the moments on a ray by parabolic cylinder functions."""
    t = np.array([-2.3, -0.01, 0, 1.7, 5.2, 14.1])

    def moment(p):
        cylinder = np.array([mpmath.pcfd(-count - p, -x) for x in t], float)
        return gamma(count + p) * np.exp(-t * t / 4) * cylinder / math.tau**0.5

    radii, shares = radial_rule.radial_rule(count, order, power, t)
    for p in power * np.arange(2 * order):
        found = radial_rule.mass(count, t) * (shares * radii**p).sum(axis=0)
        assert found == pytest.approx(moment(p), rel=1e-12)
