"""Run a method over the elements of an array: in blocks that stay in cache, or one by one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from rodeprop._errors import DomainError, RangeError, UndefinedMomentsError
from rodeprop._methods.estimate import APPROXIMATE, EXACT, Estimate, Gathered, Origin
from rodeprop._program.notes import Note, merge_notes
from rodeprop._program.rewrite import without_zero_terms
from rodeprop._program.steps import Program
from rodeprop._progress import progress
from rodeprop._threads import in_threads, is_abandoned

Method: TypeAlias = Callable[[Program], Estimate]

BLOCK = 125_000  # smaller blocks fit the cache better, but their threads then queue for the GIL
NO_VALUE = (DomainError, RangeError, UndefinedMomentsError)
"""The errors that belong to one element, and not to the whole call."""


class Collector:
    """Gathers the estimates for parts of an array. An element that gets none is NaN."""

    def __init__(self, size: int, method: str, *, blank: bool = True) -> None:
        self.mean = np.full(size, np.nan) if blank else np.empty(size)
        self.variance = np.full(size, np.nan) if blank else np.empty(size)
        self._without_value: list[np.ndarray] = []
        self._errors: list[tuple[Any, Any]] = []
        self._parts: list[tuple[Any, Origin]] = []
        self._weakest = (-1, method)
        self._notes: list[Note] = []

    def put(self, where: Any, estimate: Estimate) -> None:
        """Store an estimate for one index, a slice, or an array of indices."""
        self.mean[where], self.variance[where] = estimate.mean, estimate.variance
        if np.size(where) and np.isfinite(estimate.mean + estimate.variance).any():
            self.describe(where, estimate)

    def describe(self, where: Any, estimate: Estimate) -> None:
        """Store all of an estimate but its moments."""
        self._errors.append((where, estimate.error))
        self._parts.append((where, estimate.origin()))
        self._weakest = max(self._weakest, (estimate.status, estimate.method))
        placed = set()
        for note in estimate.notes:
            if isinstance(where, int) and (note.node is not None or note.values):
                if note.template in placed:
                    continue  # an element counts once for each kind of note
                placed.add(note.template)
                note = replace(note, first=where)
            elif note.first is None and note.warn and isinstance(where, np.ndarray):
                note = replace(note, first=int(where[0]), count=len(where))
            elif note.first is not None and not isinstance(where, int):
                inside = note.first
                first = where.start + inside if isinstance(where, slice) else int(where[inside])
                note = replace(note, first=first)
            self._notes.append(note)

    def give_up(self, index: np.ndarray) -> None:
        """Leave some elements NaN, as they are known to have no value."""
        self._without_value.append(index)

    def unanswered(self, program: Program) -> np.ndarray:
        """Return the indices of the elements that have no moments yet, and no NaN to start from."""
        waiting = ~np.isfinite(self.mean + self.variance)
        for index in self._without_value:
            waiting[index] = False
        if waiting.any():
            for number in program.numbers():
                waiting &= np.isfinite(number)
        return np.flatnonzero(waiting)

    def estimate(self) -> Estimate:
        status, method = self._weakest
        whole = Gathered(self.mean, self.variance, max(status, EXACT), method)
        whole.notes = merge_notes(self._notes)
        whole.parts, whole.size = tuple(self._parts), len(self.mean)
        whole.merged = tuple(whole.notes)
        errors = [error for _, error in self._errors]
        if any(isinstance(e, np.ndarray) for e in errors) or len(set(errors)) > 1:
            whole.error = np.full(len(self.mean), np.inf if status == APPROXIMATE else 0.0)
            for where, error in self._errors:
                whole.error[where] = error
        elif errors:
            whole.error = errors[0]
        return whole


def one_by_one(method: Method, program: Program, indices: Any, into: Collector) -> None:
    """Run a scalar method on some elements, and leave those that have no value."""
    known: dict[tuple[float, ...], Estimate | None] = {}  # counts, above all, repeat themselves
    with progress("One by one", "elements", len(indices)) as counter:
        for i in map(int, indices):
            if is_abandoned():
                return
            element = program.element(i)
            if (numbers := tuple(element.numbers())) not in known:
                known[numbers] = None
                with suppress(*NO_VALUE):
                    known[numbers] = method(without_zero_terms(element))
            if found := known[numbers]:
                into.put(i, found)
            counter.advance()


def in_blocks(method: Method, program: Program, name: str) -> Estimate:
    """Run a method on blocks of elements, in threads, since NumPy releases the GIL."""
    assert program.size is not None
    whole = Collector(program.size, name, blank=False)

    def run(where: slice) -> Estimate:
        with np.errstate(all="ignore"):
            part = method(program.part(where))
        whole.mean[where], whole.variance[where] = part.mean, part.variance
        part.mean = part.variance = None
        counter.advance()
        return part

    slices = [slice(start, start + BLOCK) for start in range(0, program.size, BLOCK)]
    with progress("Propagating", "blocks", len(slices)) as counter:
        parts = in_threads(run, slices)
    for where, part in zip(slices, parts, strict=True):
        whole.describe(where, part)
    return whole.estimate()
