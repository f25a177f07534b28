"""Inputs from SciPy's distributions, against closed forms and mpmath."""

import math
import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import rodeprop as rp
from rodeprop._expression.distributions.from_scipy import Frozen
from rodeprop._expression.distributions.tabulation import density, links
from rodeprop._functions.exponential import EXP
from rodeprop._namespaces import NUMPY

TABLE = 1e-13  # of the deviation: the rounding of a table, which `error` does not include


def assert_moments(result, mean, variance, within=1e-7):
    std = math.sqrt(variance)
    assert result.status in ("exact", "numerical")
    assert result.error <= within * std
    assert abs(result.mean - mean) <= result.error + TABLE * std
    assert abs(result.std - std) <= result.error + TABLE * std


def assert_power(frozen, power, moment):
    result = rp.propagate(rp.from_scipy(frozen) ** power, "integrate")
    assert_moments(result, moment(power), moment(2 * power) - moment(power) ** 2)


def histogram(counts, edges):
    return stats.rv_histogram((np.array(counts), np.array(edges, float)), density=False)()


def mixture(share, centre, width):
    """A standard normal, with some of its probability moved to a second peak."""

    class Mixture(stats.rv_continuous):
        def _pdf(self, x):
            return (1 - share) * stats.norm.pdf(x) + share * stats.norm.pdf(x, centre, width)

        def _cdf(self, x):
            return (1 - share) * special.ndtr(x) + share * special.ndtr((x - centre) / width)

    return Mixture()()


def parabola(factor=1.0):
    """A user's subclass that has only a density, and SciPy's name for another distribution."""

    class Parabola(stats.rv_continuous):
        def _pdf(self, x):
            return factor * 0.75 * (1 - x * x)

    return Parabola(a=-1, b=1, name="norm")()


POWERS = {
    "half line": (stats.gamma(2.5, scale=3), -1, lambda k: 3.0**k * special.poch(2.5, k)),
    "left half line": (stats.weibull_max(4), -1, lambda k: (-1) ** k * math.gamma(1 + k / 4)),
    "two ends": (stats.beta(3, 0.5), -1, lambda k: special.poch(3, k) / special.poch(3.5, k)),
    "upper end at 0": (
        stats.beta(3, 5, loc=-1),
        -1,
        lambda k: (-1) ** k * special.poch(5, k) / special.poch(8, k),
    ),
    "nearly all at 0": (stats.gamma(0.01), 2, lambda k: special.poch(0.01, k)),
    "sixty decades": (stats.loguniform(1e-30, 1e30), 1, lambda k: 1e30**k / k / math.log(1e60)),
    "power tail": (stats.pareto(4.5), 2, lambda k: 4.5 / (4.5 - k)),
    "two power tails": (stats.t(5), 2, {2: 5 / 3, 4: 25}.get),
    "kink": (stats.laplace(), 2, math.factorial),
    "corners": (
        stats.triang(0.3),
        2,
        lambda k: 2 * (1 - 0.3 ** (k + 1)) / (0.7 * (k + 1) * (k + 2)),
    ),
    "pole of the density": (stats.dgamma(0.5), 2, lambda k: special.poch(0.5, k)),
    "zero of the density": (stats.dweibull(2), 2, lambda k: math.gamma(1 + k / 2)),
    "unstated end": (stats.pearson3(-2), 2, {2: 1, 4: 9}.get),
    "formula that cancels far out": (stats.jf_skew_t(4, 4), 2, {2: 4 / 3, 4: 8}.get),
    "only a density": (parabola(), 2, lambda k: 3 / (k + 1) / (k + 3)),
    "gaps": (
        histogram([0, 1, 0, 3, 0], [-1, 0, 1, 2, 3, 4]),
        2,
        lambda k: (1 + 3 * (3 ** (k + 1) - 2 ** (k + 1))) / (4 * (k + 1)),
    ),
    "far peak": (mixture(1e-4, 100, 1), 1, {1: 0.01, 2: 2}.get),
    "narrow peak": (mixture(1e-3, 30, 0.01), 1, {1: 0.03, 2: 0.999 + 0.9000001}.get),
    "counts": (stats.binom(10, 0.3, loc=1), 1, {1: 4, 2: 18.1}.get),
    "listed values": (
        stats.rv_discrete(values=([0.5, 2], [0.8, 0.2]))(),
        -1,
        {-1: 1.7, -2: 3.25}.get,
    ),
    "discrete power tail": (
        stats.zipf(5.5),
        2,
        lambda k: special.zeta(5.5 - k) / special.zeta(5.5),
    ),
    "too many to list": (
        stats.randint(0, 10**9),
        2,
        lambda k: 1e9**k / (k + 1) - 1e9 ** (k - 1) / 2,
    ),
}


