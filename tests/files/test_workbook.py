"""Workbooks: reading a sheet, refusing a damaged one, and adding results to one."""

import datetime
import io
import re
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, InlineFont, TextBlock
from openpyxl.chart import LineChart, Reference
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import rodeprop as rp
from rodeprop._files.propagate import sheets
from rodeprop._files.read import workbook

SHEET = "xl/worksheets/sheet1.xml"


def make(**rows_by_title):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in rows_by_title.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, edit=lambda xml: xml):
    """Return a workbook as a file, with its first sheet's XML edited."""
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == SHEET else old.read(name))
    file.seek(0)
    return file


def values(path):
    return [list(row) for row in openpyxl.load_workbook(path).worksheets[0].values]


def test_reads_a_sheet_as_people_lay_it_out():
    day = datetime.datetime(2024, 5, 1)
    rows = [["Run\n7"], [], [None, "day", "theta", "y"], [None, None, "°", "V"]]
    rows += [[None, day, 5.007, "1,5"], [None, day, 0.1 + 0.25, "2,5", None, "check this"]]
    table = rp.read_table(saved(make(Data=rows)))
    assert (table["theta"].tolist(), table["y"].tolist()) == ([5.007, 0.35], [1.5, 2.5])
    assert (table.lines, table.text("day")[0]) == ((5, 6), "2024-05-01")
    assert table.in_degrees("theta")


@pytest.mark.parametrize(("sheet", "expected"), [(None, 1), ("b", 2), (3, 2), ("3", 2)])
def test_choice_of_sheet(sheet, expected):
    file = saved(make(Cover=[["Report"]], A=[["x"], [1]], B=[["x"], [2]]))
    table = rp.read_table(file, sheet=sheet)
    assert table["x"].tolist() == [expected]
    assert any("--sheet" in note for note in table.notes) == (sheet is None)


def test_a_missing_sheet_lists_those_found():
    with pytest.raises(rp.InputError, match=r"no sheet 'C'.*--sheet.*'A', 'B'"):
        rp.read_table(saved(make(A=[[1]], B=[[2]])), sheet="C")


