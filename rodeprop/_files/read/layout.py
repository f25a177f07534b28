"""Where the table is among a file's first lines, given how they are cut into cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from rodeprop._files.read.cells import NO_VALUE, is_numeric
from rodeprop._files.read.columns import fitting, is_degrees, is_unit, make_columns
from rodeprop._files.read.dialect import Dialect

Header: TypeAlias = int | Literal[False] | None

STARTS_AS_NUMBER = re.compile(r"[-+−(]?[.,]?\d")
_NAME = re.compile(r"(?![=<>])(?:\d+/?(?! ))?\D*[^\W\d_²³]\D*|[^\W\d²³].*|[(\[].*|[°%]", re.DOTALL)
_DAMAGED_NUMBER = re.compile(r"[-+−]?\d*[.,]\d\S*")
# On a line of its own, as ~26, 26* or O.5. Beside others, 400nm is a likely name; 2θ always is.
_NEARLY_NUMBER = re.compile(
    r"(?:[~≈<>(]|(?:ca|approx)\.? |about ) ?[-+−]?\d\S*|[-+−]?(?:\d\d+|[OoIl][.,]\d+)[^\s/]{0,3}"
    r"|[-+−]?\d[*?VAKmgs]"
)
_MOST_REMARKS = 2


@dataclass(frozen=True, slots=True, eq=False)
class Line:
    """One record near the start of a file, and which of its cells hold numbers."""

    number: int
    text: str
    cells: list[str]
    numbers: frozenset[int]
    comment: bool

    @classmethod
    def read(cls, number: int, text: str, dialect: Dialect, width: int = 0) -> "Line":
        comment = dialect.comment(text)
        cells = [] if dialect.is_blank(text) else dialect.split(comment or text)
        cells += [""] * (width - len(cells))
        numbers = frozenset(i for i, cell in enumerate(cells) if is_numeric(cell))
        return cls(number, text, cells, numbers, comment is not None)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_data(self) -> bool:
        return bool(self.numbers) and not self.comment

    @property
    def labelled(self) -> bool:
        """Whether it starts with a word, as a setting does, or a row with a sample's name."""
        return not STARTS_AS_NUMBER.match(self.filled[0])

    @property
    def is_words(self) -> bool:
        """Whether it could be a row of names or of units."""
        filled = self.filled
        if self.numbers or any(map(_DAMAGED_NUMBER.fullmatch, filled)):
            return False
        if len(self.cells) == 1 and _NEARLY_NUMBER.fullmatch(self.cells[0]):
            return False
        return not all(map(NO_VALUE.fullmatch, filled))


@dataclass(frozen=True, slots=True)
class Body:
    """The rows that have the table's width, each with its weight as evidence."""

    weights: dict[Line, float]
    width: int
    numeric: frozenset[int]

    def fits(self, line: Line) -> bool:
        """Whether a line has the table's width, and no text where numbers belong."""
        return line in self.weights and all(
            i in line.numbers or not line.cells[i] for i in self.numeric
        )

    @property
    def first(self) -> Line:
        return next(filter(self.fits, self.weights), next(iter(self.weights)))

    @property
    def labelled(self) -> bool:
        return 0 not in self.numeric and any(line.labelled for line in self.weights)


@dataclass(frozen=True, slots=True)
class Head:
    """The lines of names, units and remarks, if any, and the number of the first row's line."""

    names: Line | None
    units: Line | None
    start: int
    remarks: tuple[Line, ...] = ()


def find_body(lines: Sequence[Line]) -> Body | None:
    """Find the commonest width of the lines that hold numbers.

    Settings may outnumber the readings, so a line that starts with a word counts for less, and
    for little if a line that starts with a number follows.
    """
    data = [line for line in lines if line.is_data]
    if not data:
        return None
    last = max((line.number for line in data if not line.labelled), default=0)
    weights = {
        line: 3.0 if not line.labelled else 1.0 if line.number > last else 0.1 for line in data
    }
    votes: Counter[int] = Counter()
    for line, weight in weights.items():
        votes[len(line.cells)] += round(10 * weight)
    width = votes.most_common(1)[0][0]
    weights = {line: weight for line, weight in weights.items() if len(line.cells) == width}
    if _starts_with_labels(list(weights), width):
        weights = dict.fromkeys(weights, 3.0)
    balance = [0.0] * width
    for line, weight in weights.items():
        for i, cell in enumerate(line.cells):
            if cell and not NO_VALUE.fullmatch(cell):
                balance[i] += weight if i in line.numbers else -weight
    return Body(weights, width, frozenset(i for i in range(width) if balance[i] > 0))


