"""Every distribution under every method, and in intervals, budgets, covariances and pickles."""

import math
import pickle

import numpy as np
import pytest

import rodeprop as rp
from tests.distributions.examples import EXAMPLES, ORDINARY
from tests.distributions.laws import Masses, around

# Each is a function of the input in standard deviations from its mean, and is rough only at EDGE.
EDGE = 0.21
FORMULAS = {
    "cubic": lambda u: u**3 + u,
    "smooth": lambda u: np.cos(u / 2 + 0.3),
    "kink": lambda u: abs(u - EDGE),
    "step": lambda u: np.tanh(1000 * (u - EDGE)),
}
REFERENCE_ERROR = 1e-11

every_example = pytest.mark.parametrize("example", EXAMPLES, ids=repr)
every_family = pytest.mark.parametrize("example", ORDINARY, ids=repr)


def case(example, formula):
    """Return an expression, and its true mean and deviation."""
    law = example.law

    def f(x):
        return FORMULAS[formula]((x - law.mean) / law.std)

    return f(example.make()), law.moments(f, law.mean + law.std * around(EDGE, 1e-3, 1))


def assert_within_error(result, truth):
    slack = result.error + REFERENCE_ERROR * truth[1]
    assert (result.mean, result.std) == pytest.approx(truth, abs=slack, rel=0)


@every_example
@pytest.mark.parametrize("formula", FORMULAS)
def test_auto_and_integration_are_within_a_small_error(example, formula):
    y, truth = case(example, formula)
    for method in ("auto", "integrate"):
        result = rp.propagate(y, method)
        assert_within_error(result, truth)
        assert result.error < 1e-7 * truth[1]


@every_example
@pytest.mark.parametrize("formula", ["smooth", "kink", "step"])
def test_monte_carlo_is_within_its_error(example, formula):
    y, truth = case(example, formula)
    result = rp.propagate(y, "montecarlo", trials=50_000, seed=1)
    assert_within_error(result, truth)
    assert result.error < 0.1 * truth[1]


@every_example
def test_a_polynomial_is_exact_if_the_moments_are_known(example):
    y, truth = case(example, "cubic")
    if example.record.numeric or example.record.moment:
        result = rp.propagate(y, "exact")
        assert (result.status, result.error) == ("exact", 0)
    else:
        result = rp.propagate(y)
    assert_within_error(result, truth)


@every_family
@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    ("method", "order"), [("rules", None), ("exact", None), ("taylor", 1), ("taylor", 2)]
)
def test_the_other_methods_are_right_or_say_that_they_may_not_be(example, formula, method, order):
    y, truth = case(example, formula)
    try:
        result = rp.propagate(y, method, order=order)
    except rp.MethodError as refusal:
        assert (method, "no closed form" in str(refusal)) == ("exact", True)  # noqa: PT017
    except rp.RangeError:  # so far from the step, its slope is below the least float
        assert (method, formula) == ("taylor", "step")
    else:
        assert (result.status == "approximate") == (result.error == math.inf)
        assert_within_error(result, truth)


@every_family
def test_taylor_expands_about_the_mean(example):
    y, _ = case(example, "smooth")
    first, second = rp.propagate(y, "taylor"), rp.propagate(y, "taylor", order=2)
    assert (first.mean, first.std) == pytest.approx((math.cos(0.3), math.sin(0.3) / 2), rel=1e-10)
    assert second.mean == pytest.approx(math.cos(0.3) * (1 - 1 / 8), rel=1e-10)


@every_example
def test_the_symmetric_interval_has_equal_tails(example):
    law, expected = example.law, example.law.quantile([0.05, 0.95])
    assert rp.interval(example.make(), 0.9) == pytest.approx(expected, abs=0.005 * law.std)


@every_example
def test_the_shortest_interval_covers_and_no_other_is_shorter(example):
    law = example.law
    low, high = rp.interval(example.make(), 0.9, "shortest")
    slack = 0.005 * law.std
    assert law.below(low - slack) + law.above(high + slack) <= 0.1
    tails = np.linspace(1e-9, 0.1 - 1e-9, 1001)
    assert high - low <= np.min(law.quantile(tails + 0.9) - law.quantile(tails)) + 2 * slack


@every_family
def test_an_interval_of_a_sum_with_a_gaussian(example):
    from scipy.special import ndtr

    law = example.law
    ends = np.array(rp.interval(example.make() + rp.normal(0, law.std), 0.9))
    slack = 0.005 * math.sqrt(2) * law.std
    for end, share in zip(ends, (0.05, 0.95), strict=True):
        before, after = (
            law.expect(lambda x, y=y: ndtr((y - x) / law.std)) for y in (end - slack, end + slack)
        )
        assert before < share < after


@every_family
def test_a_budget_has_the_true_mean_and_deviation(example):
    law = example.law
    report = rp.budget(3 * example.make(name="x") + rp.normal(0, 4 * law.std))
    row = report.rows[0]
    assert (row.name, row.sensitivity) == ("x", 3)
    assert (row.value, row.std, row.share) == pytest.approx((law.mean, law.std, 0.36), rel=1e-10)
    assert report.std == pytest.approx(5 * law.std, rel=1e-10)


@pytest.mark.parametrize(
    "example", [e for e in ORDINARY if e.record.numeric and e.name != "student_t"], ids=repr
)
def test_degrees_of_freedom_reach_the_budget(example):
    y = example.make(dof=4) + rp.normal(0, example.law.std)
    assert rp.budget(y).dof == pytest.approx(16)  # Welch and Satterthwaite: 2²/(1/4)


@every_family
@pytest.mark.parametrize("formula", ["cubic", "kink"])
def test_the_covariance_of_an_input_and_a_function_of_it(example, formula):
    law, x = example.law, example.make()
    values, probabilities = law.points([law.mean + EDGE * law.std])
    u, scores = (x - law.mean) / law.std, (values - law.mean) / law.std
    f = FORMULAS[formula]
    expected = np.cov([scores, f(scores)], aweights=probabilities, ddof=0)
    assert rp.covariance([u, f(u)]) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@every_family
def test_a_pickled_input_is_the_same_input(example):
    x = example.make(name="x")
    again = pickle.loads(pickle.dumps(x))
    assert again._distribution is example.record
    assert rp.propagate(again - x).std == 0
    assert_within_error(rp.propagate(again**2), example.law.moments(np.square))


def test_the_reference_sums_know_a_case_worked_by_hand():
    die = Masses(np.arange(1.0, 7), np.full(6, 1 / 6))
    assert (die.mean, die.std**2, die.below(3)) == pytest.approx((3.5, 35 / 12, 1 / 3))
