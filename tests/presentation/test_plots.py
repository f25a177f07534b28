import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import rodeprop as rp
from rodeprop._presentation.plots import save_plot

HOSTILE = r"_$\frac{$ <b>"


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax):
    """The solid, the dotted and the dashed curve of each variance."""
    return [
        [line.get_xydata().T for line in ax.lines[i : i + 3]] for i in range(0, len(ax.lines), 3)
    ]


def line_fit():
    return rp.fit_line([0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9], uy=0.1)


def angle_fit(unit="deg"):
    values = np.random.default_rng(1).normal(0, 10, 100).round() % 360
    return rp.fit_angles(values if unit == "deg" else np.radians(values), unit)


PAPERS = {
    "cos": (
        (0, math.pi),
        lambda E, D: (1 - np.exp(-D)) * (1 - np.exp(-D) * np.cos(2 * E)) / 2,
        lambda E: np.sin(E) ** 2,
    ),
    "arccos": (
        (-0.99, 0.99),
        lambda E, D: -np.log(E**2 + np.sqrt((1 - E**2) ** 2 - 2 * D)),
        lambda E: 1 / (1 - E**2),
    ),
    "square": ((-3, 3), lambda E, D: 2 * D**2 + 4 * E**2 * D, lambda E: 4 * E**2),
    "sqrt": ((0.01, 14), lambda E, D: E - np.sqrt(E**2 - D / 2), lambda E: 1 / (4 * E)),
}


@pytest.mark.parametrize("function", PAPERS)
def test_the_papers_figures_follow_their_printed_formulas(function):
    means, variance, squared_slope = PAPERS[function]
    y = rp.parse(f"{function}(x)")
    ax = rp.plot_variance(y, means=means, variances=[0.01, 0.04], method="rules")
    for D, (solid, dotted, dashed) in zip([0.01, 0.04], curves(ax), strict=True):
        with np.errstate(invalid="ignore"):
            expected = variance(solid[0], D)
        np.testing.assert_allclose(np.fmax(solid[1], dotted[1]), expected, rtol=1e-9)
        np.testing.assert_allclose(dashed[1], D * squared_slope(dashed[0]), atol=1e-15)
        assert np.nanmax(solid[1]) < ax.get_ylim()[1]
    assert legend(ax)[:3] == ["D = 0.01", "D = 0.04", "first order"]
    assert ax.get_xlabel() == "Mean of x"


def test_an_approximate_curve_is_never_solid():
    y = rp.cos(rp.normal(0.7, 0.3) ** 2)
    ax = rp.plot_variance(y, means=[0, 1, 2], method="rules")
    for solid, dotted, _ in curves(ax):
        assert np.isnan(solid[1]).all()
        assert np.isfinite(dotted[1]).all()
    assert legend(ax) == ["D = 0.0225", "D = 0.09", "D = 0.36", "first order", "approximate or cut"]


def test_the_swept_input_keeps_its_distribution_and_its_correlations():
    u = rp.uniform(0, 1, name="u")
    (((E, found), _, _),) = curves(rp.plot_variance(u**2, means=[0, 1, 2], variances=3))
    np.testing.assert_allclose(found, 4 * E**2 * 3 + 0.8 * 3**2)
    a, b = rp.correlated([0, 0], [[1, 0.5], [0.5, 1]], ["a", "b"])
    (((_, found), _, _),) = curves(rp.plot_variance(a + b, "a", means=[0, 1, 2], variances=4))
    np.testing.assert_allclose(found, 4 + 1 + 2 * 0.5 * 2)


def test_the_distribution_is_the_real_one():
    ax = rp.plot_distribution(rp.exp(rp.normal(0, 0.5)))
    bars, span = ax.patches
    density, edges, _ = bars.get_data()
    truth = stats.lognorm(0.5)
    np.testing.assert_allclose(density, np.diff(truth.cdf(edges)) / np.diff(edges), atol=0.025)
    assert "95 % symmetric interval: 0.38 to 2.66" in legend(ax)
    drawn = span.get_patch_transform().transform(span.get_path().vertices)[:, 0]
    assert (drawn.min(), drawn.max()) == pytest.approx(truth.interval(0.95), abs=0.003)
    y, gaussian = ax.lines[0].get_data()
    np.testing.assert_allclose(gaussian, stats.norm(1, 0.5).pdf(y))


def test_few_readings_widen_the_histogram_as_they_do_the_interval():
    density, edges, _ = rp.plot_distribution(rp.normal(0, 1, dof=2)).patches[0].get_data()
    np.testing.assert_allclose(density, np.diff(stats.t(2).cdf(edges)) / np.diff(edges), atol=0.01)


def test_first_order_may_fail_where_the_distribution_exists():
    assert legend(rp.plot_distribution(rp.normal(0, 3) ** 2))[-1] == "first order: 0 ± 0"
    radius = rp.hypot(rp.normal(0, 1), rp.normal(0, 1))
    assert legend(rp.plot_distribution(radius))[-1] == "first order has no value here"


