"""A base of 0 under an uncertain exponent."""

import mpmath
import numpy as np
import pytest

import rodeprop as rp

METHODS = ["auto", "rules", "exact", "integrate", "taylor", "montecarlo"]


@pytest.mark.parametrize("method", METHODS)
def test_zero_to_a_positive_power_is_zero(method):
    y = rp.measured(1.5, 0.05)
    options = {"seed": 1, "trials": 20_000} if method == "montecarlo" else {}
    result = rp.propagate(np.array([0.0, 1, 2]) ** y, method, **options)
    assert (result.mean[:2].tolist(), result.std[:2].tolist()) == ([0, 1], [0, 0])
    mean = 2**1.5 * mpmath.exp((method != "taylor") * (0.05 * mpmath.log(2)) ** 2 / 2)
    assert abs(result.mean[2] - mean) <= 1e-14 + (result.error[2] if options else 0)
    for zero in (0, rp.measured(0, 0), y - y):
        alone = rp.propagate(zero**y, method)
        assert (alone.mean, alone.std) == (0, 0)


def test_the_base_may_be_scaled_by_an_input():
    hill = 1 / (1 + (np.array([0.0, 1]) / rp.measured(2, 0.1)) ** rp.measured(1.5, 0.05))
    result = rp.propagate(hill)
    assert (result.mean[0], result.std[0]) == (1, 0)


def test_the_exponent_is_judged_by_its_distribution():
    for y in (rp.uniform(1, 0.99), rp.lognormal(1, 3), 1 / rp.normal(2, 0.1), rp.normal(1, 0.2)):
        assert rp.propagate(0**y).mean == 0
    for y in (rp.uniform(1, 1.01), rp.normal(1, 0.22), rp.student_t(1, 0.1, 3), rp.normal(-1, 0.1)):
        with pytest.raises(rp.DomainError, match="base is 0, and its exponent may be 0 or less"):
            rp.propagate(0**y)


def test_only_the_elements_with_both_faults_have_no_value():
    powers = np.array([0.0, 0, 1]) ** rp.normal([2, -2, -2], 0.1)
    with pytest.warns(rp.AccuracyWarning, match="1 of 3 elements, first at index 1"):
        np.testing.assert_array_equal(rp.propagate(powers, on_error="nan").mean, [0, np.nan, 1])