@pytest.mark.parametrize("case", POWERS)
def test_powers_have_their_closed_forms(case):
    assert_power(*POWERS[case])


@pytest.mark.parametrize("a", [0.1, 1000])
def test_a_logarithm_keeps_its_digits_beside_an_end(a):
    result = rp.propagate(rp.log(rp.from_scipy(stats.gamma(a))))
    assert_moments(result, special.psi(a), special.polygamma(1, a))


def test_a_pole_of_the_formula_on_a_kink_of_the_density():
    result = rp.propagate(rp.log(abs(rp.from_scipy(stats.laplace_asymmetric(2)))))
    variance = math.pi**2 / 6 + 0.64 * math.log(2) ** 2
    assert_moments(result, 0.6 * math.log(2) - np.euler_gamma, variance)


def test_several_inputs_together():
    x, y = (rp.from_scipy(stats.gamma(a)) for a in (2, 3))
    assert_moments(rp.propagate(x / (x + y)), 0.4, 0.04)  # a beta
    student = rp.normal(0, 1) / rp.sqrt(rp.from_scipy(stats.chi2(5)) / 5)
    assert_moments(rp.propagate(student), 0, 5 / 3)


def test_a_discrete_input_is_summed():
    result = rp.propagate(rp.cos(math.pi * rp.from_scipy(stats.geom(0.25))))
    assert_moments(result, -1 / 7, 48 / 49)


@pytest.mark.parametrize("method", ["auto", "rules", "taylor"])
def test_linear_results_are_exact(method):
    x, k = rp.from_scipy(stats.gamma(4, loc=1, scale=0.25)), rp.from_scipy(stats.binom(16, 0.5))
    result = rp.propagate(2 * x + k, method)
    assert (result.status, result.mean, result.variance) == ("exact", 12, 5)


def test_monte_carlo_draws_from_it():
    x = rp.from_scipy(stats.beta(2, 3)) + rp.from_scipy(stats.binom(4, 0.5))
    assert_moments(rp.propagate(x, "montecarlo", seed=1, trials=100_000), 2.4, 1.04, within=0.02)


def test_it_is_a_scalar_in_an_array_formula():
    rates = np.arange(1, 21) / 10
    result = rp.propagate(rp.exp(-rates * rp.from_scipy(stats.gamma(3))))
    assert result.mean == pytest.approx((1 + rates) ** -3, rel=1e-8)


def test_moments_that_scipy_has_only_roughly_come_from_the_table():
    with mpmath.workdps(30):
        m0, m1, m2 = (
            mpmath.quad(lambda d, k=k: d**k * mpmath.exp(-30 * d - d * d / 2), [0, 0.2, 1])
            for k in range(3)
        )
    result = rp.propagate(rp.from_scipy(stats.truncnorm(30, 31)))
    assert result.mean == pytest.approx(float(30 + m1 / m0), rel=1e-14)
    assert result.variance == pytest.approx(float(m2 / m0 - (m1 / m0) ** 2), rel=1e-12, abs=0)


def test_a_variance_that_lies_mostly_past_the_table():
    class Pareto(stats.rv_continuous):
        def _pdf(self, x):
            return 2.001 * x**-3.001

        def _ppf(self, p):
            return (1 - p) ** (-1 / 2.001)

    variance = rp.propagate(rp.from_scipy(Pareto(a=1)())).variance
    assert variance == pytest.approx(2.001 / 1.001**2 / 0.001, rel=1e-9)


@pytest.mark.parametrize(
    "frozen",
    [stats.gamma(4, 1, 2), stats.levy_l(), stats.beta(2, 3, -1), stats.cauchy(), stats.zipf(2.5)],
    ids=lambda frozen: frozen.dist.name,
)
def test_intervals_are_scipys_quantiles(frozen):
    assert rp.interval(rp.from_scipy(frozen)) == pytest.approx(frozen.interval(0.95), rel=1e-12)


