"""The running sums of Monte Carlo's trials, and how far their moments can be trusted."""

import math
from dataclasses import dataclass, field

import numpy as np

STANDARD_ERRORS = 4.0
"""A Gaussian needs 3.5 for 99.9 % on two figures; the rest allows for the skew of a variance."""

_FEWEST_EFFECTIVE = 300  # trials over their kurtosis; with fewer, standard errors mislead
_LARGEST = 200


def _largest(sizes: np.ndarray) -> np.ndarray:
    return np.partition(sizes, -_LARGEST)[-_LARGEST:].copy() if len(sizes) > _LARGEST else sizes


@dataclass(frozen=True, slots=True)
class RunningMoments:
    """The sums of the powers 0 to 4 of deviations, and the `largest` of their sizes.

    The sums are in a `unit` that keeps them in range; it is not finite if a deviation was not.
    """

    unit: float = 0.0
    sums: np.ndarray = field(default_factory=lambda: np.zeros(5))
    largest: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, deviations: np.ndarray) -> "RunningMoments":
        largest = _largest(np.abs(deviations))
        unit = float(largest.max(initial=0))
        d = deviations / (unit or 1)
        square = d * d
        sums = [d.size, d.sum(), square.sum(), (square * d).sum(), (square * square).sum()]
        return cls(unit, np.array(sums), largest)

    def __add__(self, other: "RunningMoments") -> "RunningMoments":
        unit = float(np.maximum(self.unit, other.unit))
        a, b = (t.sums * (t.unit / (unit or 1)) ** np.arange(5) for t in (self, other))
        return RunningMoments(unit, a + b, _largest(np.concatenate([self.largest, other.largest])))

    def moments(self) -> tuple[float, float, float]:
        """Return the mean, the standard deviation, and their error, which may be infinite."""
        n = float(self.sums[0])
        _, m, s2, s3, s4 = (self.sums / max(n, 1)).tolist()
        second, fourth = s2 - m * m, s4 - 4 * m * s3 + 6 * m * m * s2 - 3 * m**4
        if n < 2 or second <= 0:
            return m * self.unit, 0.0, math.inf
        kurtosis, std = max(fourth / second / second, 1), math.sqrt(second * n / (n - 1))
        error = math.inf
        if n / kurtosis >= _FEWEST_EFFECTIVE:
            error = STANDARD_ERRORS * std * math.sqrt(max(1, (kurtosis - 1) / 4) / n)
            error += self._unseen_variance() / (2 * std)
        return m * self.unit, std * self.unit, error * self.unit

    def _unseen_variance(self) -> float:
        """Allow for the tail beyond the trials, as a power law with Hill's exponent.

        A run that happens to miss the far tail finds too low a variance, and too low an error too.
        """
        n = float(self.sums[0])
        top = np.sort(self.largest)[-int(n / 20) :] / self.unit
        if not top[0] > 0:
            return math.inf
        exponent = float(np.log(top / top[0]).mean())
        # How far the variance is from diverging, if the exponent is three standard errors more.
        margin = 1 - 2 * exponent * (1 + 3 / math.sqrt(len(top)))
        if margin <= 0:
            return math.inf
        farthest = float(top[0] * len(top) ** exponent)
        return (farthest / margin) ** 2 / n
