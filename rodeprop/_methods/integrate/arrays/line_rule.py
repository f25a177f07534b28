"""The trapezoidal rule, with nodes that crowd towards an end at which the integrand is singular.

Even nodes suit a Gaussian weight, and poles off the real axis. Towards a singular end the
distance falls double-exponentially, as in the tanh-sinh rule, so that a logarithm or a root there
does no harm.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np


class _Level(NamedTuple):
    spacing: float
    """That of the even nodes, in standard deviations."""
    step: float
    """The same in the variable in which all the nodes are even."""
    depth: float = 3.45
    """How far they go on past an end, in that variable. At most they come within 1e-13 of it."""


# The first two suit an end that is far in a tail, and so needs few digits.
_LEVELS = (
    _Level(0.86, 0.9, 2.3),
    _Level(0.84, 0.62, 3.0),
    *(_Level(0.8 * 0.78**k, 0.46 * 0.9**k) for k in range(10)),
)
LEVELS = len(_LEVELS)
THIRDS = (1 / 6, 1 / 2, 5 / 6)
"""The phases in which a rule is tried."""


class Rule(NamedTuple):
    """Nodes in (0, 1) and their weights, in columns to broadcast over lines and elements."""

    nodes: np.ndarray
    weights: np.ndarray


@lru_cache(maxsize=1024)
def line_rule(length: int, level: int, crowded: tuple[bool, bool], phase: float) -> Rule:
    """Return the rule for a piece of this length, with its nodes moved by a `phase` of a step."""
    spacing, step, depth = _LEVELS[level]
    width = length * step / spacing
    low, high = crowded
    t = np.arange(-depth * low + step * phase, width + depth * high, step)
    left, right = low * np.exp(-t), high * np.exp(t - width)
    v, stretch = t - left + right, 1 + left + right
    # A ramp from 0 to the width, whose corners are rounded at the ends that are crowded.
    x = np.logaddexp(0, v) if low else v
    slope = 1 / (1 + np.exp(-v)) if low else np.ones(len(v))
    if high:
        x, slope = x - np.logaddexp(0, v - width), slope / (1 + np.exp(v - width))
        slope *= -math.expm1(-width) if low else 1
    if high and not low:
        x = width - np.logaddexp(0, width - v)
    return Rule((x / width)[:, None, None], (step * stretch * slope / width)[:, None, None])
