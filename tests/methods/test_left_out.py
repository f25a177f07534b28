"""The account of what cuts and domains leave out, in integration and in Monte Carlo."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

import rodeprop as rp
from rodeprop._compiler.compile import compile_program
from rodeprop._methods.montecarlo.sieves import edges_of
from tests.methods import reference
from tests.methods.test_integrate import by_mpmath, holds

MONTE_CARLO = {"method": "montecarlo", "seed": 1, "trials": 400_000}


def sinc(x):
    return np.sinc(x / np.pi)


def on_hermite_grid(function, *inputs, order=40):
    """Return the moments of a smooth function of Gaussians, each a mean and a deviation."""
    z, w = special.roots_hermitenorm(order)
    f = function(*np.meshgrid(*(mean + std * z for mean, std in inputs), indexing="ij"))
    weights = math.prod(np.meshgrid(*[w / w.sum()] * len(inputs), indexing="ij"))
    mean = (weights * f).sum()
    return mean, (weights * (f - mean) ** 2).sum() ** 0.5


@pytest.mark.parametrize(
    ("text", "smooth", "a", "b"),
    [
        ("1/(1 + a/b)", lambda a, b: b / (a + b), (3, 0.1), (0.3, 0.2)),
        ("1/(1/a + 1/b)", lambda a, b: a * b / (a + b), (3, 0.1), (0, 0.2)),
        ("b/(exp(a*b) - 1)", lambda a, b: 1 / (a * special.exprel(a * b)), (1, 0.05), (0, 1)),
        ("(a - b)/log(a/b)", lambda a, b: b * special.exprel(np.log(a / b)), (20, 1), (20, 1)),
        ("tanh(sin(a - b)/(a - b))", lambda a, b: np.tanh(sinc(a - b)), (1, 0.5), (1, 1)),
        ("(a*b)**2/(1 - cos(a*b))", lambda a, b: 2 / sinc(a * b / 2) ** 2, (1, 0.05), (0, 0.2)),
        ("1/sin(a*b) - 1/tan(a*b)", lambda a, b: np.tan(a * b / 2), (1, 0.05), (0.05, 0.1)),
    ],
)  # fmt: skip
def test_a_nested_ratio_and_a_harmless_zero_over_zero_are_integrated_whole(text, smooth, a, b):
    expr = rp.parse(text, {"a": rp.normal(*a), "b": rp.normal(*b)})
    mean, std = on_hermite_grid(smooth, a, b)
    assert not any("cut" in note for note in holds(expr, mean, std, 1e-8).notes)
    sampled = rp.propagate(expr, **MONTE_CARLO)
    assert reference.gap(sampled, mean, std) <= sampled.error < 0.02 * std


def test_a_covariance_by_monte_carlo_keeps_both_signs_of_a_nested_divisor():
    k, s = rp.normal(2, 0.1), rp.normal(0.3, 0.2)
    found = rp.correlation([s, 1 / (1 + k / s)], **MONTE_CARLO)[0, 1]
    assert found == pytest.approx(rp.correlation([s, s / (k + s)])[0, 1], abs=2e-4)


def test_a_jump_far_out_is_within_the_error():
    z, w = special.roots_hermitenorm(24)
    a, b, weights = 0.36 + 0.072 * z[:, None], 0.59 + 0.029 * z, np.outer(w, w) / w.sum() ** 2

    def given(c):
        f = np.arctan(1 / b + a / c) - 1.07
        return np.array([(weights * f).sum(), (weights * f * f).sum()]) * stats.norm.pdf(
            c, 2.93, 0.59
        )

    first, second = integrate.quad_vec(given, -4, 9, epsrel=1e-12, points=[-0.2, 0, 3])[0]
    expr = rp.arctan(1 / rp.normal(0.59, 0.029) + rp.normal(0.36, 0.072) / rp.normal(2.93, 0.59))
    holds(expr, 1.07 + first, (second - first**2) ** 0.5, 1e-6)


def weight_of(expr):
    return edges_of(compile_program([expr]))[0].weight


def test_a_cut_across_two_axes_is_weighed_as_the_tail_that_it_is():
    weight = weight_of(1 / (rp.normal(3, 0.6) + rp.normal(2.5, 0.8)))
    assert weight.probability == pytest.approx(stats.norm.sf(5), rel=0.15)
    rim = integrate.quad(lambda x: (1 / x - 1 / 5.5) ** 2 * stats.norm.pdf(x, 5.5), 0.5, 1)[0]
    assert weight.rim_variance == pytest.approx(rim, rel=0.2)


def test_a_pole_that_curves_round_the_centre_holds_too_much_to_cut_off():
    """It is five deviations out in every direction, which in six dimensions is not rare."""
    expr = 1 / (25 - sum(rp.normal(0, 1) ** 2 for _ in range(6)))
    with pytest.raises(rp.UndefinedMomentsError, match=r"0\.2\d % of the distribution"):
        rp.propagate(expr, "integrate")
    assert 0.002 < stats.chi2.sf(4.5**2, 6) < 0.003
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        assert rp.propagate(expr, **MONTE_CARLO).status == "approximate"


@pytest.mark.parametrize("options", [{"method": "integrate"}, MONTE_CARLO])
def test_a_route_that_drops_more_than_was_weighed_gives_no_answer(options, monkeypatch):
    """Plant a fault: once weighed, a guard drops the near half of the distribution too."""
    from rodeprop._singularities import survey

    def weigh_then_widen(space, cuts, centre):
        weight = weigh(space, cuts, centre)
        cuts.guards[:] = [guard._replace(level=0.6, radius=0.0) for guard in cuts.guards]
        return weight

    weigh = survey.weigh
    monkeypatch.setattr(survey, "weigh", weigh_then_widen)
    monkeypatch.setattr("rodeprop._methods.integrate.as_an_array._MOST_AXES", 0)  # it cuts anew
    with pytest.raises(rp.MethodError, match=r"5\d % of the distribution .* was lost"):
        rp.propagate(1 / (rp.normal(1, 0.1) * rp.normal(1, 0.1) - 0.4), **options)


@pytest.mark.parametrize("options", [{}, {"method": "integrate"}, MONTE_CARLO])
@pytest.mark.parametrize("mean", [1.0, np.ones(9)])
def test_a_result_that_its_cut_decides_is_approximate(mean, options):
    for expr in (rp.exp(5 / rp.normal(mean, 0.11)), rp.normal(mean, 0.2) ** -2):
        with pytest.warns(rp.AccuracyWarning, match="depends on where"):
            result = rp.propagate(expr, **options)
        assert result.status == "approximate"
        assert np.all(result.error == math.inf)


@pytest.mark.parametrize("mean", [1.0, np.ones(9)])
def test_a_cut_is_noted_only_if_it_is_not_within_the_error(mean):
    assert rp.propagate(1 / rp.normal(mean, 0.11)).notes == ()
    whole, further_in = (by_mpmath(lambda x: 1 / x, 1, 0.2, low)[1] for low in (-4.5, -4))
    assert 0.005 < 1 - further_in / whole < 0.02
    assert "by up to 0.02 of its deviation" in rp.propagate(1 / rp.normal(mean, 0.2)).notes[-1]


def test_a_cut_with_no_note_is_inside_the_error_wherever_it_is_made():
    result = rp.propagate(1 / rp.normal(1, 0.12))
    assert result.notes == ()
    for short in (0.25, 1):
        truth = by_mpmath(lambda x: 1 / x, 1, 0.12, low=short - mpmath.mpf(1) / 0.12)
        assert reference.gap(result, *truth) <= result.error


def test_the_distance_to_a_pole_is_in_true_deviations():
    assert 1.4999 / stats.t(3, scale=5.77e-5).std() == pytest.approx(15_000, rel=1e-3)
    assert "15,000 standard" in rp.propagate(1 / rp.student_t(1.4999, 5.77e-5, 3)).notes[0]
    assert "logarithm" in rp.propagate(1 / (rp.lognormal(1, 0.3) - 0.2)).notes[1]


def test_an_error_that_rivals_the_deviation_is_not_numerical():
    x = rp.normal(1, 1e-17)
    with pytest.warns(rp.AccuracyWarning, match="rivals"):
        assert rp.propagate(rp.tanh(x) - math.tanh(1), "integrate").status == "approximate"


@pytest.mark.parametrize("method", ["auto", "integrate"])
def test_a_deviation_that_cancels_to_nothing_is_not_numerical(method):
    x = rp.normal(1e-8, 2e-10)
    with pytest.warns(rp.AccuracyWarning, match="rivals"):
        assert rp.propagate(1 / rp.tanh(x) - 1 / x, method).status == "approximate"


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("(1 - exp(-x))/x - exp(-x)", lambda x: special.exprel(-x) - np.exp(-x)),
        ("1 - exp(-x) - x*exp(-x)", lambda x: 1 - np.exp(-x) * (1 + x)),
        ("cosh(x) - sinh(x)/x", lambda x: np.cosh(x) - np.sinh(x) / x),
    ],
)
def test_a_divergence_is_cut_off_though_its_terms_overflow_to_nan(text, function):
    z = np.linspace(-150, 150, 30_001)
    weights, f = stats.t.pdf(z, 8), function(0.54 + 0.003 * z)
    mean = np.average(f, weights=weights)
    result = rp.propagate(rp.parse(text, {"x": rp.student_t(0.54, 0.003, 8)}))
    assert result.status == "numerical"
    assert result.mean == pytest.approx(mean, rel=1e-9)
    assert result.std**2 == pytest.approx(np.average((f - mean) ** 2, weights=weights), rel=1e-8)


@pytest.mark.parametrize(
    ("function", "inputs"),
    [
        (lambda a, b: np.exp(-a * b / (a + b)), [(0.1, 0.3), (5, 0.2)]),
        (lambda v, s, k: np.exp(-v * s / (k + s)), [(3, 0.1), (1, 0.2), (2, 0.1)]),
    ],
)
def test_a_steep_pole_far_out_across_several_axes_goes_unnoticed(function, inputs):
    expr = function(*(rp.normal(*x) for x in inputs))
    assert holds(expr, *on_hermite_grid(function, *inputs, order=24), 1e-8).notes == ()


@pytest.mark.parametrize(
    ("function", "inputs"),
    [
        (lambda k, x: 1 / (1 + k / np.tan(x)), [(0.5, 0.02), (1.5, 0.1)]),
        (lambda z, x: (z + np.tan(x)) ** 2 / (1 + (z * np.tan(x)) ** 2), [(1.5, 0.04), (1.5, 0.1)]),
        (
            lambda i, n: np.tan(i - (t := np.arcsin(np.sin(i) / n))) / np.tan(i + t),
            [(0.98, 0.03), (1.5, 0.02)],
        ),
    ],
    ids=["friction", "transmission line", "Brewster's angle"],
)
def test_a_tangent_may_pass_its_pole_harmlessly(function, inputs):
    expr = function(*(rp.normal(*x) for x in inputs))
    holds(expr, *on_hermite_grid(function, *inputs, order=24), 1e-8)


def test_a_zero_over_zero_of_high_order_is_bridged():
    x = rp.normal(0.05, 0.1)
    truth = by_mpmath(lambda x: mpmath.hyp1f2(1, 2, 2.5, -x * x / 4) / 6, 0.05, 0.1)
    holds((x - rp.sin(x)) / x**3, *truth, 1e-7)


@pytest.mark.parametrize("options", [{}, MONTE_CARLO])
def test_many_small_cuts_do_not_decide_a_sum(options):
    mean, std = by_mpmath(lambda x: 1 / x, 1, 0.2, low=-4.5)
    result = rp.propagate(sum(1 / rp.normal(1, 0.2) for _ in range(20)), **options)
    assert result.status == "numerical"
    assert reference.gap(result, 20 * mean, 20**0.5 * std) <= result.error