def _starts_with_labels(rows: list[Line], width: int) -> bool:
    """Whether the first column has labels, some like 007, and is not numbers under settings."""
    numbered = [row for row in rows if not row.labelled]
    if not numbered or not all(row.cells[0].isdigit() or not row.cells[0] for row in numbered):
        return False
    among = any(
        row.labelled and numbered[0].number < row.number < numbered[-1].number for row in rows
    )
    above = [row for row in rows if row.number < numbered[0].number]
    padded = any(row.cells[0][:1] in ("", "0") and row.cells[0] != "0" for row in numbered)
    return (
        among
        or padded
        or (bool(above) and all(len(row.numbers) > 1 for row in above) and width > 2)
    )


def find_head(
    lines: Sequence[Line], body: Body, dialect: Dialect, wanted: Sequence[str], header: Header
) -> Head:
    """Find the header. The `wanted` names settle it when the shapes of the lines mislead."""
    if header is False:
        return _headless(lines, body)
    if header is not None:
        return _headed(
            lines, next(line for line in lines if line.number >= header), body, sure=False
        )
    head = _by_shape(lines, body, dialect)
    if not wanted or (head.names and has_names(head.names, wanted)):
        return head
    named = [
        line
        for line in lines
        if line.is_words
        and len(line.filled) >= min(2, body.width)
        and (len(line.cells) == body.width or not (line.comment or dialect.spaced))
        and has_names(line, wanted)
    ]
    named = [line for line in named if line is not head.units] or named
    above = [line for line in named if line.number < body.first.number]
    return _headed(lines, above[-1] if above else named[0], body, sure=True) if named else head


def has_names(line: Line, wanted: Sequence[str]) -> bool:
    """Whether a line, as a header, has a column for each name."""
    columns = make_columns(line.cells)
    return all(fitting(columns, name) for name in wanted)


def _headed(lines: Sequence[Line], names: Line, body: Body, *, sure: bool) -> Head:
    """Take the line under the names for units if it looks so, or has words only and we are sure."""
    below = next((line for line in lines if line.number > names.number and line.filled), None)
    if below and len(below.cells) <= len(names.cells):
        words = sure and not below.comment and below.is_words and len(_over(below, body)) > 1
        if words or _is_units(below, body) or _is_units_and_settings(below, body):
            remarks = _remarks(lines, below, body)
            return Head(names, below, below.number + 1 + len(remarks), remarks)
    for line in lines:  # LabVIEW has the units among its settings
        if line.number < names.number and line.cells[:1] == ["Y_Unit_Label"]:
            return Head(names, replace(line, cells=["", *line.cells[1:]]), names.number + 1)
    return Head(names, None, names.number + 1)


def _remarks(lines: Sequence[Line], units: Line, body: Body) -> tuple[Line, ...]:
    """Return the lines of words under the units, as Origin and many loggers write them."""
    remarks: list[Line] = []
    for line in lines[lines.index(units) + 1 :][:_MOST_REMARKS]:
        if line.comment or not (line.is_words and line.labelled and len(line.cells) == body.width):
            break
        words = [cell for cell in _over(line, body) if not NO_VALUE.fullmatch(cell)]
        if len(words) < (2 if line.cells[0] else 1):  # a row with a gap or a bad cell
            break
        remarks.append(line)
    return tuple(remarks)


def _over(line: Line, body: Body) -> list[str]:
    """Return the cells that a line has over the columns of numbers, or all if it has gaps."""
    short = len(line.cells) < body.width
    cells = [cell for i, cell in enumerate(line.cells) if short or i in body.numeric]
    return [cell for cell in cells if cell not in ("", "-")]


def _is_units(line: Line, body: Body) -> bool:
    cells = _over(line, body)
    if len(line.filled) > 1 and set(line.filled) == {"-"}:
        return True
    if any(line.cells[i] != "1" for i in line.numbers):  # 1 is the unit of a pure number
        return False
    return 2 * sum(map(is_unit, cells)) > len(cells) or any(map(is_degrees, cells))


def _is_units_and_settings(line: Line, body: Body) -> bool:
    """Whether a line has units over the rows and numbers beside them, as "Sequence,Volt,0,1e-5"."""
    beside = bool(line.numbers) and min(line.numbers) > max(body.numeric, default=body.width)
    return beside and line not in body.weights and any(map(is_unit, _over(line, body)))


