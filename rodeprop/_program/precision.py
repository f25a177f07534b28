"""Find the results that floats have spoilt, as they do log(1 + 1e-18), and work those in mpmath."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from types import SimpleNamespace

import numpy as np

from rodeprop._namespaces import MATH, Namespace, Number, multiprecision
from rodeprop._program.differences import (
    deviation,
)
from rodeprop._program.evaluate import Values, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import adjoints
from rodeprop._program.rounding import ULPS, Rounding, typical_offset, with_noise
from rodeprop._program.steps import Leaf, Program

MOST_ELEMENTS = 10_000
"""So many elements of a block are worked again, one at a time, in a few seconds."""
VISIBLE = 1e-3
"""Rounding above this share of the deviation is never excused, even where a change in the last
bit of an input would move the result as much."""
LONG_DOUBLE = float(np.finfo(np.longdouble).eps) / EPSILON
"""The rounding of long doubles beside that of floats, which is 1 on some processors."""

_FOR_SCALARS, FOR_ARRAYS = 1e-12, 1e-8  # as for the method "exact"
_DIGITS = 350  # enough for 1 + x to keep every digit of the smallest float x


def allowance(program: Program) -> float:
    """Return the share of the deviation by which rounding may move an exact mean."""
    return _FOR_SCALARS if program.size is None else FOR_ARRAYS


def spoilage(program: Program, variance: Number) -> np.ndarray:
    """Bound the rounding of each element's moments where it matters; elsewhere give 0.

    It matters if some step has lost its last digits, the result feels that, and the last digits
    of the inputs would not have done as much.
    """
    with np.errstate(all="ignore"):
        std, found = np.sqrt(variance), np.zeros(program.size or 1)
        # Beside the means too, since a factor whose mean is 0 hides the rounding of the others.
        for point in (program, _displaced(program)):
            in_floats = point.as_type(np.float64)
            values, noises = zip(*run(in_floats, Rounding(lambda _: None)), strict=True)
            felt, of_inputs = 0.0, 0.0
            parts = zip(point.steps, values, noises, adjoints(point, values), strict=True)
            for step, value, noise, slope in parts:
                if isinstance(step, Leaf):
                    of_inputs = of_inputs + ULPS * abs(slope * value)
                else:
                    felt = np.fmax(felt, abs(slope) * noise * (noise > ULPS * abs(value)))
            excused = np.fmax(allowance(program) * std, np.fmin(of_inputs, VISIBLE * std))
            found = np.fmax(found, np.where(felt > excused, np.fmax(felt, noises[-1]), 0.0))
    return np.where(np.isfinite(found + std), found, 0.0)


def _displaced(program: Program) -> Program:
    """Move each leaf off its mean, to a point that is as exact as the mean was."""
    steps = program.steps.copy()
    for i, step in enumerate(steps):
        if isinstance(step, Leaf):
            steps[i] = replace(step, mean=step.mean + typical_offset(i) * step.scale)
    return Program(steps, program.outputs, program.size)


def precise_namespace() -> Namespace:
    """Return mpmath's numbers, with the digits to outlast any cancellation among floats."""
    return _with_quick_integrals(multiprecision(_DIGITS))


@lru_cache(maxsize=64)
def _with_quick_integrals(m: Namespace) -> Namespace:
    """Leave the normal integrals to floats. They measure spreads, which need no more digits."""

    def in_floats(integral: Callable[..., Number]) -> Callable[..., Number]:
        return lambda *args: integral(*map(float, args))

    quick = {name: in_floats(getattr(MATH, name)) for name in ("tail", "capped_tail", "owen")}
    return SimpleNamespace(**vars(m) | quick)


def precise_element(program: Program, i: int) -> Program:
    """Return one element's program in mpmath's numbers. A scalar program is its own element."""
    scalar = program if program.size is None else program.element(i)
    return scalar.map_numbers(precise_namespace().context.mpf, None)


def precise_values(precise: Program) -> list[Number]:
    """Return each step's value at the means. Raise ZeroDivisionError, or TypeError if complex."""
    return run(precise, Values(m=precise_namespace()), after=lambda i, _, value: settled(value))


def settled(value: Number) -> Number:
    """Take a number that is too small for a float for mpmath's own rounding, and so for 0."""
    return value if float(value) else value * 0


def to_mend(spoilt: np.ndarray) -> np.ndarray:
    """Return the indices of the elements to work again, which are none if they are too many."""
    index = np.flatnonzero(spoilt)
    return index if len(index) <= MOST_ELEMENTS else index[:0]


def mend_values(program: Program, values: list[Number], spoilt: np.ndarray) -> list[Number]:
    """Return the steps' `values` at the means, correct to the last digit where `spoilt` is set."""
    if not len(index := to_mend(spoilt)):
        return values
    table = np.array([np.broadcast_to(value, spoilt.shape) for value in values], dtype=float)
    for i in index:
        with suppress(ZeroDivisionError, TypeError):  # at a pole, or complex
            table[:, i] = [float(value) for value in precise_values(precise_element(program, i))]
    return list(table if program.size else table[:, 0])


def centres(program: Program) -> tuple[list[Number], Number]:
    """Return every step's value at the means of the leaves, and whether it was worked again.

    That is done where floats spoil the result, which is then right to its last digit.
    """
    with np.errstate(all="ignore"):
        values, noise = with_noise(program.as_type(np.float64), lambda _: None)
        if np.all(noise < ULPS * abs(values[-1])):
            return values, False
        spread = deviation(program, values, typical_offset)

    spoilt = spoilage(program, spread * spread)
    mended = (spoilt > 0) & bool(len(to_mend(spoilt)))
    return mend_values(program, values, spoilt), mended if program.size else mended[0]
