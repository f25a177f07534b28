"""How closely to fit a black box, and how many calls that is worth."""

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
_HOPEFUL = 0.01  # of the spread: a worse fit may be of a wave that is yet to be resolved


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
    """Says whether a fit is worth more calls. It may take `slow_start` of them to get better."""

    aim: Aim
    fewest: int
    """So many calls are spent on any fit that has not met its goal."""
    slow_start: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)

    def goes_on(self, calls: int, misfit: float) -> bool:
        """Note the misfit after so many calls."""
        aim = self.aim
        earlier = min((m for c, m in self.history if self.slow_start <= c <= calls / 2), default=0)
        self.history.append((calls, misfit))
        if misfit <= aim.goal:
            return False
        least = min(m for _, m in self.history)
        stalled = earlier and earlier / 2 < least < _HOPEFUL * aim.spread
        worth = _AT_TOLERANCE * (least / aim.goal) ** _WORTH * aim.cheapness**0.5
        return calls < min(max(0 if stalled else worth, self.fewest), _MOST_CALLS)

    def simplest(self) -> int:
        """Return the number of the first fit that was nearly as good as any."""
        least = min(misfit for _, misfit in self.history)
        return next(k for k, (_, misfit) in enumerate(self.history) if misfit <= 1.5 * least)
