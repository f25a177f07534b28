"""Divisors whose zeros touch the domain only at a corner."""

import numpy as np
import pytest
from scipy.special import roots_legendre

import rodeprop as rp
from rodeprop._methods import auto

pytestmark = pytest.mark.filterwarnings("ignore:.*was left out")


def over_the_quadrant(f, a, b):
    """Integrate in polar coordinates of √a and √b, in which these ratios are smooth."""
    x, w = roots_legendre(120)
    r, angle = 2.5 * (1 + x)[:, None], np.pi / 4 * (1 + x)
    u, v = r * np.cos(angle), r * np.sin(angle)
    weights = np.outer(w, w) * r * u * v * np.exp(-((u * u - a) ** 2 + (v * v - b) ** 2) / 2)
    mean = np.average(values := f(u * u, v * v), weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights) ** 0.5


def of_means(a, b):
    return 2 * np.sqrt(a) * np.sqrt(b) / (a + b)


def share(a, b):
    return np.sqrt(a) / (np.sqrt(a) + np.sqrt(b))


def mild(a, b):
    return 1 / (np.sqrt(a) + np.sqrt(b))


@pytest.mark.parametrize(
    ("f", "a", "b"),
    [(of_means, 3, 3), (of_means, 1, 1.01), (share, 0.004, 2.4), (share, 0, 0), (mild, 0.01, 4)],
)
def test_a_corner_may_leave_the_variance_finite(f, a, b):
    mean, std = over_the_quadrant(f, a, b)
    alone = rp.propagate(f(rp.normal(a, 1), rp.normal(b, 1)))
    for found in alone, rp.propagate(f(rp.normal([a, 9], 1), rp.normal(b, 1)))[0]:
        assert found.status == "numerical"
        assert max(abs(found.mean - mean), abs(found.std - std)) <= found.error < 1e-4


@pytest.mark.parametrize("means", [(1, 1), (1, 1.2), (2, 0.3), (0.01, 4)])
@pytest.mark.parametrize(
    "f",
    [
        lambda a, b: of_means(a, b) / (a + b),
        lambda a, b: mild(a, b) ** 2,
        lambda a, b: np.sqrt(a) / (a + b),
        lambda a, b: np.sqrt(a) * np.sqrt(b) / (a + b - 0.001),
    ],
)
def test_a_pole_at_a_corner_or_just_within_it_is_found(f, means):
    with pytest.raises(rp.UndefinedMomentsError, match="lies inside the distribution"):
        rp.propagate(f(*(rp.normal(mean, 1) for mean in means)), "integrate")


def test_bounded_ratios_go_together(monkeypatch):
    def one_by_one(method, program, indices, into):
        assert not len(indices)

    monkeypatch.setattr(auto, "one_by_one", one_by_one)
    a, b = np.array([0, 0.3, 1.4, 4.4]), np.array([0, 2.6, -0.1, 2.6])
    found = rp.propagate(share(rp.normal(a, 1), rp.normal(b, 1)))
    truth = np.transpose([over_the_quadrant(share, *means) for means in zip(a, b, strict=True)])
    assert (abs([found.mean, found.std] - truth) <= found.error).all()
    # With both means 0 the angle is uniform, and cos/(cos + sin) has a mean square of 1/π.
    x, y = rp.normal(a, 1), rp.normal(b, 1)
    found = rp.propagate(x / (abs(x) + abs(y)))
    assert abs(found.std[0] - np.pi**-0.5) <= found.error[0] < 1e-8


@pytest.mark.filterwarnings("ignore:.*no finite variance")
@pytest.mark.parametrize(
    "f",
    [
        lambda a, size: a / size**2,
        lambda a, size: size / (size - 1),
        lambda a, size: 1 / (np.exp(size) - 1),
        lambda a, size: a / (np.arctan(a) * size),
    ],
)
def test_an_array_finds_the_poles_of_other_ratios(f):
    a, b = rp.normal([0.5, 1.0], 1), rp.normal(0.7, 1)
    assert rp.propagate(f(a, abs(a) + abs(b)))[0].status == "approximate"
