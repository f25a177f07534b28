"""The care that floats need where a function has a kink or levels off, as sign and erf do."""

import numpy as np

from rodeprop._methods.rules.shared_inputs import Value
from rodeprop._namespaces import Namespace, Number
from rodeprop._program.floats import SMALLEST_VARIANCE, cancels
from rodeprop._program.precision import allowance, spoilage
from rodeprop._program.steps import Apply, Program, pruned

_TINY_MEAN = 1e-140
"""Above this, a deviation whose square underflows is among the last digits of the mean."""


def levelled(m: Namespace, value: Value, x: Value) -> Number:
    """Set to 0 the variance of a function of `x` where it has underflowed, and mark the losses.

    It is a loss if the deviation could have shown in the mean, or had underflowed in `x` already.
    """
    if not m.any(lost := value.variance < SMALLEST_VARIANCE):
        return False
    value.variance = m.where(lost, 0.0, value.variance)
    value.remainder = m.where(lost, 0.0, value.remainder)
    value.slopes = {source: m.where(lost, 0.0, slope) for source, slope in value.slopes.items()}
    is_tiny = (abs(value.mean) > SMALLEST_VARIANCE) & (abs(value.mean) < _TINY_MEAN)
    return lost & (x.variance > 0) & (is_tiny | (x.variance < SMALLEST_VARIANCE))


class Flats:
    """Finds the rounding that `precision.spoilage` misses, which follows the slopes at the means.

    Such a function may have no slope there, and yet feel its argument's rounding. And its mean
    differs from its value by a tail's worth, which a later sum can lose, as in maximum(x, 5) − 5.
    """

    def __init__(self, program: Program) -> None:
        self.arguments: dict[int, Number] = {}
        """The variance of each step that places a kink or a bend."""
        self.cancelled = False
        self._program = program
        self._share: Number = 0.0

    def note_step(self, step: Apply, operands: list[Value]) -> None:
        """Keep the arguments of such a function, to be looked at if any step is narrow."""
        for k in {0, *(each.argument for each in step.function.singularities)}:
            self.arguments[step.args[k]] = operands[k].variance

    def note_sum(self, rounding: Number, total: Value) -> None:
        """Keep the share of a sum's deviation that its terms' rounding takes, where that counts."""
        if np.any(lost := cancels(rounding, total.mean, total.variance)):
            share = np.where(lost, _share(rounding, total.variance), 0.0)
            self._share = np.maximum(self._share, share * (share > allowance(self._program)))
            self.cancelled = bool(np.any(self._share))

    def spoilage(self, result: Value) -> Number:
        """Estimate the rounding of the result, as the same share of its own deviation."""
        share = self._share
        for i, variance in self.arguments.items():
            rounding = spoilage(pruned(self._program.steps, [i], self._program.size), variance)
            share = np.maximum(share, _share(rounding, variance))
        return np.nan_to_num(share * (np.sqrt(result.variance) + SMALLEST_VARIANCE))


def _share(rounding: Number, variance: Number) -> Number:
    return rounding / (np.sqrt(variance) + rounding + SMALLEST_VARIANCE)
