"""Write results into a workbook: into a copy of the one that was read, or into a new one."""

import math
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import IO, Any, TypeAlias
from xml.sax.saxutils import escape

import numpy as np

from rodeprop._errors import InputError, require
from rodeprop._files.propagate.uncovering import show_columns, unmerge
from rodeprop._files.read.guessing import DECLARATION
from rodeprop._files.read.reader import Reader
from rodeprop._files.read.rows import Block, Chunk, Grid, counted
from rodeprop._files.read.source import CHUNK
from rodeprop._files.read.workbook import MOST_COLUMNS, MOST_ROWS

Additions: TypeAlias = tuple[int, Sequence[float | str]]
"""A line of the table, and the cells that it gains."""

_ROW = re.compile(rb"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")
_DIMENSION = re.compile(rb"""(dimension ref=["'][A-Z]+\d+:)([A-Z]+)""")
_ROWS_START = re.compile(rb"<((?:\w+:)?)sheetData\b")
_DRAWING = re.compile(rb"<(?:\w+:)?drawing\b")
_LONGEST_TEXT = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class SheetExtender:
    """Adds cells to the rows of one sheet, and copies all else in the archive byte for byte.

    Loading and saving with openpyxl would drop charts, and the saved values of formulas.
    """

    grid: Grid

    def render(
        self, chunk: Chunk, block: Block, results: Sequence[np.ndarray]
    ) -> tuple[list[Additions], int]:
        return list(zip(block.lines, np.column_stack(results).tolist(), strict=True)), 0

    def write(
        self,
        file: IO[bytes],
        reader: Reader,
        names: Sequence[str],
        pieces: Iterable[list[Additions]],
    ) -> int:
        assert reader.workbook
        original, sheet = reader.workbook
        first = len(self.grid.columns) + 1
        columns = range(first, first + len(names))
        if columns[-1] > MOST_COLUMNS:
            raise InputError(f"{self.grid.name} has no room for more columns; write to a .csv file")
        header = [(reader.head.names.number, names)] if reader.head.names else []
        additions = chain(header, chain.from_iterable(pieces))
        try:
            with zipfile.ZipFile(original) as old, zipfile.ZipFile(file, "w") as new:
                for part in old.infolist():
                    copy = zipfile.ZipInfo(part.filename, part.date_time)
                    copy.compress_type = zipfile.ZIP_DEFLATED
                    with old.open(part) as source, new.open(copy, "w") as target:
                        if part.filename == sheet:
                            target.writelines(self._sheet(source, additions, columns, reader.notes))
                        else:
                            shutil.copyfileobj(source, target)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise InputError(
                f"{self.grid.name} is in a damaged workbook ({error}); save it again from the "
                "spreadsheet, or write to a .csv file"
            ) from None
        return 0

    def _sheet(
        self, xml: IO[bytes], additions: Iterator[Additions], columns: range, notes: list[str]
    ) -> Iterator[bytes]:
        """Yield the new XML, and add to the `notes` what it took to make the results visible."""
        number, due, written = 0, next(additions, None), bytearray(MOST_ROWS + 1)

        def extend(row: re.Match[bytes]) -> bytes:
            nonlocal number, due
            stated = _REFERENCE.search(row[2])
            number = int(stated[2]) if stated else number + 1
            if not due or due[0] != number:
                return row[0]
            cells, due = due[1], next(additions, None)
            written[number] = 1
            return self._row(row, number, cells)

        def widen(dimension: re.Match[bytes]) -> bytes:
            return dimension[1] + _letters(max(_column_number(dimension[2]), columns[-1]))

        rest = b""
        while not (start := _ROWS_START.search(rest)) and (more := xml.read(CHUNK)):
            rest += more
        if not start:
            raise self._unextendable(1)
        head, rest = rest[: start.start()], rest[start.start() :]
        shown = show_columns(head, start[1], columns)
        yield _DIMENSION.sub(widen, shown, count=1)
        while more := xml.read(CHUNK):
            end = max((row.end() for row in _ROW_END.finditer(rest)), default=0)
            yield _ROW.sub(extend, rest[:end])
            rest = rest[end:] + more
        rest = _ROW.sub(extend, rest)
        if due:
            raise self._unextendable(due[0])
        rest, undone = unmerge(rest, written, columns)
        yield rest
        place = f"columns {_letters(columns[0]).decode()} to {_letters(columns[-1]).decode()}"
        if shown != head:
            notes.append(f"The results are in {place}, which had to be unhidden or widened.")
        if undone:
            notes.append(
                f"{counted(len(undone), 'merged range')}, from {undone[0]}, would have covered "
                "results and had to be unmerged."
            )
        if _DRAWING.search(rest):
            notes.append(f"The results are in {place}, where a chart or a picture may cover them.")

    def _unextendable(self, line: int) -> InputError:
        return InputError(
            f"{self.grid.place(line)}: this sheet is stored in a way that cannot be extended; "
            "write to a .csv file"
        )

    def _row(self, row: re.Match[bytes], number: int, added: Sequence[float | str]) -> bytes:
        """Return a row with the new cells in place of any empty ones that only carry a style."""
        prefix, first = row[1], len(self.grid.columns) + 1
        before, after, column = [], [], 0
        for cell in _CELL.finditer(row[3] or b""):
            stated = _REFERENCE.search(cell[2])
            column = _column_number(stated[1]) if stated else column + 1
            if column < first:
                before.append(cell[0])
            elif column >= first + len(added):
                after.append(cell[0])
            elif re.search(rb"<(?:\w+:)?f\b", cell[0]):
                raise InputError(
                    f"{self.grid.place(number)}: the results would overwrite the formula in "
                    f"column {_letters(column).decode()}; name that column, or write to a .csv file"
                )
        for column, value in enumerate(added, first):
            start = b'<c r="%s%d"' % (_letters(column), number)
            if isinstance(value, str):
                xml = start + b' t="inlineStr"><is><t>%s</t></is></c>' % escape(value).encode()
            else:
                xml = b"" if math.isnan(value) else start + b"><v>%r</v></c>" % value
            before.append(re.sub(rb"</?", rb"\g<0>" + prefix, xml) if prefix else xml)
        attributes = re.sub(rb"""\sspans=["'][^"']*["']""", b"", row[2])
        return b"<%srow%s>%s</%srow>" % (prefix, attributes, b"".join(before + after), prefix)


