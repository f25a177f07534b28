import pickle

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._expression.printing import describe, labels
from rodeprop._expression.scalarise import scalars

x, y = rp.symbol("x"), rp.symbol("y")
v, m = rp.measured(np.arange(8), 0.1, name="v"), rp.measured(np.ones((3, 4)), 0.1, name="m")


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (x - (y - 1), "x - (y - 1)"),
        (x / (2 * y), "x/(2*y)"),
        ((-x) ** 2 - -(x**2), "(-x)**2 - (-x**2)"),
        ((-2) ** x * -0.5, "(-2)**x*(-0.5)"),
        ((x**y) ** 3, "(x**y)**3"),
        (rp.parse("2*pi*r"), "2*pi*r"),
        (rp.symbol("a + b") * 2, "'a + b'*2"),
        (v[0] - np.mean(v), "v[0] - sum(v)/8"),
        (v[2:5] * [1, 2, 3], "v[2:5]*[1, 2, 3]"),
        (v[::-1] + v[[0, 3, 4]].sum(), "v[7::-1] + sum(v[[0, 3, 4]])"),
        (np.stack([x, 2 * y, 3]), "[x, 2*y, 3]"),
        (np.concatenate([v, m[0]])[9] + np.stack([v, v]), "join(v, m[0])[9] + join(v, v)"),
        (m[1] + m[2, 3] + m.sum(), "m[1] + m[2, 3] + sum(m)"),
        ((m * np.ones((3, 4))).sum(1), "sum(m*array(3×4), axis=-1)"),
    ],
)
def test_text(expr, expected):
    assert str(expr) == expected


def test_repr_gives_the_values():
    a, b = rp.measured(2, 0.1), rp.uniform(0, 0.5, name="b", dof=4)
    assert repr(a * b) == "<Expr: x1*b; x1 = 2.00 ± 0.10, b = uniform(0, 0.5, dof=4)>"
    assert repr(m) == "<Expr of shape (3, 4): m = measured(…)>"
    assert describe(rp.log(a) * b) == "log(2.00 ± 0.10)*b"


def test_inputs_are_told_apart_by_identity():
    twin = rp.symbol("x")
    assert str(x - twin) == "x_1 - x_2"
    assert str(x - pickle.loads(pickle.dumps(x))) == "x - x"
    assert str(x + twin + rp.symbol("x_1") + rp.measured(1, 1)) == "x_2 + x_3 + x_1 + x4"


def test_elements_share_the_label_of_their_array():
    pairs = [rp.measured([1, 2], 0.1, name=name) for name in ("a", "a", None)]
    expected = ["a_1[0]", "a_1[1]", "a_2[0]", "a_2[1]", "x1[0]", "x1[1]"]
    assert list(labels(*scalars(*pairs)).values()) == expected


def shared():
    expr = x
    for _ in range(60):
        expr = (expr + expr) / 2
    return expr


def deep():
    expr = x
    for _ in range(4000):
        expr = rp.cos(expr)
    return expr


def long():
    return sum(rp.measured(1, 0.1) for _ in range(100_000))


@pytest.mark.parametrize("build", [shared, deep, long])
def test_huge_graphs_print_small(build):
    expr = build()
    assert "…" in str(expr)
    assert len(repr(expr)) < 500
    assert len(describe(expr)) < 200
    assert len(expr._repr_latex_()) < 1000
