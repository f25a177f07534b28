"""Every function and every distribution in a pandas column, and as a ufloat."""

import pickle

import numpy as np
import pandas as pd
import pytest
import uncertainties

import rodeprop as rp
from tests.each_record import FUNCTION_NAMES, NUMERIC_KINDS, input_of, library_function, point_of

UFUNCS = [name for name in FUNCTION_NAMES if isinstance(library_function(name), np.ufunc)]


@pytest.mark.parametrize("name", UFUNCS)
def test_a_function_of_a_column_is_a_column(name):
    first, *rest = point_of(name)
    column = rp.to_series(rp.normal([first, np.nan], 0.01), index=["b", "a"], name="x")
    expected = [library_function(name)(first, *rest), np.nan]
    for function in getattr(rp, name), library_function(name):
        found = function(column, *rest)
        assert (found.dtype, list(found.index), found.name) == (column.dtype, ["b", "a"], "x")
        np.testing.assert_allclose(rp.propagate(found, "taylor").mean, expected)


@pytest.mark.parametrize("kind", NUMERIC_KINDS)
def test_a_cell_keeps_its_distribution_beside_gaussians_of_equal_moments(kind):
    x = input_of(kind, np.array([1.0, 2.0]))
    own = rp.propagate(x)
    column, alike = rp.to_series(x), rp.to_series(rp.measured(own.mean, own.std))
    both = pd.concat([column, alike, column], ignore_index=True)
    assert (both.nunique(), (column == alike).any()) == (4, False)
    assert pd.util.hash_pandas_object(both, index=False).nunique() == 4
    both[2] = column[1]
    cell = pickle.loads(pickle.dumps(both))[2]
    assert cell == column[1]
    assert rp.interval(cell) == pytest.approx(rp.interval(input_of(kind, 2.0)))


def test_the_square_of_a_column_of_counts():
    mean = np.array([4.0, 9.0])
    found = rp.to_frame(rp.to_series(rp.poisson(mean)) ** 2)
    np.testing.assert_allclose(found["std"] ** 2, 4 * mean**3 + 6 * mean**2 + mean)


def test_joint_samples_become_correlated_ufloats():
    a, b = np.array([[1.0, 2.0, 3.0, 6.0], [2.0, 1.0, 7.0, 4.0]])
    x, y = rp.from_samples({"a": a, "b": b}).values()
    found = uncertainties.covariance_matrix(rp.to_uncertainties(np.stack([x, y, x * y])))
    np.testing.assert_allclose(found, np.cov([a, b, a * b], ddof=0))


def test_functions_that_are_no_ufuncs_take_columns_too():
    column = rp.to_series(rp.normal([0.5, 1.5], 0.01), index=["b", "a"], name="x")
    limits = pd.Series([2.0, 0.25], index=["a", "b"])
    for found, expected in [
        (rp.sinc(column), np.sinc([0.5, 1.5])),
        (rp.clip(column, 0, 1), [0.5, 1]),
        (rp.clip(column, rp.normal(0, 0.01), limits), [0.25, 1.5]),
        (rp.clip(limits, 0, column), [0.25, 1.5]),
    ]:
        assert (found.dtype, list(found.index), found.name) == (column.dtype, ["b", "a"], "x")
        np.testing.assert_allclose(rp.propagate(found, "taylor").mean, expected)
    clipped = rp.clip(limits, 0, rp.normal(1, 0.01))
    np.testing.assert_allclose(rp.propagate(clipped, "taylor").mean, [1, 0.25])
