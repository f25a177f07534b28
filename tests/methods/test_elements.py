"""An array's result, taken apart."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import rodeprop as rp
from rodeprop._methods.estimate import STATUSES


def quietly(expr, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.AccuracyWarning)
        return rp.propagate(expr, *args, on_error="nan", **options)


GRID = rp.propagate(1 / rp.normal(np.arange(5.0, 11.0).reshape(2, 3), 0.1))
KEYS = [0, -1, (1, 2), np.s_[:, ::-2], ..., None, [1, 1], GRID.mean > 0.13, np.s_[:0], ([0, 1], 2)]


@pytest.mark.parametrize("key", KEYS, ids=str)
def test_indexing_is_numpys(key):
    part = GRID[key]
    assert isinstance(part, rp.Result)
    assert part
    assert part.shape == GRID.mean[key].shape
    for field in "mean", "variance", "std", "error", "nominal":
        assert_array_equal(getattr(part, field), getattr(GRID, field)[key])


def test_iteration():
    assert [len(row) for row in GRID] == [3, 3]
    assert [one.nominal for one in reversed(GRID[0])] == [1 / 7, 1 / 6, 1 / 5]
    assert type(GRID[0][0].mean) is float
    with pytest.raises(IndexError):
        GRID[0][3]
    with pytest.raises(rp.OperationError, match="index must be exact"):
        GRID[rp.normal(0, 1)]


def test_a_scalar_is_no_sequence():
    one = rp.propagate(rp.normal(0, 1))
    for result in one, GRID[0, 0]:
        assert result
        assert result.shape == ()
        assert not np.iterable(result)
        assert np.array([result, result]).shape == (2,)
        assert pd.DataFrame({"a": [1, 2], "r": result})["r"].tolist() == [result, result]


ARRAYS = {
    "poles": 1 / rp.normal([0.1, 5, 0.2, 3], [0.1, 0, 0.1, 0.1], name="d"),
    "domain": np.sqrt(rp.measured([4, 0.1, 0.15], 0.1, name="m")),
    "kinds": np.stack([rp.cos(rp.normal(1, 0.1)), rp.log(rp.measured(9, 1)), 1 / rp.normal(9, 1)]),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_element_has_the_status_and_the_notes_that_it_gets_alone(name):
    expr = ARRAYS[name]
    whole = quietly(expr)
    assert len({one.status for one in whole}) > 1
    for i, one in enumerate(whole):
        alone = quietly(expr[i])
        assert (one.status, one.method) == (alone.status, alone.method)
        assert one.notes == tuple(
            note.replace(f"d[{i}]", "d").replace(f"(m[{i}])", "(m)") for note in alone.notes
        )
        assert whole[::-1][-1 - i].notes == one.notes


def test_a_slice_places_its_notes_anew():
    whole = quietly(ARRAYS["poles"])
    assert whole[1:].notes[0].startswith("at 1 of 3 elements, first at index 1: 1/d has no")
    assert (whole[1::2].status, whole[1::2].notes) == ("numerical", ())


def test_a_note_with_another_elements_figures_says_so():
    whole = quietly(np.sqrt(rp.normal([-9, 4, -3, np.nan], 0.1)))
    assert whole[0].notes[0].startswith("The result is NaN")
    assert whole[2].notes[0].startswith("In the whole array: at 2 of 4 elements, first at index 0")
    assert whole[1].notes == whole[3].notes == ()


def test_a_status_that_comes_from_a_sum_reaches_every_element():
    logs = np.log(rp.measured(np.linspace(5, 9, 2000), 0.1)).sum()
    whole = rp.propagate(logs + rp.normal([1, 2], 0.1))
    assert [one.status for one in whole] == ["inverse"] * 2


@pytest.mark.parametrize("name", ARRAYS)
def test_an_unpickled_element_claims_no_more(name):
    whole = quietly(ARRAYS[name])
    for one, copy in zip(whole, pickle.loads(pickle.dumps(whole)), strict=True):
        assert STATUSES.index(copy.status) >= STATUSES.index(one.status)
        assert (copy.status == "approximate") == (one.status == "approximate")
        assert all(note.startswith("In the whole array: ") for note in copy.notes)
