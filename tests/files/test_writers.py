"""Random tables read back as pandas, NumPy and R write them by default."""

import io

import numpy as np
import pandas as pd
import pytest

import rodeprop as rp
from rodeprop._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:.*lies far from")


def as_r(separator, decimal=".", *, corner=True):
    """R quotes the names of the columns and of the rows, and writes 15 digits."""

    def write(frame, path):
        lines = [['""'] * corner + [f'"{name}"' for name in frame]]
        for number, row in enumerate(frame.values, 1):
            lines.append([f'"{number}"', *(f"{x:.15g}".replace(".", decimal) for x in row)])
        path.write_text("".join(separator.join(line) + "\n" for line in lines))

    return write


def to_excel(frame, path):
    frame.to_excel(file := io.BytesIO())
    path.write_bytes(file.getvalue())


WRITERS = {
    "to_csv": lambda frame, path: frame.to_csv(path),
    "to_csv of an array": lambda frame, path: pd.DataFrame(frame.values).to_csv(path),
    "to_excel": to_excel,
    "to_string": lambda frame, path: frame.to_string(path),
    "savetxt": lambda frame, path: np.savetxt(path, frame.values),
    "write.csv": as_r(","),
    "write.csv2": as_r(";", ","),
    "write.table": as_r(" ", corner=False),
}


def random_frame(rng, width, decimals):
    names = rng.choice(["x", "V", "theta", "m", "T2", "s", "deg", "error"], width, replace=False)
    scale, count = 10.0 ** rng.integers(0, 4, width), rng.choice([2, 3, 8, 40])
    values = (rng.uniform(rng.choice([-1, 1]), 9, (count, width)) * scale).round(decimals)
    return pd.DataFrame(values if decimals else values.astype(int), columns=names)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("decimals", [0, 1, 2, 4])
def test_round_trip(writer, decimals, tmp_path):
    rng, path = np.random.default_rng(decimals), tmp_path / "in"
    for width in (1, 1, 1, 2, 3, 5):
        frame = random_frame(rng, width, decimals)
        WRITERS[writer](frame, path)
        table = rp.read_table(path)
        names = table.names[-width:]
        assert writer in ("savetxt", "to_csv of an array") or names == tuple(frame)
        np.testing.assert_array_equal([table[name] for name in names], frame.values.T)
    options = {"columns": {"a": names[0]}, "uncertainties": {"a": 0.5}}
    rp.propagate_table("out = 2*a", path, tmp_path / "out", **options)
    table = rp.read_table(tmp_path / "out")
    np.testing.assert_array_equal(table[table.names[-2]], 2 * frame.values[:, 0])
    np.testing.assert_array_equal(table[names[-1]], frame.values[:, -1])


@pytest.mark.parametrize("writer", WRITERS)
def test_row_numbers_are_not_fitted(writer, tmp_path, capsys):
    path = tmp_path / "in"
    WRITERS[writer](pd.DataFrame({"t": [2, 4, 8, 9], "x": [7, 13, 25, 29]}), path)
    assert main(["fit", str(path)]) == 0
    assert "slope        3.099" in capsys.readouterr().out  # 101.5/32.75
    WRITERS[writer](pd.DataFrame({"phi": [41, 52, 47, 38, 55, 44, 49, 42]}), path)
    assert main(["angles", str(path)]) == 0
    assert "circular mean 46.0°" in capsys.readouterr().out
