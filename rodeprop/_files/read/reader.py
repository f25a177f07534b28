"""The one reader of tables. It streams, and `Table` is what it gives when read to the end."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from io import BytesIO
from typing import IO, Any

from rodeprop._errors import InputError
from rodeprop._expression.notation import shown
from rodeprop._files.read.cells import OTHER_MARK, Notation, proves_decimal, proves_grouping
from rodeprop._files.read.columns import Column, fitting, make_columns, only
from rodeprop._files.read.guessing import guess_table
from rodeprop._files.read.layout import has_names
from rodeprop._files.read.options import Options
from rodeprop._files.read.rows import Block, Chunk, Grid, column_spans
from rodeprop._files.read.source import LONGEST_LINE, ZIP, Origin, Source, open_bytes, text_source

SAMPLE_LINES, SAMPLE_BYTES = 1200, 1 << 21
"""How much of a file's start the guesses rest on."""

_MOST_CLOSING_LINES = 50
_UNDECODED = re.compile("[\udc80-\udcff]")
_UNIT_IN_CELL = re.compile(r"[^%°±]*\d ?(%)|.*\d\)? ?(°|deg)")
_SMALL_OR_GROUPED = re.compile(r"(?<![\d.])[1-9]\d?\.\d{3}")
_HUNDREDS = re.compile(r"(?<![^\0])\s*[-−]?[1-9]\d\d\s*(?![^\0])")