def test_a_budget_has_a_bar_for_correlations_and_one_for_the_small_rest():
    a, b = rp.correlated([0, 0], [[4, 1], [1, 1]], ["a", "b"])
    ax = rp.plot_budget(rp.budget(a - b + sum(rp.normal(0, 0.5) for _ in range(20))))
    bars = {
        t.get_text(): bar.get_width()
        for t, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)
    }
    assert [bars[name] for name in ("a", "b", "correlations", "8 others")] == pytest.approx(
        [50, 12.5, -25, 25]
    )


def test_a_budget_says_what_first_order_misses():
    assert "misses 33.3 %" in rp.plot_budget(rp.normal(1, 1) ** 2).get_title()


def test_the_band_of_a_line():
    ax = rp.plot_line(line_fit())
    x, y = ax.collections[0].get_paths()[0].vertices.T
    half_width = 1.959964 * 0.1 * np.sqrt(1 / 4 + (x - 1.5) ** 2 / 5)
    np.testing.assert_allclose(abs(y - (4 + 1.96 * (x - 1.5))), half_width, rtol=1e-6)


@pytest.mark.parametrize("unit", ["deg", "rad"])
def test_angles_across_zero_are_one_heap_on_the_scale_of_the_density(unit):
    ax = rp.plot_angles(angle_fit(unit))
    assert all(math.cos(bar.get_x()) > 0.7 for bar in ax.patches)
    area = sum(bar.get_height() * bar.get_width() for bar in ax.patches)
    theta, radius = ax.lines[0].get_data()
    assert np.trapezoid(radius - 1, theta) == pytest.approx(area, rel=1e-3)
    assert all(np.ptp(arc.get_xdata()) < 1 for arc in ax.lines[2:])


PLOTS = {
    "variance": lambda x, ax: rp.plot_variance(x**2, means=[0, 1, 2], ax=ax),
    "distribution": lambda x, ax: rp.plot_distribution(x**2, trials=1000, ax=ax),
    "budget": lambda x, ax: rp.plot_budget(x**2, ax=ax),
    "line": lambda x, ax: rp.plot_line(line_fit(), xlabel=x.name, ax=ax),
    "angles": lambda x, ax: rp.plot_angles(angle_fit(), ax=ax),
}


@pytest.mark.parametrize("kind", PLOTS)
def test_nothing_is_clipped_and_names_stay_text(kind):
    ax = PLOTS[kind](rp.normal(1, 0.2, name=HOSTILE), None)
    ax.figure.draw_without_rendering()  # the name would be an error as mathematics
    box, page = ax.get_tightbbox(), ax.figure.bbox
    assert page.contains(box.x0, box.y0)
    assert page.contains(box.x1, box.y1)
    assert ax.get_xlabel()
    assert ax.get_title()


@pytest.mark.parametrize("kind", PLOTS)
def test_given_axes_are_used_and_returned(kind):
    ax = Figure().add_subplot(polar=kind == "angles")
    assert PLOTS[kind](rp.normal(1, 0.2, name="x"), ax) is ax
    assert ax.has_data()
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda x: rp.plot_variance(x * rp.normal(1, 1, name="y")), "one of x, y"),
        (lambda x: rp.plot_variance(x, "z"), "one of x"),
        (lambda x: rp.plot_variance(rp.symbol("s")), "give the means"),
        (lambda x: rp.plot_variance(x, means=(1, 1)), "range"),
        (lambda x: rp.plot_variance(x, variances=[-1]), "positive"),
        (lambda x: rp.plot_variance(rp.log(x), means=(-9, -8), method="rules"), "domain"),
        (lambda x: rp.plot_variance(x, method="quick"), "no method"),
        (lambda x: rp.plot_distribution(x - x), "no spread"),
        (lambda x: rp.plot_distribution(x * [1, 2]), "pick an element"),
        (lambda x: rp.plot_distribution(x, 95), "between 0 and 1"),
        (lambda x: rp.plot_distribution(x, ax=Figure()), "not Figure"),
        (lambda x: rp.plot_budget((x - 1) ** 2), "no variance"),
        (lambda x: rp.plot_line(x), "fit_line"),
        (lambda x: rp.plot_angles(angle_fit(), ax=Figure().add_subplot()), "polar"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_figure(draw, message):
    with pytest.raises(rp.RodepropError, match=message):
        draw(rp.normal(1, 0.1, name="x"))
    assert not plt.get_fignums()


def test_long_names_keep_their_indices():
    ax = rp.plot_budget(rp.normal([1, 2], [2, 1], name="channel" * 9).sum())
    assert [label.get_text()[-3:] for label in ax.get_yticklabels()] == ["[0]", "[1]"]


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path, ax = tmp_path / "plot.svg", Figure().add_subplot()
    save_plot(ax, path)
    before = path.read_bytes()
    ax.set_title(HOSTILE)
    with pytest.raises(ValueError, match="frac"):
        save_plot(ax, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
    assert b"</svg>" in before
