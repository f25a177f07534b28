"""What the readers of each kind of workbook share."""

import datetime
from typing import Any, NamedTuple


class Sheet(NamedTuple):
    """A sheet of cells. `part` is its path within an .xlsx archive, and else empty."""

    part: str
    visible: bool


def date_text(value: Any) -> str:
    """Write a date or a time, leaving out midnight."""
    midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    return str(value.date() if midnight else value)