@cache
def _column_number(letters: bytes) -> int:
    return int(require("openpyxl.utils", "xlsx").column_index_from_string(letters.decode()))


@cache
def _letters(column: int) -> bytes:
    return str(require("openpyxl.utils", "xlsx").get_column_letter(column)).encode()


@dataclass(frozen=True, slots=True)
class WorkbookWriter:
    """Writes a text table as a new workbook. Text is typed as text, so that none is a formula."""

    grid: Grid
    decimal: str

    def render(
        self, chunk: Chunk, block: Block, results: Sequence[np.ndarray]
    ) -> tuple[list[list[Any]], int]:
        rows = [self._cells(record) for record in chunk.records]
        width = len(self.grid.columns)
        added = np.column_stack(results).tolist()
        for row, (place, values) in enumerate(zip(block.places, added, strict=True)):
            rows[place] = [
                self._value(cell.strip(), i) for i, cell in enumerate(block.row(row, width))
            ]
            rows[place] += [None if math.isnan(value) else value for value in values]
        return rows, 0

    def _cells(self, record: str) -> list[Any]:
        dialect = self.grid.dialect
        if dialect.spaced or dialect.comment(record) is not None:
            return [record.strip("\ufeff \r\n")]
        return list(dialect.split(record))

    def _value(self, cell: str, index: int) -> str | float:
        """Make a number of a cell if nothing is lost by that: not of 007, or of a long code."""
        mark = re.escape(self.decimal)
        plain = re.fullmatch(rf"-?((?:0|[1-9]\d*)(?:{mark}\d+)?)(?:[eE][-+]\d\d?)?", cell, re.ASCII)
        if plain and index in self.grid.numeric and len(plain[1].replace(self.decimal, "")) <= 15:
            return float(cell.replace(self.decimal, "."))
        return cell

    def write(
        self,
        file: IO[bytes],
        reader: Reader,
        names: Sequence[str],
        pieces: Iterable[list[list[Any]]],
    ) -> int:
        openpyxl = require("openpyxl", "xlsx")
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()

        def typed(value: Any) -> Any:
            if not isinstance(value, str) or not value:
                return None if value == "" else value
            if len(value) > _LONGEST_TEXT:
                raise InputError(f"a cell of {self.grid.name} is too long for a workbook; use .csv")
            cell = openpyxl.cell.WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
            cell.data_type = "s"
            return cell

        rows = chain(self._above(reader, names), chain.from_iterable(pieces))
        try:
            for count, row in enumerate(rows, 1):
                if count > MOST_ROWS or len(row) > MOST_COLUMNS:
                    raise InputError(
                        f"{self.grid.name} is past a workbook's limit of {MOST_ROWS:,} rows or "
                        f"{MOST_COLUMNS:,} columns; write to a .csv file"
                    )
                sheet.append(list(map(typed, row)))
        except BaseException:
            sheet.close()  # or openpyxl complains of its open stream when it is collected
            raise
        book.save(file)
        return 0

    def _above(self, reader: Reader, names: Sequence[str]) -> Iterator[list[Any]]:
        above, head, width = reader.preamble(), reader.head, len(self.grid.columns)
        for record, line in zip(above.records, above.lines, strict=True):
            if head.names and line == head.names.number:
                yield [*head.names.cells[:width], *names]
            elif head.units and line == head.units.number:
                aligned = self.grid.aligned(record) if len(head.units.cells) < width else None
                yield list(aligned or head.units.cells)
            elif not DECLARATION.fullmatch(record):
                yield self._cells(record)
