"""Read a sheet of a workbook as separated text, so that one reader serves both."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from rodeprop._errors import InputError, RodepropError, require
from rodeprop._expression.notation import shown
from rodeprop._files.read.dialect import quoted
from rodeprop._files.read.source import ZIP, Source, scratch_file

LARGEST_UNPACKED = 250_000_000
"""The most bytes in a workbook's parts, once unpacked."""

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
"""The most that the format allows in a sheet."""

_MOST_CELLS = 50_000_000
_NEEDS_QUOTES = re.compile(r'[,"\t\r\n]|^\s')


class Workbook:
    """An open workbook. The values of formulas are those that the spreadsheet saved."""

    def __init__(self, name: str, file: IO[bytes], stack: ExitStack) -> None:
        self._name, self._file, self._stack = name, file, stack
        with self._refusing_damage():
            self._package: Any
            if self._is_xlsx():
                require("openpyxl", "xlsx")
                from rodeprop._files.read.xlsx import Package

                self._package = Package(file)
                stack.enter_context(self._package.archive)
            else:
                from rodeprop._files.read.calamine import Book

                self._package = Book(file)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (RodepropError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # damage can raise almost anything, a panic of Rust's too
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise InputError(
                f"{self._name} is a damaged workbook, or has a password ({shown(cause, 80)}); save "
                "it again from the spreadsheet, as .xlsx or CSV"
            ) from None

    def _is_xlsx(self) -> bool:
        """Tell the kind of workbook, and refuse an archive that is none, or is too large."""
        self._file.seek(0)
        if self._file.read(len(ZIP)) != ZIP:
            return False
        with zipfile.ZipFile(self._file) as archive:
            parts = archive.infolist()
        if (size := sum(part.file_size for part in parts)) > LARGEST_UNPACKED:
            raise InputError(
                f"{self._name} unpacks to {size / 1e6:,.0f} MB, past the limit of "
                f"{LARGEST_UNPACKED / 1e6:,.0f} MB for a workbook; save the sheet as CSV"
            )
        names = [part.filename for part in parts]
        if any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in names):
            return True
        if "content.xml" not in names:
            raise InputError(
                f"{self._name} is a zip archive, but not an .xlsx or .ods workbook; unpack it, or "
                "save the sheet as .xlsx or CSV"
            )
        return False

    def titles(self, chosen: str | int | None) -> list[str]:
        """Return the title of the `chosen` sheet, or those of all that are not hidden."""
        sheets = self._package.sheets
        titles = list(sheets)
        if not titles:
            raise InputError(f"{self._name} has no sheet of cells; it may be damaged")
        if chosen is None:
            return [title for title in titles if sheets[title].visible] or titles
        wanted = str(chosen).strip().casefold()
        named = [title for title in titles if title.strip().casefold() == wanted]
        numbered = [title for number, title in enumerate(titles, 1) if str(number) == wanted]
        if found := (named if isinstance(chosen, str) else []) or numbered:
            return found[:1]
        raise InputError(
            f"{self._name} has no sheet {chosen!r}; give --sheet the name or the number of one of "
            f"{', '.join(map(shown, titles))}"
        )

    def others(self, title: str) -> str:
        """Name the other sheets, if there are any."""
        others = [shown(other) for other in self.titles(None) if other != title]
        return f"the sheet{'s' * (len(others) > 1)} {', '.join(others)}" if others else ""

    def part(self, title: str) -> str:
        """Return a sheet's path within an .xlsx archive; empty for any other kind."""
        return str(self._package.sheets[title].part)

    def as_text(self, title: str, separator: str) -> Source:
        """Return a sheet as text, with one record for each of its rows."""
        name = f"{self._name}, sheet {shown(title)}"
        text, cells = scratch_file(self._stack), 0
        with self._refusing_damage():
            for number, row in enumerate(self._package.rows(title), 1):
                cells += len(row)
                if number > MOST_ROWS or cells > _MOST_CELLS:
                    raise InputError(
                        f"{name} is past the limit of {MOST_ROWS:,} rows or {_MOST_CELLS:,} "
                        "cells; save it as CSV"
                    )
                line = separator.join(
                    quoted(cell) if _NEEDS_QUOTES.search(cell) else cell for cell in row
                )
                text.write(f"{line.rstrip(separator)}\n".encode(errors="replace"))
        return Source(name, text, "utf-8")
