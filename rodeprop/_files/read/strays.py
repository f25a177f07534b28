"""Rows that may not be readings: a header of numbers, a subtotal, a mean under its column.

Such a row would shift a mean or a fit in silence, since the cells that are used hold numbers. So
it is refused, until the user has said where the rows start or end.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.notation import shown
from rodeprop._files.read.cells import NO_VALUE, is_quantity
from rodeprop._files.read.columns import Column
from rodeprop._files.read.layout import STARTS_AS_NUMBER, counts_rows
from rodeprop._files.read.numbers import BadCell
from rodeprop._files.read.reader import Reader
from rodeprop._files.read.rows import SEE_SHOW, SUMMARY, Block

_FEWEST_ROWS = 3  # among fewer, any pattern may be chance
_SUMMARY_ROWS = 4
_NEARBY_ROWS = 50
_DECIMALS = re.compile(r"[.,](\d+)")


def check_rows(reader: Reader, block: Block) -> Iterator[str]:
    """Refuse a row that may not be a reading, and yield a note on one that is merely odd."""
    grid, options = reader.grid, reader.options
    firsts = [cell.strip() for cell in block.column(0)] if 0 in grid.numeric else []
    worded = [
        row
        for row, cell in enumerate(firsts)
        if not STARTS_AS_NUMBER.match(cell) and _is_text(cell, reader)
    ]
    if options.header is None and not options.skip:
        _check_start(reader, block)
    if options.skip_end is None:
        for row, column, problem in _summaries(reader, block, worded):
            cure = (
                f"{problem}. If it is not a reading, remove it, or end the table above it with "
                f"--skip-end {reader.last_line - block.lines[row] + 1}; if it is, add --skip-end 0"
            )
            raise grid.refusal(block, column, BadCell(cure, row))
    for row in worded[:1]:
        yield (
            f"Line {block.lines[row]} was read as a row, though it has {shown(firsts[row])} "
            "where the others have a number."
        )


def _is_text(cell: str, reader: Reader) -> bool:
    return bool(cell) and not (
        is_quantity(cell) or NO_VALUE.fullmatch(cell) or cell in reader.options.missing
    )


def _check_start(reader: Reader, block: Block) -> None:
    """Refuse a first row such as "wavelength,400,500", or one that numbers the columns."""
    grid, names, line = reader.grid, reader.head.names, block.lines[0]
    cells = [cell.strip() for cell in block.row(0, len(grid.columns))]
    if names:
        cure = f"add --header {names.number}, with --skip {line} if it is not a reading"
    else:
        cure = (
            f"add --header {line} if it has the names, --skip {line} to drop it, or --header none"
        )
    if not names and 0 in grid.numeric and _is_text(cells[0], reader):
        problem = f"is not a number, so this may not be a row; correct it, or {cure}"
        raise grid.refusal(block, grid.columns[0], BadCell(problem))
    counted = cells if cells[0] else cells[1:]
    if names and counts_rows(block.column(0)):
        return
    if not any(counted == [str(start + i) for i in range(len(counted))] for start in (0, 1)):
        return
    below = [block.column(column.index)[1:_NEARBY_ROWS] for column in grid.columns]
    decimal = sum(all(map(_DECIMALS.search, column)) for column in below)
    if len(block.lines) > _FEWEST_ROWS and len(cells) > 1 and decimal >= min(2, len(counted)):
        raise InputError(
            f"{grid.place(line)}: {shown(', '.join(counted))} could number the columns, or be a "
            f"reading; {cure}{SEE_SHOW}"
        )


def _summaries(
    reader: Reader, block: Block, worded: Sequence[int]
) -> Iterator[tuple[int, Column, str]]:
    """Yield each row that may sum up others, with the cell that shows it and how."""
    grid, count = reader.grid, len(block.lines)
    for column in grid.columns:
        if column.index == 0 or column.index not in grid.numeric:
            cells = [cell.strip() for cell in block.column(column.index)]
            labels = set(filter(SUMMARY.fullmatch, set(cells)))
            rows = [row for row, cell in enumerate(cells) if cell in labels]
            # Past the first column, "average" may be a grade or an instrument's mode.
            remark = len(rows) == 1 and rows[0] >= max(count - _SUMMARY_ROWS, 2)
            remark = remark and not all(cells[: rows[0]])
            if rows and (2 * len(rows) < count if column.index == 0 else remark):
                yield rows[0], column, "makes this row look like a summary"
    if worded and worded[-1] == count - 1:
        first = next(row for i, row in enumerate(worded) if count - row == len(worded) - i)
        yield first, grid.columns[0], "is not a number, so this row may be a summary"
    for row in range(max(count - _SUMMARY_ROWS, _FEWEST_ROWS), count):
        if _stands_apart(reader, block, row) and (found := _statistic(reader, block, row)):
            yield row, found[0], f"is the {found[1]} of the cells above it"


def _stands_apart(reader: Reader, block: Block, row: int) -> bool:
    """Whether a row follows a gap, lacks its first cell, or has more digits, unlike those above."""
    start = max(row - _NEARBY_ROWS, 0)
    *steps, step = np.diff(block.lines[start : row + 1]).tolist()
    *firsts, first = (cell.strip() for cell in block.column(0)[start : row + 1])
    digits = (list(map(_decimals, block.column(i)[start : row + 1])) for i in reader.grid.numeric)
    return (
        step > max(steps)
        or (all(firsts) and not first)
        or any(places[-1] > max(places[:-1]) for places in digits)
    )


def _decimals(cell: str) -> int:
    return len(match[1]) if (match := _DECIMALS.search(cell)) else 0


def _statistic(reader: Reader, block: Block, row: int) -> tuple[Column, str] | None:
    """Return a column and its statistic, if each number in a row is that of the cells above it."""
    found = []
    for column in (reader.grid.columns[i] for i in sorted(reader.grid.numeric)):
        cells = block.column(column.index)[: row + 1]
        with suppress(BadCell), np.errstate(over="ignore", invalid="ignore"):
            values = reader.notation(column, [block]).numbers(cells)
            above, value = values[:-1][~np.isnan(values[:-1])], values[-1]
            if np.isnan(value) or len(above) < _FEWEST_ROWS:
                continue
            digits = re.sub(r"\D", "", re.split("[eE]", cells[-1])[0]).lstrip("0")
            rounding = 0.51 * abs(value) / float(digits[:14] or 1)
            statistics = {"mean": above.mean(), "sum": above.sum()}
            names = [name for name, it in statistics.items() if abs(value - it) <= rounding]
            if not names:
                return None
            if np.ptp(above):  # a constant is its own mean
                found.append((column, names[0]))
    return found[0] if found else None
