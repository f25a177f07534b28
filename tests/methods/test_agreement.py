"""Answers agree with each other, or say why they differ."""

import math

import numpy as np
import pytest

import rodeprop as rp

TERMS = [
    lambda mean: rp.log(rp.measured(mean, 0.2)),
    lambda mean: 3 * rp.sqrt(rp.measured(mean, 0.15)),
    lambda mean: rp.cos(2 * rp.arccos(rp.measured(0.8 * mean, 0.05))),
    lambda mean: 1 / rp.measured(mean, 0.05),
    lambda mean: rp.sqrt(rp.normal(mean, 0.1)),
    lambda mean: rp.cos(rp.measured(mean, 0.3) ** 2),
]


@pytest.mark.parametrize("mean", [1.0, np.linspace(1, 1.05, 12)])
def test_the_moments_of_independent_terms_and_factors_combine(mean):
    terms = [term(mean) for term in TERMS]
    alone = [rp.propagate(term) for term in terms]
    total, product = rp.propagate(sum(terms)), rp.propagate(math.prod(terms))
    assert total.status == product.status == "numerical"
    assert any("is taken to be Gaussian" in note for note in total.notes)
    assert total.mean == pytest.approx(sum(part.mean for part in alone), rel=1e-9)
    assert total.variance == pytest.approx(sum(part.variance for part in alone), rel=1e-9)
    square = math.prod(part.variance + part.mean**2 for part in alone)
    assert product.variance + product.mean**2 == pytest.approx(square, rel=1e-9)


def test_an_element_too_near_the_edge_for_the_inverse_rule_is_integrated():
    means = np.array([1, 0.55] * 6)
    with pytest.warns(rp.AccuracyWarning, match="left out"):
        total, alone = (
            rp.propagate(rp.sqrt(rp.measured(means, 0.2)) + weight * rp.tanh(rp.normal(0, 1)))
            for weight in (1, 0)
        )
    other = rp.propagate(rp.tanh(rp.normal(0, 1)))
    assert total.variance == pytest.approx(alone.variance + other.variance, rel=1e-8)


def test_integrate_takes_every_measured_input_as_gaussian():
    found = [
        rp.propagate(rp.log(make(1, 0.15)) + 1 / make(1, 0.05), "integrate").variance
        for make in (rp.measured, rp.normal)
    ]
    assert found[0] == found[1]


def readings_in(expr):
    return [note for note in rp.propagate(expr).notes if "two readings" in note]


def test_both_readings_of_a_measured_input_are_shown_however_it_is_spelt():
    h = rp.measured(3.2e-5, 6e-6, name="H")
    lognormal = math.sqrt(math.log1p((6 / 32) ** 2)) / math.log(10)
    assert f"{lognormal:.4f}" == "0.0807"
    for expr in (-rp.log10(h), rp.log10(1 / h), -rp.log10(h**2) / 2):
        (note,) = readings_in(expr)
        assert all(
            text in note for text in ("With H Gaussian", "± 0.0856", "± 0.0807", "rp.normal")
        )


def test_an_array_shows_the_readings_of_its_least_linear_element():
    (note,) = readings_in(rp.log10(rp.measured([3.2e-5] * 3, [1e-8, 6e-6, 1e-7])))
    assert all(text in note for text in ("± 0.0856", "± 0.0807", "index 1"))


def test_readings_that_agree_get_no_note():
    assert not readings_in(rp.log(rp.measured(1, 0.05)))
    assert readings_in(rp.log(rp.measured(1, 0.1)))
    assert not readings_in(rp.log(rp.normal(1, 0.15)))
    assert not readings_in(rp.log(rp.measured(1, 0.15)) * 1e-3 + rp.normal(0, 1))
