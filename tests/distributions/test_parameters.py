"""The ways to state an input, and the refusal of parameters out of range."""

import math

import numpy as np
import pandas as pd
import pytest

import rodeprop as rp

REFUSED = [
    (lambda: rp.trapezoidal(0, 1, 1.5), "top is 1.5; .* at most half_width"),
    (lambda: rp.trapezoidal(0, [1, 0], 0.5, name="x"), "top of x is 0.5 at index 1"),
    (lambda: rp.trapezoidal(0, 1, -0.5), "top is -0.5; .* 0 or more"),
    (lambda: rp.curvilinear(0, 1, 1.5), "is 1.5; it must be at most half_width"),
    (lambda: rp.curvilinear(0, math.inf, 1), "half-width is inf; it must be finite"),
    (lambda: rp.asymmetric(5, 0.3, -0.1), "is -0.1; .* 0 or more"),
    (lambda: rp.asymmetric(5, 0.3, 0), r"minus.* is 0; .* value \+ plus\*maximum"),
    (lambda: rp.asymmetric(5, [1, 1e-20], 0.3), r"at index 1; .* value - minus\*maximum"),
    (lambda: rp.asymmetric(math.inf, 1, 1), "value is inf"),
    (lambda: rp.poisson(-1), "mean is -1; .* 0 or more"),
    (lambda: rp.poisson([1, 1e16]), "at index 1; .* use normal"),
    (lambda: rp.poisson(1e-200), "too rare"),
    (lambda: rp.poisson("3"), "real number"),
    (lambda: rp.poisson(3, dof=0), "dof must be one positive number"),
    (lambda: rp.uniform(), "needs a mean and a half_width, or else low= and high="),
    (lambda: rp.uniform(3), "needs a mean and a half_width"),
    (lambda: rp.uniform(low=3), "or else low= and high="),
    (lambda: rp.uniform(3, high=4), "or else low= and high="),
    (lambda: rp.uniform(3, 1, low=2, high=4), "or else low= and high="),
    (lambda: rp.uniform(low=3, high=2), "are 3.0 and 2.0; .* low at most high"),
    (lambda: rp.uniform(low=[1, 5], high=4, name="x"), "of x are 5.0 and 4.0 at index 1"),
    (lambda: rp.uniform(low=-math.inf, high=4), "must be finite"),
    (lambda: rp.uniform(low="1", high=4), "low must be a real number"),
    (lambda: rp.uniform(low=[1, 2], high=[4, 5, 6]), "do not broadcast"),
    (lambda: rp.measured(1, expanded=-1), "expanded uncertainty is -1"),
    (lambda: rp.measured(1, expanded=math.inf), "expanded uncertainty is inf"),
    (lambda: rp.measured(1, expanded=1, k=0), "k must be one positive number"),
    (lambda: rp.measured(1, expanded=1, k=math.nan), "k must be one positive number"),
    (lambda: rp.measured(1, expanded=1, k=[1, 2]), "k must be one positive number"),
    (lambda: rp.measured(1, expanded=1, k="2"), "k must be a real number"),
    (lambda: rp.measured(1, 0.1, k=2), "k is the coverage factor of expanded="),
    (lambda: rp.measured(1, 0.1, expanded=0.2), "either std or expanded="),
    (lambda: rp.measured("1.0(1)", expanded=0.2), "either std or expanded="),
]


@pytest.mark.parametrize(("make", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_its_cause(make, message):
    with pytest.raises(rp.InputError, match=message):
        make()


def test_a_dask_array_is_refused_when_it_is_computed():
    da = pytest.importorskip("dask.array")
    values = da.from_array(np.array([0.5, 1.5]), chunks=1)
    for x in (rp.trapezoidal(0, 1, values), rp.uniform(low=values, high=1)):
        with pytest.raises(rp.InputError, match="at index 1"):
            rp.propagate(x).std.compute(scheduler="synchronous")


def test_the_cure_for_a_one_sided_error_bar_has_the_limiting_moments():
    result = rp.propagate(5 + 0.3 * rp.maximum(rp.normal(0, 1), 0))
    nearly = rp.propagate(rp.asymmetric(5, 0.3, 1e-9))
    expected = 5 + 0.3 / math.sqrt(2 * math.pi), 0.3 * math.sqrt(1 / 2 - 1 / (2 * math.pi))
    assert (result.mean, result.std) == pytest.approx(expected, abs=1e-8)
    assert (nearly.mean, nearly.std) == pytest.approx(expected, abs=1e-8)


def test_unequal_error_bars_are_the_one_sigma_interval():
    assert rp.interval(rp.asymmetric(5, 0.3, 0.1), math.erf(0.5**0.5)) == pytest.approx((4.9, 5.3))


def test_a_uniform_input_by_its_limits():
    x = rp.uniform(low=[2, 4, math.nan], high=4, name="x", dof=7)
    result = rp.propagate(x)
    assert (x.name, x.dof) == ("x", 7)
    assert result.mean == pytest.approx([3, 4, math.nan], nan_ok=True)
    assert result.variance == pytest.approx([2**2 / 12, 0, math.nan], nan_ok=True)


def test_a_function_whose_domain_ends_at_a_limit_loses_nothing():
    result = rp.propagate(rp.sqrt(rp.uniform(low=0.1, high=0.7) - 0.1))
    assert result.mean == pytest.approx(2 / 3 * math.sqrt(0.6), abs=result.error)
    assert not result.notes


def test_a_certificate_is_divided_by_its_coverage_factor():
    assert rp.propagate(rp.measured(7.5, expanded=0.4)).std == 0.2
    x = rp.measured([1, 2, 3], expanded=[0.75, 0, math.nan], k=3, name="x", dof=7)
    assert (x.name, x.dof) == ("x", 7)
    assert rp.propagate(x).std == pytest.approx([0.25, 0, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("make", "variances"),
    [
        (lambda a, b: rp.uniform(low=a, high=b), [5**2 / 12, 2**2 / 12]),
        (lambda a, b: rp.measured(a, expanded=b), [9, 4]),
        (lambda a, b: rp.trapezoidal(0, b, a), [37 / 6, 20 / 6]),
        (lambda a, b: rp.curvilinear(0, b, a), [12 + 1 / 9, 16 / 3 + 4 / 9]),
    ],
    ids=["uniform", "measured", "trapezoidal", "curvilinear"],
)
def test_series_are_paired_by_label(make, variances):
    x = make(pd.Series({"p": 1.0, "q": 2.0}), pd.Series({"q": 4.0, "p": 6.0}))
    assert sorted(rp.propagate(x).variance) == pytest.approx(sorted(variances))
