"""Newton's polynomials on each piece of a line, as one family that starts from the constant 1."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._methods.surrogates.effort import WIDENING
from rodeprop._methods.surrogates.line import Line
from rodeprop._namespaces import Number


@dataclass(frozen=True, slots=True)
class Ball:
    """All the numbers within a `radius` of a `middle`."""

    middle: Number
    radius: Number
    __array_ufunc__ = None

    def __add__(self, other: Number) -> "Ball":
        other = other if isinstance(other, Ball) else Ball(other, 0.0)
        return Ball(self.middle + other.middle, self.radius + other.radius)

    def __mul__(self, other: Number) -> "Ball":
        if not isinstance(other, Ball):
            return Ball(self.middle * other, self.radius * abs(other))
        radius = (abs(self.middle) + self.radius) * other.radius + self.radius * abs(other.middle)
        return Ball(self.middle * other.middle, radius)

    __radd__, __rmul__ = __add__, __mul__


class Member(NamedTuple):
    """A function that is 1 at its `node`, and 0 off its `piece` and at its ancestors' nodes.

    The first of a piece is 1 all over it. Any other is its `parent` times a linear factor.
    """

    piece: int
    node: float
    parent: int
    slope: float | None
    """That of the factor, which is 0 at the parent's node."""
    size: float
    """Its weighted mean magnitude."""


class Basis:
    """The `members` for a line, by their numbers. Number 0 is 1 everywhere; its node is `anchor`.

    Past the line's ends each keeps the value that it has there.
    """

    def __init__(self, line: Line, anchor: float) -> None:
        self.line, self.levels = line, line.levels
        self.members = [Member(-1, anchor, -1, None, 1.0)]
        self.needed: list[int] = []
        """The members that fit the line itself."""
        for k, piece in enumerate(line.pieces):
            wide = np.convolve([0, *line.axis.masses(piece.x, WIDENING), 0], [0.5, 0.5], "valid")
            wide += self._beside(k) / len(wide)
            parent, values = 0, np.ones(len(wide))
            for rank, node in enumerate(piece.order):
                if piece.x[node] == anchor:
                    continue
                slope = None
                if rank:
                    values = values * (piece.x - self.members[parent].node)
                    slope = 1 / values[node]
                    values *= slope
                self.members.append(
                    Member(k, piece.x[node], parent, slope, float(wide @ abs(values)))
                )
                parent = len(self.members) - 1
                self.needed += [parent] * (rank < piece.count)
        self.children: list[list[int]] = [[] for _ in self.members]
        self.ancestry: list[list[tuple[int, float]]] = [[(0, 1.0)]]
        """For each member, those that are not 0 at its node, with their values there."""
        for j, member in enumerate(self.members[1:], 1):
            self.children[member.parent].append(j)
            chain, value = [(0, 1.0)], 1.0
            for i in [i for i, _ in self.ancestry[member.parent][1:]] + [j]:
                if (each := self.members[i]).slope is not None:
                    value *= (member.node - self.members[each.parent].node) * each.slope
                chain.append((i, value))
            self.ancestry.append(chain)

    def _beside(self, k: int) -> float:
        """Return the weight of the gaps beside a piece, which is all that a lone sample has."""
        gaps = self.line.breaks[max(k - 1, 0) : k + 1]
        return sum(self.line.axis.masses(np.array([g.low, g.high]), WIDENING)[0] for g in gaps) / 2

    def derivatives(self, used: list[int], x: Number, order: int) -> dict[int, Number]:
        """Return a derivative of each of some members, which are listed after their parents."""
        axis = self.line.axis
        within = np.clip(x, axis.low, axis.high)
        piece = np.searchsorted(self.levels, within)
        found: dict[int, list[Number]] = {}
        for j in used:
            member = self.members[j]
            below = found.get(member.parent)
            if below is None:
                on = (piece == member.piece) & ((within == x) | (order == 0))
                below = [on + 0 * within] + [0.0] * order
            if member.slope is not None:
                factor = (within - self.members[member.parent].node) * member.slope
                below = [
                    factor * d + n * member.slope * below[n - 1] if n else factor * d
                    for n, d in enumerate(below)
                ]
            found[j] = below
        return {j: each[order] for j, each in found.items()}

    def enclosures(self, used: list[int], x: Range) -> dict[int, Ball]:
        """Enclose the values of those members on a range."""
        axis = self.line.axis
        low, high = np.clip(x[0], axis.low, axis.high), np.clip(x[1], axis.low, axis.high)
        ends = [-math.inf, *self.levels, math.inf]
        found: dict[int, Ball] = {}
        for j in used:
            member = self.members[j]
            start, end = ends[member.piece : member.piece + 2]
            if (ball := found.get(member.parent)) is None:
                wholly, partly = (low >= start) & (high <= end), (high > start) & (low < end)
                share = wholly / 2 + (wholly | partly) / 2
                ball = Ball(share, np.minimum(share, 1 - share))
            if member.slope is not None:
                a, b = np.clip(low, start, end), np.clip(high, start, end)
                factor = Ball(a / 2 + b / 2 - self.members[member.parent].node, (b - a) / 2)
                ball = ball * (factor * member.slope)
            found[j] = ball
        return found