def test_a_formula_gives_its_saved_value_and_is_refused_without_one():
    book = make(A=[["x"], [1], ["=A2*3"]])
    calculated = saved(book, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>3</v>", xml))
    assert rp.read_table(calculated)["x"].tolist() == [1, 3]
    with pytest.raises(rp.InputError, match=r"sheet 'A', line 3, column 'x': '=A2\*3'"):
        rp.read_table(saved(book))["x"]


@pytest.mark.parametrize("cell", [True, "#DIV/0!", datetime.datetime(2024, 5, 1)])
def test_what_a_spreadsheet_stores_as_a_number_but_is_none(cell):
    with pytest.raises(rp.InputError, match="line 3, column 'x'"):
        rp.read_table(saved(make(A=[["x"], [1], [cell], [2]])))["x"]


def test_an_uncertainty_shown_as_a_percentage_is_relative():
    book = make(A=[["x", "u_x"], [200, 0.05]])
    book["A"]["B2"].number_format = "0%"
    assert rp.read_table(saved(book)).measurements("x")[1].tolist() == [10]


def test_rows_past_the_stated_size_are_read():
    file = saved(make(A=[["x"], [1], [2], [3]]), lambda xml: xml.replace(b"A1:A4", b"A1:A2"))
    assert rp.read_table(file)["x"].tolist() == [1, 2, 3]


def test_reading_neither_warns_nor_touches_the_warning_filters(monkeypatch):
    book = make(A=[["x", "day"], [1, 1e12], [2, 45000]])
    book["A"]["B2"].number_format = "yyyy-mm-dd"
    unknown = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    content = saved(book, lambda xml: xml.replace(b"</worksheet>", unknown)).getvalue()
    with pytest.warns(UserWarning, match="Data Validation|marked as a date"):
        openpyxl.load_workbook(io.BytesIO(content))
    rp.read_table(io.BytesIO(content))  # imports may set filters
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        filters = list(warnings.filters)
        patch.delattr(warnings, "catch_warnings")
        with ThreadPoolExecutor(4) as pool:
            tables = list(pool.map(rp.read_table, [io.BytesIO(content) for _ in range(12)]))
        assert warnings.filters == filters
    assert [table["x"].tolist() for table in tables] == [[1, 2]] * 12


@pytest.mark.parametrize("options", [{}, {"iso_dates": True}, {"epoch": CALENDAR_MAC_1904}])
def test_each_kind_of_cell_reads_as_it_is_shown(options):
    cells = {
        "2024-05-01 12:30:00": datetime.datetime(2024, 5, 1, 12, 30),
        "2024-05-01": datetime.date(2024, 5, 1),
        "12:30:00": datetime.time(12, 30),
        "1 day, 2:00:00": datetime.timedelta(hours=26),
        "FALSE": False,
        "#N/A": "#N/A",
        "bold and plain": CellRichText(TextBlock(InlineFont(b=True), "bold"), " and plain"),
        "007": 7,
    }
    book = make(A=[["x", "note"], *([1.5, cell] for cell in cells.values())])
    book["A"]["B9"].number_format = "000"
    for name, value in options.items():
        setattr(book, name, value)
    assert list(rp.read_table(saved(book), header=1).text("note")) == list(cells)


def test_a_formula_that_gave_empty_text_is_an_empty_cell():
    book = make(A=[["x", "y"], [1, 1], [2, '=""'], [3, 3]])
    file = saved(book, lambda xml: xml.replace(b'<c r="B3"', b'<c r="B3" t="str"'))
    np.testing.assert_array_equal(rp.read_table(file)["y"], [1, np.nan, 3])


def test_damage_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 1000)
    book = make(A=[["x"], [1], [2]])
    whole = saved(book).getvalue()
    with zipfile.ZipFile(other := io.BytesIO(), "w") as archive:
        archive.writestr("readings.csv", "x\n1\n")
    entities = b'<!DOCTYPE a [<!ENTITY e "1">]><worksheet'
    for content, message in [
        (whole[: len(whole) // 2], "damaged workbook"),
        (saved(book, lambda xml: xml[:-200]).getvalue(), "damaged workbook"),
        (saved(book, lambda xml: xml.replace(b"<worksheet", entities)).getvalue(), "damaged"),
        (saved(book, lambda xml: xml.replace(b'r="3"', b'r="2000000000"')).getvalue(), "limit"),
        (saved(book, lambda xml: xml.replace(b'r="2"', b'r="4"')).getvalue(), "row 3 is stored"),
        (other.getvalue(), r"not an \.xlsx"),
    ]:
        with pytest.raises(rp.InputError, match=message):
            rp.read_table(io.BytesIO(content))


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 1_000_000)
    file = saved(make(A=[["x"], [1]]), lambda xml: xml + b" " * 2_000_000)
    with pytest.raises(rp.InputError, match="unpacks to 2 MB, past the limit of 1 MB"):
        rp.read_table(file)


def test_the_missing_extra_is_named(monkeypatch):
    file = saved(make(A=[["x"], [1]]))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(rp.MissingExtraError, match="xlsx"):
        rp.read_table(file)


ROWS = [["id", "x", "u_x"], ["007", 3, 0.25], ["=1+1", None, 0.25], ["c", 4, 0.5]]
RESULTS = [["y", "u_y"], [6, 0.5], [None, None], [8, 1]]


def with_a_text_formula():
    book = make(A=ROWS, Other=[["kept"]])
    book["A"]["A3"].data_type = "s"
    return book


in_each_spelling = pytest.mark.parametrize(
    "edit",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb'<row r="\d+"', b"<row", xml),
        lambda xml: re.sub(rb"(</?)(?=\w)", rb"\1s:", xml).replace(b"xmlns=", b"xmlns:s=", 1),
    ],
    ids=["plain", "unnumbered rows", "prefixed"],
)


@in_each_spelling
def test_a_workbook_gains_columns_and_loses_nothing(tmp_path, monkeypatch, edit):
    monkeypatch.setattr(sheets, "CHUNK", 400)
    book = with_a_text_formula()
    book["A"]["D2"].font = book["A"]["H2"].font = book["A"]["A1"].font = Font(bold=True)
    chart = LineChart()
    chart.add_data(Reference(book["A"], min_col=2, min_row=2, max_row=4))
    book["Other"].add_chart(chart)
    (path := tmp_path / "a.xlsx").write_bytes((before := saved(book, edit)).getvalue())
    rp.propagate_table("2*x", path, path)
    assert [row[:5] for row in values(path)] == [a + b for a, b in zip(ROWS, RESULTS, strict=True)]
    sheet = openpyxl.load_workbook(path)["A"]
    assert (sheet["A3"].data_type, sheet["A1"].font.b, sheet["H2"].font.b) == ("s", True, True)
    np.testing.assert_array_equal(rp.read_table(path)["y"], [6, np.nan, 8])
    with zipfile.ZipFile(before) as old, zipfile.ZipFile(path) as new:
        assert [name for name in old.namelist() if old.read(name) != new.read(name)] == [SHEET]


