"""Quotients of 1 − cos x, near the 0/0."""

import numpy as np
import pytest
from scipy.special import roots_hermitenorm

import rodeprop as rp


@pytest.mark.parametrize(("wave", "sign"), [(np.cos, -1), (np.cosh, 1)])
def test_a_narrow_input_keeps_its_digits(wave, sign):
    means, (z, weights) = np.linspace(-0.005, 0.005, 11), roots_hermitenorm(12)
    squares = sign * (means[:, None] + 0.001 * z) ** 2
    rest = squares / 24 + squares**2 / 720 + squares**3 / 40320  # Taylor's series, less 1/2
    shift = np.average(rest, 1, weights)
    std = np.average((rest - shift[:, None]) ** 2, 1, weights) ** 0.5
    for chosen in slice(None), 4:
        x = rp.normal(means[chosen], 0.001)
        found = rp.propagate(sign * (wave(x) - 1) / x**2)
        assert found.status == "numerical"
        assert np.all(abs(found.mean - 0.5 - shift[chosen]) <= found.error)
        assert np.all(abs(found.std - std[chosen]) <= found.error)
        assert np.all(found.error < 1e-12)
