"""Ranges, widths and derivatives that several functions' records share."""

import math
from collections.abc import Callable

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._namespaces import Namespace, Number


def gap(m: Namespace, x: Range) -> Number:
    """Return how far a range is from 0."""
    return m.maximum(m.maximum(x[0], -x[1]), 0.0)


def passes(m: Namespace, x: Range, phase: float, period: float) -> Number:
    """Whether a range holds the phase, or a point that is whole periods from it."""
    return m.floor((x[0] - phase) / period) != m.floor((x[1] - phase) / period)


def monotonic(m: Namespace, f: Callable[[Number], Number], x: Range) -> Range:
    """The range of a function that only rises or only falls."""
    a, b = f(x[0]), f(x[1])
    return m.minimum(a, b), m.maximum(a, b)


def even(m: Namespace, f: Callable[[Number], Number], x: Range) -> Range:
    """The range of a function that is monotonic in the size of its argument."""
    return monotonic(m, f, (gap(m, x), m.maximum(-x[0], x[1])))


def fixed_width(width: float) -> Callable[..., Number]:
    """The width of a function that is alike everywhere, as a wave is."""
    return lambda m, *ranges: width


ONLY_SINGULARITIES = fixed_width(math.inf)
"""The width of a function that has no shape but what its real singularities give it."""


def step_width(m: Namespace, x: Range) -> Number:
    """The width of a function that bends within 1 of 0, and ever more gently further out."""
    return m.maximum(gap(m, x), 1.0)


def wave_bound(value: Number, slope: Number) -> tuple[Number, Number]:
    """The Taylor bound of a function whose derivatives have the sizes of these two by turns."""
    slope = np.maximum(slope, (size := abs(value)) / 4)  # or the rate is infinite at a crest
    return slope, np.maximum(size / (2 * slope), 6**-0.5)


def of_quadratic_power(
    value: Number, q: tuple[Number, Number, Number], halves: int, order: int
) -> Number:
    """Differentiate w = c·q**(halves/2), given its `value`, and q with its two derivatives.

    The recurrence is Leibniz's rule applied to 2·q·w′ = halves·q′·w.
    """
    lower: Number = 0
    for k in range(order):
        above = (halves - 2 * k) * q[1] * value + k * (halves - k + 1) * q[2] * lower
        lower, value = value, above / (2 * q[0])
    return value


def of_tangent(t: Number, sign: int, order: int) -> Number:
    """Return the derivative of this order over the first, for a t that obeys t′ = 1 + sign·t²."""
    coefficients = [0, 1]  # of the powers of t, in the derivative of the order below
    for _ in range(order - 1):
        padded = [0, *(k * c for k, c in enumerate(coefficients)), 0, 0]
        coefficients = [padded[k + 2] + sign * padded[k] for k in range(len(coefficients) + 1)]
    return sum(k * c * t ** (k - 1) for k, c in enumerate(coefficients) if k and c)
