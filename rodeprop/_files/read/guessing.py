"""Choose the dialect under which a file's first lines make the best table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rodeprop._errors import InputError
from rodeprop._expression.notation import shown
from rodeprop._files.read.cells import is_numeric
from rodeprop._files.read.dialect import (
    BOM,
    COMMENTS,
    SEPARATOR_NAMES,
    SEPARATORS,
    SPACINGS,
    Dialect,
)
from rodeprop._files.read.header import find_head, has_names, with_numbers_as_names
from rodeprop._files.read.layout import Body, Head, Line, find_body, with_quantities
from rodeprop._files.read.options import Options
from rodeprop._files.read.units import is_degrees, is_unit

DECLARATION = re.compile(rf'{BOM}?"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
"""The first line by which a file tells Excel its separator."""

_UNCUT = re.compile(r"\t|\d *; *[-+−]?\d")
_DATE_OR_TIME = re.compile(
    r"\d+([-./:])\d+\1\d+(?:[-./:T ]\d+)*Z?|\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
)


@dataclass(frozen=True, slots=True)
class Guess:
    """One way to read a file's first lines."""

    dialect: Dialect
    lines: list[Line]
    body: Body
    head: Head

    @property
    def rows(self) -> list[Line]:
        """The lines under the header that have the table's width."""
        return [line for line in self.body.weights if line.number >= self.head.start]

    @property
    def above(self) -> list[Line]:
        """The titles, settings and comments that stand above the rows, and are not the header."""
        head = self.head
        header = {line.number for line in (head.names, head.units, *head.remarks) if line}
        lines = (line for line in self.lines if line.filled and line.number < head.start)
        return [line for line in lines if line.number not in header]


def guess_table(
    sample: list[str], options: Options, wanted: Sequence[str], *, workbook: bool = False
) -> Guess:
    """Return the best reading of the first lines, and refuse them if two are as good."""
    wanted = [name for name in wanted if not name.strip().isdigit()]
    given = options.comment
    for comments in [COMMENTS, ()] if given is None else [(given,) * bool(given)]:
        guesses = [
            guess
            for dialect in _dialects(sample, options, comments)
            if (guess := _try(sample, dialect, options, wanted, workbook))
        ]
        if comments == COMMENTS and not guesses and not _numbered_with_hashes(sample):
            break
        if guesses:
            return _best(guesses, options, wanted)
    filled = [line.strip(BOM + " \t\r\n") for line in sample[options.skip :]]
    if not any(filled):
        raise InputError("there is nothing in it" + " after --skip" * bool(options.skip))
    raise InputError(
        f"no row of numbers was found; its first line is {shown(next(filter(None, filled)))}. If "
        "it has readings, say how they are written with --separator, --skip or --encoding"
    )


def _numbered_with_hashes(sample: list[str]) -> bool:
    """Whether rows are labelled #1, #2 and so on, and so are not comments."""
    return any(re.match(r"#\d+[,;\t ]", line) for line in sample)


def _dialects(sample: list[str], options: Options, comments: tuple[str, ...]) -> Iterator[Dialect]:
    """Yield the candidates, the likeliest first."""
    text = "".join(sample)
    if options.separator is not None:
        separators = [options.separator]
    elif sample and (declared := DECLARATION.fullmatch(sample[0])):
        separators = [declared[1]]
    else:
        used = text + " " * ("\t" in text)
        separators = [*(mark for mark in SEPARATORS.values() if mark in used), ""]
    for separator in separators:
        for spacing in SPACINGS if separator == " " else SPACINGS[:1]:
            yield Dialect(separator, comments, spacing)


def _try(
    sample: list[str], dialect: Dialect, options: Options, wanted: Sequence[str], workbook: bool
) -> Guess | None:
    records: list[tuple[int, str]] = []
    index = 0
    while index < len(sample):
        length = dialect.record_length(sample, index) or 1
        number = len(records) + 1 if workbook else index + 1
        records.append((number, "".join(sample[index : index + length])))
        index += length
    width = max((len(dialect.split(text)) for _, text in records), default=0) if workbook else 0
    header = options.header
    if header and not any(number >= header for number, _ in records):
        raise InputError(f"--header {header} is past its end")
    lines = [
        Line.read(number, text, dialect, width)
        for number, text in records
        if (number >= header if header else number > options.skip)
        and not (number == 1 and DECLARATION.fullmatch(text))
    ]
    lines = with_quantities(lines if header is not None else with_numbers_as_names(lines))
    body = find_body([line for line in lines if line.number > max(header or 0, options.skip)])
    if not body:
        return None
    stated = options.separator is not None or DECLARATION.fullmatch(sample[0])
    if body.width == 1 and dialect.separator and not stated:
        return None  # a single column, which has a candidate of its own
    if dialect.spacing == "quantities" and not any(
        " " in body.first.cells[i] for i in body.first.numbers
    ):
        return None
    head = find_head(lines, body, dialect, wanted, header)
    if header is not None and options.skip >= (header or 1):
        units = head.units if head.units and head.units.number <= options.skip else None
        head = replace(head, units=units, start=options.skip + 1, remarks=())
    return Guess(dialect, lines, body, head)


