"""Numerical integration: its accuracy, its bound on the error, and the table of edges."""

import math
import warnings

import mpmath
import numpy as np
import pytest
from scipy import stats

import rodeprop as rp
from tests.methods import reference


def holds(expr, mean, std, target):
    """Check that the stated error covers the true one, and meets the target."""
    result = rp.propagate(expr, "integrate")
    assert result.status == "numerical"
    assert reference.gap(result, mean, std) <= result.error <= target * std
    return result


def by_mpmath(function, mean, std, low=-12, high=12, breaks=()):
    """Return the moments of a function of a Gaussian that is cut at `low` and `high` deviations."""
    with mpmath.workdps(20):
        inner = [*range(-12, 25, 3), *((mpmath.mpf(b) - mean) / std for b in breaks)]
        ends = sorted({low, high, *(z for z in inner if low < z < high)})
        weight = mpmath.ncdf(high) - mpmath.ncdf(low)
        first = mpmath.quad(lambda z: function(mean + std * z) * mpmath.npdf(z), ends) / weight
        second = mpmath.quad(
            lambda z: (function(mean + std * z) - first) ** 2 * mpmath.npdf(z), ends
        )
        return float(mpmath.re(first)), float(mpmath.re(second) / weight) ** 0.5


def test_the_error_holds_on_random_formulas_and_no_status_flatters():
    generator, checked = np.random.default_rng(5), 0
    for _ in range(150):
        kinds = generator.choice(["normal", "normal", "uniform", "triangular", "arcsine"], 3)
        text, function, specification = reference.random_case(
            generator, kinds, reference.SMOOTH, 6, 1.5, lambda: 10 ** generator.uniform(-3, -0.3)
        )
        if not (truth := reference.converged_moments(function, specification)):
            continue
        mean, std, doubt = truth
        for method in ("auto", "integrate"):
            result = rp.propagate(function(reference.inputs_for(specification)), method)
            assert reference.gap(result, mean, std) <= result.error + doubt + 1e-12 * std, text
            assert result.error <= 1e-8 * std + 1e-12, text
        checked += 1
    assert checked > 120


def test_the_error_holds_at_random_kinks_and_edges():
    generator = np.random.default_rng(6)
    shapes = [(abs, abs, False), (rp.sqrt, mpmath.sqrt, True), (rp.log, mpmath.log, True)]
    for ours, theirs, is_edge in shapes * 3:
        std, z, k = (
            10 ** generator.uniform(-2, 0),
            generator.uniform(-1, 5),
            generator.uniform(0, 2),
        )
        mean = std * z
        truth = by_mpmath(
            lambda x, f=theirs, k=k: f(x) * mpmath.cos(k * x) if x else 0,
            mean, std, low=-mpmath.mpf(mean) / std if is_edge else -12, breaks=[0],
        )  # fmt: skip
        x = rp.normal(mean, std)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rp.AccuracyWarning)
            holds(ours(x) * rp.cos(k * x), *truth, 1e-6)


@pytest.mark.parametrize(
    ("formula", "function", "breaks"),
    [
        ("sin(x)/x", mpmath.sinc, []),
        ("arctan(1/x)", lambda x: mpmath.atan(1 / x), [0]),
        ("exp(-1/x**2)", lambda x: mpmath.exp(-1 / x**2), [-1, 0, 1]),
        ("log(abs(x))", lambda x: mpmath.log(abs(x)), [0]),
        ("1/(1 + 900*x**2)", lambda x: 1 / (1 + 900 * x * x), [-0.2, 0, 0.2]),
        ("tanh(100*(x - 0.2))", lambda x: mpmath.tanh(100 * (x - 0.2)), [0.1, 0.2, 0.3]),
        (
            "exp(-(1000*(x - 0.3))**2)",
            lambda x: mpmath.exp(-((1000 * (x - 0.3)) ** 2)),
            [0.29, 0.3, 0.31],
        ),
        ("exp(3*x)/(1 + x**2)", lambda x: mpmath.exp(3 * x) / (1 + x * x), []),
    ],
)
def test_harmless_poles_narrow_features_and_heavy_growth(formula, function, breaks):
    expr = rp.parse(formula, {"x": rp.normal(0, 1)})
    holds(expr, *by_mpmath(function, 0, 1, high=24, breaks=breaks), 1e-8)


def test_rounding_near_a_removable_pole_is_not_taken_for_a_divergence():
    x = rp.normal(0, 1)
    holds((rp.exp(x) - 1 - x) / x**2, *by_mpmath(lambda x: mpmath.hyp1f1(1, 3, x) / 2, 0, 1), 1e-4)


