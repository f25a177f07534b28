"""What a method hands back: moments, how far they can be trusted, and what to tell the user."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rodeprop._errors import RangeError
from rodeprop._expression.node import Expr
from rodeprop._rules.namespaces import Number

STATUSES = ("exact", "inverse", "numerical", "approximate")
EXACT, INVERSE, NUMERICAL, APPROXIMATE = range(4)

EPSILON = float(np.finfo(float).eps)
SMALLEST_VARIANCE = 1e-305
LAST_DIGITS = 1e-13
"""An error under this share of the mean is only the mean's rounding."""

RIVALLED = "{0} is approximate: its error, about {1:.1g}, rivals its standard deviation."


def named(node: Expr) -> str:
    """Return a node's formula, short enough for a message."""
    from rodeprop._expression.printing import describe

    return describe(node)


def out_of_range(node: Expr) -> RangeError:
    """Return the error for moments that overflow or underflow."""
    return RangeError(
        f"the mean or the variance of {named(node)} is outside the range of floats, "
        "1e-305 to 1e308; rescale the formula or change the units"
    )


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


@dataclass(slots=True)
class Remark:
    """A note, and a warning too if `warn` is set.

    The `template` is filled in when it is read: ``{0}`` with the formula of `node`, and the rest
    with `values`. A remark on some elements of an array has the `first` of them and their `count`.
    """

    template: str
    node: Expr | None = None
    values: tuple[Any, ...] = ()
    warn: bool = False
    first: int | None = None
    count: int = 1

    def __str__(self) -> str:
        return self.template.format(self.node is not None and named(self.node), *self.values)


@dataclass(slots=True)
class Estimate:
    """One method's answer. For arrays, an element that has no answer has a NaN mean."""

    mean: Number
    variance: Number
    status: int
    method: str
    error: Number = 0.0
    remarks: list[Remark] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.status == APPROXIMATE:
            self.error = math.inf


def merge_remarks(remarks: Iterable[Remark]) -> list[Remark]:
    """Keep one remark of each kind for each node, or for all the elements that have it."""
    merged: dict[tuple[str, bool, int], Remark] = {}
    for remark in remarks:
        key = (remark.template, remark.warn, id(remark.node) if remark.first is None else 0)
        kept = merged.setdefault(key, remark)
        if kept is not remark and kept.first is not None and remark.first is not None:
            earliest = kept if kept.first <= remark.first else remark
            merged[key] = replace(earliest, count=kept.count + remark.count)
    return list(merged.values())
