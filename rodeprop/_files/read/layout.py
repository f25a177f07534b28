"""Where the table is among a file's first lines, given how they are cut into cells."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from operator import eq

from rodeprop._files.read.cells import NO_VALUE, is_numeric, unit_of
from rodeprop._files.read.dialect import Dialect

STARTS_AS_NUMBER = re.compile(r"[-+−(]?[.,]?\d")
_DAMAGED_NUMBER = re.compile(r"[-+−]?\d*[.,]\d\S*")
# On a line of its own, as ~26, 26* or O.5. Beside others, 400nm is a likely name; 2θ always is.
_NEARLY_NUMBER = re.compile(
    r"(?:[~≈<>(]|(?:ca|approx)\.? |about ) ?[-+−]?\d\S*|[-+−]?(?:\d\d+|[OoIl][.,]\d+)[^\s/]{0,3}"
    r"|[-+−]?\d[*?VAKmgs]"
)
_LABEL = re.compile(r"\d+[A-Za-z]")  # 1A may be a sample or a current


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


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether cells run 0, 1, 2 or 1, 2, 3 and so on."""
    numbers = (map(str, count(start)) for start in (0, 1))
    return any(all(map(eq, map(str.strip, cells), run)) for run in numbers) and len(cells) > 1


def with_quantities(lines: list[Line]) -> list[Line]:
    """Count a cell such as 998 mm as a number, where its column has more of those than of numbers.

    Elsewhere it is a name, as 400nm is above its readings, or a setting.
    """
    rows = [line for line in lines if not line.comment]
    plain = Counter(i for line in rows for i in line.numbers)
    found: defaultdict[int, list[Line]] = defaultdict(list)
    for line in rows:
        for i, cell in enumerate(line.cells):
            if i not in line.numbers and STARTS_AS_NUMBER.match(cell) and unit_of(cell):
                found[i].append(line)
    more: defaultdict[Line, set[int]] = defaultdict(set)
    for i, own in found.items():
        cells = [line.cells[i] for line in own]
        units = set(map(unit_of, cells))
        letters = len(units) > 1 and max(map(len, units)) == 1  # such as grades
        labels = plain and (letters or all(map(_LABEL.fullmatch, cells)))
        for line in own if len(own) > max(plain[i], 1) and not labels else ():
            more[line].add(i)
    return [replace(one, numbers=one.numbers | more[one]) if one in more else one for one in lines]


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