def extended(book, tmp_path, edit=lambda xml: xml):
    """Return the sheet with the results in its columns D and E, and the notes."""
    report = rp.propagate_table("2*x", saved(book, edit), path := tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(path)["A"]
    assert [[cell.value for cell in row] for row in sheet["D1:E4"]] == RESULTS
    return sheet, " ".join(report.notes)


@in_each_spelling
@pytest.mark.parametrize("kept", [set(), {"F1:G4", "D5:E6", "A7:H7"}])
@pytest.mark.parametrize("covering", [["D1:E4"], ["C2:D2", "E4:E4"], ["E1:E2", "D4:E4"]])
def test_no_result_is_left_under_merged_cells(tmp_path, monkeypatch, edit, covering, kept):
    monkeypatch.setattr(sheets, "CHUNK", 50)
    book = with_a_text_formula()
    for area in (*covering, *kept):
        book["A"].merge_cells(area)
    sheet, notes = extended(book, tmp_path, edit)
    assert set(map(str, sheet.merged_cells.ranges)) == kept
    assert f"{len(covering)} merged range" in notes
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:  # Excel refuses an empty list
        assert (b"mergeCells" in archive.read(SHEET)) == bool(kept)


@in_each_spelling
@pytest.mark.parametrize(("first", "last"), [("C", "F"), ("D", "XFD"), ("E", "E")])
@pytest.mark.parametrize(("hidden", "width"), [(True, 20), (False, 2)])
def test_no_result_is_left_in_a_hidden_or_narrow_column(tmp_path, edit, first, last, hidden, width):
    def layout(sheet):
        spans = sheet.column_dimensions.values()
        return [(c, s.hidden, s.width) for s in spans for c in range(s.min, s.max + 1)]

    book = with_a_text_formula()
    book["A"].column_dimensions.group(first, last, hidden=hidden)
    book["A"].column_dimensions[first].width = width
    before = layout(openpyxl.load_workbook(saved(book))["A"])
    sheet, notes = extended(book, tmp_path, edit)
    shown = (False, max(width, 9.14))
    assert layout(sheet) == [(c, *(shown if c in (4, 5) else rest)) for c, *rest in before]
    assert "columns D to E, which had to be unhidden" in notes


def test_columns_hidden_by_a_default_width_of_nothing(tmp_path):
    book = with_a_text_formula()
    book["A"].sheet_format.defaultColWidth = 0
    sheet, _ = extended(book, tmp_path)
    assert {name: span.width for name, span in sheet.column_dimensions.items()} == {
        "D": 9.14,
        "E": 9.14,
    }


def test_a_chart_beside_the_data_is_pointed_out(tmp_path):
    book = with_a_text_formula()
    assert "columns D to E" not in extended(book, tmp_path)[1]
    book["A"].add_chart(LineChart(), "D1")
    assert "columns D to E, where a chart" in extended(book, tmp_path)[1]


@pytest.mark.parametrize(("name", "mark"), [("a.csv", ","), ("a.tsv", "\t")])
def test_a_workbook_as_text(tmp_path, name, mark):
    rp.propagate_table("2*x", saved(with_a_text_formula()), tmp_path / name)
    expected = "id,x,u_x,y,u_y\n007,3,0.25,6.0,0.5\n'=1+1,,0.25,,\nc,4,0.5,8.0,1.0\n"
    assert (tmp_path / name).read_text() == expected.replace(",", mark)


def test_text_as_a_workbook(tmp_path):
    text = "id;x;u_x\n007;3;0,25\n=1+1;;0,25\nc;4;0,5\n"
    rp.propagate_table("2*x", io.StringIO(text), path := tmp_path / "a.xlsx")
    assert values(path) == [a + b for a, b in zip(ROWS, RESULTS, strict=True)]
    assert openpyxl.load_workbook(path).active["A3"].data_type == "s"


@pytest.mark.parametrize("origin", [io.StringIO("x,u_x\n1,1\nbad,1\n"), None])
def test_no_workbook_is_left_after_an_error(tmp_path, origin):
    origin = origin or saved(make(A=[["x", "u_x"], [1, 1], ["bad", 1]]))
    with pytest.raises(rp.InputError, match="line 3"):
        rp.propagate_table("2*x", origin, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_workbook_under_another_name_is_not_replaced_by_text(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(saved(with_a_text_formula()).getvalue())
    rp.propagate_table("2*x", path, path)
    assert rp.read_table(path, sheet="A")["y"][0] == 6


@pytest.mark.parametrize(
    ("style", "degrees"), [('0.0"°"', True), ("0.0\\°", True), ('0"°C"', False)]
)
def test_a_degree_sign_in_the_cells_format(style, degrees):
    book = make(A=[["a"], [40.25], [41]])
    for cell in book["A"]["A"][1:]:
        cell.number_format = style
    table = rp.read_table(saved(book))
    assert (table["a"].tolist(), table.in_degrees("a")) == ([40.25, 41], degrees)