def test_singularities_in_several_variables():
    x, y, z = (rp.normal(0, 1) for _ in range(3))
    holds(x / rp.hypot(x, y), 0, 0.5**0.5, 1e-6)
    holds(abs(x * y), 2 / math.pi, (1 - 4 / math.pi**2) ** 0.5, 1e-6)
    holds(abs(x - y + 2 * z), (12 / math.pi) ** 0.5, (6 - 12 / math.pi) ** 0.5, 1e-6)
    holds(1 / rp.sqrt(x * x + y * y + z * z), (2 / math.pi) ** 0.5, (1 - 2 / math.pi) ** 0.5, 1e-3)


def test_bounded_and_heavy_tailed_inputs():
    holds(rp.log(rp.uniform(1, 1)), math.log(2) - 1, 1, 1e-6)
    holds(rp.arctan(rp.student_t(0, 1, 1)), 0, math.pi / 12**0.5, 1e-8)  # a uniform angle
    holds(abs(rp.student_t(0, 1, 3)), 12**0.5 / math.pi, (3 - 12 / math.pi**2) ** 0.5, 1e-6)


def test_many_inputs():
    holds(
        rp.sqrt(sum(rp.normal(0, 1) ** 2 for _ in range(20))),
        stats.chi.mean(20),
        stats.chi.std(20),
        1e-6,
    )
    for count, target in [(6, 1e-8), (20, 1e-6)]:
        x = [rp.normal(1, 0.03) for _ in range(count)]
        ring = rp.cos(sum(a * b for a, b in zip(x, x[1:] + x[:1], strict=True)) / 2)
        truth = rp.propagate(ring, "exact")
        holds(ring, truth.mean, truth.std, target)


def test_sobol_points_say_that_their_error_is_statistical():
    x = [rp.normal(0, 1) for _ in range(4)]
    result = holds(abs(x[0] * x[1] + x[2] * x[3]), 1, 1, 2e-3)  # Laplace's distribution, folded
    assert any("statistical" in note for note in result.notes)


@pytest.mark.parametrize("std", [1e-6, 1e-10, 1e-14, 1e-60])
def test_the_deviation_is_accurate_however_small(std):
    for mean in (3.0, [3.0]):
        x, y = rp.normal(mean, std), rp.normal(4, std)
        result = rp.propagate(rp.hypot(x, y) / x + rp.arctan2(y, x), "integrate")
        slopes = (-16 / 45 - 4 / 25, 4 / 15 + 3 / 25)
        assert result.std == pytest.approx(math.hypot(*slopes) * std, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("expr", "function", "cut"),
    [
        (1 / rp.normal(1, 0.2), lambda x: 1 / x, (1, 0.2, -4.5, 12)),
        (rp.tan(rp.normal(1, 0.1)), mpmath.tan, (1, 0.1, -12, 5 * math.pi - 10.5)),
    ],
)
def test_a_far_pole_is_cut_off_half_a_deviation_short(expr, function, cut):
    result = holds(expr, *by_mpmath(function, *cut), 1e-8)
    assert any("cut off at" in note for note in result.notes)


def test_a_far_pole_along_a_curve_and_a_far_divergence_are_cut_off_too():
    for expr in (
        1 / (rp.normal(1, 0.1) * rp.normal(1, 0.1) - 0.4),
        rp.exp(rp.exp(rp.normal(0, 0.35))),
    ):
        result = rp.propagate(expr, "integrate")
        assert result.error < 1e-3 * result.std
        assert any("cut off at" in note for note in result.notes)


@pytest.mark.parametrize(
    "formula",
    [
        "1/(1 + x/2)",
        "exp((0.7*x)**2)",
        "exp(exp(x/2))",
        "tan(1.5 + x/10)",
        "x + 1e-7/x",
        "x/sin(x)",
        "exp(1/x)",
        "1/hypot(x, y)",
        "abs(x)**-0.5",
        "1/u",
        "1/(1 - cos(x/10 + 0.2))",
        "1/(abs(x) + x**2)",
        "1/(abs(x) + abs(y))",
        "1/arccos(x/3)",
        "tan(arcsin(x/3))",
        "1/sin(sqrt(x + 2))",
        "y/(1 + x*y)",
        "t**2",
    ],
)
def test_a_near_pole_or_divergence(formula):
    inputs = {
        "x": rp.normal(0, 1),
        "y": rp.normal(0, 1),
        "u": rp.uniform(1, 1),
        "t": rp.student_t(0, 1, 3),
    }
    with pytest.raises(rp.UndefinedMomentsError, match="no finite variance"):
        rp.propagate(rp.parse(formula, inputs), "integrate")