def test_the_shortest_interval_of_a_falling_and_a_rising_density():
    ends = [
        rp.interval(rp.from_scipy(f), kind="shortest")
        for f in (stats.expon(), stats.weibull_max(1))
    ]
    assert np.ravel(ends) == pytest.approx([0, math.log(20), -math.log(20), 0], abs=1e-9)


def test_a_budget_has_its_deviation_and_dof():
    budget = rp.budget(3 * rp.from_scipy(stats.gamma(4), name="x", dof=7))
    assert (budget.std, budget.dof) == pytest.approx((6, 7))


@pytest.mark.parametrize(
    "frozen",
    [stats.cauchy(), stats.pareto(1.5), stats.levy(), stats.t(2), stats.zipf(2.5), stats.zipf(3)],
    ids=lambda frozen: frozen.dist.name,
)
@pytest.mark.parametrize("method", ["auto", "integrate"])
def test_no_variance_is_refused(frozen, method):
    with pytest.raises(rp.UndefinedMomentsError, match="no finite variance"):
        rp.propagate(rp.from_scipy(frozen), method)


def test_a_divergence_beside_a_nearly_certain_value_is_not_cut_off():
    with pytest.warns(rp.AccuracyWarning, match="rivals"):
        assert rp.propagate(rp.from_scipy(stats.zipf(21)) ** 10).status == "approximate"


def test_a_heavy_tail_that_starts_past_the_table_is_cut_off_as_a_far_pole_is():
    x = rp.from_scipy(stats.alpha(50))  # which is 1/(50 − z)
    with pytest.raises(rp.UndefinedMomentsError, match="no finite variance"):
        rp.propagate(x, "rules")
    b = 50.0**-2
    assert rp.propagate(x).mean == pytest.approx((1 + b + 3 * b**2 + 15 * b**3) / 50, rel=1e-11)


def test_a_discrete_power_tail_is_summed_with_its_thinned_part_in_the_error():
    first, second = special.zeta([3.5, 4.5]) / special.zeta(2.5)
    result = rp.propagate(1 / rp.from_scipy(stats.zipf(2.5)), "integrate")
    assert_moments(result, first, second - first**2, within=1e-5)
    result = rp.propagate(rp.cos(math.pi * rp.from_scipy(stats.zipf(4))))
    assert_moments(result, -7 / 8, 15 / 64)


def test_a_bounded_function_of_cauchys_integrates():
    assert_moments(rp.propagate(rp.arctan(rp.from_scipy(stats.cauchy()))), 0, math.pi**2 / 12)


@pytest.mark.parametrize(
    ("frozen", "power"),
    [
        (stats.pareto(3), 2),
        (stats.pareto(4), 2),
        (stats.gamma(2), -1),
        (stats.zipf(4), 2),
        (stats.zipf(5), 2),
    ],
)
def test_a_moment_that_diverges_is_not_numerical_however_small_its_weight(frozen, power):
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        result = rp.propagate(rp.normal(0, 1) + 1e-6 * rp.from_scipy(frozen) ** power)
    assert result.status == "approximate"


@pytest.mark.parametrize(
    ("frozen", "own"),
    [
        (stats.norm(1, 2), "normal"),
        (stats.uniform(1, 2), "uniform"),
        (stats.lognorm(0.5, scale=3), "lognormal"),
        (stats.poisson(3), "poisson"),
    ],
)
def test_some_become_rodeprops_own(frozen, own):
    x = rp.from_scipy(frozen)
    result = rp.propagate(x**3)
    assert (x._kind, result.status) == (own, "exact")
    assert result.mean == pytest.approx(frozen.moment(3), rel=1e-9)


def test_a_density_with_few_digits_warns():
    with pytest.warns(rp.AccuracyWarning, match="in doubt by about 1e-08"):
        rp.from_scipy(parabola(1 + 1e-8))