def _soundness(guess: Guess) -> float:
    """Weigh the rows, each by how cleanly it falls into numbers."""
    total = 0.0
    for line, weight in guess.body.weights.items():
        texts = [cell for i, cell in enumerate(line.cells) if i not in line.numbers]
        stray = sum(
            any(map(str.isdigit, cell)) for cell in texts if not _DATE_OR_TIME.fullmatch(cell)
        )
        uncut = '"' not in line.text and any(
            _UNCUT.search(cell) or (guess.dialect.spaced and cell.strip(",;|") != cell)
            for cell in texts
        )
        uncut |= guess.dialect.spaced and any(
            " " in cell and all(map(is_numeric, cell.split())) for cell in texts
        )
        share = len(line.numbers) / (len(line.numbers) + stray)
        if not guess.dialect.separator and " " in line.cells[0]:
            share *= 0.9  # 1 234 on its own is more often two numbers than one
        total += weight * share * (0.2 if uncut else 1) * (1 if guess.body.fits(line) else 0.01)
    return total


def _header_credit(guess: Guess, guesses: list[Guess], wanted: Sequence[str]) -> float:
    """Reward a header that is as wide as the rows, and one that has the wanted names."""
    names, body = guess.head.names, guess.body
    if not names:
        return 0.0
    if guess.dialect.separator:
        width = max((i + 1 for i, cell in enumerate(names.cells) if cell), default=0)
        fitting = len(names.cells) == body.width or width > max(body.numeric, default=0)
    else:  # x,y over 1,2 is two names, not one
        heads = [other.head for other in guesses if other is not guess]
        rivals = [head.names for head in heads if head.names and head.start > names.number]
        rows = [row for one in guesses if one.dialect.separator == "," for row in one.rows[:1]]
        fitting = all(map(_is_name_and_unit, rivals)) and all(
            r.number != names.number for r in rows
        )
    return 0.7 * fitting + 0.5 * bool(wanted and has_names(names, wanted))


def _is_name_and_unit(names: Line) -> bool:
    """Whether two names, as in "U, V", could be one name and its unit."""
    if len(names.cells) != 2 or not names.cells[0]:
        return False
    return is_degrees(names.cells[1]) or (", " in names.text and is_unit(names.cells[1]))


def _best(guesses: list[Guess], options: Options, wanted: Sequence[str]) -> Guess:
    """Return the reading that explains the rows and the header best, unless another does as well.

    Readings that find as many numbers in a row differ only in their text, so the first will do.
    """
    soundness = [_soundness(guess) for guess in guesses]
    scores = [
        round(sound / (max(soundness) or 1) + _header_credit(guess, guesses, wanted), 2)
        for guess, sound in zip(guesses, soundness, strict=True)
    ]
    best, *tied = (g for g, score in zip(guesses, scores, strict=True) if score == max(scores))
    for rival in tied:
        marks = best.dialect.separator, rival.dialect.separator
        counts = len(best.body.numeric), len(rival.body.numeric)
        fewer = len(rival.body.weights) < len(best.body.weights)
        if marks[0] == marks[1] or counts[0] == counts[1] or fewer:
            continue
        if marks == (",", "") and options.decimal:
            return rival if options.decimal == "," else best
        if marks == (",", ""):
            choice = (
                "one number or several; use --decimal comma for one with a decimal comma, or "
                "--separator comma for several"
            )
        else:
            one, other = (SEPARATOR_NAMES[mark] for mark in marks)
            choice = (
                f"{counts[0]} numbers or {counts[1]}; use --separator {one} for the first, or "
                f"--separator {other} for the second"
            )
        first = best.body.first
        raise InputError(f"{shown(first.text.strip())} on line {first.number} could be {choice}")
    return best
