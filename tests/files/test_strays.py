"""Rows that may not be readings are refused, and the flag in each message settles it."""

import io
import re

import numpy as np
import pytest

import rodeprop as rp

X = [1.5, 2.7, 3.1, 4.9]  # their mean is 3.05, and their sum 12.2


def read(content, **options):
    return rp.read_table(io.StringIO(content), **options)


def rows(form):
    return "".join(form.format(i=i, x=x, half=i + 0.5) + "\n" for i, x in enumerate(X, 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\n" + rows("{x}") + "3.05\n", "is the mean"),
        ("x\n" + rows("{x}") + "\n3.0\n1.4\n\n", "is the mean"),
        ("n,x\n" + rows("{i},{x}") + ",12.2\n", "is the sum"),
        ("id,x\n" + rows("A{i},{x}") + "Keskiarvo,3.05\nHajonta,1.4\n", "is the mean"),
        ("id,x\n" + rows("A{i},{x}") + "Mean,3.0\nSpread,1.4\n,\n", "like a summary"),
        ("x,note\n" + rows("{x},") + "3.0,mean\n", "like a summary"),
        ("n,x\n" + rows("{i},{x}") + "Elapsed,12\nErrors,0\n", "may be a summary"),
    ],
)
def test_a_summary(content, message):
    with pytest.raises(rp.InputError, match=message) as refusal:
        read(content)
    count = int(re.search(r"--skip-end (\d+);", str(refusal.value))[1])
    assert read(content, skip_end=count)["x"].tolist() == X
    assert len(read(content, skip_end=0)) > len(X)


def test_a_subtotal_among_the_rows():
    with pytest.raises(rp.InputError, match=r"line 6.*'Mean'"):
        read("id,x\n" + rows("A{i},{x}") + "Mean,3.05\n" + rows("B{i},{x}") + "Mean,3.05\n")


@pytest.mark.parametrize(
    "content",
    [
        "wavelength,400,500\n" + rows("{half},{x},{x}"),
        ",0,1\n" + rows("{i},{x},{x}"),  # as pandas writes an array
        "0,1,2\n" + rows("{half},{x},{x}"),
        *[f"{cell}\n" + rows("{x}") for cell in ("1.5x", "15x", "~1.5", "O.5", "26*", "ca. 26")],
    ],
)
def test_a_first_line_that_may_be_a_header_or_a_row(content):
    with pytest.raises(rp.InputError, match=r"line 1.*--header 1.*--skip 1"):
        read(content)
    for options in {"header": 1}, {"skip": 1}:
        table = read(content, **options)
        assert table[table.names[-1]].tolist() == X
    assert len(read(content, header=False)) == len(X) + 1


def test_a_row_that_numbers_the_columns():
    content = "n,t,x\n1,2,3\n" + rows("{i},{half},{x}")
    with pytest.raises(rp.InputError, match="--header 1, with --skip 2"):
        read(content)
    assert read(content, header=1, skip=2)["x"].tolist() == X


@pytest.mark.parametrize("name", ["2θ", "2theta", "1/T", "CH1", "Run 7"])
def test_names_with_digits_are_names(name):
    assert read(f"{name}\n" + rows("{x}"))["1"].tolist() == X


def test_readings_that_happen_to_equal_their_mean_are_readings():
    rng = np.random.default_rng(0)
    for _ in range(100):
        values = rng.normal(5, 0.1, rng.integers(4, 12)).round(1)
        assert read("x\n" + "".join(f"{v}\n" for v in values))["x"].tolist() == values.tolist()


@pytest.mark.parametrize("cell", ["NaN", "inf", "n/a", "#DIV/0!", "about 352.5"])
@pytest.mark.parametrize("layout", ["{},{}\n", "{1},{0}\n"])
def test_a_bad_first_reading_beside_a_label_is_not_a_header(cell, layout):
    rows = [("bearing", "run"), (cell, "a"), ("3.25", "a"), ("10.5", "b"), ("6.5", "c")]
    text = "".join(layout.format(*row) for row in rows)
    with pytest.raises(rp.InputError, match=r"line 2, column 'bearing'.*not a number"):
        rp.read_table(io.StringIO(text))["bearing"]


def test_a_first_reading_in_full_width_digits_is_not_a_header():
    table = rp.read_table(io.StringIO("bearing,run\n－３５２．５,a\n3.25,a\n10.5,b\n"))
    assert table["bearing"].tolist() == [-352.5, 3.25, 10.5]
