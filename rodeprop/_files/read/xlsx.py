"""The sheets and cells of an .xlsx archive (ECMA-376, part 1, section 18), as they are shown.

`openpyxl.load_workbook` warns of all that it could not save again, and a warning can be silenced
only for the whole process. So this reads just what a table needs, with openpyxl's parts.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any

import openpyxl

from rodeprop._files.read.sheet import Sheet, date_text

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _CELL, _VALUE, _FORMULA, _INLINE = (_MAIN + tag for tag in ("row", "c", "v", "f", "is"))
_STYLES = "xl/styles.xml"


class Package:
    """An open archive, with its `sheets` by title."""

    def __init__(self, file: IO[bytes]) -> None:
        reader = openpyxl.reader.excel.ExcelReader(file, read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        self.archive, self._strings = reader.archive, reader.shared_strings
        self._epoch = reader.wb.epoch
        self._formats = self._number_formats() if _STYLES in reader.valid_files else {}
        self.sheets: dict[str, Sheet] = {}
        for sheet in reader.parser.sheets:
            link = sheet.id and reader.parser.rels[sheet.id]
            if link and link.target in reader.valid_files and "chartsheet" not in link.Type:
                self.sheets[sheet.name] = Sheet(link.target, sheet.state == "visible")

    def _number_formats(self) -> dict[int, str]:
        """Return the number format of each style."""
        styles = openpyxl.xml.functions.fromstring(self.archive.read(_STYLES))
        codes = openpyxl.styles.numbers.BUILTIN_FORMATS | {
            int(own.get("numFmtId")): own.get("formatCode")
            for own in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        return {
            index: codes.get(int(style.get("numFmtId", 0)), "")
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def rows(self, title: str) -> Iterator[list[str]]:
        """Yield each row from the first, as text. The size that a sheet states is often wrong."""
        last = 0
        with self.archive.open(self.sheets[title].part) as xml:
            for _, row in openpyxl.xml.functions.iterparse(xml):
                if row.tag != _ROW:
                    continue
                number = int(float(row.get("r", last + 1)))
                if number <= last:
                    raise ValueError(f"row {number} is stored after row {last}")
                yield from ([] for _ in range(last + 1, number))
                yield self._cells(row)
                last = number
                row.clear()

    def _cells(self, row: Any) -> list[str]:
        cells: list[str] = []
        column = 0
        for cell in row.iterfind(_CELL):
            stated = cell.get("r")
            column = openpyxl.utils.coordinate_to_tuple(stated)[1] if stated else column + 1
            cells += [""] * (column - len(cells))
            cells[column - 1] = self._text(cell)
        return cells

    def _text(self, cell: Any) -> str:
        kind, value = cell.get("t", "n"), cell.findtext(_VALUE)
        if kind == "inlineStr" and (inline := cell.find(_INLINE)) is not None:
            return str(openpyxl.cell.text.Text.from_tree(inline).content)
        if not value:  # a formula that was never calculated must not pass for an empty cell
            formula = cell.findtext(_FORMULA)
            return "" if formula is None or (kind, value) == ("str", "") else f"={formula}"
        match kind:
            case "n":
                return self._number(value, self._formats.get(int(cell.get("s") or 0), ""))
            case "s":
                return str(self._strings[int(value)])
            case "b":
                return "TRUE" if int(value) else "FALSE"
            case "d":
                return date_text(openpyxl.utils.datetime.from_ISO8601(value))
        return str(value)

    def _number(self, stored: str, code: str) -> str:
        value = float(stored) if re.search("[.eE]", stored) else int(stored)
        match _meaning(code):
            case "date" | "duration" as meaning:
                from_excel = openpyxl.utils.datetime.from_excel
                try:
                    return date_text(from_excel(value, self._epoch, meaning == "duration"))
                except (OverflowError, ValueError):
                    return "#VALUE!"
            case "percent":
                return f"{100 * value:.15g}%"
            case "degrees":
                return f"{value}°"
            case int(digits) if isinstance(value, int):
                return f"{value:0{digits}d}"
        return str(value)


@lru_cache
def _meaning(code: str) -> str | int:
    """Say what a number format shows, or to how many digits it pads an integer."""
    if openpyxl.styles.numbers.is_date_format(code):
        return "duration" if openpyxl.styles.numbers.is_timedelta_format(code) else "date"
    bare = re.sub(r'"[^"]*"|\\.', "", code)
    if "%" in bare:
        return "percent"
    if re.search(r'°"?$', code.partition(";")[0]):
        return "degrees"
    return len(bare) if re.fullmatch("0{2,30}", bare) else "number"
