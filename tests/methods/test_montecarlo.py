import math
import re
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp
from rodeprop._methods.montecarlo.sampler import sample


def montecarlo(expr, seed=1, **options):
    return rp.propagate(expr, "montecarlo", seed=seed, **options)


def assert_holds(result, mean, std):
    assert result.status == "numerical"
    assert max(abs(result.mean - mean), abs(result.std - std)) <= result.error <= 0.0051 * std


def test_the_examples_of_jcgm_101(mass_calibration, comparison_loss):
    assert_holds(montecarlo(sum(rp.uniform(0, 3**0.5) for _ in range(4))), 0, 2)
    assert_holds(montecarlo(mass_calibration), 1.234, 0.0754797)
    assert_holds(montecarlo(comparison_loss(0, 0.9)), 50, 67.26812)
    assert_holds(montecarlo(comparison_loss(0.05, 0.9)), 2550, 504.50471)


def test_the_polar_coordinates_of_jcgm_102():
    x, y = rp.normal(0.001, 0.01), rp.normal(0, 0.01)
    assert_holds(montecarlo(rp.hypot(x, y)), 0.01256445, 0.00656768)
    with pytest.warns(rp.AccuracyWarning, match="(?i)rotate the axes"):
        assert_holds(montecarlo(rp.arctan2(y, x)), 0, 1.744127)


@pytest.mark.parametrize(
    ("made", "distribution"),
    [
        (rp.measured(1, 2, dof=3), stats.norm(1, 2)),
        (rp.uniform(1, 2), stats.uniform(-1, 4)),
        (rp.triangular(1, 2), stats.triang(0.5, -1, 4)),
        (rp.arcsine(1, 2), stats.arcsine(-1, 4)),
        (rp.student_t(1, 2, 5), stats.t(5, 1, 2)),
        *[
            (rp.lognormal(d.mean(), d.std()), d)
            for d in (stats.lognorm(0.1, scale=3), stats.lognorm(2))
        ],
    ],
)
def test_each_input_is_drawn_from_its_distribution(made, distribution):
    assert stats.kstest(sample([made], 40_000, 0)[0], distribution.cdf).pvalue > 0.001


def test_samples_share_inputs_and_mark_the_domain():
    x = rp.normal(1, 1, dof=3)
    root, plain = sample([rp.sqrt(x), x], 40_000, 0, student=True)
    np.testing.assert_allclose(root**2, plain, atol=1e-14)
    assert np.isnan(root).mean() == pytest.approx(stats.t.cdf(-1, 3), abs=0.008)


@pytest.mark.parametrize(
    ("y", "distribution"),
    [
        (rp.normal(0, 1) ** 2, stats.chi2(1)),
        (rp.exp(rp.normal(0, 0.5)), stats.lognorm(0.5)),
        (rp.uniform(0, 1), stats.uniform(-1, 2)),
    ],
)
def test_the_error_holds_and_is_not_wasteful(y, distribution):
    results = [montecarlo(y, seed, trials=20_000) for seed in range(60)]
    mean, std = distribution.mean(), distribution.std()
    assert all(max(abs(r.mean - mean), abs(r.std - std)) <= r.error for r in results)
    standard_error = std * math.sqrt(max(1, (distribution.stats("k") + 2) / 4) / 20_000)
    # Four of them, and at most as much again for the tail beyond the trials.
    assert 3.9 < np.median([r.error for r in results]) / standard_error < 8


@pytest.mark.filterwarnings("ignore::rodeprop.AccuracyWarning")
def test_a_run_that_misses_a_heavy_tail_does_not_flatter():
    for seed in range(25):
        result = montecarlo(rp.student_t(0, 1, 2.3), seed, trials=50_000)
        assert abs(result.std - stats.t(2.3).std()) <= result.error


def test_a_run_can_be_repeated_from_its_note():
    y = rp.cos(rp.normal(1, 0.2))
    first, second = (montecarlo(y, None, trials=1e4) for _ in range(2))
    assert first.mean != second.mean
    assert "statistical" in first.notes[-1]
    seed = int(re.search(r"10,000 trials with seed (\d+)", first.notes[-1])[1])
    assert montecarlo(y, seed, trials=10_000).mean == first.mean


def test_an_element_is_the_scalar_call():
    rows = [(4, 0.1, 2, 0.3), (0, 0, 2, 0.3), (9, 0, 1, 0.2), (2, 0, 3, 0), (np.nan, 1, 1, 1)]

    def formula(x, ux, y, uy):
        x, y = rp.normal(x, ux), rp.uniform(y, uy)
        return rp.sqrt(x * y) + rp.cos(y)

    whole = montecarlo(formula(*np.transpose(rows)), trials=5000)
    each = [montecarlo(formula(*row), trials=5000) for row in rows]
    np.testing.assert_allclose(whole.mean, [r.mean for r in each], rtol=1e-14)
    np.testing.assert_allclose(whole.std, [r.std for r in each], rtol=1e-13)


def test_moments_are_conditioned_on_the_domain():
    with pytest.warns(rp.AccuracyWarning, match="50 %"):
        assert_holds(montecarlo(rp.sqrt(rp.normal(0, 0.04))), 0.164435792, 0.0698301713)
    with pytest.warns(rp.AccuracyWarning, match="31 %"):
        assert_holds(montecarlo(rp.arccos(rp.normal(0.999, 0.002))), 0.0591610776, 0.0232081173)


