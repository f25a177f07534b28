"""Rule out quickly that rounding has spoilt what the rules give."""

import numpy as np

from rodeprop._methods.rules.extremes import Extremes
from rodeprop._methods.rules.shared_inputs import Value
from rodeprop._program.floats import EPSILON
from rodeprop._program.precision import FOR_ARRAYS, allowance
from rodeprop._program.rounding import ULPS
from rodeprop._program.steps import Program

_LONG = 4000  # elements, past which the extremes are found sooner than every ratio
_HARMLESS = (FOR_ARRAYS / (4 * EPSILON)) ** 2


def narrowness(value: Value, extremes: Extremes) -> float:
    """Return mean²/variance; for an array, the greatest, or a bound on it that is harmless too."""
    if type(value.mean) is np.ndarray and value.mean.size > _LONG:
        largest = max(map(abs, extremes.both(value.mean)))
        if (bound := largest * largest / (extremes.least(value.variance) + 1e-320)) < _HARMLESS:
            return float(bound)
    ratio = value.mean * value.mean / (value.variance + 1e-320)
    return ratio if isinstance(ratio, float) else float(np.fmax.reduce(ratio, axis=None))


def may_be_spoilt(program: Program, narrowest: float, result: Value) -> bool:
    """Rule most results out at once, given the greatest `narrowness` among the steps before them.

    Rounding moves a step by ε·√narrowness of its own deviation, and the result by no larger a
    share of its deviation.
    """
    share: float = 4 * EPSILON * narrowest**0.5
    if share <= allowance(program):
        return False
    return share > FOR_ARRAYS or share > ULPS * narrowness(result, Extremes()) ** 0.5
