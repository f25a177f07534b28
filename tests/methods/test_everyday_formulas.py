"""Formulas from science and engineering, each within the error that is stated for it."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import rodeprop as rp
from tests.methods import reference

# The moments come from dense Gauss quadrature, whose own error is `accuracy` times the deviation.
CASES = json.loads(Path(__file__).with_name("formulas.json").read_text())
ACROSS_AN_EDGE = {"triclinic large", "triangle angle", "radiocarbon old"}  # curved, in 3 or more
WAYS = {
    "scalar": ((), {}),
    "array": ((9,), {}),
    "montecarlo": ((), {"method": "montecarlo", "trials": 200_000, "seed": 1}),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_the_error_holds(case, way):
    shape, options = WAYS[way]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*outside the domain", rp.AccuracyWarning)
        result = rp.propagate(reference.formula_of(case, shape), **options)
    gap = np.maximum(abs(result.mean - case["mean"]), abs(result.std - case["std"]))
    assert result.status != "approximate"
    assert np.all(gap <= result.error + case["accuracy"] * case["std"])
    if way != "montecarlo" and case["id"] not in ACROSS_AN_EDGE:
        assert np.all(result.error <= 1e-8 * case["std"] + 1e-14 * abs(case["mean"]))
    assert not any("cut" in note for note in result.notes)
