"""The commands budget, compare and interval."""

import json

import pytest
from scipy.stats import chi2, norm

from rodeprop._cli.main import main


@pytest.fixture
def run(capsys):
    def command(*argv, status=0):
        assert main(argv) == status
        output = capsys.readouterr()
        assert not (status and output.out)
        return output.err if status else output.out

    return command


@pytest.fixture
def data(tmp_path, impedance_readings):
    rows = [impedance_readings, *zip(*impedance_readings.values(), strict=True)]
    (path := tmp_path / "h2.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return str(path)


def test_budgets_of_gum_h2_as_json(run, data):
    output = run("budget", "R = V/I*cos(phi); Z = V/I", "--data", data, "-p", "0.99", "--json")
    resistance, impedance = json.loads(output)["results"]
    assert (resistance["name"], resistance["dof"]) == ("R", pytest.approx(4))
    assert (impedance["std"], impedance["k"]) == pytest.approx((0.2363361, 4.604095))
    assert [row["name"] for row in resistance["rows"]] == ["V", "I", "phi"]


def test_a_budget_with_a_correlation(run):
    output = run("budget", "a + b", "a=1±1", "b=2±1", "--correlation", "a,b=1")
    assert "50.0 %" in next(line for line in output.splitlines() if line.startswith("correl"))


def test_compare_checks_the_readings_of_the_results_that_have_some(run, data):
    output = run("compare", "Z = V/I; w = 2*x", "x=1±1", "--data", data, "--trials=1e4", "--json")
    first, second = (result["rows"][-1] for result in json.loads(output)["results"])
    assert (first["method"], second["method"]) == ("readings", "montecarlo")
    assert (first["mean"], first["std"]) == pytest.approx((254.260, 0.236), abs=5e-4)


def test_readings_in_degrees(run, tmp_path):
    (path := tmp_path / "t.csv").write_text("t (deg)\n0\n60\n60\n0\n")
    output = run("compare", "cos(t)", "--data", str(path), "--trials=1e4", "--json")
    assert json.loads(output)["results"][0]["rows"][-1]["mean"] == pytest.approx(0.75)


@pytest.mark.parametrize("command", ["budget", "compare"])
def test_formats(run, pdflatex, command):
    given = (command, "u_1 = cos(θ); v = 2*θ", "θ=40±2 deg")
    pdflatex(run(*given, "--format", "latex"))
    assert run(*given, "--format", "html").count("<table>") == 2
    assert run(*given, "--format", "markdown").startswith("**u\\_1**\n\n| ")
    assert run(*given).endswith("θ was converted from degrees to radians.\n")


def test_bad_input(run):
    assert "b: abs(x) has no derivative" in run("budget", "a = x; b = abs(x)", "x=0±1", status=2)
    assert "such as 0.95" in run("budget", "x", "x=0±1", "-p", "95", status=2)
    assert "trials" in run("compare", "x", "x=0±1", "--trials", "0", status=2)


def test_an_interval_needs_no_variance(run):
    (result,) = json.loads(run("interval", "1/x", "x=1±0.5", "-p", "0.8", "--json"))["results"]
    x = norm(1, 0.5)  # a negative x lies below every positive 1/x
    ends = [1 / x.isf(share - x.cdf(0)) for share in (0.1, 0.9)]
    assert [result["low"], result["high"]] == pytest.approx(ends, abs=2e-3)


def test_the_shortest_interval_of_each_result(run):
    text = run("interval", "a = x**2; b = x", "x=0±1", "--kind", "shortest")
    rows = [line.split()[-2:] for line in text.splitlines() if line.startswith("95 % shortest")]
    assert rows == [["0.00", f"{chi2.ppf(0.95, 1):.2f}"], ["-1.96", "1.96"]]