@pytest.mark.parametrize("mean", [-1.4, -3, -50])
def test_mostly_outside_a_domain(mean):
    with pytest.raises(rp.DomainError, match=rf"90 %.*sqrt\(x\).*{mean}"):
        rp.propagate(rp.sqrt(rp.normal(mean, 1, name="x")), "integrate")


def test_shares_left_out_by_independent_terms_multiply():
    with pytest.warns(rp.AccuracyWarning, match="75 %"):
        rp.propagate(rp.sqrt(rp.normal(0, 1)) + rp.sqrt(rp.normal(0, 1)))


def test_the_polar_coordinates_of_jcgm_102():
    x, y = rp.normal(0.001, 0.01), rp.normal(0, 0.01)
    assert reference.gap(rp.propagate(rp.hypot(x, y)), 0.01256445, 0.00656768) < 5e-9
    with pytest.warns(rp.AccuracyWarning, match="Rotate the axes"):
        assert reference.gap(rp.propagate(rp.arctan2(y, x)), 0, 1.744127) < 5e-7


def test_a_missed_tolerance_is_stated():
    x = rp.normal(0, 1)
    result = rp.propagate(rp.sin(1 / x))
    assert abs(result.mean) <= result.error
    assert any("above the tolerance" in note for note in result.notes)


def test_a_pole_that_needs_a_far_exponent_does_not_cut_the_base():
    """x**y diverges at x = 0 only for y < -1/2, and its mean over y has a closed form."""
    with mpmath.workdps(20):
        first, second = (
            mpmath.quad(
                lambda x, k=k: (
                    mpmath.exp(3 * k * mpmath.log(x) + (0.3 * k * mpmath.log(x)) ** 2 / 2)
                    * mpmath.npdf(x, 1, 0.3)
                ),
                [1e-9, 0.1, 1, 2, 5],
            )
            / mpmath.ncdf(1 / 0.3)
            for k in (1, 2)
        )
    with pytest.warns(rp.AccuracyWarning, match="0.043 %"):
        holds(rp.normal(1, 0.3) ** rp.normal(3, 0.3), first, (second - first**2) ** 0.5, 1e-6)
    with pytest.warns(rp.AccuracyWarning, match="0.043 %"):
        result = rp.propagate(rp.normal(1, 0.3) ** rp.normal(2, 0.4))
    assert any("cut off at 5." in note for note in result.notes)
    with pytest.raises(rp.UndefinedMomentsError):
        rp.propagate(rp.normal(0.1, 0.5) ** rp.normal(0.5, 0.3), "integrate")


@pytest.mark.parametrize("mean", [1.0, np.ones(9)])
def test_a_steep_pole_is_cut_off_where_the_tail_has_ceased_to_count(mean):
    result = rp.propagate(rp.exp(3 / rp.normal(mean, 0.1)))
    _, std = by_mpmath(lambda x: mpmath.exp(3 / x), 1, 0.1, low=-7)
    assert result.std == pytest.approx(std, rel=1e-4)
    with pytest.warns(rp.AccuracyWarning, match="depends on where"):
        rp.propagate(rp.normal(mean, 0.2) ** -3)


def test_an_edge_in_one_factor_of_a_product():
    factors = [by_mpmath(mpmath.sqrt, 0.1, 0.1, low=-1), by_mpmath(mpmath.sqrt, 9.8, 0.1)]
    mean, square = math.prod(m for m, _ in factors), math.prod(m * m + s * s for m, s in factors)
    with pytest.warns(rp.AccuracyWarning, match="16 %"):
        holds(
            rp.sqrt(rp.normal(0.1, 0.1) * rp.normal(9.8, 0.1)),
            mean,
            (square - mean**2) ** 0.5,
            1e-6,
        )


def test_a_jump_in_one_variable_beside_another():
    y, weights = np.polynomial.legendre.leggauss(4)
    each = np.array(
        [by_mpmath(lambda x, c=c: mpmath.atan(c / x), 0.5, 0.3, breaks=[0]) for c in 3 + y / 25]
    )
    mean = weights @ each[:, 0] / 2
    variance = weights @ (each[:, 1] ** 2 + (each[:, 0] - mean) ** 2) / 2
    holds(rp.arctan(rp.uniform(3, 0.04) / rp.normal(0.5, 0.3)), mean, variance**0.5, 1e-6)


