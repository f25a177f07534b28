"""A reading far from the others is named and kept, and honest samples are left in peace."""

import io

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._files.read.outliers import outliers


@pytest.mark.parametrize("count", [4, 6, 9, 30, 1000])
@pytest.mark.parametrize("law", ["normal", "lognormal"])
def test_under_one_honest_sample_in_a_hundred(law, count):
    samples = getattr(np.random.default_rng(count), law)(0, 0.5, (2000, count))
    assert sum(outliers(sample).size > 0 for sample in samples) < 20


@pytest.mark.parametrize(
    "values",
    [
        np.arange(50),
        np.arange(5) ** 3,
        10.0 ** np.arange(4),
        10.0 ** np.arange(9),
        20 + 1000 * 0.1 ** np.arange(12),
        1 / np.arange(1, 40) ** 4,
        [20.5] * 9 + [21],
        [1.2207] * 20 + [1.2256],
        [1, 1, 1, 1, 1, 1, 1, 0],
        [0, 0, 0, 0, 0, 0, 0, 7],
        [0] * 10 + [5] * 10,
        [1e308, -1e308, 0, 1e307],
    ],
    ids=lambda values: str(values[-1]),
)
def test_trends_and_coarse_scales_are_quiet(values):
    assert not outliers(np.array(values, dtype=float)).size


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("12.51 12.48 12.53 1", "line 5, column 'x': '1' lies far"),
        ("5.1 5.2 5.3 52", "line 5, column 'x': '52'"),
        ("5.2 5.2 0.52 5.2 5.2", "line 4, column 'x': '0.52'"),
        ("5.1 5.3 5.2 5.4 5.0 26.1 0.16", "line 7.*as on line 8. It was kept"),
        ("-999 3.1 3.3 2.9 3.0 3.2 2.8 3.4 2.7 3.05 " * 1 + "3.1 2.9 " * 30, "line 2"),
    ],
)
def test_a_gross_reading_is_named_and_kept(cells, message):
    table = rp.read_table(io.StringIO("\n".join(["x", *cells.split()])))
    with pytest.warns(rp.AccuracyWarning, match=message):
        assert table["x"].tolist() == list(map(float, cells.split()))


def test_angles_are_apart_as_on_the_circle():
    angles = np.array([1, 2, 3, 1.5, 2.5, 359.5, np.nan])
    assert (outliers(angles).tolist(), outliers(angles, 360).size) == ([5], 0)
    assert outliers(np.r_[angles, 170], 360).tolist() == [7]
