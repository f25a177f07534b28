import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rodeprop._cli.main import main

X, Y = [0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9]
PLAIN = "t,U\n0,1.1\n1,2.9\n2,5.1\n3,6.9\n"


@pytest.fixture
def fit(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        status = main(["fit", str(tmp_path / "points.csv"), *options])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in options and not status else out, err

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, []),
        ("Y;X\n1,1;0\n2,9;1\n5,1;2\n6,9;3\n", []),
        ("id,t,U\na,0,1.1\nb,1,2.9\nc,2,5.1\nd,3,6.9\n", []),
        ("1.1 7 0\n2.9 7 1\n5.1 7 2\n6.9 7 3\n", ["--x", "3", "--y", "1"]),
        ("U,t\n1.1,0\n2.9,1\n5.1,2\n6.9,3\n", ["--y", "U"]),
    ],
)
def test_columns_are_found_and_json_has_full_precision(fit, text, options):
    status, found, err = fit(text, *options, "--json")
    line = stats.linregress(X, Y)
    assert (status, err, found["method"], found["dof"]) == (0, "", "direct", 2)
    assert_allclose(list(found["slope"].values()), [line.slope, line.stderr, 2], 1e-12)
    assert_allclose(list(found["intercept"].values()), [line.intercept, line.intercept_stderr, 2])
    assert_allclose(found["correlation"], -1.5 / np.sqrt(3.5))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, ["--uy", "2"]),
        ("t,U,u_U\n0,1.1,2\n1,2.9,2\n2,5.1,2\n3,6.9,2\n", []),
        ("t,s,U\n0,2,1.1\n1,2,2.9\n2,2,5.1\n3,2,6.9\n", ["--uy", "s"]),
        ("t,U\n0,1.1±2\n1,2.9±2\n2,5.1±2\n3,6.9±2\n", []),
    ],
)
def test_every_way_to_give_an_uncertainty(fit, text, options):
    _, found, _ = fit(text, *options, "--json")
    assert (found["method"], found["slope"]["dof"]) == ("york", None)
    assert_allclose([found["slope"]["mean"], found["slope"]["std"]], [1.96, 2 / np.sqrt(5)])


def test_calibrated_values_and_a_plot(fit, tmp_path):
    plot = tmp_path / "line.svg"
    options = ["--uy", "0.1", "--predict", "1.5", "--invert", "4±0.1", "--plot", str(plot)]
    status, out, _ = fit(PLAIN, *options)
    assert status == 0
    assert "y = 4.000 ± 0.050 at x = 1.5, exact" in out
    assert "x = 1.500 ± 0.057 at y = 4±0.1" in out
    assert "<svg" in plot.read_text()


def test_a_row_with_a_gap_is_left_out_aloud(fit):
    status, found, err = fit(PLAIN.replace("2,5.1", "2,"), "--json")
    assert (status, found["points"]) == (0, 3)
    assert "line 4" in err


def test_a_doubt_is_printed_once(fit):
    status, out, err = fit("x,y\n0,1\n1,2\n2,2\n3,1.1\n", "--uy", "0.5", "--method", "geometric")
    assert (status, (out + err).count("rises or falls")) == (0, 1)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b,c\n1,2,3\n2,3,5\n3,5,6\n", [], "--x COLUMN and --y COLUMN"),
        (PLAIN, ["--x", "speed"], "speed"),
        (PLAIN, ["--x", "t", "--y", "1"], "both the column"),
        (PLAIN, ["--uy", "-1"], "0 or more"),
        (PLAIN, ["--method", "york"], "needs uncertainties"),
        (PLAIN, ["--predict", "soon"], "soon"),
        (PLAIN, ["--plot", "line.doc"], "doc"),
        (PLAIN.replace("5.1", "five"), [], "line 4"),
        ("x,y,z\n1,,2\n2,,3\n3,,5\n", [], "for y is empty"),
        ("x,y\n1,2\n1,3\n1,4\n", [], "no spread"),
    ],
)
def test_bad_input_gets_one_message(fit, text, options, cause):
    status, out, err = fit(text, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(("names", "options"), [("t,U,I", []), ("t,U_t,I", ["--ux", "0"])])
def test_a_voltage_is_not_an_uncertainty(fit, names, options):
    rows = "".join(f"{x},9,{y}\n" for x, y in zip(X, Y, strict=True))
    _, answer, _ = fit(f"{names}\n{rows}", "--x", "t", "--y", "I", "--json", *options)
    assert_allclose(answer["slope"]["std"], stats.linregress(X, Y).stderr, rtol=1e-12)
