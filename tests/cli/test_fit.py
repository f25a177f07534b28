import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from rodeprop._cli.main import main
from tests.estimation.test_calibration import A5_X, A5_Y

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


DECAY = "t,N\n0,1002\n1,611\n2,365\n3,226\n4,133\n"
MODEL = ["--model", "a*exp(-x/tau)"]
CADMIUM = "c,A\n" + "".join(f"{x},{y}\n" for x, y in zip(A5_X, A5_Y, strict=True))


@pytest.mark.parametrize(
    "start", [["a=900", "tau=1.5"], ["a=900,tau=1,5"], ["a", "=", "900;", "--start", "tau=1.5"]]
)
def test_a_model(fit, start):
    status, found, err = fit(DECAY, *MODEL, "--start", *start, "--json")
    t, counts = np.loadtxt(DECAY.splitlines()[1:], delimiter=",").T
    means, matrix = optimize.curve_fit(lambda x, a, tau: a * np.exp(-x / tau), t, counts, [900, 2])
    assert (status, err, list(found["parameters"])) == (0, "", ["a", "tau"])
    rows = [list(entry.values()) for entry in found["parameters"].values()]
    assert_allclose(rows, np.c_[means, np.sqrt(np.diag(matrix)), [3, 3]], rtol=1e-5)
    assert_allclose(found["correlation"][0][1], matrix[0, 1] / np.diag(matrix).prod() ** 0.5, 1e-5)


def test_a_model_may_name_its_column(fit):
    swapped = "".join(",".join(row.split(",")[::-1]) + "\n" for row in DECAY.splitlines())
    options = ["--start", "a=900", "tau=1", "--json"]
    found = fit(swapped, "--model", "a*exp(-t/tau)", *options)[1]
    assert found["parameters"] == fit(DECAY, *MODEL, *options)[1]["parameters"]
    failure = fit(swapped, "--model", "a*log(tau - x)", *options)[2]
    assert "x is column 'N' and y is column 't'" in failure


def test_a_model_is_read_both_ways_and_drawn(fit, tmp_path):
    options = ["--model", "a*x^2", "--start", "a=1", "--uy", "0.01", "--predict", "3"]
    options += ["--invert", "2", "--bracket", "-5", "0", "--plot", str(tmp_path / "fit.svg")]
    status, out, _ = fit("x,y\n-1,2\n0,0\n1,2\n", *options)
    assert status == 0
    assert "y = 18.000 ± 0.064 at x = 3" in out
    assert "x = -1.0000 ± 0.0018 at y = 2" in out
    assert "Residual" in (tmp_path / "fit.svg").read_text()


@pytest.mark.parametrize("model", [[], ["--model", "a + b*x", "--start", "a=0", "b=0"]])
@pytest.mark.parametrize("words", [["0.0712", "0.0716"], ["0.0712,0.0716"], ["0,0712", "0,0716"]])
def test_readings_are_inverted_with_their_scatter(fit, model, words):
    """Eurachem/CITAC QUAM, A5."""
    _, found, _ = fit(CADMIUM, *model, "--invert-readings", *words, "--json")
    (entry,) = found["invert_readings"]
    assert_allclose([entry["mean"], entry["std"]], [0.260166, 0.0178446], rtol=2e-3)
    assert found["scatter"] == pytest.approx(0.0054856, abs=5e-8)


def test_a_bare_number_to_invert_says_what_it_leaves_out(fit):
    assert "leaves out the scatter" in fit(CADMIUM, "--invert", "0.0714")[1]
    assert "leaves out" not in fit(CADMIUM, "--invert", "0.0714±0.004")[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (MODEL, "--start a=1"),
        (["--start", "a=1"], "needs a --model"),
        ([*MODEL, "--start", "1", "2"], "NAME=VALUE"),
        ([*MODEL, "--start", "a=1"], "no starting value for tau"),
        ([*MODEL, "--start", "a=1", "a=2"], "a twice"),
        ([*MODEL, "--start", "a=1", "tau=long"], "long"),
        ([*MODEL, "--start", "a=1", "tau=0"], "no value at the start"),
        ([*MODEL, "--start", "a=1", "tau=1", "--method", "york"], "for a straight line"),
        ([*MODEL, "--start", "a=1", "tau=1", "--invert", "-5"], "does not reach"),
        (["--model", "a*b*x", "--start", "a=1", "b=1"], "cannot determine a and b"),
        (["--invert-readings", "5±1"], "not a finite number"),
    ],
)
def test_a_bad_model_gets_one_message(fit, options, cause):
    status, out, err = fit(DECAY, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
