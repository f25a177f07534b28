"""Recognise the order statistics that networks of minima and maxima pick.

A step of such a network is at most t if enough of its sources are. Each is followed as a *rank*
in one set of sources, or as a *staircase* over two, which is what a merge holds on its way.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rodeprop._functions.piecewise import LARGER, SMALLER
from rodeprop._program.steps import Apply, Program


class Rank(NamedTuple):
    """At most t just if `needed` of its sources are, so the least of them needs 1.

    A set of sources is an integer, with a bit for each one's position.
    """

    sources: int
    needed: int

    @property
    def positions(self) -> list[int]:
        return [i for i, bit in enumerate(f"{self.sources:b}"[::-1]) if bit == "1"]


class _Staircase(NamedTuple):
    """At most t just if, with c of the first set so, ``needs[c]`` of the second are."""

    sets: tuple[int, int]
    needs: np.ndarray


class _Wire(NamedTuple):
    """What is known of a step: one of these forms, or both."""

    rank: Rank | None
    staircase: _Staircase | None = None


def ranks_at(program: Program, positions: Collection[int]) -> list[Rank]:
    """Return the rank that each of these steps is, or nothing if one is none."""
    known: dict[int, _Wire] = {}
    for i, step in enumerate(program.steps):
        if isinstance(step, Apply) and step.function in (LARGER, SMALLER):
            a, b = (known.get(arg) or _Wire(Rank(1 << arg, 1)) for arg in step.args[-2:])
            if (chosen := _chosen(a, b, larger=step.function is LARGER)) is None:
                return []
            known[i] = _Wire(_as_rank(chosen), chosen)
    found = [rank for i in positions if i in known and (rank := known[i].rank)]
    return found if len(found) == len(positions) else []


def _chosen(a: _Wire, b: _Wire, *, larger: bool) -> _Staircase | None:
    """Return the larger or the smaller of two, over one set each, or else over either's sets."""
    choices = [x.staircase.sets for x in (a, b) if x.staircase]
    if a.rank and b.rank and not a.rank.sources & b.rank.sources:
        choices = [(min(a.rank.sources, b.rank.sources), max(a.rank.sources, b.rank.sources))]
    for sets in choices:
        if (ours := _needs(a, sets)) is not None and (theirs := _needs(b, sets)) is not None:
            return _Staircase(sets, (np.maximum if larger else np.minimum)(ours, theirs))
    return None


def _needs(x: _Wire, sets: tuple[int, int]) -> np.ndarray | None:
    """Write a step as a staircase over these sets, if it is one."""
    if x.staircase and x.staircase.sets == sets:
        return x.staircase.needs
    if not x.rank or x.rank.sources not in sets:
        return None
    have, never = np.arange(sets[0].bit_count() + 1), sets[1].bit_count() + 1
    if x.rank.sources == sets[0]:
        return np.where(have < x.rank.needed, never, 0)
    return np.full_like(have, x.rank.needed)


def _as_rank(x: _Staircase) -> Rank | None:
    """Return the rank that a staircase is, if a source of either set counts the same in it."""
    (first, second), needs = x
    have, never = np.arange(len(needs)), second.bit_count() + 1
    needed = int((have + needs)[needs < never].min())
    evenly = (needs == np.minimum(np.maximum(needed - have, 0), never)).all()
    return Rank(first | second, needed) if evenly else None