def test_a_narrow_peak_in_two_variables():
    x, y = rp.normal(0.3, 0.5), rp.normal(0, 0.4)
    peak = rp.exp(-900 * (x * x + y * y))
    truth = rp.propagate(peak, "exact")
    holds(peak, truth.mean, truth.std, 1e-8)


def test_an_exponential_may_overflow_inside_a_bounded_formula():
    truth = by_mpmath(lambda x: 1 / (1 + mpmath.exp(x)), 100, 500, breaks=[-60, -8, 0, 8, 60])
    holds(1 / (1 + rp.exp(rp.normal(100, 500))), *truth, 1e-8)
    truth = by_mpmath(lambda x: mpmath.sech(x) ** 2, 0, 300, breaks=[-30, -4, 4, 30])
    holds(1 / rp.cosh(rp.normal(0, 300)) ** 2, *truth, 1e-8)


@pytest.mark.parametrize("kind", [rp.normal, rp.uniform])
def test_differences_of_huge_means_keep_their_digits(kind):
    near_zero = rp.propagate(kind(1, 1e-6) / kind(2, 1e-6), "integrate")
    for shift in (1.7e9, np.array([1.7e9])):
        late = (kind(shift + 1, 1e-6) - shift) / (kind(shift + 2, 1e-6) - shift)
        holds(late, near_zero.mean, near_zero.std, 1e-8)
    holds(
        abs(rp.normal(5e14, 1) - rp.normal(5e14, 1)),
        2 / math.pi**0.5,
        (2 - 4 / math.pi) ** 0.5,
        1e-6,
    )


@pytest.mark.parametrize("kind", [rp.normal, rp.uniform])
def test_an_angle_with_one_exact_side(kind):
    below = stats.norm.cdf(-0.5) if kind is rp.normal else 0.25
    x, scatter = kind(0.5, 1), math.pi * (below * (1 - below)) ** 0.5
    holds(rp.arctan2(0, x), math.pi * below, scatter, 1e-6)
    holds(rp.arctan2(x, 0), math.pi * (0.5 - below), scatter, 1e-6)


def test_an_angle_of_many_inputs_over_an_exact_side():
    rise = sum(rp.uniform(0, 0.1) for _ in range(14))
    truth = rp.propagate(rp.arctan(rise / 2))
    holds(rp.arctan2(rise, 2), 0, truth.std, 1e-6)


def test_a_sum_of_terms_that_overlap():
    x = rp.normal(np.linspace(0, 3, 20), 0.4)
    for total in (np.sum(rp.cos(x[1:] - x[:-1])), np.sum(rp.sin(x[1:8] * x[0] / 3)) + x[0]):
        truth = rp.propagate(total, "exact")
        holds(total, truth.mean, truth.std, 1e-8)


def test_a_combination_that_a_singular_covariance_holds_fixed():
    a, b = rp.correlated([1, 2], [[0.01, 0.02], [0.02, 0.04]])
    fixed = 2 * a - b
    for scale in (1, np.ones(9)):
        result = rp.propagate(abs(scale * fixed - 3) + rp.sqrt(fixed + 4) * a)
        assert (result.mean, result.std) == (pytest.approx(5 * scale), pytest.approx(0.2 * scale))
        assert np.all(rp.propagate(abs(scale * fixed)).std == 0)
        for expr in (a / (scale * fixed), rp.sqrt(scale * fixed - 1)):
            with pytest.raises(rp.DomainError, match="cancel"):
                rp.propagate(expr)


def test_a_formula_that_overflows_everywhere_is_refused():
    with pytest.raises(rp.RangeError, match="range of floats"):
        rp.propagate(rp.normal(2, 0.01) ** rp.normal(1e8, 1))


def test_a_pole_lost_in_rounding_gets_no_bound():
    with pytest.warns(rp.AccuracyWarning, match="may have no finite variance"):
        assert rp.propagate(rp.tan(rp.normal(math.pi / 2, 1e-11))).status == "approximate"


def test_an_overflow_is_not_called_a_divergence():
    x = rp.normal(0, 200)
    with pytest.raises(rp.RangeError, match=r"overflows 3\.5 standard deviations"):
        rp.propagate(rp.log(1 + rp.exp(x)))  # which is about max(x, 0)


def test_inputs_whose_squares_underflow_are_not_taken_for_constants():
    x, y = rp.normal(3, 0.1), rp.normal(4, 0.1)
    with pytest.warns(rp.AccuracyWarning):
        assert rp.propagate(rp.hypot(1e-200 * x, 1e-200 * y) * 1e200).status == "approximate"
