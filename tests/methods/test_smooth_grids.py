"""The smooth route: orders for each axis, arrays in blocks, and products taken apart."""

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._methods.integrate import orders, probed_grids
from tests.methods import reference


@pytest.fixture
def grids(monkeypatch):
    """The orders of each grid that is summed."""
    seen = []

    def sums(integrand, grids, orders):
        seen.append(orders)
        return probed_grids.sums(integrand, grids, orders)

    monkeypatch.setattr(orders, "sums", sums)
    return seen


def holds(text, inputs, result, i=()):
    specification = {name: ("normal", np.asarray(mean)[i], std) for name, (mean, std) in inputs}
    mean, std = reference.tensor_moments(reference.as_function(text), specification, 20)
    found, spread, error = (np.asarray(x)[i] for x in (result.mean, result.std, result.error))
    return max(abs(found - mean), abs(spread - std)) - 1e-14 * abs(mean) <= error <= 2e-8 * std


def integrated(text, inputs):
    return rp.propagate(rp.parse(text, {name: rp.normal(*pair) for name, pair in inputs}))


@pytest.mark.parametrize(
    "text", ["x/(y + z**3) + x**-4", "arctan(x*y - z)", "log(x + y)*tanh(y*z)", "x*(y/z)**1.3"]
)
def test_elements_that_differ_widely_are_each_within_their_error(text):
    generator = np.random.default_rng(0)
    inputs = [(name, (10 ** generator.uniform(-0.1, 1, 3000), 0.03)) for name in "xyz"]
    result = integrated(text, inputs)
    hardest = [means.argmin() for _, (means, _) in inputs]
    assert all(holds(text, inputs, result, i) for i in [*hardest, *range(0, 3000, 111), -1])


def test_an_input_that_hardly_varies_gets_few_nodes(grids):
    text, inputs = "arctan(x*y)", [("x", (1, 0.4)), ("y", (1, 1e-5))]
    result = integrated(text, inputs)
    assert grids[-1][0] > 10
    assert grids[-1][1] == 3
    specification = {name: ("normal", *pair) for name, pair in inputs}
    truth = reference.tensor_moments(reference.as_function(text), specification, 200)
    assert reference.gap(result, *truth) <= result.error


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("text", ["sqrt(2*x*y/z)", "log(3*x*y**2/z)", "5/(x*y**3*z)**0.3"])
def test_a_function_of_positive_factors_needs_one_axis_at_a_time(text, shape, grids):
    inputs = [(name, (np.full(shape, 2.0 + k), 0.05)) for k, name in enumerate("xyz")]
    assert holds(text, inputs, integrated(text, inputs), (0,) * len(shape))
    assert {len(each) for each in grids} == (set() if shape else {1})  # an array takes series


@pytest.mark.parametrize("text", ["sqrt(x*y*z)", "log(-x*z**2/y**2)"])
def test_negative_factors_stay_together(text):
    inputs = [("x", (-2, 0.05)), ("y", (-3, 0.05)), ("z", (4, 0.05))]
    assert holds(text, inputs, integrated(text, inputs))


def test_logarithms_that_would_cancel_stay_together():
    x, y, z = (rp.normal(mean, 1e-7 * mean) for mean in (1e60, 1e-120, 1e60))
    result = rp.propagate(rp.log(x * y * z))
    assert abs(result.mean + 1.5e-14) <= result.error < 1e-14
