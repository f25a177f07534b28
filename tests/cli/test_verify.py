"""``rodeprop verify``."""

import json

import rodeprop as rp
from rodeprop._cli.main import main


def test_the_table_says_what_is_a_proof_and_what_a_test(capsys):
    assert main(["verify", "square"]) == 0
    out = capsys.readouterr().out
    assert (out.count("symbolic proof"), out.count("numerical test")) == (4, 1)


def test_json(capsys):
    assert main(["verify", "sqrt", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["passed"] is report["proved"] is True
    assert list(report["checks"][0]) == ["rule", "name", "kind", "outcome", "detail"]


def test_a_failed_check_gives_status_1(capsys):
    rp.register(rp.Rule(name="wrong", function=lambda m, x: 2 * x, moments=lambda m, E, D: (E, D)))
    try:
        assert main(["verify", "wrong"]) == 1
    finally:
        rp.unregister("wrong")
    assert "FAILED" in capsys.readouterr().out


def test_an_unknown_rule_is_bad_input(capsys):
    assert main(["verify", "tan"]) == 2
    assert "the rules are cos" in capsys.readouterr().err


def test_a_formula(capsys):
    arguments = ["x/y", "x=2±0.1", "y=3±0.1", "z=1", "--correlation", "x,y=0.5", "--json"]
    assert main(["verify", *arguments]) == 0
    report = json.loads(capsys.readouterr().out)
    assert [check["outcome"] for check in report["checks"]] == ["skipped", "proved", "passed"]
    assert report["notes"] == ["The formula does not use z."]


def test_several_results_go_by_their_names(capsys):
    assert main(["verify", "P = V*I; R = V/I"]) == 0
    lines = capsys.readouterr().out.splitlines()[1:-2]
    assert [line[0] for line in lines if line[0] != " "] == list("PPPRRR")


def test_a_formula_that_is_not_proved_gives_status_1(capsys):
    assert main(["verify", "tan(abs(x))", "x=0±0.1"]) == 1
    assert "Passed, but not proved" in capsys.readouterr().out


def test_a_bare_name_is_a_rule_and_takes_no_inputs(capsys):
    assert main(["verify", "cos", "x=1±0.1"]) == 2
    assert "a rule takes no inputs" in capsys.readouterr().err
