"""Arrays whose flat singular sets meet in corners, against a rule in polar coordinates."""

import numpy as np
import pytest
from scipy import special

import rodeprop as rp
from tests.methods.test_singular_arrays import none_alone, quietly  # noqa: F401

pytestmark = pytest.mark.usefixtures("none_alone")

A = np.array([[1.0, 0.5], [1.5, 0.4], [1.4, 0.3], [1.5, 0.3]])
B = np.array([[1.2, 0.3], [1.0, 0.5], [1.1, 0.3], [1.6, 0.3]])


def in_polar_coordinates(f, a, b):
    """Return the weights and the values in the domain. Sets may lie at each eighth of a turn."""
    t = np.linspace(-3.05, 3.05, 180)
    x = special.expit(np.pi * np.sinh(t))
    w = np.cosh(t) * x * (1 - x)
    angles = (np.arange(8)[:, None] + x).ravel() * np.pi / 4
    r = np.hypot(a[0] + 9 * a[1], b[0] + 9 * b[1]) * x[:, None]
    u, v = r * np.cos(angles), r * np.sin(angles)
    density = np.exp(-(((u - a[0]) / a[1]) ** 2 + ((v - b[0]) / b[1]) ** 2) / 2)
    weights = w[:, None] * r * np.tile(w, 8) * density
    with np.errstate(all="ignore"):
        inside = np.isfinite(values := f(u, v))
    return weights[inside] / weights.sum(), values[inside]


def holds(found, i, weights, values, more_variance=0.0):
    mean = np.average(values, weights=weights)
    std = np.average((values - mean) ** 2 + more_variance, weights=weights) ** 0.5
    return max(abs(found.mean[i] - mean), abs(found.std[i] - std)) <= found.error[i] + 1e-11


FORMULAS = {
    "edges at right angles": lambda a, b: np.sqrt(a * np.tanh(a * b)),
    "a domain of two opposite wedges": lambda a, b: np.log(1 + a / b),
    "the two planes of an even power": lambda a, b: np.sqrt(a**2 - b**2),
    "three planes": lambda a, b: np.arcsin(a / b),
    "a pole outside the domain": lambda a, b: np.sqrt(a * b) / (a + b),
    "a harmless 0/0 through the corner": lambda a, b: (a - b) / np.log(a / b),
    "a kink and an edge": lambda a, b: abs(a - b) * np.log(a),
    "a ratio with every value at the corner": lambda a, b: np.arctan(a / b),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_error_holds(name):
    found = quietly((f := FORMULAS[name])(rp.normal(*A.T), rp.normal(*B.T)))
    assert found.status == "numerical"
    assert np.all(found.error <= 1e-8 * found.std)
    assert all(holds(found, i, *in_polar_coordinates(f, A[i], B[i])) for i in range(len(A)))


def test_the_share_outside_the_domain_is_told():
    found = quietly(np.log(1 + rp.normal(*A[:1].T) / rp.normal(*B[1:2].T)))
    weights, _ = in_polar_coordinates(lambda a, b: np.log(1 + a / b), A[0], B[1])
    assert f": {100 * (1 - weights.sum()):.2g} % of the distribution was left" in found.notes[0]


def test_a_sheet_is_turned_among_more_axes_and_leaves_the_others_to_a_grid():
    """With a = p + q and b = r, p − q is independent of both, and so is c."""
    p, q = (rp.normal(A[:2, 0] / 2, A[:2, 1] / 2**0.5) for _ in range(2))
    r, c = rp.normal(*B[:2].T), rp.uniform(np.ones(2), 0.3)
    found = quietly(np.log(1 + (p + q) / r) * (1 + (p - q)) + c * r)
    for i in range(2):
        weights, g = in_polar_coordinates(lambda a, b: np.log(1 + a / b), A[i], B[i])
        _, b = in_polar_coordinates(lambda a, b: b + 0 * np.log(1 + a / b), A[i], B[i])
        assert holds(found, i, weights, g + b, (g * A[i, 1]) ** 2 + (0.3 * b) ** 2 / 3)


def test_an_angle_whose_cut_is_too_rare_for_a_warning():
    y, x = np.array([[1.0, 0.27], [1.0, 0.3]]), np.array([[1.0, 0.3], [2.0, 0.5]])
    found = rp.propagate(rp.arctan2(rp.normal(*y.T), rp.normal(*x.T)))
    assert all(holds(found, i, *in_polar_coordinates(np.arctan2, y[i], x[i])) for i in range(2))


def test_a_far_pole_beside_an_edge_is_cut_off():
    a, b = np.array([[1.0, 0.4], [1.0, 0.3]]), np.array([[6.0, 1.0], [5.5, 1.0]])
    found = quietly(np.log(x := rp.normal(*a.T)) / (y := rp.normal(*b.T)) + x * y)

    def past_the_cut(x, y):
        """The cut is half a deviation short of the pole."""
        return np.where(y > 0, np.log(x) / (y + 0.5) + x * (y + 0.5), np.nan)

    for i in range(2):
        assert holds(found, i, *in_polar_coordinates(past_the_cut, a[i], b[i] - [0.5, 0]))


@pytest.mark.parametrize(
    ("f", "a", "b"),
    [
        (lambda a, b: np.sqrt(1 - (b / a) ** 2), (0.14405, 0.8941), (0.14785, 0.19586)),
        (lambda a, b: np.sqrt(1 - (b / a) ** 2), (-3.29846, 0.94247), (0.12016, 0.21221)),
        (lambda a, b: np.arccos(b / a), (0.5, 0.5), (0.25, 0.25)),
    ],
)
def test_the_error_holds_where_the_two_rules_err_together(f, a, b):
    """Near a corner a ratio is the same if both rules move their nodes alike."""
    weights, values = in_polar_coordinates(f, np.abs(a), b)
    found = quietly(f(rp.normal(np.full(2, a[0]), a[1]), rp.normal(np.full(2, b[0]), b[1])))
    assert holds(found, 0, weights, values)


def test_the_error_holds_where_a_factor_is_small_on_the_pilot_sheet():
    a, b = (0.11794, 0.91839), (0.50579, 0.57093)
    x, y, c = (rp.normal(np.full(2, mean), std) for mean, std in (a, b, (0.0, 0.3)))
    found = quietly(((g := np.arcsin(y / x)) + y) * c + g * c**3)
    z, w = special.roots_hermitenorm(4)
    weights, values = zip(
        *(
            in_polar_coordinates(lambda a, b, c=c: np.arcsin(b / a) * (c + c**3) + b * c, a, b)
            for c in 0.3 * z
        ),
        strict=True,
    )
    assert holds(found, 0, w[:, None] * weights, np.array(values))
