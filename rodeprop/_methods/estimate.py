"""What a method hands back: moments, how far they can be trusted, and what to tell the user."""

import math
from dataclasses import dataclass, field

from rodeprop._namespaces import Number
from rodeprop._program.notes import Note

STATUSES = ("exact", "inverse", "numerical", "approximate")
EXACT, INVERSE, NUMERICAL, APPROXIMATE = range(4)


RIVALLED = "{0} is approximate: its error, about {1:.1g}, rivals its standard deviation."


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
