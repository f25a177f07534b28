"""What `plot_curve` draws."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rodeprop as rp

X, Y = np.array([3.0, 1, 2, 4]), np.array([6.1, 1.9, 4.2, 7.8])


@pytest.mark.parametrize("uy", [None, 0.2])
def test_the_band_and_the_residuals(uy):
    """Through the origin, the slope is Σxy/Σx², and its variance s²/Σx²."""
    slope = X @ Y / (X @ X)
    residuals = Y - slope * X
    s, k = (uy, stats.norm.ppf(0.95)) if uy else (np.linalg.norm(residuals) / 3**0.5, 2.353363)
    ax = rp.plot_curve(rp.fit_curve("a*x", X, Y, {"a": 1}, uy=uy), 0.9, xlabel="$t$")
    below = ax.figure.axes[-1]
    for axes, centre in (ax, slope), (below, 0):
        x, y = axes.collections[0].get_paths()[0].vertices.T
        assert_allclose(np.abs(y - centre * x), k * s * x / np.linalg.norm(X), rtol=1e-6)
    assert_allclose(below.containers[0][0].get_xydata(), np.c_[X, residuals], atol=1e-9)
    assert below.get_xlabel() == "$t$"
    assert not below.xaxis.label.get_parse_math()


def test_residuals_carry_the_uncertainty_of_x():
    fit = rp.fit_curve("2*x + a", X, Y, {"a": 1}, ux=0.15, uy=0.4)
    bars = rp.plot_curve(fit).figure.axes[-1].containers[0][2][0].get_segments()
    assert_allclose(np.ptp(bars, axis=1)[:, 1], 2 * 0.5)


def test_given_axes_are_split_and_a_model_of_all_x_is_drawn_at_the_points():
    figure, (left, right) = plt.subplots(1, 2)
    fit = rp.fit_curve(lambda x, a, b: a + b * (x - x.mean()), X, Y, [0, 0])
    assert rp.plot_curve(fit, ax=right) is right
    assert_allclose(right.lines[0].get_ydata(), np.polyval(np.polyfit(X, Y, 1), np.sort(X)))
    below = figure.axes[-1].get_position()
    assert left.get_position().x1 < below.x0
    assert below.y1 <= right.get_position().y0


def test_each_plot_takes_its_own_fit():
    with pytest.raises(rp.InputError, match=r"use rp\.plot_curve"):
        rp.plot_line(rp.fit_curve("a*x", X, Y, {"a": 1}))
    with pytest.raises(rp.InputError, match="not LineFit"):
        rp.plot_curve(rp.fit_line(X, Y))
