"""Each safety margin has a formula whose bound holds with it, and fails without it."""

import math
import warnings

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from rodeprop._singularities import margins
from tests.methods import oracle, random_formulas
from tests.methods.oracle.answer import Truth
from tests.methods.test_integrate import by_mpmath


def random_case(family, seed):
    case = random_formulas.case(family, seed)
    inputs = {name: getattr(rp, kind)(*numbers) for name, (kind, *numbers) in case.inputs.items()}
    return rp.parse(case.text, inputs), oracle.truth(case)


def jump_beside_the_side_of_a_box():
    """A step too small to matter spends the mesh's budget, and a jump lies just off its line."""
    x, y, at = rp.normal(0, 1), rp.normal(0, 1), 1e-7
    mean = -math.erf(at / 2**0.5)
    expr = abs(x - at) / (x - at) + 1e-13 * rp.arctan(1e4 * (x * y - 0.3))
    return expr, Truth(mean, (1 - mean**2) ** 0.5, 1e-12)


def bend_far_out_in_a_tail():
    return rp.arctan(rp.normal(6.2, 1.05)), Truth(*by_mpmath(mpmath.atan, 6.2, 1.05), 1e-14)


def ratio_whose_terms_overflow():
    """Past 710 it is ∞/∞ in floats, where the truth is ±1."""
    x = rp.normal(0, 170)
    dip = mpmath.quad(lambda t: mpmath.sech(t) ** 2 * mpmath.npdf(t, 0, 170), [-60, -5, 0, 5, 60])
    return rp.sinh(x) / rp.cosh(x), Truth(0.0, math.sqrt(1 - dip), 1e-14)


# For each margin, the value that takes it away, and the case.
CASES = {
    "NEXT_ORDER": (1, bend_far_out_in_a_tail),
    "SETTLING": (1, lambda: random_case("ring_product", 152)),
    "CHANCE_AGREEMENT": (0, lambda: random_case("ring_product", 62)),
    "MILD_POLE": (0, lambda: random_case("mild_pole", 11)),
    "BESIDE_NODES": (0, jump_beside_the_side_of_a_box),
    "MISSED_POINTS": (0, lambda: random_case("radial", 101)),
    "STANDARD_ERRORS": (1, lambda: random_case("edge", 7)),
    "FAR_TAILS": (0, lambda: random_case("growth", 10)),
    "SUMMATION": (0, lambda: (rp.uniform(0, 1) ** 7, Truth(0.0, 15**-0.5, 1e-16))),
    "ILLEGIBLE": (0, ratio_whose_terms_overflow),
}


def bound_holds(expr, truth):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.AccuracyWarning)
        result = rp.propagate(expr, "integrate")
    assert result.status == "numerical"
    gap = np.maximum(abs(result.mean - truth.mean), abs(result.std - truth.std))
    return np.all(gap <= result.error + truth.doubt)


@pytest.mark.parametrize("name", [name for name in vars(margins) if name.isupper()])
def test_a_margin_is_needed(name, monkeypatch):
    without, make = CASES[name]
    # Lines would take the edge that is here for the sake of Sobol points.
    monkeypatch.setattr("rodeprop._methods.integrate.as_an_array._MOST_AXES", 0)
    expr, truth = make()
    assert bound_holds(expr, truth)
    monkeypatch.setattr(margins, name, without)
    assert not bound_holds(expr, truth)
