""".xls and .ods workbooks. The .xls file was written by xlwt, with the cells of `ROWS`."""

import io
import shutil
import zipfile
from pathlib import Path

import pytest

import rodeprop as rp

ROWS = [
    [],
    ["", "day", "n", "L (mm)", "u_L"],
    ["", "2024-05-01", 1, 998.5, 0.5],
    ["", "2024-05-02", 2, 1001, 0.25],
    ["", "2024-05-03", 3, 0.1 + 0.2, 1],
]


def cell(value):
    if isinstance(value, str):
        kind = ' office:value-type="string"' * bool(value)
        return f"<table:table-cell{kind}><text:p>{value}</text:p></table:table-cell>"
    return f'<table:table-cell office:value-type="float" office:value="{value!r}"/>'


def write_ods(path, sheets):
    row = "<table:table-row>{}</table:table-row>".format
    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(row("".join(map(cell, cells or [""]))) for cells in rows)
        + "</table:table>"
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


@pytest.fixture(params=["xls", "ods"])
def book(request, tmp_path):
    path = tmp_path / f"runs.{request.param}"
    if request.param == "xls":
        shutil.copy(Path(__file__).parent / "books" / "runs.xls", path)
    else:
        write_ods(path, {"Cover": [["Pendulum"]], "Runs": ROWS})
    return path


def test_cells_lines_and_sheets(book):
    for table in rp.read_table(book), rp.read_table(io.BytesIO(book.read_bytes()), sheet=2):
        assert (table["L"].tolist(), table.unit("L")) == ([998.5, 1001, 0.1 + 0.2], "mm")
        assert (table.text("n"), table.text("day")[0]) == (["1", "2", "3"], "2024-05-01")
        assert table.lines == (3, 4, 5)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_results_go_to_another_file(book, tmp_path, name):
    rp.propagate_table("d = 2*L", book, tmp_path / name)
    values, stds = rp.read_table(tmp_path / name).measurements("d")
    assert (values[:2].tolist(), stds.tolist()) == ([1997, 2002], [1, 0.5, 2])


def test_it_is_never_replaced(book):
    before = book.read_bytes()
    with pytest.raises(rp.InputError, match=rf"\{book.suffix} workbook cannot be written"):
        rp.propagate_table("d = 2*L", book, book)
    assert book.read_bytes() == before


def test_damage_is_refused(book):
    with pytest.raises(rp.InputError, match="damaged workbook"):
        rp.read_table(io.BytesIO(book.read_bytes()[:600]))


def test_percentages_are_noted(tmp_path):
    write_ods(tmp_path / "a.ods", {"A": [["x", "u_x (%)"], [1, 0.05], [2, 0.05]]})
    assert "5% is read as 0.05" in rp.read_table(tmp_path / "a.ods").notes[-1]
