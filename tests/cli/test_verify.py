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
