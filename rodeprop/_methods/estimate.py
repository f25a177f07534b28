"""What a method hands back: moments, how far they can be trusted, and what to tell the user."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rodeprop._namespaces import Number
from rodeprop._program.notes import Note

STATUSES = ("exact", "inverse", "numerical", "approximate")
EXACT, INVERSE, NUMERICAL, APPROXIMATE = range(4)


RIVALLED = "{0} is approximate: its error, about {1:.1g}, rivals its standard deviation."


class Origin(NamedTuple):
    """How some elements got their moments. Each of the `parts` says so for some of them."""

    status: int
    method: str
    notes: tuple[Note, ...]
    parts: tuple[tuple[Any, "Origin"], ...] = ()
    size: int = 0
    """The length of the array that the parts index."""
    floor: int = EXACT
    """No part counts as better than this."""


@dataclass(slots=True)
class Estimate:
    """One method's answer. For arrays, an element that has no answer has a NaN mean."""

    mean: Number
    variance: Number
    status: int
    method: str
    error: Number = 0.0
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.status == APPROXIMATE:
            self.error = math.inf

    def origin(self) -> Origin:
        """Return all but the numbers, to keep for when an element is asked for."""
        return Origin(self.status, self.method, tuple(self.notes))


@dataclass(slots=True)
class Gathered(Estimate):
    """An array's estimate that was put together from `parts`, whose notes it has `merged`."""

    parts: tuple[tuple[Any, Origin], ...] = ()
    size: int = 0
    merged: tuple[Note, ...] = ()
    floor: int = EXACT

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
        if name == "status":  # one that is given to the whole afterwards holds for every part
            self.floor = value

    def origin(self) -> Origin:
        inherited = set(map(id, self.merged))
        own = tuple(note for note in self.notes if id(note) not in inherited)
        return Origin(self.status, self.method, own, self.parts, self.size, self.floor)
