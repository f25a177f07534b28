"""Every record agrees with an outside reference, and a wrong record would not."""

import subprocess
import sys
from dataclasses import replace

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._expression.distributions.registry import CONSTRUCTORS, DISTRIBUTIONS
from rodeprop._expression.inputs import standardised
from tests.distributions import checks
from tests.distributions.checks import CHECKS, FLOATS, LONG, PRECISE, Member
from tests.distributions.examples import EXAMPLES, LAWS, ORDINARY, Example, examples_of


def test_every_distribution_has_a_public_function_and_a_reference():
    assert set(LAWS) | {"symbol"} == set(DISTRIBUTIONS) == set(CONSTRUCTORS)


def test_a_distribution_with_no_reference_fails():
    (example,) = examples_of("zipf")
    with pytest.raises(AssertionError, match="needs an outside reference"):
        example.make()


@pytest.mark.parametrize("example", EXAMPLES, ids=repr)
def test_a_record_has_its_law(example):
    member = Member(example.record, example.make())
    assert example.law.expect(np.ones_like) == pytest.approx(1, abs=1e-11)
    for check in CHECKS:
        check(member, example.law)


def with_variate(**changes):
    """Return a fault that changes some fields of the variate, each by a function of the variate."""

    def plant(record):
        def variate(*shapes):
            right = record.variate(*shapes)
            return replace(right, **{field: change(right) for field, change in changes.items()})

        return replace(record, variate=variate)

    return plant


def wrong_variance(record):
    return replace(record, variance=lambda *shapes: 1.001 * record.variance(*shapes))


def wrong_sixth_moment(record):
    def moment(m, power, *shapes):
        return record.moment(m, power, *shapes) * (1.001 if power == 6 else 1)

    return replace(record, moment=moment)


def wrong_tilt(record):
    return replace(record, tilted_moment=lambda m, n, b: record.tilted_moment(m, n, 1.001 * b))


def wrong_transform(record):
    def transform(*arguments):
        right = record.transform(*arguments)
        return right._replace(scale=1.001 * right.scale)

    return replace(record, transform=transform)


def wrong_tail(variate):
    probabilities = variate.probabilities * np.where(variate.offsets > 2, 1.001, 1)
    return probabilities / probabilities.sum()


def draws_of(name):
    """Return a fault that draws from another distribution, of the same mean and variance."""
    other = DISTRIBUTIONS[name]

    def draw(right):
        std = np.std(right.draw(np.random.default_rng(0), 100_000))
        return lambda rng, n: other.variate().draw(rng, n) * std / other.variance() ** 0.5

    return with_variate(draw=draw)


WRONG_QUANTILE = with_variate(quantile=lambda right: lambda p: 0.999 * right.quantile(p))
WRONG_OFFSET = with_variate(offset=lambda right: lambda t: 0.999 * right.offset(t))
WRONG_SCORE = with_variate(score=lambda right: lambda z: 0.999 * right.score(z))
WRONG_DENSITY = with_variate(density=lambda right: lambda t: right.density(t) * (1 + t / 1000))
MISSING_BREAK = with_variate(breaks=lambda right: right.breaks[1:])

FAULTS = [
    *[(example.name, wrong_variance, checks.check_variance) for example in ORDINARY],
    *[(e.name, wrong_sixth_moment, checks.check_moments) for e in ORDINARY if e.record.moment],
    *[
        (e.name, wrong_tilt, checks.check_tilted_moments)
        for e in ORDINARY
        if e.record.tilted_moment
    ],
    ("trapezoidal", WRONG_QUANTILE, checks.check_quantiles),
    ("curvilinear", WRONG_QUANTILE, checks.check_quantiles),
    ("asymmetric", WRONG_OFFSET, checks.check_quantiles),
    ("lognormal", wrong_transform, checks.check_quantiles),
    ("student_t", WRONG_SCORE, checks.check_scores),
    ("curvilinear", WRONG_DENSITY, checks.check_gauss_rule),
    ("poisson", with_variate(probabilities=wrong_tail), checks.check_gauss_rule),
    ("triangular", MISSING_BREAK, checks.check_breaks),
    ("trapezoidal", MISSING_BREAK, checks.check_breaks),
    ("curvilinear", MISSING_BREAK, checks.check_breaks),
    ("asymmetric", MISSING_BREAK, checks.check_breaks),
    ("trapezoidal", draws_of("triangular"), checks.check_draws),
    ("curvilinear", draws_of("uniform"), checks.check_draws),
    ("student_t", draws_of("normal"), checks.check_draws),
]


@pytest.mark.parametrize(
    ("name", "plant", "check"), FAULTS, ids=[f"{name}-{c.__name__}" for name, _, c in FAULTS]
)
def test_a_planted_fault_is_found(name, plant, check):
    example = Example(name)
    member, law = Member(plant(example.record), example.make()), example.law
    with pytest.raises(AssertionError):
        check(member, law)


WITH_SHAPES = [e for e in EXAMPLES if e.record.numeric and e.record.standardise and e.record.moment]


@pytest.mark.parametrize("example", WITH_SHAPES, ids=repr)
def test_moments_keep_the_digits_of_each_kind_of_number(example):
    shapes = example.make()._shapes
    for power in (2, 3, 4, 7, 10, 13):
        precise = example.record.moment(PRECISE, power, *shapes)
        for m in (FLOATS, LONG):
            high = float(found := example.record.moment(m, power, *shapes))
            lost = abs(precise - high - float(found - high))
            assert lost <= 32 * float(np.finfo(m.two).eps) * abs(precise)


@pytest.mark.parametrize("name", ["trapezoidal", "curvilinear", "asymmetric"])
def test_a_shape_is_free_of_the_unit(name):
    record, parameters = DISTRIBUTIONS[name], np.array(Example(name).parameters)
    mean, scale, *shapes = standardised(record, parameters)
    assert standardised(record, 1024 * parameters) == (1024 * mean, 1024 * scale, *shapes)


@pytest.mark.parametrize("d", [0.1, 0.999, 1])
def test_the_curvilinear_quantile_holds_every_digit(d):
    (flat,) = rp.curvilinear(0, 1, d)._shapes
    quantile = DISTRIBUTIONS["curvilinear"].variate(flat).quantile
    for t in flat + (1 - flat) * np.array([1e-3, 0.05, 0.2, 0.4, 0.6, 0.9, 1 - 1e-6, 1 - 1e-12]):
        with mpmath.workdps(40):
            tail = float((1 - mpmath.mpf(t) + t * mpmath.log(t)) / (2 - 2 * flat))
        assert quantile(tail) == pytest.approx(-t, abs=5e-16, rel=0)
    assert quantile(np.array([0, 0.5, 1])) == pytest.approx([-1, 0, 1], abs=5e-16, rel=0)


def test_making_an_input_does_not_load_scipy():
    calls = [f"rp.{e.name}{e.parameters}" for e in ORDINARY if e.record.numeric]
    code = f"import sys, rodeprop as rp; rp.propagate({' + '.join(calls)}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "numpy" in done.stdout.split()
    assert "scipy" not in done.stdout.split()
