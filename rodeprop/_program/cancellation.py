"""Find the slopes that rounding has spoilt, as that of x - sin(x) near 0, and work them again."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import TypeAlias

import numpy as np

from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.evaluate import VALUES, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import partials
from rodeprop._program.precision import precise_namespace, settled
from rodeprop._program.steps import Leaf, Program, Sum

MAGNIFIED = 64
"""Imitated rounding errors are this many times the real ones. At their real size they would
themselves be rounded away."""

Rounder: TypeAlias = Callable[[Number], Number]


def shaken(value: Number, k: int) -> Number:
    """Return a value with a magnified rounding error, which is different for each k."""
    return value * (1 + MAGNIFIED * EPSILON * math.sin(k * k + 1))


def slope_rounding(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the rounding that the slopes leave in each element's spread, and give that spread.

    The slopes are found twice, the second time with every operation shaken.
    """
    turns, (change, spread) = count(), np.zeros((2, program.size or 1))
    with np.errstate(all="ignore"):
        plain = _in_floats(program, np.float64)
        moved = _in_floats(program, lambda x: shaken(np.float64(x), next(turns)))
        for step, a, b in zip(program.steps, plain, moved, strict=True):
            if isinstance(step, Leaf):
                change += np.nan_to_num(abs(a - b) * step.scale)
                spread = np.hypot(spread, np.nan_to_num(a * step.scale))
    return change / MAGNIFIED, spread


def _in_floats(program: Program, rounded: Rounder) -> list[Number]:
    def round_step(i: int, args: list[Number], value: Number) -> Number:
        return np.float64(value) if isinstance(program.steps[i], Leaf) else rounded(value)

    return _slopes(program, run(program, VALUES, after=round_step), NUMPY, rounded)


def _slopes(program: Program, values: list[Number], m: Namespace, rounded: Rounder) -> list[Number]:
    """Accumulate as `adjoints` does, but keep what is left of parts that cancel."""
    slopes: list[Number] = [0.0] * len(values)
    slopes[program.outputs[0]] = 1.0
    for i, step in reversed(list(enumerate(program.steps))):
        for arg, slope in zip(step.args, partials(step, values, m), strict=True):
            slopes[arg] = slopes[arg] + rounded(slopes[i] * slope)
    return slopes


def precise_slopes(precise: Program, values: list[Number]) -> dict[int, float]:
    """Return the slope in each leaf, by position, of a program in mpmath's numbers."""
    slopes = _slopes(precise, values, precise_namespace(), settled)
    return {i: float(slopes[i]) for i, step in enumerate(precise.steps) if isinstance(step, Leaf)}


def with_other_offsets(precise: Program) -> Program | None:
    """Move the last bit of each offset that may be a rounded sum of constants, if there is one.

    The program is in mpmath's numbers. An offset of few bits, such as 1, is taken as it stands.
    """
    steps = [
        replace(step, offset=step.offset * (1 + EPSILON))
        if isinstance(step, Sum) and math.frexp(step.offset)[0] * 2**40 % 1
        else step
        for step in precise.steps
    ]
    changed = any(new is not old for new, old in zip(steps, precise.steps, strict=True))
    return Program(steps, precise.outputs) if changed else None
