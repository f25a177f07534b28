import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rodeprop._cli.main import main

DEGREES = stats.norm(0, 12).ppf((np.arange(50) + 0.5) / 50) % 360


def column(header, values=DEGREES, lead=""):
    return "\n".join([header, *(f"{lead}{value}" for value in values)])


@pytest.fixture
def angles(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "angles.csv").write_text(text, encoding="utf-8")
        status = main(["angles", str(tmp_path / "angles.csv"), *options])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("text", "options", "turn"),
    [
        (column("bearing"), [], 360),
        (column("run,bearing (°)", lead="7,"), [], 360),
        (column("run,bearing", lead="7,"), ["--column", "bearing"], 360),
        (column("phase [rad]", np.radians(DEGREES)), [], 2 * np.pi),
        (column("phase", np.radians(DEGREES)), ["--unit", "rad"], 2 * np.pi),
    ],
)
def test_json_in_the_columns_unit(angles, text, options, turn):
    status, out, err = angles(text, *options, "-p", "0.9", "--json")
    found = json.loads(out)
    assert (status, err, found["count"], found["p"]) == (0, "", 50, 0.9)
    half = stats.t.ppf(0.95, 49) * 12 / np.sqrt(50)
    low, high = np.multiply(found["mean_interval"], 360 / turn)
    assert_allclose([360 - low, high], half, rtol=0.01)
    assert set(found["kuts_shengur"]) == {key for key in found if key.endswith("interval")}


def test_text_and_a_plot(angles, tmp_path):
    status, out, _ = angles(column("bearing"), "--plot", str(tmp_path / "circle.png"))
    assert status == 0
    assert "356.6° to 3.4° through 0°" in out
    assert (tmp_path / "circle.png").read_bytes().startswith(b"\x89PNG")


def test_a_warning_is_printed_once(angles):
    status, out, err = angles(column("bearing", DEGREES[::2]))
    assert (status, out.count("only 25"), err.count("only 25")) == (0, 0, 1)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (column("run,bearing", lead="7,"), [], "--column"),
        (column("bearing (mrad)"), [], "neither degrees nor radians"),
        (column("bearing", DEGREES[:4]), [], "too few"),
        (column("bearing"), ["-p", "95"], "between 0 and 1"),
    ],
)
def test_bad_input_gets_one_message(angles, text, options, cause):
    status, out, err = angles(text, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
