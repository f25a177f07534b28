"""The sheets and cells of .xls and .ods workbooks, by python-calamine, which sees no formats."""

from collections.abc import Iterator
from typing import IO, Any

from rodeprop._errors import require
from rodeprop._files.read.sheet import Sheet, date_text


class Book:
    """An open workbook, with its `sheets` by title."""

    def __init__(self, file: IO[bytes]) -> None:
        calamine = require("python_calamine", "xlsx")
        file.seek(0)
        self._book = calamine.CalamineWorkbook.from_filelike(file)
        self.sheets = {
            sheet.name: Sheet("", sheet.visible == calamine.SheetVisibleEnum.Visible)
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def rows(self, title: str) -> Iterator[list[str]]:
        """Yield each row from the first, as text."""
        for row in self._book.get_sheet_by_name(title).to_python(skip_empty_area=False):
            yield list(map(_text, row))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return repr(value).removesuffix(".0") if isinstance(value, float) else date_text(value)
