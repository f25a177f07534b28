"""The quick elementary functions of long arrays, against NumPy's and mpmath's."""

import math

import mpmath
import numpy as np
import pytest

from rodeprop._elementary import arctan2, cos_sin, series
from rodeprop._elementary.suitability import LONG

EPSILON = np.finfo(float).eps
SAMPLE = slice(None, None, 17)


@pytest.fixture(autouse=True)
def _without_vector_instructions(monkeypatch):
    for module in (arctan2, cos_sin, series):
        monkeypatch.setattr(module, "is_vectorised", lambda: False)


def assert_within_ulps(found, function, *args, ulps):
    with mpmath.workdps(30):
        for value, *point in zip(found[SAMPLE], *(x[SAMPLE] for x in args), strict=True):
            true = function(*map(float, point))
            assert abs(float(value) - true) <= ulps * EPSILON * abs(true), point


@pytest.mark.parametrize("name", ["expm1", "log1p"])
def test_each_length_of_series_keeps_the_last_digit(name):
    for reach in np.geomspace(1e-18, 0.9, 60):
        x = np.linspace(0, reach, LONG // 2)
        x = np.r_[x, -x]
        np.testing.assert_allclose(getattr(series, name)(x), getattr(np, name)(x), 2 * EPSILON)
    x = np.linspace(-0.01, 0.01, LONG)
    assert_within_ulps(getattr(series, name)(x), getattr(mpmath, name), x, ulps=1)


def test_growth_keeps_the_digits_of_both_its_parts():
    for reach in np.geomspace(1e-18, 900, 70):
        x = np.linspace(-reach, min(reach, 700), LONG)
        np.testing.assert_allclose(series.growth(x), [np.exp(x / 2), np.expm1(x)], 2 * EPSILON)
    x = np.linspace(-0.01, 0.01, LONG)
    assert_within_ulps(series.growth(x)[0], lambda x: mpmath.exp(x / 2), x, ulps=1)
    assert_within_ulps(series.growth(x)[1], mpmath.expm1, x, ulps=2)


@pytest.mark.parametrize("odd", [math.nan, math.inf, -math.inf, -0.9, 0.0, 5e-324])
@pytest.mark.parametrize("place", [0, -1, slice(None)])
def test_one_odd_element_is_as_in_numpy(odd, place):
    x = np.linspace(1e-5, 1e-4, 2 * LONG).reshape(2, -1).T
    x[place] = odd
    ordinary = np.full(x.shape, 0.3)
    with np.errstate(invalid="ignore"):
        pairs = [(getattr(series, f)(x), getattr(np, f)(x)) for f in ("expm1", "log1p")]
        halvable = x / 2 * 2  # a variance is never so small that halving loses a digit
        pairs += [(series.growth(halvable), [np.exp(x / 2), np.expm1(halvable)])]
        pairs += [(cos_sin.cos_sin(x), [np.cos(x), np.sin(x)])]
        points = [(x, ordinary), (ordinary, x), (x, x), (-x, -x), (x, -ordinary), (-x, -ordinary)]
        pairs += [(arctan2.arctan2(*point), np.arctan2(*point)) for point in points]
    for found, expected in pairs:
        np.testing.assert_allclose(found, expected, 3 * EPSILON)
        assert np.all((np.signbit(found) == np.signbit(expected)) | ~(np.abs(expected) > 0))


@pytest.mark.parametrize("scale", [1e-310, 1e-280, 1.0, 1e280, 1e308])
def test_angles_all_round_the_circle_and_beside_the_axes(scale):
    beside = np.add.outer(np.arange(-2, 3) * math.pi / 2, np.geomspace(1e-20, 0.01, 1000))
    angles = np.r_[np.linspace(-math.pi, math.pi, 40_001), beside.ravel(), -beside.ravel()]
    y, x = scale * np.sin(angles), scale * np.cos(angles)
    with np.errstate(over="ignore"):
        found = arctan2.arctan2(y, x)
    np.testing.assert_allclose(found, np.arctan2(y, x), 3 * EPSILON)


@pytest.mark.parametrize("x_signs", [(1, 1), (1, -1), (-1, -1)])
@pytest.mark.parametrize("y_signs", [(1, 1), (1, -1), (-1, -1)])
def test_angles_in_each_quadrant_and_half_of_the_plane(x_signs, y_signs):
    y = np.geomspace(1e-6, 1, LONG) * np.tile(y_signs, LONG // 2)
    x = abs(np.cos(np.arange(LONG))) * np.repeat(x_signs, LONG // 2)
    assert_within_ulps(arctan2.arctan2(y, x), mpmath.atan2, y, x, ulps=3)


@pytest.mark.parametrize("reach", [3.999, 3.9998, 4.0, 4.001, 63.99, 64.0, 64.01, 140.0])
def test_cosines_and_sines_to_the_end_of_the_table_and_beyond(reach):
    x = np.linspace(-reach, reach, 50_001)
    np.testing.assert_allclose(cos_sin.cos_sin(x), [np.cos(x), np.sin(x)], 3 * EPSILON)
