"""One value, or a few, beside a singular set: none of them is left to a mesh or goes alone."""

import math
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import rodeprop as rp
from rodeprop._methods import auto
from rodeprop._methods.integrate import as_an_array, routes
from tests.methods.reference import gap


@pytest.fixture
def without_a_mesh(monkeypatch):
    monkeypatch.setattr(routes, "_on_grid", None)
    monkeypatch.setattr(routes, "sobol", None)


def told(expr):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return rp.propagate(expr), [str(warning.message) for warning in caught]


@pytest.mark.usefixtures("without_a_mesh")
def test_an_edge_across_three_inputs():
    """Given b, the argument a·b − c is Gaussian, so the moments are double integrals."""

    def given(b):
        mean, std = b - 0.7, math.hypot(0.1 * b, 0.05)
        root, weights = np.polynomial.legendre.leggauss(200)
        root = 0.75 * (root + 1)
        weights = weights * 1.5 * root * stats.norm.pdf(root**2, mean, std)
        return stats.norm.pdf(b, 1, 0.1) * np.array([weights @ root**k for k in range(3)])

    kept, first, second = integrate.quad_vec(given, 0.1, 1.9, epsabs=1e-14, epsrel=1e-13)[0]
    result, caught = told(rp.sqrt(rp.normal(1, 0.1) * rp.normal(1, 0.1) - rp.normal(0.7, 0.05)))
    mean = first / kept
    assert result.status == "numerical"
    assert gap(result, mean, (second / kept - mean**2) ** 0.5) <= result.error < 1e-8 * result.std
    assert [text.split(" % ")[0] for text in caught] == [f"{100 * (1 - kept):.2g}"]


def test_a_cut_tail_has_the_moments_and_the_notes_that_a_mesh_gives(monkeypatch):
    expr = 1 / (rp.normal(2, 0.14, name="b") * rp.normal(1, 0.06, name="c") - 1)
    on_lines, caught = told(expr)
    monkeypatch.setattr(as_an_array, "_MOST_AXES", 0)
    on_a_mesh, expected = told(expr)
    assert (on_lines.status, on_lines.notes[:2], caught) == (
        "numerical",
        on_a_mesh.notes[:2],
        expected,
    )
    assert "cut off" in on_lines.notes[0]
    assert gap(on_lines, on_a_mesh.mean, on_a_mesh.std) <= on_lines.error + on_a_mesh.error
    assert on_lines.error < on_a_mesh.error


@pytest.mark.parametrize("count", [2, 8, 9])
def test_only_one_element_beside_a_pole_is_surveyed_alone(count, monkeypatch):
    alone, last_resort = [], auto.last_resort
    monkeypatch.setattr(auto, "last_resort", lambda *args: alone.append(1) or last_resort(*args))
    means = np.linspace(1.3, 1.5, count)
    result, caught = told(rp.tan(rp.normal(means, 0.1)))
    assert len(alone) == 1
    assert result.std == pytest.approx(0.1 / np.cos(means) ** 2)
    assert [text.split(",")[0] for text in caught] == [f"at {count} of {count} elements"]