def test_a_slow_density_is_given_up(monkeypatch):
    monkeypatch.setattr(density, "_MOST_SECONDS", -1)
    with pytest.raises(rp.InputError, match="has spent over"):
        rp.from_scipy(stats.rice(1.234))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (stats.gamma, r"not frozen.*gamma\(a\)"),
        (stats.multivariate_normal([0, 0]), "multivariate"),
        (stats.dirichlet([1, 2]), "multivariate"),
        (stats.gamma([1, 2]), "a of gamma is an array"),
        (stats.gamma(-1), "out of range"),
        (stats.norm(0, 0), "out of range"),
        (stats.norm(math.nan), "out of range"),
        (stats.binom(2.5, 0.3), "out of range"),
        (stats.binom(10, 0.3, loc=1e17), "too large"),
        (stats.binom(10, 1e-200), "too rare"),
        (stats.vonmises(2), "vonmises_line"),
        (stats.levy_stable(1, 0.5, scale=2), "a scale of 1"),
        (stats.Normal(), "newer classes"),
        ("gamma", "not this str"),
        (parabola(1.1), "integrates to 1.1"),
        (parabola(1.0002), "in doubt by about 0.0002"),
    ],
)
def test_bad_input_is_named(given, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.from_scipy(given)


def test_spellings_of_one_distribution_are_equal():
    first, second = Frozen(stats.gamma(4, 0, 0.25)), Frozen(stats.gamma(scale=0.25, a=4.0))
    assert (
        len({first, second, Frozen.named(*first.saved()), pickle.loads(pickle.dumps(first))}) == 1
    )
    assert first != Frozen(stats.gamma(4))
    assert str(first) == "gamma(a=4, loc=0, scale=0.25)"


@pytest.mark.parametrize(
    "frozen", [stats.beta(2, 3), stats.binom(5, 0.5), histogram([1, 2], [0, 1, 2])]
)
def test_a_pickled_input_is_the_same_input(frozen):
    x = rp.from_scipy(frozen)
    copy = pickle.loads(pickle.dumps(x))
    assert_moments(
        rp.propagate(x * copy), frozen.moment(2), frozen.moment(4) - frozen.moment(2) ** 2
    )


def test_it_is_saved_and_loaded(tmp_path):
    rp.save(tmp_path / "x.json", {"x": rp.from_scipy(stats.truncnorm(0, math.inf))})
    result = rp.propagate(rp.load(tmp_path / "x.json")["x"] ** 2)
    assert_moments(result, 1, 2)


@pytest.mark.parametrize("frozen", [parabola(), histogram([1, 2], [0, 1, 2])])
def test_only_scipys_own_are_saved_by_name(frozen):
    with pytest.raises(rp.InputError, match="cannot be saved by name"):
        Frozen(frozen).saved()


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("describe", {}, "no distribution"),
        ("rv_continuous", {}, "no distribution"),
        ("multivariate_normal", {}, "no distribution"),
        (["gamma"], {"a": 1}, "no distribution"),
        ("gamma", {}, "are a, loc, scale"),
        ("gamma", {"a": 1, "size": 2}, "are a, loc, scale"),
        ("gamma", [1], "are a, loc, scale"),
        ("gamma", {"a": "1"}, "real number"),
        ("gamma", {"a": [1]}, "array"),
        ("gamma", {"a": 10**400}, "too large"),
        ("gamma", {"a": -1}, "out of range"),
    ],
)
def test_a_name_and_parameters_are_not_trusted(name, parameters, cause):
    with pytest.raises(rp.InputError, match=cause):
        Frozen.named(name, parameters)


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (links.logistic(), lambda y: 1 / (1 + mpmath.exp(-y))),
        (links.mirrored(links.logistic()), lambda y: -1 / (1 + mpmath.exp(y))),
        (links.mirrored(EXP), lambda y: -mpmath.exp(-y)),
    ],
)
def test_the_links_have_their_derivatives_and_pickle(function, formula):
    function = pickle.loads(pickle.dumps(function))
    for y in -30.0, 0.7, 30.0:
        found = [function.value(NUMPY, y), *(function.derivative(NUMPY, y, n) for n in (1, 2, 3))]
        with mpmath.workdps(50):
            expected = [float(mpmath.diff(formula, y, n)) for n in range(4)]
        assert found == pytest.approx(expected, rel=1e-13, abs=0)


def test_scipy_is_not_loaded_before_it_is_needed():
    code = "import sys, rodeprop; rodeprop.from_scipy; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
