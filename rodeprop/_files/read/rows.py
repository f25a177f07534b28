"""The rows of a table: cutting a run of records into columns, and telling where the rows end."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.notation import shown
from rodeprop._files.read.cells import NO_VALUE, is_numeric, is_quantity
from rodeprop._files.read.columns import Column
from rodeprop._files.read.dialect import Dialect
from rodeprop._files.read.layout import STARTS_AS_NUMBER
from rodeprop._files.read.numbers import BadCell, Notation

_MARKER = re.compile(
    r"(?<![^\W_])(?:end|enddata|eof|eod|stop|done|finished|completed?|ende|fin|конец|кінець)"
    r"(?![^\W_])|^(?:\[.*\]|<.*>|[*$@=~/\\]+)$",
    re.IGNORECASE,
)
_ANY_UNIT = r"(?: ?[(\[].{1,20}[)\]]:?)?"
SUMMARY = re.compile(
    r"(?:mean|average|avg|median|(?:sub|grand )?totals?|sum|mittel(?:wert)?|durchschnitt|summe"
    r"|moyenne|somme|m[eé]dia|promedio|gemiddelde|średnia|průměr|среднее|середнє|ср|итого?|всего"
    r"|разом|сумм?а)(?:\.? ?(?:value|знач(?:ение|ення)?|арифметическое))?[.:]?" + _ANY_UNIT,
    re.IGNORECASE,
)
"""The label of a row that sums up those above it."""
_STATISTIC = re.compile(
    r"(?:st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)?|s\.?d|sem|sigma|σ|var(?:iance)?|n"
    r"|min(?:imum)?|max(?:imum)?|count|range|uncertainty|error|standardabweichung|stabw"
    r"|écart[- ]type|ско|погрешность|похибка|дисперсия|ст(?:андартное|\.) ?откл(?:онение)?)[.:]?"
    + _ANY_UNIT,
    re.IGNORECASE,
)
_PHRASE = re.compile(r"[^\W\d_]{2,}:? +[^\W\d_]+")

SEE_SHOW = ". rodeprop show FILE tells how the file is read"
"""The end of each refusal that may come from a wrong guess."""


@dataclass(frozen=True, slots=True)
class Chunk:
    """Records as they are in the file, the line of each, and how many at the end close it."""

    records: list[str]
    lines: Sequence[int]
    closing: int = 0


@dataclass(frozen=True, slots=True)
class Block:
    """The rows of a chunk: the `places` of their records, their lines, and their cells in a run.

    `commented` has the lines of comments that look like rows, and of remarks with no mark.
    """

    places: Sequence[int]
    lines: Sequence[int]
    cells: list[str]
    stride: int
    commented: Sequence[int] = ()

    @property
    def regular(self) -> bool:
        """Whether the rows are the chunk's first records, each written with `stride` cells."""
        return isinstance(self.places, range)

    def column(self, index: int) -> list[str]:
        return self.cells[index :: self.stride]

    def written(self, column: Column, notation: Notation) -> list[str]:
        """Return a column's cells, each with its unit if that has a column of its own."""
        cells = self.column(column.index)
        if notation.units_at is None:
            return cells
        return [
            f"{cell.strip()} {unit.strip()}" if is_numeric(cell.strip()) else cell
            for cell, unit in zip(cells, self.column(notation.units_at), strict=True)
        ]

    def row(self, index: int, width: int) -> list[str]:
        return self.cells[index * self.stride : index * self.stride + width]


