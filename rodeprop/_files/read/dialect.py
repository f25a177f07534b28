"""How a line of text is cut into cells, and how cells are written back."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain

from rodeprop._expression.sexagesimal import WITH_MINUTES
from rodeprop._files.read.units import KNOWN_UNIT

BOM = "\ufeff"
_LEADS = BOM + "\0"  # some loggers start a line with one of these
COMMENTS = ("#", "%", "//")
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
SEPARATOR_NAMES = {mark: name for name, mark in SEPARATORS.items()} | {"": "none"}

QUOTED = r'"(?:[^"]|"")*+"'
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[^\W\d][\w/]*[!?]|Н/Д|NV|#{3,})\s*(?:[,;\t|]|$| +[-\d])")
_RULE = re.compile(r"[ \t,;|:+]*+[-=_*~─═]{3}[-=_*~─═ \t,;|:+]*+|```\w*|\x1a")
_RULE_MARKS = ("---", "===", "***", "___", "~~~", "───", "═══", "```", "\x1a")
_REMARK = re.compile(r"(?<=[\d.)])\s++#(?:\s|$)")
_SIGN = r" ?(?:±|\+/?-) ?"
_WORD = (
    rf"{QUOTED}(?!\S)|[(\[][^()\[\]]*[)\]](?!\S)"  # quoted, or a unit
    rf"|[^\W\d][^\s(\[]*+ *(?:[(\[][^()\[\]]*[)\]](?!\S)|/ \S+)"  # a name and its unit
    rf"|{WITH_MINUTES}(?:{_SIGN}\S+)?(?!\S)"  # 75° 30′
    rf"|[-+−(]*+[\d.,]++(?:[eE][-+]?\d+)?(?:{_SIGN}\S+| \([\d.,]+\)\S*)|\S+"  # 7.5 ± 0.2
)
_TOKENS = {
    "words": re.compile(_WORD),
    "timestamps": re.compile(rf"\d{{1,4}}[-./]\d\d?[-./]\d{{1,4}} \d\d?:\S+(?: [AP]M)?|{_WORD}"),
    "phrases": re.compile(rf"{QUOTED}(?!\S)|\S+(?: \S+)*"),
    "quantities": re.compile(rf"[-+−]?[\d.,]++(?:[eE][-+]?\d+)? {KNOWN_UNIT}(?!\S)|{_WORD}"),
}
SPACINGS = tuple(_TOKENS)
"""Where spaces separate cells: any run; not in a timestamp; two or more; not before a unit."""


@dataclass(frozen=True, slots=True)
class Dialect:
    """A `separator`, which is empty for a single column, and the marks that start a comment."""

    separator: str
    comments: tuple[str, ...] = COMMENTS
    spacing: str = "words"

    @property
    def spaced(self) -> bool:
        return self.separator == " "

    def split(self, record: str) -> list[str]:
        """Return a record's cells, without quotes or padding."""
        text = record.lstrip(_LEADS).rstrip("\r\n")
        if self.spaced:
            found = _TOKENS[self.spacing].findall(self.without_remark(text))
            return list(map(_unquoted, found))
        if not self.separator:
            return [_unquoted(text.strip())]
        if '"' in text:
            try:
                return [cell.strip() for cell in next(self._reader([text]))]
            except csv.Error:  # a stray quote, or padding after a closing one
                return [_unquoted(cell.strip()) for cell in self.raw_cells(text)]
        return [cell.strip() for cell in text.split(self.separator)]

    def raw_cells(self, text: str) -> list[str]:
        """Return the cells of a separated line as they are written."""
        if '"' not in text:
            return text.split(self.separator)
        return _cell_pattern(self.separator).findall(text + self.separator)

    def tokens(self, record: str) -> list[re.Match[str]]:
        """Return the cells of a space-aligned record, with their places."""
        return list(_TOKENS[self.spacing].finditer(self.without_remark(record)))

    def without_remark(self, record: str) -> str:
        """Cut off the comment that may follow the numbers of a row that spaces separate."""
        remark = self.spaced and "#" in self.comments and "#" in record and _REMARK.search(record)
        return record[: remark.start()] if remark and '"' not in record else record

    def split_alike(self, records: list[str]) -> tuple[list[str], int] | None:
        """Return all the cells, padding and all, and the number in a record, if that is fixed.

        This is the fast way, for records among which nothing needs a closer look.
        """
        text = "".join(records)
        if any(mark in text for mark in _LEADS):
            records = [record.lstrip(_LEADS) for record in records]
            text = "".join(records)
        # One character is sought many times faster than several.
        if marks := tuple(m for m in (*self.comments, *_RULE_MARKS) if m[0] in text and m in text):
            starts = (record.lstrip(" \t,;|:+") for record in records)
            if any(start.startswith(marks) for start in starts):
                return None
        if not self.separator:
            return (records, 1) if '"' not in text and all(map(str.strip, records)) else None
        if self.spaced:
            if self.spacing != "words" or any(
                mark in text for mark in (*'"([±#°º˚', "/ ", "+-", "+/")
            ):
                return None
            rows = list(map(str.split, records))
        elif '"' in text:
            try:
                rows = list(self._reader(records))
            except csv.Error:
                return None
        else:
            counts = set(map(str.count, records, [self.separator] * len(records)))
            if len(counts) != 1 or 0 in counts:
                return None
            return self.separator.join(records).split(self.separator), counts.pop() + 1
        widths = set(map(len, rows))
        if len(widths) != 1 or 0 in widths or len(rows) != len(records):
            return None
        return list(chain.from_iterable(rows)), widths.pop()

    def _reader(self, records: list[str]) -> Iterator[list[str]]:
        return csv.reader(records, delimiter=self.separator, skipinitialspace=True, strict=True)

    def comment(self, record: str) -> str | None:
        """Return the text of a comment, or None if the record is not one."""
        text = record.lstrip(_LEADS + " ")
        for mark in self.comments:
            if text.startswith(mark) and not _SPREADSHEET_ERROR.match(text):
                return text.removeprefix(mark).lstrip(mark if len(mark) == 1 else "")
        return None

    def is_blank(self, record: str) -> bool:
        """Whether a record is empty, or a line drawn across the table."""
        text = record.lstrip(_LEADS).strip()
        return (not text and not self._parted(record)) or bool(_RULE.fullmatch(text))

    def _parted(self, record: str) -> bool:
        return self.separator == "\t" and "\t" in record

    def record_length(self, lines: list[str], start: int) -> int | None:
        """Count the lines of a record, as a quoted cell may span several. None if it never ends."""
        line = lines[start]
        if not line.count('"') % 2 or self.spaced or self.comment(line) is not None:
            return 1
        separator = self.separator or "\0"
        if not self.opens_quote(line):
            return 1
        for end in range(start + 1, len(lines)):
            if lines[end].count('"') % 2:
                text = "".join(lines[start : end + 1]).lstrip(_LEADS).rstrip("\r\n")
                cells = _cell_pattern(separator).findall(text + separator)
                spanning = [cell.strip(" ") for cell in cells if "\n" in cell or "\r" in cell]
                if all(re.fullmatch(QUOTED, cell) for cell in spanning):
                    return end + 1 - start
                break
        return None

    def opens_quote(self, line: str) -> bool:
        """Whether a cell starts with a quote that the line does not close."""
        separator = self.separator or "\0"
        cells = _cell_pattern(separator).findall(line.lstrip(_LEADS).rstrip("\r\n") + separator)
        return any(cell.lstrip().startswith('"') and cell.count('"') % 2 for cell in cells)


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf"( *{QUOTED} *|[^{mark}]*){mark}")


def _unquoted(cell: str) -> str:
    if cell.startswith('"') and re.fullmatch(QUOTED, cell):
        return cell[1:-1].replace('""', '"').strip()
    return cell


def quoted(cell: str) -> str:
    """Return a cell in quotes."""
    return '"' + cell.replace('"', '""') + '"'
