import math

import numpy as np
import pytest
from scipy import optimize, stats

import rodeprop as rp


def assert_near(ends, expected, std):
    np.testing.assert_allclose(ends, expected, rtol=0, atol=0.005 * std)


def true_ends(distribution, p, kind):
    below = (1 - p) / 2
    if kind == "shortest":
        below = optimize.minimize_scalar(
            lambda a: distribution.ppf(a + p) - distribution.ppf(a),
            bounds=(0, 1 - p),
            options={"xatol": 1e-12},
        ).x
    return distribution.ppf([below, below + p])


def test_four_uniform_inputs_of_jcgm_101():
    assert_near(rp.interval(sum(rp.uniform(0, 3**0.5) for _ in range(4))), (-3.87941, 3.87941), 2)


@pytest.mark.parametrize(
    ("x1", "r", "std", "ends"),
    [
        (0, 0, 50, (0, 149.787)),
        (0.01, 0, 111.8034, (0, 366.005)),
        (0, 0.9, 67.26812, (0, 185.056)),
        (0.05, 0.9, 504.50471, (1624.42, 3554.68)),
    ],
)
def test_the_comparison_loss_of_jcgm_101(comparison_loss, x1, r, std, ends):
    assert_near(rp.interval(comparison_loss(x1, r), kind="shortest"), ends, std)


def z(mean=0, std=1, **options):
    return rp.normal(mean, std, **options)


@pytest.mark.parametrize("kind", ["symmetric", "shortest"])
@pytest.mark.parametrize(
    ("y", "p", "distribution"),
    [
        (rp.exp(z(0, 0.5)), 0.99, stats.lognorm(0.5)),
        (math.prod(rp.exp(z(0, 0.2)) for _ in range(9)), 0.95, stats.lognorm(0.6)),
        (z() ** 2, 0.95, stats.chi2(1)),
        (z(2) ** 2 + z() ** 2, 0.68, stats.ncx2(2, 4)),
        (rp.hypot(z(1), z()), 0.5, stats.rice(1)),
        (rp.uniform(0, 1) + rp.uniform(0, 0.2), 0.95, stats.trapezoid(1 / 6, 5 / 6, -1.2, 2.4)),
        (rp.exp(rp.uniform(0, 0.01)), 0.95, stats.loguniform(math.exp(-0.01), math.exp(0.01))),
        (z(dof=9) ** 2, 0.95, stats.f(1, 9)),
    ],
)
def test_sampled_intervals(y, p, distribution, kind):
    assert_near(rp.interval(y, p, kind), true_ends(distribution, p, kind), distribution.std())


@pytest.mark.parametrize("kind", ["symmetric", "shortest"])
@pytest.mark.parametrize(
    ("y", "distribution"),
    [
        (z(1, 3) - z(0, 4), stats.norm(1, 5)),
        (2 * rp.measured(1, 3, dof=2), stats.t(2, 2, 6)),
        (-rp.student_t(1, 2, 1), stats.cauchy(-1, 2)),
        (rp.triangular(1, 2), stats.triang(0.5, -1, 4)),
        (1 + rp.lognormal(stats.lognorm(1).mean(), stats.lognorm(1).std()), stats.lognorm(1, 1)),
        (sum(rp.correlated([1, 2], [[1, 0.5], [0.5, 2]], dof=3)), stats.t(3, 3, 2)),
    ],
)
def test_closed_forms(y, distribution, kind):
    np.testing.assert_allclose(rp.interval(y, 0.9, kind), true_ends(distribution, 0.9, kind), 1e-6)


@pytest.mark.parametrize("kind", ["symmetric", "shortest"])
@pytest.mark.parametrize(
    ("y", "distribution", "spread"),
    [
        (sum(z() ** 2 for _ in range(10)), stats.chi2(10), 20**0.5),
        (np.sum(rp.uniform(np.full(30, 0.5), 0.5)), stats.irwinhall(30), 2.5**0.5),
        (3 * (z(1, dof=1) - 2 * (z(dof=1) + 4)), stats.cauchy(-21, 9), 9 * 12.7),
        ((x := z()) ** 2 + z() ** 2 - 2 * x, stats.ncx2(2, 1, -1), 8**0.5),
    ],
)
def test_sums_of_terms_in_one_input_need_no_sampling(y, distribution, spread, kind, monkeypatch):
    monkeypatch.setattr("rodeprop._propagation.interval.sampling.sampled", None)
    assert_near(rp.interval(y, 0.95, kind), true_ends(distribution, 0.95, kind), spread / 3)


@pytest.mark.parametrize("kind", ["symmetric", "shortest"])
def test_an_input_in_which_the_formula_is_linear_is_not_sampled(kind, monkeypatch):
    # Sampling every input would warn at so few points. Laplace's is the sum of two such products.
    monkeypatch.setattr("rodeprop._propagation.interval.sampling._MOST_POINTS", 2**13)
    scores = np.arange(0.005, 30, 0.01)
    weights = np.exp(-scores) * 0.01 / 2

    def below(y):
        return (
            weights * (stats.t.cdf(y - scores, 5, 0, 3) + stats.t.cdf(y + scores, 5, 0, 3))
        ).sum()

    end = optimize.brentq(lambda y: below(y) - 0.995, 5, 30, xtol=1e-4)
    y = z(0, 3, dof=5) + z() * z() + z() * z()
    assert_near(rp.interval(y, 0.99, kind), (-end, end), 17**0.5)


