"""How closely to fit a black box, and how many calls that is worth."""

import math
from dataclasses import dataclass, field

from rodeprop._namespaces import Number

WIDENING = 2**0.5
"""A fit is also judged on scores that are so much wider, since the rest of a formula may stress
the tails, or have a pole where a loose fit would stray."""
OF_NOISE = 4.0
"""A misfit within so many times the noise is as good as it can be."""

_MOST_CALLS = 4000
_WORTH = 0.4  # the calls that a misfit is worth grow as this power of it
_AT_TOLERANCE = 16


@dataclass(frozen=True)
class Aim:
    """The rough `centre`, `spread` and `noise` of a box's result, and the tolerance of its fit."""

    centre: float
    spread: float
    noise: float
    tolerance: float
    cheapness: int
    """How many calls cost what one does that is not vectorized."""

    @property
    def goal(self) -> float:
        return self.tolerance * self.spread

    def leverage(self, values: Number, misfits: Number) -> Number:
        """Return how much more than the mean a misfit at these values can move the deviation."""
        return 1 + (abs(values - self.centre) + misfits / 2) / self.spread


@dataclass
class Patience:
    """Says whether a fit is worth more calls: not once twice as many fail to halve its misfit."""

    aim: Aim
    fewest: int
    """So many calls are spent on any fit that has not met its goal."""
    slow_start: int = 0
    """So many may pass before it gets better."""
    hopeful: float = math.inf
    """With a greater misfit it may get better all at once, as that of a wave does."""
    history: list[tuple[int, float]] = field(default_factory=list)

    def goes_on(self, calls: int, misfit: float) -> bool:
        """Note the misfit after so many calls."""
        earlier = [m for spent, m in self.history if self.slow_start <= spent <= calls / 2]
        self.history.append((calls, misfit))
        if misfit <= self.aim.goal:
            return False
        stalled = earlier and earlier[-1] / 2 < misfit < self.hopeful
        worth = _AT_TOLERANCE * (misfit / self.aim.goal) ** _WORTH * self.aim.cheapness**0.5
        return calls < min(max(0 if stalled else worth, self.fewest), _MOST_CALLS)