def _could_name(line: Line, body: Body, dialect: Dialect) -> bool:
    if not line.is_words or not any(_NAME.fullmatch(cell[:100]) for cell in line.filled):
        return False
    if dialect.spaced:
        return len(line.cells) == body.width
    reach = max(body.numeric, default=0) + 1
    if len(line.cells) < reach or (line.comment and len(line.cells) > body.width + 1):
        return False
    named = sum(bool(line.cells[i]) for i in body.numeric)
    return named == len(body.numeric) or (len(line.filled) > 1 and 2 * named >= len(body.numeric))


def _by_shape(lines: Sequence[Line], body: Body, dialect: Dialect) -> Head:
    first = _first_row(lines, body, dialect)
    above = [line for line in lines if line.number < first.number and line.filled]
    for kind in ([line for line in above if not line.comment], above):
        candidates = [line for line in kind if _could_name(line, body, dialect)]
        if not candidates:
            continue
        names = candidates[-1]
        for line in reversed(candidates[-2 - _MOST_REMARKS : -1]):
            head = _headed(lines, line, body, sure=False)
            if names in head.remarks and not _is_units(names, body):
                return head
        upper = above[max(above.index(names) - 1, 0)]
        stacked = upper in candidates and names.number == upper.number + 1
        if stacked and (_is_units(names, body) or _is_damaged_row(names, upper, body)):
            names = upper
        head = _headed(lines, names, body, sure=False)
        if not _among_settings(head, first, lines, body):
            return head
    return _headless(lines, body)


def _is_damaged_row(lower: Line, upper: Line, body: Body) -> bool:
    """Whether a line is less like a header than the one above, as "about 26" or "NaN,a" is.

    This is for a single column of numbers: with more, the row's other numbers give it away.
    """

    def likeness(line: Line) -> int:
        [cell] = _over(line, body)
        degrees = is_degrees(make_columns([cell])[0].unit)
        return degrees - bool(NO_VALUE.fullmatch(cell) or any(map(is_numeric, cell.split())))

    single = len(_over(lower, body)) == len(_over(upper, body)) == 1
    return single and len(lower.filled) <= len(upper.filled) and likeness(lower) < likeness(upper)


def _first_row(lines: Sequence[Line], body: Body, dialect: Dialect) -> Line:
    """Settings look like rows that start with a name, so there a later header wins."""
    if not body.labelled:
        return body.first
    headers = [i for i, line in enumerate(lines) if _could_name(line, body, dialect)]
    headers = [i for i in headers if not lines[i].comment]
    fresh = [i for i in headers if i and not lines[i - 1].filled]
    for i in [*fresh[:1], *headers[:1]]:
        below = [line for line in body.weights if line.number > lines[i].number]
        if below and (i == headers[0] or lines[i].cells != lines[headers[0]].cells):
            return next(filter(body.fits, below), below[0])
    return body.first


def _among_settings(head: Head, first: Line, lines: Sequence[Line], body: Body) -> bool:
    """Whether a line of words, with other lines between it and the rows, is only a setting.

    If it is not, those lines are rows, and a bad cell in them will be refused.
    """
    assert head.names
    between = [line for line in lines if head.start <= line.number < first.number]
    odd = [line for line in between if line.filled and not line.comment]
    if not odd or not all(line.labelled and not NO_VALUE.fullmatch(line.filled[0]) for line in odd):
        return False
    earlier = [line for line in lines if line.number < head.names.number and not line.comment]
    settings = sum(len(line.filled) > 1 for line in earlier[-3:])
    labels = 0 not in body.numeric
    apart = not between[-1].filled
    like_rows = all(len(line.numbers) > 1 and line in body.weights for line in odd)
    if like_rows and (labels or len(odd) < 3):
        return False
    return apart or (len(odd) + settings >= 3 and (not labels or settings > 0))


def _headless(lines: Sequence[Line], body: Body) -> Head:
    """Start at the first sound row, or at damaged rows just above it, so that they are refused."""
    above = [line for line in lines if line.number < body.first.number and not line.comment]
    start = body.first.number
    while above and above[-1].filled and not above[-1].is_words:
        line = above.pop()
        alone = not above and len(line.cells) == body.width
        if line.labelled and not alone and not NO_VALUE.fullmatch(line.filled[0]):
            break
        if not line.labelled and len(line.cells) != body.width and len(line.numbers) < 2:
            break
        start = line.number
    return Head(None, None, start)