class Reader:
    """An open file, what was found out about it, and its rows in chunks."""

    def __init__(
        self,
        source: Source,
        options: Options,
        wanted: Sequence[str],
        workbook: tuple[IO[bytes], str] | None = None,
    ) -> None:
        self.source, self.options, self.workbook = source, options, workbook
        sample = _sample(source, max(options.skip, options.header or 0))
        try:
            self.guess = guess_table(sample, options, wanted, workbook=bool(workbook))
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        self.head = self.guess.head
        for line in filter(None, (self.head.names, self.head.units)):
            if _UNDECODED.search(line.text):  # it could hide a unit such as °
                raise InputError(
                    f"{source.name}, line {line.number}: this is not {source.encoding} text; name "
                    "the file's encoding with --encoding, as in --encoding cp1251"
                )
        self.grid = self._grid()
        self.last_line = 0  # the last that is not empty, once the chunks have been read
        self.notes = list(self._first_notes())
        for name, unit in options.units.items():
            columns = list(self.grid.columns)
            column = self.find(name, "--unit COLUMN=UNIT")
            columns[column.index] = replace(column, unit=unit.strip())
            self.grid = replace(self.grid, columns=tuple(columns))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the open files, so that a `Table` can be copied and pickled."""
        return {
            **vars(self),
            "source": replace(self.source, file=BytesIO()),
            "workbook": self.workbook and (BytesIO(), ""),
        }

    def _grid(self) -> Grid:
        dialect, body, head = self.guess.dialect, self.guess.body, self.head
        rows = [line for line in body.weights if line.number >= head.start]
        labels = list(head.names.cells) if head.names else [""] * body.width
        # Trailing separators make columns that have neither a name nor cells.
        while len(labels) > 1 and not labels[-1]:
            if any(any(line.cells[len(labels) - 1 : len(labels)]) for line in rows):
                break
            labels.pop()
        numeric = frozenset(i for i in body.numeric if i < len(labels))
        pad = self.options.pad or bool(self.workbook)
        grid = Grid(self.source.name, dialect, make_columns(labels), numeric, pad=pad)
        if dialect.spaced:
            lines = [head.names, *rows] if head.names and not head.names.comment else rows
            spans = column_spans(dialect, [line.text for line in lines], len(labels))
            grid = replace(grid, spans=spans)
        units = list(head.units.cells) if head.units else []
        if head.units and dialect.spaced and len(units) < len(labels):
            units = grid.aligned(head.units.text) or []
            if not units:
                raise InputError(
                    f"{grid.place(head.units.number)}: these units are fewer than the columns, "
                    'and are not aligned with them; write "" for a column without one'
                )
        columns = list(make_columns(labels, units))
        for i in numeric:
            ends = [_UNIT_IN_CELL.fullmatch(row.cells[i]) for row in rows if i in row.numbers]
            if ends and ends[0] and all(ends) and not columns[i].unit:
                columns[i] = replace(columns[i], unit=ends[0][1] or ends[0][2])
        return replace(grid, columns=tuple(columns))

    def _first_notes(self) -> Iterator[str]:
        if self.source.guessed:
            yield f"The encoding was taken to be {self.source.encoding}; --encoding names another."
        head = self.head
        if not head.names:
            yield f"There is no header, and the rows start on line {head.start}."
        elif any(
            # Either could have been a row, or a header over a row of damaged cells.
            (
                line.is_data
                and line.number < head.names.number
                and (not line.labelled or (self.guess.body.labelled and self.guess.body.fits(line)))
            )
            or (
                line.number == head.names.number - 1
                and len(line.cells) == len(head.names.cells)
                and line.is_words
                and not line.comment
            )
            for line in self.guess.lines
        ):
            yield f"Line {head.names.number} was taken for the header; --header names another."
        if head.units:
            yield f"Line {head.units.number} was taken for units."
        for line in head.remarks:
            yield f"Line {line.number} was taken for remarks on the columns."

    def find(self, name: str, flag: str) -> Column:
        """Return the column of a name or a number. An error says that `flag` chooses one."""
        columns = self.grid.columns
        if not isinstance(name, str):
            raise InputError(f"a column is a name, or a number as text such as '2', not {name!r}")
        if found := fitting(columns, name):
            try:
                return only(found, shown(name), flag)
            except InputError as error:
                raise InputError(f"{self.grid.name}: {error}") from None
        listed = ", ".join(shown(column.label, 30) for column in columns[:30])
        listed += f" and {len(columns) - 30:,} more" * (len(columns) > 30)
        has = (
            f"line {self.head.names.number} names" if self.head.names else "it has no header, only"
        )
        encoding = f", or --encoding if it is not {self.source.encoding}" * self.source.guessed
        raise InputError(
            f"{self.grid.name} has no column {shown(name)}: {has} {listed}. Choose one "
            f"with {flag}, or use --header LINE{encoding}"
        )

    def _records(self) -> Iterator[Chunk]:
        """Yield every record of the file. In a workbook, each counts as one line."""
        dialect, number = self.grid.dialect, 1
        lines: list[str] = []
        batches = self.source.lines()
        while (batch := next(batches, None)) or lines:
            lines += batch or []
            if '"' not in "".join(lines) or not any(line.count('"') % 2 for line in lines):
                yield Chunk(lines, range(number, number + len(lines)))
                number, lines = number + len(lines), []
                continue
            records, numbers, index = [], [], 0
            while index < len(lines):
                length = dialect.record_length(lines, index)
                if length is None and number >= self.head.start:
                    if batch and sum(map(len, lines[index:])) < LONGEST_LINE:
                        break  # it may close in the next batch
                    raise InputError(
                        f"{self.grid.place(number)}: a quote opens in {shown(lines[index].strip())}"
                        " and is not closed at the end of a cell; close it, or remove it"
                    )
                length = length or 1
                records.append("".join(lines[index : index + length]))
                numbers.append(number)
                index, number = index + length, number + (1 if self.workbook else length)
            yield Chunk(records, numbers)
            lines = lines[index:]

    def preamble(self) -> Chunk:
        """Return the records above the first row."""
        records: list[str] = []
        lines: list[int] = []
        for chunk in self._records():
            for record, line in zip(chunk.records, chunk.lines, strict=True):
                if line >= self.head.start:
                    return Chunk(records, lines)
                records.append(record)
                lines.append(line)
        return Chunk(records, lines)

    def chunks(self) -> Iterator[Chunk]:
        """Yield the records from the first row on. Each waits until it is known not to be last."""
        skip_end = self.options.skip_end
        held = Chunk([], [])
        for chunk in self._records():
            if chunk.lines and chunk.lines[0] < self.head.start:
                above = sum(line < self.head.start for line in chunk.lines)
                chunk = Chunk(chunk.records[above:], chunk.lines[above:])
            if held.records and len(chunk.records) > (skip_end or 0) + _MOST_CLOSING_LINES:
                yield held
                held = chunk
            elif held.records:
                held = Chunk(held.records + chunk.records, [*held.lines, *chunk.lines])
            else:
                held = chunk
        end = len(held.records)
        while end and not any(self.grid.dialect.split(held.records[end - 1])):
            end -= 1
        self.last_line = held.lines[end - 1] if end else 0
        if skip_end is None:
            closing = self.grid.closing(held.records)
        else:
            closing = len(held.records) - max(end - skip_end, 0) if skip_end else 0
        if closing and skip_end is None:
            self._note(
                f"The table ends above line {held.lines[-closing]}, "
                f"{shown(held.records[-closing].strip(), 40)}; --skip-end 0 reads on."
            )
        yield replace(held, closing=closing)

    def _note(self, note: str) -> None:
        self.notes += [note] * (note not in self.notes)

    def blocks(self) -> Iterator[Block]:
        """Yield the rows, cut into cells."""
        return map(self.grid.cut, self.chunks())

    def notation(self, column: Column, blocks: Iterable[Block]) -> Notation:
        """Find a column's decimal mark: from the first of its cells that tell, or its neighbours'.

        If nothing tells, it is the point, and a cell such as 1,250 will be refused.
        """
        notation = Notation(unit=column.unit, missing=self.options.missing)
        if self.options.decimal:
            return replace(notation, decimal=self.options.decimal, grouped=True)
        for block in blocks:
            own = "\0".join(block.column(column.index))
            if "." in own and "," not in own and self.workbook:
                return notation
            if told := _told_by(own, notation, own=True):
                return told
            near = "\0".join("\0".join(block.column(i)) for i in self.grid.numeric)
            if told := _told_by(near, notation, own=False):
                return told
            if "." in own and "," not in near:
                return self._unproved_point(column, own, notation)
        return notation

    def _unproved_point(self, column: Column, cells: str, notation: Notation) -> Notation:
        """Take the point of 1.250 for a decimal one, unless cells such as 980 stand beside it."""
        separator = self.grid.dialect.separator
        if separator != "," and _SMALL_OR_GROUPED.search(cells) and _HUNDREDS.search(cells):
            return replace(notation, decimal=",")  # which refuses the point as ambiguous
        if separator == ";" and (cell := _SMALL_OR_GROUPED.search(cells)):
            self._note(
                f"In {column}, {cell[0]} was read with a decimal point; --decimal comma reads it "
                f"as {cell[0].replace('.', '')}."
            )
        return notation


def _told_by(text: str, notation: Notation, *, own: bool) -> Notation | None:
    """Return the marks that cells prove. A column's `own` may prove both: the commoner wins."""
    for mark in ".,":
        if proves_grouping(mark, text) and (own or not proves_decimal(OTHER_MARK[mark], text)):
            return replace(notation, decimal=mark, grouped=True)
    proved = [mark for mark in ".," if proves_decimal(mark, text)]
    if len(proved) == 1 or (proved and own):
        return replace(notation, decimal=max(proved, key=text.count))
    return None