def test_nearly_all_outside_the_domain_is_refused():
    with pytest.raises(rp.DomainError, match=r"97\.\d % .* log\(x\)"):
        montecarlo(rp.log(rp.normal(-2, 1, name="x")))
    with pytest.raises(rp.DomainError, match="2 of 3 elements, first at index 1"):
        montecarlo(rp.sqrt(rp.normal([50, -20, -1], [1, 1, 0])), trials=2000)


@pytest.mark.parametrize(
    "y", [1 / rp.normal(1, 0.5), rp.exp(rp.normal(0, 0.7) ** 2), rp.student_t(0, 1, 2)]
)
def test_no_finite_variance_is_a_warning(y):
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        result = montecarlo(y)
    assert (result.status, result.error) == ("approximate", math.inf)


def test_a_far_pole_is_cut_off():
    x = stats.norm(1, 0.2)
    mean, square = (x.expect(lambda t, k=k: t**-k, lb=0.1, conditional=True) for k in (1, 2))
    result = montecarlo(1 / rp.normal(1, 0.2))
    assert_holds(result, mean, math.sqrt(square - mean**2))
    assert "cut off" in result.notes[0]


@pytest.mark.parametrize(
    ("y", "trials"),
    [
        (rp.exp(rp.normal(0, 3)), 100_000),
        (rp.normal(0, 1), 10),
        (1 + rp.exp(-1e18 * rp.normal(0, 1) ** 2), 10_000),
    ],
)
def test_too_few_trials_promise_nothing(y, trials):
    with pytest.warns(rp.AccuracyWarning):
        assert montecarlo(y, trials=trials).status == "approximate"


@pytest.mark.parametrize(
    ("y", "std"),
    [
        (3 * rp.normal(1e9, 1e-9), 3e-9),
        (rp.cos(rp.normal(0, 1e-9)), 1e-18 / 2**0.5),
        (rp.normal(2, 1e-20) / rp.lognormal(4, 1e-20), 1e-20 * math.hypot(1 / 4, 2 / 16)),
        (rp.arctan2(rp.normal(3, 1e-18), rp.normal(-4, 1e-18)), 2e-19),
    ],
)
def test_a_spread_below_rounding_is_kept(y, std):
    assert montecarlo(y, trials=100_000).std == pytest.approx(std, rel=0.025, abs=0)


def test_a_mean_that_floats_would_lose_is_kept():
    result = montecarlo(rp.log(1 + rp.exp(rp.normal(-50, 0.1))), trials=100_000)
    truth = stats.lognorm(0.1, scale=math.exp(-50))
    assert max(abs(result.mean - truth.mean()), abs(result.std - truth.std())) <= result.error
    assert result.error < 0.025 * truth.std()


def test_a_spread_that_rounding_takes_is_a_warning():
    with pytest.warns(rp.AccuracyWarning, match="rounding"):
        montecarlo(rp.tanh(rp.normal(25, 1)))
    x = rp.normal(1, 0.1)
    with pytest.warns(rp.AccuracyWarning, match="rounding"):
        result = montecarlo(rp.sin(x) ** 2 + rp.cos(x) ** 2, trials=10_000)
    assert result.std <= result.error


@pytest.mark.parametrize("mean", [800, 400, -400])
def test_moments_out_of_range_are_refused(mean):
    with pytest.raises(rp.RangeError):
        montecarlo(rp.exp(rp.normal(mean, 0.1)), trials=5000)


def test_a_constant_is_exact():
    x = rp.normal(1, 1)
    result = montecarlo(x - x + 2)
    assert (result.mean, result.std, result.status) == (2, 0, "exact")


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        montecarlo(rp.uniform(1, 0.1) * rp.uniform(1, 0.1), trials=trials)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(10**7) < 1.2 * peak(10**5)


@pytest.mark.parametrize(
    "options",
    [{"trials": 1}, {"trials": 2.5}, {"trials": "9"}, {"trials": math.nan}, {"seed": -1}],
)
def test_bad_options(options):
    with pytest.raises(rp.InputError, match="whole number"):
        montecarlo(rp.normal(0, 1), **options)


def test_the_limit_on_work():
    with pytest.raises(rp.MethodError, match="fewer trials"):
        montecarlo(rp.normal(0, 1), trials=1e18)
    with pytest.raises(rp.MethodError, match="'rules'"):
        montecarlo(rp.cos(rp.normal(np.zeros(100_000), 1)))


def test_an_overflow_beside_a_pole_is_blamed_on_the_pole():
    with pytest.raises(rp.UndefinedMomentsError, match="a pole"):
        montecarlo(rp.exp(-1 / rp.normal(0.3, 0.1)))


def test_the_error_allows_for_a_jump_that_no_trial_meets():
    x, rare = rp.normal(5, 1), stats.norm.sf(5)
    result = montecarlo(abs(x) / x + rp.normal(0, 1e-2), trials=100_000)
    assert abs(result.std - (1e-4 + 4 * rare) ** 0.5) <= result.error
    assert result.error > 4 * 1e-2 / 100_000**0.5 + 4 * rare / 2e-2
