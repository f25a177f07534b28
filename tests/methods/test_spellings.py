"""One quantity, written in several ways, has one answer within the errors that are stated."""

import zlib
from itertools import combinations

import numpy as np
import pytest

import rodeprop as rp
from tests.methods.reference import gap

# x passes through 0, and a - b likewise, at some deviations out. Everything else that divides or
# is under a logarithm (y, z, a, b, and their sums with x) is over 14 deviations from 0.
RATIOS = [
    ("x/(x + y)", "1/(1 + y/x)", "(1/y)/(1/x + 1/y)"),
    ("x*y/(x + y)", "1/(1/x + 1/y)", "y/(1 + y/x)"),
    ("(x + y)/(2*x + y)", "1/(1 + 1/(1 + y/x))"),
    ("(y - x)/(y + x)", "(y/x - 1)/(y/x + 1)"),
    ("x**2/(x**2 + y**2)", "1/(1 + (y/x)**2)"),
    ("(a - b)/(a - b + y)", "1/(1 + y/(a - b))"),
]
COMMON_FACTORS = [  # They are multiplied out, as equal factors cancel before any method runs.
    ("(x + y)/(x + z)", "(x**2 + x*y)/(x**2 + x*z)"),
    ("(a**2 + a*b + b**2)/(a + b)", "(a**3 - b**3)/(a**2 - b**2)"),
    ("1/(exp(x) + 1)", "(exp(x) - 1)/(exp(2*x) - 1)"),
    ("2*cos(x)", "sin(2*x)/sin(x)"),
    ("x/(exp(x*y) - 1)", "x*exp(-x*y)/(1 - exp(-x*y))"),
]
LOGARITHMS = [
    ("log(x**2*y)", "2*log(abs(x)) + log(y)"),
    ("(a - b)/log(a/b)", "(a - b)/(log(a) - log(b))"),
]
# Each spelling has a value just where x is positive. With two factors that could both be negative,
# the logarithm of their product would be another quantity than the sum of their logarithms.
LOGARITHMS_OF_X = [
    ("log(x*y)", "log(x) + log(y)"),
    ("log(y/x)", "log(y) - log(x)"),
    ("log(1 + y/x)", "log(x + y) - log(x)"),
]
# The zero's distance in deviations is drawn from each band. Ratios are quick, so they get more.
BANDS = [(0, 0), (0, 4), (4, 8)]
FINE_BANDS = [(0, 0), *((low, low + 1) for low in range(8))]
LOOSEST = 1e-2  # The manual's largest error, as a share of the deviation.
ROUNDING = 1e-12  # An exact result states no error, and is true to about this share.


def for_each(quantities, bands):
    return pytest.mark.parametrize(
        ("spellings", "band"),
        [pytest.param(q, b, id=f"{q[1]} at {b[0]} to {b[1]}") for q in quantities for b in bands],
    )


def random_inputs(spellings, band):
    rng = np.random.default_rng(zlib.crc32(repr((spellings, band)).encode()))
    distance, width = rng.uniform(*band), rng.uniform(0.02, 0.06)
    means = {name: rng.uniform(2, 3) for name in "yzb"}
    means |= {"x": distance * width, "a": means["b"] + distance * width}
    angle = rng.uniform(0.2, 1.3)  # It shares the deviation of a - b between the two.
    widths = {name: width * rng.uniform(0.2, 1) for name in "yz"}
    widths |= {"x": width, "a": width * np.cos(angle), "b": width * np.sin(angle)}
    return {name: rp.normal(means[name], widths[name], name=name) for name in means}


def assert_they_agree(spellings, band):
    inputs = random_inputs(spellings, band)
    results = {text: rp.propagate(rp.parse(text, inputs)) for text in spellings}
    for text, result in results.items():
        assert result.error <= LOOSEST * result.std, f"{text} would agree with anything"
    for (one, first), (other, second) in combinations(results.items(), 2):
        allowed = first.error + second.error + ROUNDING * first.std
        assert gap(first, second.mean, second.std) <= allowed, f"{one} against {other}"


@for_each(RATIOS, FINE_BANDS)
def test_nested_and_flat_ratios_agree(spellings, band):
    assert_they_agree(spellings, band)


@for_each(COMMON_FACTORS, BANDS)
def test_a_common_factor_changes_nothing(spellings, band):
    assert_they_agree(spellings, band)


@for_each(LOGARITHMS, BANDS)
def test_split_and_joined_logarithms_agree(spellings, band):
    assert_they_agree(spellings, band)


@for_each(LOGARITHMS_OF_X, BANDS)
@pytest.mark.filterwarnings("ignore:.*outside the domain:rodeprop.AccuracyWarning")
def test_logarithms_agree_on_the_part_that_has_a_value(spellings, band):
    assert_they_agree(spellings, band)