@dataclass(frozen=True, slots=True)
class Grid:
    """All that is needed to read a chunk, here or in another process.

    `spans` are the places of the columns in aligned text. With `pad`, any short row ends in empty
    cells; without it, only one that lacks nothing but text.
    """

    name: str
    dialect: Dialect
    columns: tuple[Column, ...]
    numeric: frozenset[int]
    spans: tuple[tuple[int, int], ...] = ()
    pad: bool = False

    def place(self, line: int, column: Column | None = None) -> str:
        """Name a line, or a cell, for a message."""
        return f"{self.name}, line {line}" + (f", column {shown(column.label)}" if column else "")

    def cut(self, chunk: Chunk) -> Block:
        """Cut the rows of a chunk into cells, passing over comments and blank lines."""
        count, width = len(chunk.records) - chunk.closing, len(self.columns)
        while count and self.dialect.is_blank(chunk.records[count - 1]):
            count -= 1
        if count and (alike := self.dialect.split_alike(chunk.records[:count])):
            cells, stride = alike
            surplus = "".join("".join(cells[i::stride]) for i in range(width, stride))
            if stride >= width and not surplus.strip():
                return Block(range(count), chunk.lines[:count], cells, stride)
        places, cells, commented = [], [], []
        for place, record in enumerate(chunk.records[:count]):
            if (comment := self.dialect.comment(record)) is not None:
                row = self.dialect.split(comment)
                if self._has_numbers(row):
                    commented.append(chunk.lines[place])
                elif self._is_another_header(row) and not chunk.records[place - 1].strip():
                    raise InputError(
                        f"{self.place(chunk.lines[place])}: {shown(record.strip())} heads another "
                        "table; give each a file, or choose one with --header or --skip-end"
                        + SEE_SHOW
                    )
            elif not self.dialect.is_blank(record):
                row = self.dialect.split(record)
                if len(row) != width and self._is_phrase(row):
                    commented.append(chunk.lines[place])
                    continue
                cells += row if len(row) == width else self._fitted(row, record, chunk.lines[place])
                places.append(place)
        return Block(places, [chunk.lines[place] for place in places], cells, width, commented)

    def _has_numbers(self, row: list[str]) -> bool:
        return all(i < len(row) and is_quantity(row[i]) for i in self.numeric)

    def _is_phrase(self, row: list[str]) -> bool:
        """Whether a line is words where a number would start a row, as a segment's title is."""
        words = " ".join(row).split()
        alone = self.dialect.spaced or not any(row[1:])
        start = 0 in self.numeric and alone and words and not is_numeric(words[0])
        return bool(start and _PHRASE.search(" ".join(words)) and not is_numeric(words[-1]))

    def _is_another_header(self, row: list[str]) -> bool:
        labels = [column.label for column in self.columns]
        return len(row) == len(labels) > 1 and row[0] == labels[0] and row != labels

    def _fitted(self, row: list[str], record: str, line: int) -> list[str]:
        """Bring a row to the table's width, where no number can land in the wrong column."""
        width = len(self.columns)
        if len(row) < width and self.spans and "   " in record:
            row = self.aligned(record) or row
        if len(row) >= width and not any(row[width:]):
            return row[:width]
        if len(row) < width and (
            self.pad or not any(row) or len(row) > max(self.numeric, default=0)
        ):
            return row + [""] * (width - len(row))
        if len(row) < width:
            cure = "add --pad if the missing cells are the last, or --skip-end if the table is over"
        elif self.dialect.separator == ",":
            cure = "a cell with a comma, a decimal one too, needs quotes"
        else:
            cure = "correct the line, or say how to read it with --separator or --header"
        raise InputError(
            f"{self.place(line)}: {shown(record.strip())} has {counted(len(row), 'cell')} where "
            f"the table has {width}; {cure}{SEE_SHOW}"
        )

    def aligned(self, record: str) -> list[str] | None:
        """Put each cell of a line with gaps in the one column that it stands under."""
        row = [""] * sum(end <= len(record.rstrip("\r\n")) for _, end in self.spans)
        for token, cell in zip(
            self.dialect.tokens(record), self.dialect.split(record), strict=False
        ):
            under = [
                i for i, (a, b) in enumerate(self.spans) if token.start() < b and a < token.end()
            ]
            row += [""] * (max(under, default=0) + 1 - len(row))
            if len(under) != 1 or row[under[0]]:
                return None
            row[under[0]] = cell
        return row

    def closing(self, records: list[str]) -> int:
        """Count the last records that are not rows: a marker, a remark, a mean of the columns."""
        count = 0
        for back, record in enumerate(reversed(records), 1):
            row = self.dialect.split(record)
            filled = [cell for cell in row if cell]
            if not filled or self.dialect.is_blank(record) or self.dialect.comment(record):
                continue
            if STARTS_AS_NUMBER.match(filled[0]) or NO_VALUE.fullmatch(filled[0]):
                break
            if SUMMARY.fullmatch(filled[0]) or self._is_remark(row, filled):
                count = back
            elif 0 in self.numeric:  # elsewhere Std or Max may name a sample, unless a mean is near
                count = back if _STATISTIC.fullmatch(filled[0]) else count
            elif not _STATISTIC.fullmatch(filled[0]):
                break
        return count

    def _is_remark(self, row: list[str], filled: list[str]) -> bool:
        width = len(self.columns)
        if self._has_numbers(row):
            return False
        if _MARKER.search(" ".join(filled)) or filled[0].endswith((":", "=")):
            return True
        if 0 in self.numeric:
            words = self.dialect.spaced and len(row) > width and not any(map(is_numeric, row))
            return words or (width > 1 and (len(row) < width or filled == row[:1]))
        return len(row) == 1 < width and not self.pad

    def numbers(self, block: Block, column: Column, notation: Notation) -> np.ndarray:
        """Read a column of plain numbers."""
        try:
            return notation.numbers(block.written(column, notation))
        except BadCell as bad:
            raise self.refusal(block, column, bad) from None

    def refusal(self, block: Block, column: Column, bad: BadCell) -> InputError:
        """Return the error that names a cell's line, column and text."""
        text = shown(block.column(column.index)[bad.index].strip())
        problem = bad.problem.replace("--unit COLUMN=", f"--unit {column.key}=")
        return InputError(
            f"{self.place(block.lines[bad.index], column)}: {text} {problem}{SEE_SHOW}"
        )


def column_spans(dialect: Dialect, records: list[str], width: int) -> tuple[tuple[int, int], ...]:
    """Return where the columns of aligned text stand, or nothing if they run into each other."""
    full = [tokens for record in records if len(tokens := dialect.tokens(record)) == width]
    spans = tuple(
        (min(token.start() for token in column), max(token.end() for token in column))
        for column in zip(*full, strict=True)
    )
    return spans if all(left[1] <= right[0] for left, right in pairwise(spans)) else ()


def counted(count: int, noun: str) -> str:
    """Write "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def commented_note(first: Sequence[int], count: int) -> list[str]:
    """Tell of the lines among the rows that could have been rows themselves, if there are any."""
    return [
        f"{counted(count, 'line')} among the rows, from line {line}, went unread as a remark or a "
        "comment; --comment none reads rows that are marked as comments."
        for line in first[:1]
    ]
