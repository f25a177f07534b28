"""The correlation of two results, from the variances of their combinations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rodeprop._expression.node import Expr

_CONSISTENT = 1e-7  # the variances of two combinations then add up as they should
_ALIKE = 0.02  # of a result's variance when it is taken with the other, and when alone


def polarised(a: Expr, b: Expr, variance_of: Callable[[Expr], tuple[Any, Any]]) -> tuple[Any, Any]:
    """Return the correlation of two results of variance 1, and whether it is more than a guess.

    `variance_of` gives a variance, and whether that is sure. Arrays go element by element. The
    weights are unequal so that no combination cancels, even at a correlation of ±1.
    """
    (plus, sure), (minus, also) = variance_of(a + b / 2), variance_of(a - b / 2)
    both, sure = (plus - minus) / 2, np.logical_and(sure, also) & ~np.isnan(plus + minus)
    if not np.any(abs(plus + minus - 2.5) >= _CONSISTENT):
        return both, sure
    # Taken together the two have other variances than alone: an inverse rule no longer applies,
    # or one's domain conditions the other. The third combination tells those variances.
    third, also = variance_of(a / 2 + b)
    mostly_a, mostly_b = plus - both, third - both
    first, second = (16 * mostly_a - 4 * mostly_b) / 15, (16 * mostly_b - 4 * mostly_a) / 15
    scale = np.sqrt(np.where((first > 0) & (second > 0), first * second, 1.0))
    return both / scale, sure & also & (np.maximum(abs(first - 1), abs(second - 1)) < _ALIKE)
