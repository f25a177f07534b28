import math

import numpy as np
import pandas as pd
import pytest

import rodeprop as rp


def test_named_results_are_rows():
    x = rp.normal(0, 3)
    frame = rp.to_frame({"square": x**2, "first": rp.propagate(x**2, "taylor")})
    assert frame.loc["square"].tolist()[:3] == [9, pytest.approx(12.7279221), "exact"]
    assert frame.loc["first"].tolist() == [0, 0, "approximate", "taylor", math.inf]


def test_elements_are_rows_and_keep_their_labels():
    x = rp.normal([2, 4], [0.3, 0.4])
    assert rp.to_frame(rp.to_series(x, index=["a", "b"]))["std"].to_dict() == {"a": 0.3, "b": 0.4}
    assert rp.to_frame(x * [[1], [10]]).loc[(1, 0), "mean"] == 20
    assert rp.to_frame(x[1])["mean"].tolist() == [4]


def test_a_frame_keeps_its_other_columns():
    frame = pd.DataFrame({"id": ["007", "008"], "t": [1.0, 2.0]}, index=[5, 5])
    frame.insert(1, "y", rp.to_series(rp.normal([2, 4], [0.3, 0.4])).array)
    frame["objects"] = frame["t"] * rp.normal(1, 0.1)
    done = rp.to_frame(frame)
    assert list(done)[:5] == ["id", "y", "u_y", "status_y", "t"]
    assert done.iloc[1].tolist() == ["008", 4, 0.4, "exact", 2, 2, pytest.approx(0.2), "exact"]
    assert frame["y"].dtype == rp.series_dtype()


def test_a_dict_of_arrays_is_a_frame():
    done = rp.to_frame({"t": np.arange(2), "y": rp.normal([2, 4], 0.5)})
    assert done.iloc[1].tolist() == [1, 4, 0.5, "exact"]


def test_only_the_rows_without_a_bound_are_approximate():
    y = 1 / rp.normal([1, 50], 0.5)
    with pytest.warns(rp.AccuracyWarning):
        found = rp.to_frame(y)["status"], rp.to_frame({"y": y})["status_y"]
    assert found[0].tolist() == found[1].tolist() == ["approximate", "numerical"]
    assert set(rp.to_frame(y, "rules")["status"]) == {"approximate"}


def test_options_reach_propagate():
    with pytest.warns(rp.AccuracyWarning, match="index 1"):
        frame = rp.to_frame(rp.sqrt(rp.measured([4, -4], 0.1)), "rules", on_error="nan")
    assert frame["mean"].isna().tolist() == [False, True]


def test_bad_input():
    x = rp.normal([2, 4], 0.5)
    with pytest.raises(rp.InputError, match="u_y already"):
        rp.to_frame({"y": x, "u_y": [1, 2]})
    with pytest.raises(rp.InputError, match="one axis"):
        rp.to_series(x[0])
    with pytest.raises(rp.InputError, match="3 labels for 2"):
        rp.to_series(x, index=[1, 2, 3])
    with pytest.raises(rp.InputError, match="must be a scalar"):
        rp.to_series([x, x])