def _sample(source: Source, skipped: int) -> list[str]:
    sample: list[str] = []
    size = 0
    for lines in source.lines():
        for line in lines:
            sample.append(line)
            size += len(line) * (len(sample) > skipped)
            if len(sample) >= skipped + SAMPLE_LINES or size > SAMPLE_BYTES:
                return sample
    return sample


@contextmanager
def open_reader(
    origin: Origin, options: Options, wanted: Sequence[str] = (), *, sheet_with_tabs: bool = False
) -> Iterator[Reader]:
    """Open a table. The `wanted` names, if they are known, help to find its header and sheet.

    A sheet's records are separated by commas, or by tabs if it is to be written out with them.
    """
    with ExitStack() as stack:
        name, file, encoding = open_bytes(origin, stack)
        head = file.read(len(ZIP))
        if not head:
            raise InputError(f"{name} is empty; save or export the table again")
        if head == ZIP:
            options = replace(options, separator="\t" if sheet_with_tabs else ",")
            yield _sheet_reader(name, file, options, wanted, stack)
            return
        if options.sheet is not None:
            raise InputError(f"{name} is text, not a workbook; leave out --sheet")
        yield Reader(text_source(name, file, encoding or options.encoding), options, wanted)


def _sheet_reader(
    name: str, file: IO[bytes], options: Options, wanted: Sequence[str], stack: ExitStack
) -> Reader:
    """Read the chosen sheet, or else the first that has a table with the wanted names."""
    from rodeprop._files.read.workbook import Workbook

    book = Workbook(name, file, stack)
    readers: list[Reader] = []
    errors: list[InputError] = []
    for title in book.titles(options.sheet):
        source = book.as_text(title, options.separator or ",")
        try:
            reader = Reader(source, options, wanted, (file, book.part(title)))
        except InputError as error:
            errors.append(error)
            continue
        if options.sheet is None and (others := book.others(title)):
            reader.notes.insert(0, f"The workbook also has {others}; --sheet chooses one.")
        if not wanted or (reader.head.names and has_names(reader.head.names, wanted)):
            return reader
        readers.append(reader)
    if not readers:
        raise errors[0]
    return readers[0]
