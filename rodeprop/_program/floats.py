"""The limits of floats, and the arithmetic of error bounds."""

import numpy as np

from rodeprop._namespaces import Number

EPSILON = float(np.finfo(float).eps)
SMALLEST_VARIANCE = 1e-305
SMALLEST_STD = SMALLEST_VARIANCE**0.5
LAST_DIGITS = 1e-13
"""An error under this share of the mean is only the mean's rounding."""


def net(before: Number, part: Number) -> Number:
    """Add two slopes. What is left of parts that cancel is rounding, so it becomes 0."""
    total = before + part
    return total * (abs(total) > 4 * EPSILON * abs(part))


def cancels(rounding: Number, mean: Number, variance: Number) -> Number:
    """Whether the rounding of a sum's terms is more than an exact mean may be out by."""
    excess = rounding - 64 * EPSILON * abs(mean)
    return (excess > 0) & (excess * excess > 1e-24 * variance) & (variance > 0)


def std_error(variance_error: Number, variance: Number) -> Number:
    """Bound the error of a standard deviation, given that of its variance.

    |√a − √b| is |a − b|/(√a + √b), and that sum is at least √((a + |a − b|)/2).
    """
    return variance_error / (((variance + variance_error) / 2) ** 0.5 + 1e-300)


def rivals(error: Number, mean: Number, std: Number) -> Number:
    """Whether an error leaves hardly a digit of the standard deviation."""
    return (error > std / 4) & (error > LAST_DIGITS * abs(mean))
