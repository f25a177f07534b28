"""The crystal notebook's own code, against gemmi and against repeating the experiment."""

from pathlib import Path
from types import SimpleNamespace

import gemmi
import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "crystal.ipynb"


@pytest.fixture(scope="module")
def crystal():
    names = {}
    for cell in nbformat.read(NOTEBOOK, 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    return SimpleNamespace(**names)


def bragg_angles(crystal):
    spacings = gemmi.UnitCell(*crystal.TRUE_CELL).calculate_d_array(crystal.hkl.astype(np.int32))
    return np.degrees(np.arcsin(crystal.WAVELENGTH / (2 * spacings.astype(float))))


def test_the_reflections_are_gemmis(crystal):
    cell = gemmi.UnitCell(*crystal.TRUE_CELL)
    assert_allclose(crystal.spacings, [cell.calculate_d(h) for h in crystal.hkl.tolist()], 1e-12)
    assert_allclose(crystal.true_theta, bragg_angles(crystal), 1e-6)


@pytest.mark.parametrize(
    "known", [(7.126, 7.852, 5.572, 89.99, 101.11, 106.03), (4, 9, 13, 62, 77, 115)]
)
def test_the_geometry_is_gemmis(crystal, known):
    cell = gemmi.UnitCell(*known)
    values = [cell.calculate_1_d2(h) for h in crystal.hkl.tolist()]
    found = crystal.direct_cell(*np.linalg.lstsq(crystal.design, values)[0])
    assert_allclose(list(found.values()), [*known, cell.volume], rtol=1e-12)


def test_stated_uncertainties_agree_with_repeating_the_experiment(crystal):
    rng, trials, count = np.random.default_rng(1), 40_000, len(crystal.hkl)
    theta = bragg_angles(crystal) + rng.normal(0, crystal.U_THETA, (trials, count))
    theta += rng.normal(0, crystal.U_ZERO, (trials, 1))
    wavelength = rng.normal(crystal.WAVELENGTH, crystal.U_WAVELENGTH, (trials, 1))
    values = (2 * np.sin(np.radians(theta)) / wavelength) ** 2
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(values.T)))
    g11, g22, g33, g23, g13, g12 = np.linalg.lstsq(whiten @ crystal.design, whiten @ values.T)[0]
    metrics = np.linalg.inv(np.array([[g11, g12, g13], [g12, g22, g23], [g13, g23, g33]]).T)
    edges = np.sqrt(metrics.diagonal(axis1=1, axis2=2))
    cosines = (metrics / edges[:, None] / edges[..., None])[:, [1, 0, 0], [2, 2, 1]]
    cells = np.c_[edges, np.degrees(np.arccos(cosines)), np.sqrt(np.linalg.det(metrics))]

    means, stds = np.array([(result.mean, result.std) for result in crystal.results.values()]).T
    assert_allclose(stds, cells.std(axis=0), rtol=4 / np.sqrt(2 * trials))
    scales = np.outer(stds, stds)
    assert_allclose(crystal.covariance / scales, np.cov(cells.T) / scales, atol=6 / np.sqrt(trials))
    assert (np.abs(means - crystal.truth) < 3 * stds).all()
