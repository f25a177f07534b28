"""Conditions in Python, in formula text, in pandas and on the command line."""

import json
import operator

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import rodeprop as rp
from rodeprop._cli.main import main

X, Y = rp.normal(0.5, 1, name="x"), rp.normal(2, 0.1, name="y")
INPUTS = {"x": X, "y": Y}


@pytest.mark.parametrize(
    ("ufunc", "sign"),
    [("less", "lt"), ("less_equal", "le"), ("greater", "gt"), ("greater_equal", "ge")],
)
def test_comparisons_agree_with_numpy_on_exact_values(ufunc, sign):
    values, ufunc = np.array([1.0, 2, 3]), getattr(np, ufunc)
    for compare in ufunc, getattr(operator, sign):
        assert (
            rp.probability(compare(rp.normal(values, 0), 2)).tolist() == ufunc(values, 2).tolist()
        )
        assert (
            rp.probability(compare(values, rp.normal(2, 0))).tolist() == ufunc(values, 2).tolist()
        )


@pytest.mark.parametrize("join", [np.logical_and, np.logical_or, np.logical_xor, operator.xor])
def test_logic_agrees_with_numpy(join):
    a, mask = np.array([1.0, 1, -1, -1]), np.array([True, False, True, False])
    found = rp.probability(np.logical_not(join(mask, rp.normal(a, 0) > 0)))
    assert found.tolist() == (~join(mask, a > 0)).tolist()


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        (lambda: bool(X), "rp.where.*rp.probability"),
        (lambda: 0 < X < 1, r"\(a < x\) & \(x < b\)"),
        (lambda: sorted([X, Y]), "sort by the best estimate"),
        (lambda: pd.Series([X, Y]).max(), "neither true nor false"),
        (lambda: X > 0 & Y, "in brackets"),
        (lambda: X ^ 2, r"x\*\*2"),
        (lambda: ~X, "x is not one"),
        (lambda: rp.where(X, 1, 2), "compare it"),
        (lambda: np.where(X > 0), "rp.probability"),
        (lambda: (a := rp.normal([1, 2], 1))[a > 0], "rp.where"),
        (lambda: (s := rp.to_series(rp.normal([1, 2], 1)))[s > 0], "rp.probability"),
    ],
)
def test_a_mistake_is_a_type_error_with_its_cure(mistake, cure):
    with pytest.raises(TypeError, match=cure):
        mistake()


def test_a_pandas_column():
    column = rp.to_series(rp.normal([0, 1], 1))
    found = rp.probability((column > 0) & ~(column > 1))
    np.testing.assert_allclose(found, ndtr([1, 0]) - ndtr([0, -1]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 ≤ x < y ⩽ 3", (np.less_equal(0, X) & (X < Y)) & (Y <= 3)),
        ("x > 1 or x < 2 and not y ≥ 2", (X > 1) | (X < 2) & ~(Y >= 2)),
        ("(x > 1 || x < 2) && ¬(y > 2)", ((X > 1) | (X < 2)) & ~(Y > 2)),
        ("not(x > 1) and(y > 2)", ~(X > 1) & (Y > 2)),
        ("(x > 1\n or y > 2)", (X > 1) | (Y > 2)),
        ("-x^2 + 1 > 2*y", -(X**2) + 1 > 2 * Y),
        ("(x > 0)*y - (y < 2)", (X > 0) * Y - (Y < 2)),
        ("(x > 0) >= (y > 0)", (X > 0) >= (Y > 0)),
        ("where(x > 0, x, y)^2", rp.where(X > 0, X, Y) ** 2),
    ],
)
def test_text_parses_and_prints_back(text, expected):
    assert rp.parse(text, INPUTS) == expected == rp.parse(str(expected), INPUTS)


def test_the_new_words_are_still_names():
    inputs = {"where": X, "and": Y, "or": X, "not": Y}
    assert rp.parse("where*and - or + not - 1", inputs) == X * Y - X + Y - 1
    assert rp.parse("where(and > or and not > 1, not, where)", inputs) == rp.where(
        (Y > X) & (Y > 1), Y, X
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x and y > 0", "character 3 .* x is not one"),
        ("where(x, 1, 2)", "compare it"),
        ("where(x > 0, 1)", "three arguments"),
        ("x != 1", "compare with <"),
        ("|x|", r"abs\(x\)"),
        ("x >", "missing"),
    ],
)
def test_bad_text(text, words):
    with pytest.raises(rp.InputError, match=words):
        rp.parse(text)


def test_latex():
    assert rp.parse("2*where(not (x > 0) and y <= 1, x, (x > 1) + 1)")._repr_latex_() == (
        r"$2\,\left(\begin{cases} x & \text{if } \lnot \left(x > 0\right) \land y \le 1 \\ "
        r"\left(x > 1\right) + 1 & \text{otherwise} \end{cases}\right)$"
    )


def test_eval_gives_a_probability(capsys):
    assert main(["eval", "x > 490", "x=509.7±8.6"]) == 0
    assert capsys.readouterr().out == "P(x > 490) = 0.98901\n"
    assert main(["eval", "a = 2*x; ok = 12.5 <= x <= 16.3", "x=13.6±1.8", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["results"][1] == {"name": "ok", "probability": pytest.approx(0.66263), "notes": []}
    assert found["correlation"] == [[1, None], [None, None]]


@pytest.mark.parametrize("words", [["budget"], ["interval"], ["eval", "--method", "taylor"]])
def test_what_needs_a_quantity_refuses_a_condition(words, capsys):
    assert main([*words, "x > 0", "x=1±1"]) != 0
    assert "probability" in capsys.readouterr().err


def test_a_table_gives_each_row_its_probability(tmp_path):
    (tmp_path / "in.csv").write_text("x,u_x\n1,1\n-9,0.1\n")
    rp.propagate_table(
        "p = x > 0; r = where(x < -8, -x, 0)", tmp_path / "in.csv", tmp_path / "out.csv"
    )
    found = pd.read_csv(tmp_path / "out.csv")
    np.testing.assert_allclose(found[["p", "u_p", "r"]], [[ndtr(1), 0, 0], [0, 0, 9]], atol=1e-8)
