"""What to tell the user about a formula: notes, warnings, and the words of some errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from rodeprop._errors import RangeError
from rodeprop._expression.node import Expr
from rodeprop._expression.printing import describe


def named(node: Expr) -> str:
    """Return a node's formula, short enough for a message."""
    return describe(node)


def out_of_range(node: Expr) -> RangeError:
    """Return the error for moments that overflow or underflow."""
    return RangeError(
        f"the mean or the variance of {named(node)} is outside the range of floats, "
        "1e-305 to 1e308; rescale the formula or change the units"
    )


@dataclass(slots=True)
class Note:
    """A note, and a warning too if `warn` is set.

    The `template` is filled in when it is read: ``{0}`` with the formula of `node`, and the rest
    with `values`. A note on some elements of an array has the `first` of them and their `count`.
    """

    template: str
    node: Expr | None = None
    values: tuple[Any, ...] = ()
    warn: bool = False
    first: int | None = None
    count: int = 1

    def __str__(self) -> str:
        return self.template.format(self.node is not None and named(self.node), *self.values)


def merge_notes(notes: Iterable[Note]) -> list[Note]:
    """Keep one note of each kind for each node, or for all the elements that have it."""
    merged: dict[tuple[str, bool, int], Note] = {}
    for note in notes:
        key = (note.template, note.warn, id(note.node) if note.first is None else 0)
        kept = merged.setdefault(key, note)
        if kept is not note and kept.first is not None and note.first is not None:
            earliest = kept if kept.first <= note.first else note
            merged[key] = replace(earliest, count=kept.count + note.count)
    return list(merged.values())
