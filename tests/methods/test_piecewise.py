"""Clipped arguments, which rest on an edge or a pole, and jumps far out in a tail."""

import math

import mpmath
import numpy as np
import pytest

import rodeprop as rp


def by_mpmath(f, mean, std, kinks):
    ends = [mean - 12 * std, *kinks, mean + 12 * std]

    def expected(g):
        return mpmath.quad(lambda x: g(x) * mpmath.npdf(x, mean, std), ends)

    centre = expected(f)
    return float(centre), math.sqrt(expected(lambda x: (f(x) - centre) ** 2))


@pytest.mark.parametrize(
    ("text", "f", "kinks"),
    [
        ("sqrt(maximum(x - 1, 0))", lambda x: mpmath.sqrt(max(x - 1, 0)), [1]),
        ("arccos(clip(x, -1, 1))", lambda x: mpmath.acos(min(max(x, -1), 1)), [-1, 1]),
        ("sqrt(1 - minimum(x/4, 1/4)*4)", lambda x: mpmath.sqrt(1 - min(x, 1)), [1]),
        ("1/maximum(x, 0.5)", lambda x: 1 / max(x, 0.5), [0.5]),
        ("maximum(x, x)", lambda x: x, []),
    ],
)
def test_a_clipped_argument_is_integrated_whole(text, f, kinks):
    mean, std = by_mpmath(f, 0.9, 0.5, kinks)
    result = rp.propagate(rp.parse(text, {"x": rp.normal(0.9, 0.5)}))
    assert max(abs(result.mean - mean), abs(result.std - std)) <= result.error < 1e-6 * std


@pytest.mark.parametrize("text", ["log(maximum(x, 0))", "1/maximum(x, 0)", "1/(1 + sign(x))"])
def test_an_argument_that_rests_on_a_pole_leaves_no_variance(text):
    with pytest.raises(rp.UndefinedMomentsError, match="pole"):
        rp.propagate(rp.parse(text, {"x": rp.normal(0.4, 0.1)}), "integrate")


@pytest.mark.parametrize("score", [5, 7, 8.5, 8.95, 11])
def test_a_far_jump_holds_all_the_variance(score):
    below = math.erfc(score / math.sqrt(2)) / 2
    result = rp.propagate(rp.sign(rp.normal(score, 1)), "integrate")
    assert abs(result.std - 2 * math.sqrt(below * (1 - below))) <= result.error < 1e-10


def test_an_array_is_parted_at_both_kinks_of_a_clip():
    means = np.linspace(0, 1, 20)
    result = rp.propagate(rp.clip(rp.normal(means, 0.3), 0.2, 0.7), "integrate")
    mean, std = by_mpmath(lambda x: min(max(x, 0.2), 0.7), means[7], 0.3, [0.2, 0.7])
    assert max(abs(result.mean[7] - mean), abs(result.std[7] - std)) <= result.error[7] < 1e-8


def test_an_angle_that_rests_on_its_cut_is_pi():
    mean, std = by_mpmath(lambda x: mpmath.atan2(min(x, 0), -1), 0.37, 0.6, [0])
    result = rp.propagate(np.arctan2(np.minimum(rp.normal(0.37, 0.6), 0), -1))
    assert max(abs(result.mean - mean), abs(result.std - std)) <= result.error < 1e-6


def test_a_variance_that_underflows_is_not_taken_for_zero():
    with pytest.warns(rp.AccuracyWarning, match="rivals"):
        assert rp.propagate(rp.erfc(rp.normal(22, 0.001) ** 1.001) * 1e300).status == "approximate"
