"""The parts of the inputs' distribution that are cut off, to keep far poles out of an integral."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._namespaces import Number
from rodeprop._program.notes import Note
from rodeprop._singularities.axes import Axis


class Guard(NamedTuple):
    """A cut across several axes, along a level of the divisor at `position`.

    It drops the points where that step has passed the `level`, towards its value at the `pole`. A
    divisor can also pass it harmlessly, as exp(n·x) − 1 does at x = 0. So only points that are at
    least `radius` standard deviations out on the step's unbounded `axes` are dropped.
    """

    position: int
    level: float
    pole: float
    radius: float
    axes: Mapping[int, Axis]
    clearance: float
    """How many standard deviations short of the pole it cuts."""

    def passes(self, value: Number) -> Number:
        """Mark the values of the step that are on the pole's side of the level."""
        return value < self.level if self.pole < self.level else value > self.level

    def is_far(self, offsets: Mapping[int, Number]) -> Number:
        return (
            sum(axis.variate.score(offsets[i]) ** 2 for i, axis in self.axes.items())
            >= self.radius**2
        )

    def drops(self, offsets: Mapping[int, Number], values: list[Number]) -> Number:
        return self.passes(values[self.position]) & self.is_far(offsets)

    def on_boxes(self, offsets: Mapping[int, Range], values: Range) -> tuple[Number, Number]:
        """Mark the boxes that it drops whole, and those of which it may drop a part."""
        low, high = (self.passes(value) for value in values)
        nearest = {i: np.clip(0, *offsets[i]) for i in self.axes}
        farthest = {i: np.maximum(-offsets[i][0], offsets[i][1]) for i in self.axes}
        return low & high & self.is_far(nearest), (low | high) & self.is_far(farthest)


@dataclass
class Cuts:
    """The `ends` between which some axes are kept, and the `guards` that cut across others."""

    ends: dict[int, Axis] = field(default_factory=dict)
    guards: list[Guard] = field(default_factory=list)
    places: list[np.ndarray] = field(default_factory=list)
    """The likeliest points at which they cut."""
    notes: list[Note] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.ends or self.guards)

    def end(self, position: int, axis: Axis, at: float) -> bool:
        """Cut off the tail of an axis that starts at this normal score; say if it was there."""
        axis = self.ends.get(position, axis._replace(low=-math.inf, high=math.inf))
        low, high = (axis.low, min(axis.high, at)) if at > 0 else (max(axis.low, at), axis.high)
        self.ends[position] = axis._replace(low=low, high=high)
        return self.ends[position] != axis

    def applied_to(self, axes: Mapping[int, Axis]) -> dict[int, Axis]:
        """Return the axes, each no longer than its cuts allow."""
        pairs = ((i, axis, self.ends.get(i, axis)) for i, axis in axes.items())
        return {
            i: axis._replace(low=max(axis.low, cut.low), high=min(axis.high, cut.high))
            for i, axis, cut in pairs
        }

    def past_ends(self, offsets: Mapping[int, Number], inset: float = 0.0) -> Number:
        """Mark the points past the end of an axis, or within `inset` deviations of one."""
        marks = np.False_
        for i, axis in self.ends.items():
            for end, side in ((axis.low, -1), (axis.high, 1)):
                if math.isfinite(end):
                    marks = marks | (side * offsets[i] > side * axis.offset(end - side * inset))
        return marks

    def drops(self, offsets: Mapping[int, Number], values: list[Number]) -> Number:
        """Mark the points that are cut off, given the leaves' offsets and the steps' values."""
        marks = self.past_ends(offsets)
        for guard in self.guards:
            marks = marks | guard.drops(offsets, values)
        return marks
