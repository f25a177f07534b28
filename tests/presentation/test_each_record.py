"""Reports and plots with every distribution and every function, and with discrete results."""

import math

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp
from rodeprop._presentation.sweep import with_moments
from tests.each_record import FUNCTION_NAMES, KINDS, input_of, library_function, point_of
from tests.presentation.test_explorer import Page
from tests.presentation.test_plots import curves, legend

CHAIN = {"a": [1.0, 2.0, 3.0, 6.0], "b": [2.0, 1.0, 7.0, 4.0]}


@pytest.mark.parametrize("kind", KINDS)
def test_each_distribution_in_each_report(kind):
    x = input_of(kind, name="x")
    alone = rp.propagate(x)
    (row,) = rp.budget(-2 * x).rows
    assert (row.value, row.contribution) == pytest.approx((alone.mean, 2 * alone.std))
    assert row.distribution == {"from_samples": "samples", "from_scipy": "gamma"}.get(kind, kind)
    assert row.dof == math.inf
    assert str(alone) in repr(rp.tree(x**2))
    for row in rp.compare(x + 1, trials=2000):
        if (row.method, row.status) != ("exact", "refused"):  # not all have closed forms
            assert row.mean == pytest.approx(alone.mean + 1, abs=alone.std / 10)
    assert rp.plot_distribution(x, trials=2000).has_data()


@pytest.mark.parametrize("kind", KINDS)
def test_a_swept_input_keeps_its_shape(kind):
    x = input_of(kind)
    own = rp.propagate(x)
    moved = with_moments(x, 2 * own.mean, 2 * own.std)
    expected = rp.propagate((2 * x) ** 2)
    found = rp.propagate(moved**2)
    assert (found.mean, found.std) == pytest.approx((expected.mean, expected.std))
    assert rp.interval(moved, 0.6) == pytest.approx(rp.interval(2 * x, 0.6))


@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_each_function_in_a_budget_and_a_tree(name):
    (first, *rest), function = point_of(name), library_function(name)
    y = getattr(rp, name)(rp.normal(first, 0.001, name="x"), *rest)
    slope = (function(first + 1e-6, *rest) - function(first - 1e-6, *rest)) / 2e-6
    assert rp.budget(y).rows[0].sensitivity == pytest.approx(slope, rel=1e-7)
    assert repr(rp.tree(y)).startswith(str(y))


def test_a_budget_of_joint_samples():
    (a, b), matrix = rp.from_samples(CHAIN).values(), np.cov(list(CHAIN.values()), ddof=0)
    report = rp.budget(a - b + rp.normal(0, 1, dof=4))
    variance = np.var(np.subtract(*CHAIN.values())) + 1
    assert (report.std**2, report.dof) == pytest.approx((variance, 4 * variance**2))
    assert report.correlation_share == pytest.approx(-2 * matrix[0, 1] / variance)
    assert rp.plot_budget(report).get_yticklabels()[-1].get_text() == "correlations"


@pytest.mark.parametrize(
    "make", [lambda: rp.student_t(0, 1, 1), lambda: rp.from_scipy(stats.cauchy())]
)
def test_an_input_with_no_variance(make):
    x, wide = rp.normal(0, 1), make()
    with pytest.raises(rp.UndefinedMomentsError, match=r"rp\.interval"):
        rp.budget(x + wide)
    assert [row.share for row in rp.budget(x + wide - wide).rows] == [1, 0]
    with pytest.raises(rp.InputError, match="no variance to vary"):
        rp.plot_variance(wide)
    statuses = {row.method: row.status for row in rp.compare(wide, trials=1000)}
    assert statuses == dict.fromkeys(statuses, "refused") | {"montecarlo": "approximate"}
    assert "-12.7 to 12.7" in legend(rp.plot_distribution(wide, trials=2000))[1]


def test_the_variance_of_a_count_follows_its_mean():
    n = rp.poisson(3, name="n")
    (((E, found), _, (_, first)),) = curves(rp.plot_variance(n**2, means=[1, 2, 5]))
    np.testing.assert_allclose(found, 4 * E**3 + 6 * E**2 + E)
    np.testing.assert_allclose(first, 4 * E**3)
    with pytest.raises(rp.InputError, match="follows its mean"):
        rp.plot_variance(n, variances=[1])
    page = Page(n)
    (mean,) = page.controls("n")
    mean.value = 9
    assert r"9.0 \pm 3.0" in page.result.value


def test_a_count_has_a_stem_for_each_value():
    ax = rp.plot_distribution(0.1 * rp.poisson(1) + 0.1 * rp.poisson(2))  # whose sums round apart
    (values, heights), (y, gaussian) = (line.get_data() for line in ax.lines)
    np.testing.assert_allclose(values, 0.1 * np.arange(len(values)), atol=1e-12)
    np.testing.assert_allclose(heights, stats.poisson(3).pmf(np.arange(len(values))), atol=0.003)
    np.testing.assert_allclose(gaussian, 0.1 * stats.norm(0.3, 0.03**0.5).pdf(y))
    assert ax.get_ylabel() == "Probability"


def test_uneven_values_have_first_order_as_an_error_bar():
    ax = rp.plot_distribution(rp.sqrt(rp.poisson(4)), trials=20_000)
    np.testing.assert_allclose(ax.lines[1].get_xdata(), [1.5, 2, 2.5])


def test_a_rare_count_is_drawn_though_its_interval_is_one_value():
    values, heights = rp.plot_distribution(rp.poisson(0.01)).lines[0].get_data()
    np.testing.assert_allclose([values[:2], heights[:2]], [[0, 1], [0.99, 0.01]], atol=0.001)


def test_a_large_count_has_bins_without_a_comb():
    density, edges, _ = rp.plot_distribution(rp.poisson(1000)).patches[0].get_data()
    np.testing.assert_allclose(edges % 1, 0.5)
    expected = np.diff(stats.poisson(1000).cdf(edges)) / np.diff(edges)
    np.testing.assert_allclose(density, expected, atol=2e-4)


def test_the_limits_of_a_clipped_reading_stand_apart_from_its_density():
    ax = rp.plot_distribution(rp.clip(rp.normal(0, 1), -1, 2))
    density, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(density, np.diff(stats.norm.cdf(edges)) / np.diff(edges), atol=0.025)
    assert legend(ax)[1] == "15.9 % at -1.00, 2.3 % at 2.00"


def test_a_ratio_of_counts_keeps_its_lesser_spikes_in_the_bins():
    ax = rp.plot_distribution(rp.poisson(20) / (rp.poisson(30) + 1), trials=50_000)
    density, edges, _ = ax.patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1, abs=0.002)
