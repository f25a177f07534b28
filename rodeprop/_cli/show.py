"""``rodeprop show``: how a file is read."""

import argparse
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from rodeprop._cli.data import add_table_arguments, table_options
from rodeprop._cli.output import print_json
from rodeprop._errors import InputError
from rodeprop._expression.notation import shown
from rodeprop._files.read.cells import states_uncertainty
from rodeprop._files.read.columns import Column
from rodeprop._files.read.dialect import SEPARATOR_NAMES
from rodeprop._files.read.reader import Reader, open_reader
from rodeprop._files.read.rows import SEE_SHOW, counted
from rodeprop._files.table import Table

_MOST_LISTED = 40


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.epilog = "Example: rodeprop show readings.csv --header 3"
    parser.add_argument("file", metavar="FILE", help="a table; - is standard input")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_table_arguments(parser, units="it is only shown")


def run(args: argparse.Namespace) -> int:
    """Print as much as was found out, and then any refusal."""
    found: dict[str, Any] = {}
    try:
        with open_reader(args.file, table_options(args)) as reader:
            found |= _layout(reader)
            found |= _contents(reader, Table(reader))
    except InputError as error:
        found.setdefault("first_lines", getattr(error, "first_lines", []))
        raise InputError(_reason(error)) from None
    finally:
        if args.json and "file" in found:
            print_json(found)
        elif not args.json:
            for line in _text(found):
                print(line)
    return 0


def _reason(error: InputError) -> str:
    return str(error).removesuffix(SEE_SHOW)


def _layout(reader: Reader) -> dict[str, Any]:
    head, separator, text = reader.head, reader.grid.dialect.separator, not reader.workbook
    first = islice(chain.from_iterable(reader.source.lines()), head.start + 4)
    return {
        "file": reader.grid.name,
        "encoding": reader.source.encoding if text else None,
        "separator": SEPARATOR_NAMES.get(separator, separator) if text else None,
        "header": head.names and head.names.number,
        "units": head.units and head.units.number,
        "start": head.start,
        "columns": [
            {"number": column.index + 1, "name": column.name, "unit": column.unit}
            for column in reader.grid.columns
        ],
        "first_lines": [line.rstrip("\r\n") for line in first],
    }


def _contents(reader: Reader, table: Table) -> dict[str, Any]:
    head = reader.head
    used = {*table.lines, *(line.number for line in (head.names, head.units) if line)}
    columns = [
        {"number": column.index + 1, "name": name, "unit": column.unit} | _column(table, column)
        for name, column in zip(table.names, reader.grid.columns, strict=True)
    ]
    return {
        "rows": len(table),
        "start": table.lines[0],
        "end": table.lines[-1],
        "columns": columns,
        "first_lines": [],
        "passed_over": [
            {"line": line, "text": record.strip()}
            for chunk in reader.records()
            for line, record in zip(chunk.lines, chunk.records, strict=True)
            if line not in used and record.strip(" \t\r\n,;")
        ],
        "notes": table.notes,
    }


def _column(table: Table, column: Column) -> dict[str, Any]:
    """Say what a column holds, and its first and last cells as they are read."""
    reader, block = table._reader, table._block
    cells = [cell.strip() for cell in block.column(column.index) if cell.strip()]
    if not cells:
        return {"holds": "nothing"}
    if column.index not in reader.grid.numeric:
        return {"holds": "text", "first": cells[0], "last": cells[-1]}
    try:
        if states_uncertainty(cells[0]):
            holds, values = "measurements", table._measured(column).read(reader.grid, block)[0]
        else:
            holds = "row numbers" if table._is_index(column) else "numbers"
            values = table._numbers(column)
    except InputError as error:
        return {"holds": "a bad cell", "problem": _reason(error)}
    filled = values[values == values].tolist() or [None]
    empty = int((values != values).sum())
    return {"holds": holds, "first": filled[0], "last": filled[-1], "empty": empty}


def _text(found: dict[str, Any]) -> Iterator[str]:
    if "file" in found:
        rows = f"from line {found['start']}"
        if "rows" in found:
            rows = f"{found['rows']:,}, {rows} to line {found['end']}"
        facts = {key: found[key] for key in ("file", "encoding", "separator")}
        facts["header"] = f"line {found['header']}" if found["header"] else "none"
        facts |= {"units": found["units"] and f"line {found['units']}", "rows": rows}
        yield from _aligned([(key, fact) for key, fact in facts.items() if fact])
        yield ""
        heads = ("Column", "Name", "Unit", "Holds", "First", "Last")
        yield from _aligned([heads[: 6 if "rows" in found else 3], *map(_row, found["columns"])])
        yield from (column["problem"] for column in found["columns"] if "problem" in column)
    passed = [(one["line"], one["text"]) for one in found.get("passed_over", [])]
    first = list(enumerate(found.get("first_lines", []), 1))[-_MOST_LISTED:]
    for title, lines in ("Passed over", passed), ("The first lines", first):
        if lines:
            yield "\n" * ("file" in found) + title
            listed = lines[:_MOST_LISTED]
            yield from _aligned([(f"line {line}", shown(text, 80)) for line, text in listed])
        if len(lines) > _MOST_LISTED:
            yield f"and {counted(len(lines) - _MOST_LISTED, 'more line')}; --json lists them all"
    if found.get("notes"):
        yield "\n" + "\n".join(found["notes"])


def _row(column: dict[str, Any]) -> list[str]:
    holds = column.get("holds", "") + f", {column.get('empty')} empty" * bool(column.get("empty"))
    ends = [column.get("first"), column.get("last")]
    cells = [
        f"{end:.12g}" if isinstance(end, float) else shown(end, 24) if end else "" for end in ends
    ]
    return [str(column["number"]), column["name"], column["unit"], holds, *cells]


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
