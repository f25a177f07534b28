"""Change a sheet's XML so that new cells can be seen: not merged, hidden or too narrow."""

import re

from rodeprop._errors import require
from rodeprop._files.read.workbook import MOST_COLUMNS, MOST_ROWS

_NARROWEST = 7  # characters: a narrower column rounds 0.00123 or 1.2E-05 away, or shows ###
_USUAL_WIDTH = b"9.14"

_COLUMNS = re.compile(rb"(?:<(?:\w+:)?cols\b(?:[^>]*/>|.*?</(?:\w+:)?cols>)\s*)?\Z", re.DOTALL)
_COLUMN = re.compile(rb"<(?:\w+:)?col\b[^>]*>")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)["']""")
_DEFAULT_WIDTH = re.compile(rb"""\sdefaultColWidth=["']([^"']+)""")
_MERGES = re.compile(rb"<((?:\w+:)?)mergeCells\b[^>]*(?<!/)>(.*?)</\1mergeCells>", re.DOTALL)
_MERGE = re.compile(rb"""mergeCell\s[^>]*?ref=["']([^"']+)""")


def show_columns(head: bytes, prefix: bytes, columns: range) -> bytes:
    """Return the XML before a sheet's rows, with these columns shown and wide enough."""
    stated = _COLUMNS.search(head)
    assert stated  # if only as the empty place where the element belongs
    default = _DEFAULT_WIDTH.search(head)
    default_width: bytes = default[1] if default else _USUAL_WIDTH
    spans: list[dict[bytes, bytes]] = [
        dict(_ATTRIBUTE.findall(tag)) for tag in _COLUMN.findall(stated[0])
    ]
    changed = False
    for column in columns:
        own = next((s for s in spans if int(s[b"min"]) <= column <= int(s[b"max"])), {})
        width = own.get(b"width", default_width)
        narrow = float(width) < _NARROWEST
        if not narrow and own.get(b"hidden") not in (b"1", b"true"):
            continue
        if own:
            spans.remove(own)
            spans += _cut(own, int(own[b"min"]), column - 1)
            spans += _cut(own, column + 1, int(own[b"max"]))
        shown = {b"hidden": b"0", b"width": _USUAL_WIDTH if narrow else width, b"customWidth": b"1"}
        spans += _cut(own | shown, column, column)
        changed = True
    if not changed:
        return head
    tags = b"".join(
        b"<%scol %s/>" % (prefix, b" ".join(b'%s="%s"' % pair for pair in span.items()))
        for span in sorted(spans, key=lambda span: int(span[b"min"]))
    )
    return head[: stated.start()] + b"<%scols>%s</%scols>" % (prefix, tags, prefix)


def _cut(span: dict[bytes, bytes], first: int, last: int) -> list[dict[bytes, bytes]]:
    return [span | {b"min": b"%d" % first, b"max": b"%d" % last}] if first <= last else []


def unmerge(tail: bytes, written: bytearray, columns: range) -> tuple[bytes, list[str]]:
    """Return the XML after a sheet's rows without the merges over new cells, and name those.

    The new cells are in these `columns` of each row at whose number `written` is 1.
    """
    if not (merges := _MERGES.search(tail)):
        return tail, []
    boundaries = require("openpyxl.utils", "xlsx").range_boundaries
    kept, undone = [], []
    for area in _MERGE.findall(merges[2]):
        left, top, right, bottom = boundaries(area.decode())
        beside = (right or MOST_COLUMNS) < columns.start or (left or 1) >= columns.stop
        if not beside and 1 in written[top : (bottom or MOST_ROWS) + 1]:  # D:E names no rows
            undone.append(area.decode())
        else:
            kept.append(b'<%smergeCell ref="%s"/>' % (merges[1], area))
    if not undone:
        return tail, []
    name = merges[1] + b"mergeCells"
    element = b'<%s count="%d">%s</%s>' % (name, len(kept), b"".join(kept), name)
    return tail[: merges.start()] + element * bool(kept) + tail[merges.end() :], undone
