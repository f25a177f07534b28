"""One stride along a branch: move the parameters, and let Newton's method catch up.

Newton's method may land on any root. It has stayed on the branch if the residuals were nearly
straight all the way: their Jacobian changed little, the first step went most of the distance, and
interval arithmetic finds no pole, wave or peak that could hide between the two ends.
"""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from rodeprop._equations.residuals import Residuals, Vector
from rodeprop._functions.function import Range
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON

# A slope that falls to 0 between two like ends has a mean of at most a third of theirs, if it is a
# parabola. That is four times the limit on the bend.
_MOST_BEND = 0.5
_MOST_CHANGE = 0.9  # in the logarithm of the determinant
MOST_ROUGHNESS = 0.5  # a third of a wave, or half the way to a pole
_ITERATIONS = 7  # enough to double the digits from the limit on the bend to the last one
_WITHIN_NOISE = 4.0
_TINY = np.finfo(float).tiny


class Stride(NamedTuple):
    """The `root` at the new parameters, or NaN, and how far it can be trusted."""

    root: list[Number]
    determinant: Number
    ratio: Number
    """Of the determinant to that at the start."""
    strain: Number
    """The larger of the bend and the change in the determinant, as a share of its limit."""
    units: list[Number]
    """The noise of each unknown, in which distances are measured."""


def length(vector: Iterable[Number], units: Vector) -> Number:
    """Return the largest entry of a vector in these units."""
    return reduce(np.maximum, (abs(x) / unit for x, unit in zip(vector, units, strict=True)))


def hull(first: Vector, second: Vector) -> list[Range]:
    """Return the box that has these two corners."""
    return [(np.fmin(x, y), np.fmax(x, y)) for x, y in zip(first, second, strict=True)]


def stride(
    residuals: Residuals, t: Vector, old: Vector, new: Vector, iterations: int = _ITERATIONS
) -> Stride:
    """Go from the root `t` at the `old` parameters to a root at the `new` ones."""
    start, noise = residuals.with_noise(t, old)
    first = residuals.tangent(t, new)
    excess = first.excess
    root = guess = [x - dx for x, dx in zip(t, excess, strict=True)]
    units = [
        (dx + _TINY) + EPSILON * (abs(x) + abs(jump))
        for x, dx, jump in zip(t, noise, excess, strict=True)
    ]
    jump = length(excess, units) + _WITHIN_NOISE / _MOST_BEND
    # Within the limit on the bend, a step of s leaves an error below s²/jump.
    enough = np.sqrt(jump)
    for turn in range(iterations):
        last = residuals.tangent(root, new)
        excess = last.excess
        root = [x - dx for x, dx in zip(root, excess, strict=True)]
        size = length(excess, units)
        going = size > enough
        if not np.any(going if turn or iterations > _ITERATIONS else going & (size < jump)):
            break
    bend = length(map(np.subtract, root, guess), units) / jump
    ratio, midway = last.determinant / start.determinant, first.determinant / start.determinant
    change = np.maximum(abs(np.log(ratio)), abs(np.log(midway)))
    strain = np.maximum(bend / _MOST_BEND, change / _MOST_CHANGE)
    if np.any(going):
        root, strain = [np.where(going, np.nan, x) for x in root], np.where(going, np.nan, strain)
    return Stride(root, last.determinant, ratio, strain, units)
