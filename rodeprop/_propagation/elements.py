"""Write a result's notes, and tell which status and notes belong to which elements of an array."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rodeprop._errors import AccuracyWarning, locate
from rodeprop._expression.arrays import missing, take
from rodeprop._expression.node import Expr, Shape
from rodeprop._methods.estimate import APPROXIMATE, EXACT, NUMERICAL, STATUSES, Estimate, Origin
from rodeprop._methods.result import OF_THE_WHOLE
from rodeprop._program.notes import Note, merge_notes
from rodeprop._propagation.arrays.solving import IS_NAN

_MOST_NOTES = 12
_AS_IT_IS = str.maketrans({"{": "{{", "}": "}}"})  # so that a text can serve as a template


def placed(note: Note, shape: Shape) -> AccuracyWarning:
    """Return a note's text, led by the elements that it is about."""
    text = AccuracyWarning(str(note))
    return text if note.first is None or not shape else locate(text, note.first, note.count, shape)


def written(notes: list[Note], expr: Expr, estimate: Estimate, *, chosen: bool) -> tuple[str, ...]:
    """Return the notes as text. Unless the method was `chosen`, other readings are noted too."""
    from rodeprop._propagation.two_readings import two_readings

    told = notes[:_MOST_NOTES] + ([] if chosen else two_readings(expr, estimate))
    kept = [str(placed(note, expr._shape)) for note in told]
    rest = len(notes) - _MOST_NOTES
    return (*dict.fromkeys(kept), *[f"There are {rest} more notes."] * (rest > 0))


class _Source(NamedTuple):
    """How some elements were answered. The notes are placed in the whole array."""

    status: int
    method: str
    notes: tuple[Note, ...]


def _sources(
    origin: Origin, index: np.ndarray, floor: int = EXACT, above: tuple[Note, ...] = ()
) -> Iterator[tuple[np.ndarray, _Source]]:
    """Yield elements with their source. A later entry for an element replaces an earlier."""
    notes = above + tuple(replace(note, first=_first(note, index)) for note in origin.notes)
    yield index, _Source(max(origin.status, floor), origin.method, notes)
    for where, part in origin.parts if origin.size == len(index) else ():
        yield from _sources(part, np.ravel(index[where]), max(floor, origin.floor), notes)


def _first(note: Note, index: np.ndarray) -> int | None:
    if len(index) == 1 and note.values:
        return int(index[0])
    return None if note.first is None or note.first >= len(index) else int(index[note.first])


class Elements:
    """What is known of each element of an array's estimate. Nothing is worked out until asked."""

    def __init__(self, expr: Expr, estimate: Estimate, *, chosen: bool) -> None:
        self._expr, self._estimate, self._chosen = expr, estimate, chosen

    @cached_property
    def _traced(self) -> tuple[list[_Source], np.ndarray, np.ndarray]:
        """The sources, and for each element the number of its source, and its status."""
        sources: list[_Source] = []
        owners = np.zeros(self._expr.size, np.intp)
        for index, source in _sources(self._estimate.origin(), np.arange(self._expr.size)):
            owners[index] = len(sources)
            sources.append(source)
        statuses = np.array([source.status for source in sources])[owners]
        error = self._estimate.error.reshape(-1)
        # The errors may have been widened since, or be finite where the source was not sure.
        statuses[np.isfinite(error) & ((error > 0) | (statuses == APPROXIMATE))] = NUMERICAL
        statuses[np.isinf(error)] = self._estimate.status
        return sources, owners, np.minimum(statuses, self._estimate.status)

    @cached_property
    def _failed(self) -> np.ndarray:
        """Which elements are NaN, though their inputs were not."""
        return np.ravel(np.isnan(self._estimate.mean) & ~missing(self._expr))

    def account(self, index: np.ndarray) -> tuple[Any, str, Callable[[], tuple[str, ...]]]:
        """Return the status, the method and the notes of the elements at these flat indices."""
        sources, owners, statuses = self._traced
        if not index.size:
            return STATUSES[EXACT], self._estimate.method, tuple
        weakest = index.flat[statuses[index].argmax()]
        status, method = int(statuses[weakest]), sources[owners[weakest]].method

        def notes() -> tuple[str, ...]:
            mean, variance = (x.flat[index] for x in (self._estimate.mean, self._estimate.variance))
            found = Estimate(mean, variance, status, method)
            own = merge_notes(self._notes(index.reshape(-1)))
            return written(own, take(self._expr, index), found, chosen=self._chosen)

        return STATUSES[status], method, notes

    def _notes(self, index: np.ndarray) -> Iterator[Note]:
        """Yield the notes on some elements, placed among those."""
        sources, owners, _ = self._traced
        kinds = {note.template for note in self._estimate.notes}
        order = np.argsort(owners[index], kind="stable")
        doubtful: dict[str, Note] = {}
        for group in np.split(order, np.flatnonzero(np.diff(owners[index[order]])) + 1):
            for note in sources[owners[index[group[0]]]].notes:
                if note.template not in kinds:
                    continue
                own, others = group[index[group] == note.first], group[index[group] != note.first]
                if note.template == IS_NAN:
                    others = others[self._failed[index[others]]]
                if len(own):
                    yield replace(note, first=int(own[0]), count=len(own))
                if note.first is None and not note.values:
                    yield note
                elif len(others) and (note.first is None or note.count > 1):
                    # It has one element's figures, or does not say which others it is about.
                    text = OF_THE_WHOLE.format(placed(note, self._expr._shape))
                    doubtful.setdefault(note.template, Note(text.translate(_AS_IT_IS)))
        yield from doubtful.values()
