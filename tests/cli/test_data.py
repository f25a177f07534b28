"""``--data``: repeated readings from a file, against the GUM and Rode's papers."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rodeprop._cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"
CIRCUIT = "R = V/I*cos(phi); X = V/I*sin(phi); Z = V/I"
ROWS = [
    ["5.007", "0.019663", "1.0456"],
    ["4.994", "0.019639", "1.0438"],
    ["5.005", "0.019640", "1.0468"],
    ["4.990", "0.019685", "1.0428"],
    ["4.999", "0.019678", "1.0433"],
]


@pytest.fixture
def evaluate(tmp_path, capsys):
    """Return a function that runs eval on a path or on content; it gives the JSON and stderr."""

    def run(content, formula, *arguments):
        path = content
        if not isinstance(content, Path):
            path = tmp_path / "readings"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["eval", formula, "--data", str(path), "--json", *arguments])
        output, error = capsys.readouterr()
        assert status == (0 if output else 2)
        return output and json.loads(output), error

    return run


def moments(answer):
    return [(result["mean"], result["std"]) for result in answer["results"]]


def check_gum_h2(answer):
    expected = [(127.73217, 0.0710714), (219.84651, 0.2955817), (254.25970, 0.2363361)]
    np.testing.assert_allclose(moments(answer), expected, rtol=1e-6)
    pairs = np.array(answer["correlation"])[np.triu_indices(3, 1)]
    np.testing.assert_allclose(pairs, [-0.58843, -0.48526, 0.99251], atol=5e-6)


def test_gum_h2(evaluate):
    check_gum_h2(evaluate(EXAMPLES / "gum-h2.csv", CIRCUIT, "--method", "taylor")[0])


def saved(above, row, decimal=".", below="", end="\n", encoding="utf-8"):
    rows = (row.format(*(cell.replace(".", decimal) for cell in cells)) for cells in ROWS)
    return "\n".join([above, *rows, below]).replace("\n", end).encode(encoding)


SETTINGS = "\n".join(f"Setting {i}\t{'auto' if i % 6 == 0 else f'{i},0'}" for i in range(17))
WAYS = {
    "utf-16 with tabs": saved("V\tI\tphi", "{}\t{}\t{}", encoding="utf-16"),
    "cyrillic": saved("Виміри\nV, В;I, А;phi, рад", "{};{};{}", ",", encoding="cp1251"),
    "aligned": saved("    v          i     PHI", "{}   {}  {}", end="\r"),
    "titles and units": saved(
        "Lab\nBench 2\nAC\n1 kHz\nRun;4\nV   ;I   ;phi \n[V];[A];[rad]", "{};{};{}", ",", end="\r\n"
    ),
    "settings": saved(SETTINGS, "{}\t{}\t{}", ",", "<<END>>"),
    "hashes": saved(
        "#Sample: R1\n#Gain;2\n##Temp./°C;V/V;I/A;phi/rad", "23.0;{};{};{}", encoding="cp1252"
    ),
    "logger": saved("Model,X1\nRate,10\n\nTime,V (V),I (A),phi (rad),", "10:00:01,{},{},{},"),
    "marks": saved('\ufeff"When","V","I","phi"', '\ufeff"2024-05-01 10:00:00",{},{},{}'),
}


@pytest.mark.parametrize("way", [*WAYS, "workbook"])
def test_the_same_readings_saved_in_every_way(evaluate, tmp_path, way):
    content = WAYS.get(way, tmp_path / "a.xlsx")
    if way == "workbook":
        book = openpyxl.Workbook()
        book.active.append(["year", 2024])
        sheet = book.create_sheet("Readings")
        for row in [["V", "I", "phi"], *(list(map(float, row)) for row in ROWS)]:
            sheet.append(row)
        book.save(content)
    numbered = ["--column=V=1", "--column=I=2", "--column=phi=3"] * (way == "settings")
    answer, error = evaluate(content, CIRCUIT, "--method", "taylor", *numbered)
    assert not error
    check_gum_h2(answer)


def test_rodes_samples(evaluate):
    answer, _ = evaluate(EXAMPLES / "rode.csv", "cos(theta)", "--of", "reading")
    result = answer["results"][0]
    assert (result["mean"], result["variance"]) == pytest.approx((0.33379759, 4.93685e-5), rel=1e-6)
    assert "degrees" in answer["notes"][0]
    for name, variance in [("c", 2.06539e-4), ("a", 0.00536986), ("a2", 0.798467)]:
        answer, warning = evaluate(EXAMPLES / "rode.csv", name, "--weights", "gaussian")
        assert answer["results"][0]["variance"] == pytest.approx(variance, rel=3e-6)
        assert "understate" in warning


def test_columns_with_gaps(evaluate):
    content = "a,b\n1,10\n3,14\n8,\n"
    answer, warning = evaluate(content, "a + b")
    assert moments(answer) == [pytest.approx((14, 3))]
    assert "line 4, column 'b'" in warning
    answer, warning = evaluate(content, "a + b", "--independent")
    assert (moments(answer), warning) == ([pytest.approx((16, (13 / 3 + 4) ** 0.5))], "")


def test_a_given_value_stands_beside_the_file(evaluate):
    answer, _ = evaluate("a,k\n1,5\n3,6\n", "k*a", "k=10")
    assert moments(answer) == [pytest.approx((20, 10))]


def test_the_formulas_names_find_an_awkward_header(evaluate):
    answer, _ = evaluate("1024,2\nx,z\nfurlongs,firkins\n1,0\n3,0\n", "x")
    assert moments(answer) == [pytest.approx((2, 1))]


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("x\n1\n", [], "has 1 reading"),
        ("x\nabc\n1\n2\n", [], "line 2, column 'x': 'abc'"),
        ("x\n1,250\n1,300\n", [], "--decimal"),
        ("x (V),x (mV)\n1,2\n3,4\n", [], "--column x=COLUMN"),
        ("a,b\n1,2\n3,4\n", [], "'a', 'b'"),
        ("1.5 2\n3.5 4\n", [], "no header"),
        ("x,z\n1,5,2,5\n1,6,2,6\n", [], "needs quotes"),
        ("x\n1\n2\n", ["--weights", "gaussian", "--of", "mean"], "--of reading"),
        ("x\n1\n2\n", ["--iterations", "2"], "--weights gaussian"),
        ("x\n1\n2\n", ["--column", "x"], "NAME=COLUMN"),
        ("x\n1\n2\n", ["x=1"], "leave out --data"),
    ],
)
def test_bad_input(evaluate, content, arguments, message):
    answer, error = evaluate(content, "2*x", *arguments)
    assert not answer
    assert message in error


def test_degrees_are_not_converted_twice(evaluate):
    assert "twice" in evaluate("x/°\n1\n2\n", "cos(radians(x))")[1]


def test_a_flag_of_the_reader_needs_a_file(capsys):
    assert main(["eval", "x", "x=1", "--decimal", "comma"]) == 2
    assert "add --data" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "mean"),
    [("a (deg)\n359\n1\n358\n2\n", 360), ("a (°)\n179\n-179\n178\n-178\n", 180)],
)
def test_angles_across_the_end_of_their_scale(evaluate, content, mean):
    answer, _ = evaluate(content, "degrees(a)")
    result = answer["results"][0]
    assert (result["mean"], result["std"]) == pytest.approx((mean, (10 / 3 / 4) ** 0.5), rel=1e-12)
    assert "whole turns" in " ".join(answer["notes"])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("x (mrad)\n1\n2\n", "not converted to radians"),
        ("x,u_x\n1,0.1\n2,0.1\n", "scatter alone"),
        ("x\n5.0\n5.0\n", "all equal"),
    ],
)
def test_what_a_result_leaves_out_is_said(evaluate, content, said):
    answer, error = evaluate(content, "x")
    assert said in " ".join([*answer["notes"], error])


def test_one_column_is_not_independent_of_itself(evaluate):
    answer, error = evaluate("x\n1\n2\n", "x - w", "--column", "w=x", "--independent")
    assert not answer
    assert "two names take one column" in error


def test_a_file_in_place_of_an_input(capsys):
    assert main(["eval", "V/I", str(EXAMPLES / "gum-h2.csv")]) == 2
    assert "give it as --data" in capsys.readouterr().err
