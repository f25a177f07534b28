"""``rodeprop derive``."""

import json

import pytest

import rodeprop as rp
from rodeprop._cli.main import main


def test_the_document_goes_to_standard_output_and_notes_do_not(capsys):
    assert main(["derive", "cos(theta)", "theta=70.5±0.34258 deg"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith(r"\documentclass")
    assert out.endswith("\\end{document}\n")
    assert "0.3338009" in out
    assert "degrees" in err


@pytest.mark.parametrize(
    ("name", "options", "start"),
    [
        ("chain.tex", [], r"\documentclass"),
        ("chain.md", [], "## "),
        ("chain.tex", ["--format", "fragment"], r"\begingroup"),
    ],
)
def test_output_file(name, options, start, tmp_path, capsys):
    assert main(["derive", "cos(arccos(x))", "-o", str(tmp_path / name), *options]) == 0
    assert (tmp_path / name).read_text(encoding="utf-8").startswith(start)
    assert capsys.readouterr().out == ""


def test_a_rules_name_gives_the_rules_page(capsys):
    main(["derive", "square"])
    assert capsys.readouterr().out == rp.derive("square").latex()


def test_several_results_make_one_document(capsys, pdflatex):
    main(["derive", "P = V*I; Q = P*cos(phi)"])
    out = capsys.readouterr().out
    assert out.count(r"\documentclass") == 1
    assert "E_{P}" in out
    assert "E_{Q}" in out
    assert "Overfull" not in pdflatex(out)[0]


def test_json(capsys):
    assert main(["derive", "a*b", "a=2±0.1", "b=3±0.2", "--correlation", "a,b=0.5", "--json"]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert (result["name"], result["mean"], result["status"]) == ("y", "C_a_b + E_a*E_b", "exact")
    assert result["values"] == pytest.approx(
        {"E_a": 2, "D_a": 0.01, "E_b": 3, "D_b": 0.04, "C_a_b": 0.01}
    )


@pytest.mark.parametrize(
    "arguments", [["cos(x"], ["cso(x)"], ["x/0"], ["9**9**9**9"], ["arccos(x)", "x=0.99±0.05"]]
)
def test_bad_input_gets_one_message_and_spares_the_old_file(arguments, tmp_path, capsys):
    (path := tmp_path / "old.tex").write_text("old")
    assert main(["derive", *arguments, "-o", str(path)]) == 2
    assert capsys.readouterr().err.count("rodeprop: error:") == 1
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("old.tex", "old")]


@pytest.mark.parametrize(("name", "words"), [("a.pdf", "pdflatex"), ("no/a.tex", "a.tex")])
def test_an_output_that_cannot_be_written(name, words, tmp_path, capsys):
    assert main(["derive", "2*x", "-o", str(tmp_path / name)]) == 2
    assert words in capsys.readouterr().err