def test_the_linear_input_may_have_a_slope_of_either_sign(monkeypatch):
    monkeypatch.setattr("rodeprop._propagation.interval.sampling._MOST_POINTS", 2**13)
    x, a, b = rp.asymmetric(0, 2, 1), z(0.5), z()
    y = x * a + rp.sin(a * b)
    x, a, b = np.random.default_rng(0).normal([[0], [0.5], [0]], 1, (3, 2_000_000))
    trials = np.where(x > 0, 2 * x, x) * a + np.sin(a * b)
    assert_near(rp.interval(y, 0.9), np.quantile(trials, [0.05, 0.95]), 2 * trials.std())


def test_a_sum_of_squares_stays_above_0():
    assert rp.interval(z() ** 2 + z() ** 2, kind="shortest")[0] == pytest.approx(0, abs=1e-12)


def test_waves_too_fast_for_a_convolution_are_sampled():
    expected = stats.arcsine(-1, 2).interval(0.5)
    assert_near(rp.interval(rp.cos(z(0, 3000)) + z(0, 1e-6), 0.5), expected, 0.5**0.5)


def test_a_term_outside_its_domain_is_told_of():
    with pytest.warns(rp.AccuracyWarning, match="16 %"):
        rp.interval(rp.sqrt(z(1)) + z(0, 1e-3))


def test_correlated_readings_share_one_estimated_variance():
    a, b = rp.correlated([0, 0], np.eye(2), dof=10)
    f = stats.f(2, 10)
    assert_near(rp.interval((a**2 + b**2) / 2, 0.8), f.interval(0.8), f.std())


def test_few_readings_keep_their_coverage(impedance):
    half = stats.t.ppf(0.975, 4) * 0.2363361
    assert_near(rp.interval(impedance[2]), (254.2597 - half, 254.2597 + half), 0.2363361 * 2**0.5)


def test_no_variance_is_needed():
    np.testing.assert_allclose(rp.interval(z() / z()), stats.cauchy.interval(0.95), rtol=0.005)


def test_any_shortest_interval_will_do_where_there_are_many():
    assert_near(rp.interval(rp.uniform(0, 1) + z(0, 1e-3), kind="shortest"), (-0.95, 0.95), 0.577)
    for y in (rp.arcsine(0, 1), rp.sin(rp.uniform(0, math.pi))):
        low, high = rp.interval(y, kind="shortest")
        assert high - low == pytest.approx(1 - math.cos(0.95 * math.pi), abs=1e-3)


def test_the_domain():
    with pytest.warns(rp.AccuracyWarning, match="50 %"):
        ends = rp.interval(rp.sqrt(z(0, 0.04)))
    assert_near(ends, np.sqrt(stats.halfnorm(0, 0.04).interval(0.95)), 0.0698)
    with pytest.raises(rp.DomainError, match=r"index 1: 100 %"):
        rp.interval(rp.log(z([50, -50])))


def test_an_angle_across_its_cut_is_a_warning():
    with pytest.warns(rp.AccuracyWarning, match="Rotate the axes"):
        rp.interval(rp.arctan2(z(0, 0.1), z(-1, 0.1)))


def test_arrays_constants_and_repeats():
    y = rp.exp(z([[0, np.nan, 1]], [0.1, 0.1, 0]))
    low, high = rp.interval(y)
    alone = rp.interval(rp.exp(z(0, 0.1)))
    np.testing.assert_array_equal(low, [[alone[0], np.nan, math.e]])
    np.testing.assert_array_equal(high, [[alone[1], np.nan, math.e]])


def test_a_spread_below_rounding():
    ends = rp.interval(z(1, 1e-20) * z(1, 1e-20) - 1)
    assert_near(ends, stats.norm(0, 2**0.5 * 1e-20).interval(0.95), 1e-20)


def test_a_missed_target_is_a_warning(monkeypatch):
    monkeypatch.setattr("rodeprop._propagation.interval.sampling._MOST_POINTS", 2**13)
    with pytest.warns(rp.AccuracyWarning, match="known only to"):
        rp.interval(z() * z() + z() * z())


def test_bad_input():
    for p in (0, 1, 95, 1.0, math.nan, "0.95"):
        with pytest.raises(rp.InputError, match="between 0 and 1"):
            rp.interval(z(), p)
    with pytest.raises(rp.InputError, match="shortest"):
        rp.interval(z(), kind="hpd")
    with pytest.raises(rp.MethodError, match="limit on work"):
        rp.interval(rp.cos(z()), 1 - 1e-12)
    with pytest.raises(rp.RangeError):
        rp.interval(rp.exp(z(800)))
