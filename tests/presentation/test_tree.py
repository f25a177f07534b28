import html
import math
import re

import pytest

import rodeprop as rp


def rows(tree):
    return [re.split(r"\s{2,}", line.strip(" │├└─")) for line in repr(tree).splitlines()]


def test_each_part_has_its_moments_and_status():
    x, y = rp.normal(0, 0.2, name="x"), rp.normal(0, 3, name="y")
    assert repr(rp.tree(rp.cos(x) + y**2)).splitlines() == [
        "cos(x) + y**2  10 ± 13        exact",
        "├─ cos(x)      0.980 ± 0.028  exact",
        "│  └─ x        0.00 ± 0.20    exact",
        "└─ y**2        9 ± 13         exact",
        "   └─ y        0.0 ± 3.0      exact",
    ]


def test_only_the_step_that_loses_exactness_is_marked():
    found = rows(rp.tree(2 * rp.cos(rp.normal(0.7, 0.3, name="x") ** 2), "rules"))
    assert [row[2] for row in found] == ["approximate", "approximate", "exact", "exact"]
    assert [row[0] for row in found if row[-1].startswith("←")] == ["cos(x**2)"]


def test_a_part_without_a_value_shows_the_cause_and_the_rest_still_shows():
    top, failing, leaf = rows(rp.tree(1 + rp.sqrt(rp.measured(-5, 0.1, name="x"))))
    assert top == ["1 + sqrt(x)", "no value"]
    assert re.match("← .*domain", failing[-1])
    assert leaf == ["x", "-5.00 ± 0.10", "exact"]


def test_a_warning_becomes_a_remark():
    assert "50" in rows(rp.tree(rp.sqrt(rp.normal(0, 0.04))))[0][-1]


def test_a_shared_graph_shows_each_part_once():
    y = rp.normal(1, 0.1)
    for _ in range(60):
        y = (y + y) / 2
    found = rows(rp.tree(y, limit=1000))
    assert len(found) == 3 * 60 + 1
    assert sum(row[-1] == "(as above)" for row in found) == 60
    assert len(rows(rp.tree(y))) <= 2 * 40 + 1


def test_a_deep_graph_is_cut_off():
    total = sum(rp.normal(1, 0.1) for _ in range(3000))
    found = rows(rp.tree(total, limit=5))
    assert found[0] == ["… + …", f"3000.0 ± {0.1 * math.sqrt(3000):.1f}", "exact"]
    assert ["…"] in found
    assert len(found) <= 11


def test_an_array_shows_its_first_element():
    found = rows(rp.tree(rp.normal([2, 4], [0.3, 0.4], name="x").sum()))
    assert [row[1] for row in found] == ["6.00 ± 0.50", "[2.00 ± 0.30, …] of 2"]


def test_names_stay_text_in_html():
    name = "<script>alert(1)</script>"
    page = rp.tree(rp.sqrt(rp.measured(-5, 0.1, name=name)))._repr_html_()
    assert "<script" not in page
    assert html.escape(name) in page


def test_bad_options_are_refused():
    with pytest.raises(rp.InputError, match="no method"):
        rp.tree(rp.normal(1, 1), "fast")
    with pytest.raises(rp.InputError, match="limit"):
        rp.tree(rp.normal(1, 1), limit=0)
