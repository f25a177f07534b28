"""Which mark is a column's decimal one, as its cells prove, or else its neighbours'."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from rodeprop._files.read.cells import OTHER_MARK, proves_decimal, proves_grouping
from rodeprop._files.read.columns import Column
from rodeprop._files.read.numbers import Notation
from rodeprop._files.read.rows import Block, Grid

_SMALL_OR_GROUPED = re.compile(r"(?<![\d.])[1-9]\d?\.\d{3}")
_HUNDREDS = re.compile(r"(?<![^\0])\s*[-−]?[1-9]\d\d\s*(?![^\0])")


def with_marks(
    notation: Notation,
    column: Column,
    grid: Grid,
    blocks: Iterable[Block],
    note: Callable[[str], None],
    workbook: bool,
) -> Notation:
    """Take the marks from the first block that tells.

    If none does, the point is the decimal one, and a cell such as 1,250 will be refused.
    """
    for block in blocks:
        own = "\0".join(block.column(column.index))
        if "." in own and "," not in own and workbook:
            return notation
        if told := _told_by(own, notation, own=True):
            return told
        near = "\0".join("\0".join(block.column(i)) for i in grid.numeric)
        if told := _told_by(near, notation, own=False):
            return told
        if "." not in own or "," in near:
            continue
        # The point of 1.250 is taken for a decimal one, unless cells such as 980 stand beside it.
        separator, cell = grid.dialect.separator, _SMALL_OR_GROUPED.search(own)
        if cell and separator != "," and _HUNDREDS.search(own):
            return replace(notation, decimal=",")  # which refuses the point as ambiguous
        if cell and separator == ";":
            note(
                f"In {column}, {cell[0]} was read with a decimal point; --decimal comma reads it "
                f"as {cell[0].replace('.', '')}."
            )
        break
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
