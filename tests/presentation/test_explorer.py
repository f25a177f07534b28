import ipywidgets
import pytest

import rodeprop as rp


class Page:
    """The explorer as a user meets it."""

    def __init__(self, *args):
        top, self.rows, self.result, self.messages, self.plot, self.output = rp.explore(
            *args
        ).children
        self.formula, self.method = top.children

    def controls(self, name, kind=ipywidgets.FloatSlider):
        (row,) = (row for row in self.rows.children if row.children[0].value == name)
        return [c for dial in row.children[1:] for c in dial.children if isinstance(c, kind)]

    @property
    def derivation(self):
        return "".join(output["data"]["text/markdown"] for output in self.output.outputs)


def test_the_result_the_plot_and_the_derivation_follow_the_sliders():
    page = Page("x^2", {"x": "1 ± 0.5"})
    assert r"1.2 \pm 1.1" in page.result.value
    before = bytes(page.plot.value), page.derivation
    mean, deviation = page.controls("x")
    mean.value, deviation.value = 0, 3
    assert r"9 \pm 13" in page.result.value
    assert "exact" in page.result.value
    assert bytes(page.plot.value).startswith(b"\x89PNG")
    assert bytes(page.plot.value) != before[0]
    assert page.derivation not in ("", before[1])


def test_a_mistake_shows_in_place_and_loses_no_setting():
    page = Page("x", {"x": "7 ± 0.2"})
    page.formula.value = "cos(x"
    assert "unbalanced" in page.messages.value
    assert (page.result.value, bytes(page.plot.value), page.derivation) == ("", b"", "")
    page.formula.value = "x + 0*y"
    assert r"7.00 \pm 0.20" in page.result.value
    assert (len(page.rows.children), page.messages.value) == (2, "")


def test_a_typed_number_moves_the_ends_of_its_slider():
    page = Page("x")
    mean, deviation = page.controls("x", ipywidgets.FloatText)
    mean.value = -1000
    assert page.controls("x")[0].value == -1000
    assert r"-1000.00 \pm 0.10" in page.result.value
    deviation.value = -1
    assert "0 or more" in page.messages.value


def test_a_slider_that_snaps_to_its_step_leaves_the_number_alone():
    page = Page("x", {"x": "12.3456 ± 0.5"})
    slider = page.controls("x")[0]
    slider.value = round(slider.value / slider.step) * slider.step  # as a browser does
    assert page.controls("x", ipywidgets.FloatText)[0].value == 12.3456


def test_a_warning_shows_in_place():
    assert "left out" in Page("sqrt(x)", {"x": rp.normal(0, 0.04)}).messages.value


def test_an_expression_keeps_its_distributions_and_correlations():
    a, b = rp.correlated([1, 2], [[1, 1], [1, 1]], ["a", "b"])
    assert r"1.33 \pm 0.30" in Page(b - a + rp.uniform(0, 1) ** 2).result.value


def test_any_name_of_an_expression_becomes_one_that_can_be_typed():
    named = [rp.normal(1, 1, name=name) for name in ("pi", "U (V)", "µ", "μ", "5 %", "x²")]
    page = Page(sum(named, rp.normal([1] * 3, 1, name="v").sum()))
    assert r"9.0 \pm 3.0" in page.result.value
    assert "U_V" in page.formula.value


def test_a_result_without_a_variance_still_has_its_plot():
    page = Page("1/x", {"x": "0 ± 1"})
    assert "no finite variance" in page.messages.value
    assert bytes(page.plot.value).startswith(b"\x89PNG")


def test_text_stays_text():
    page = Page("<img src=x onerror=alert(1)>")
    assert "&lt;img" in page.messages.value
    assert "<img" not in page.messages.value


def test_a_start_must_be_one_input():
    with pytest.raises(rp.InputError, match="x must start from one input"):
        rp.explore("x", {"x": 2 * rp.normal(1, 1)})
