"""Integrate over the angle from the mean, on panels that are halved until each is resolved."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from rodeprop._namespaces import Number
from rodeprop._program.gauss import legendre

_ORDER = 25
_NODES, _WEIGHTS = legendre(_ORDER)
_RULES = _WEIGHTS * legvander(_NODES, _ORDER - 1).T[[0, -2, -1]] * [[1], [8], [8]]
"""The integral, and the last two terms of the Legendre series, weighted as Kronrod's estimate is.

The rule is exact to twice their degree, so they overstate its error.
"""
_STEPS = (2.0, 6.0)  # deviations to the side of the mean, at which the first panels end
_ROUGHEST = 12  # times a half-width; that is a roughness of about 4 on the panel itself
_MOST_HALVINGS = 6


class Panels(NamedTuple):
    """Ranges of the angle, each of which belongs to one of some elements."""

    owners: np.ndarray
    middles: np.ndarray
    halves: np.ndarray

    def taken(self, marks: np.ndarray) -> "Panels":
        return Panels(*(x[marks] for x in self))

    def angles(self, nodes: np.ndarray) -> np.ndarray:
        return np.asarray(self.middles + self.halves * nodes[:, None])

    def halved(self) -> "Panels":
        halves = self.halves / 2
        middles = np.concatenate([self.middles - halves, self.middles + halves])
        return Panels(np.tile(self.owners, 2), middles, np.tile(halves, 2))

    def resolving(self, roughness: np.ndarray) -> "Panels":
        """Halve panels until no feature can hide in them, given each element's roughness."""
        if not (wide := self.halves * roughness[self.owners] > _ROUGHEST).any():
            return self
        pairs = zip(self.taken(~wide), self.taken(wide).halved().resolving(roughness), strict=True)
        return Panels(*map(np.concatenate, pairs))

    def totals(self, rows: np.ndarray, size: int) -> np.ndarray:
        """Add up each row over each element's panels."""
        return np.array([np.bincount(self.owners, row, size) for row in rows])


def first_panels(count: int, distance: np.ndarray, ball: float, breaks: list[np.ndarray]) -> Panels:
    """Cover a ball about each mean. In three dimensions the angle is not negative."""
    widest = np.where(distance > ball, np.arcsin(ball / distance), math.pi)
    steps = [np.where(distance > step / 2, step / distance, np.nan) for step in _STEPS]
    inner = steps + [x - math.tau * np.round(x / math.tau) for x in breaks]
    inner = inner + [-x for x in steps] if count == 2 else list(map(abs, inner))
    least = -widest * (count == 2)
    ends = np.sort(np.fmax(np.fmin([least, widest, *inner], widest), least).T)
    halves = np.diff(ends) / 2
    owners, places = np.nonzero(halves > 0)
    return Panels(owners, ends[owners, places] + halves[owners, places], halves[owners, places])


def effect(errors: np.ndarray, shift: Number, std: Number) -> np.ndarray:
    """Bound what errors in the sums of f and f² do to the mean and the deviation."""
    return np.asarray(errors[0] + (errors[1] + 2 * abs(shift) * errors[0]) / (2 * std))


def spread(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the deviation of f, from the sums of 1, f and f²."""
    shift = sums[1] / sums[0]
    return shift, np.sqrt(abs(sums[2] / sums[0] - shift * shift))


def integrated(
    densities: Callable[[np.ndarray, np.ndarray], np.ndarray],
    panels: Panels,
    tolerance: float,
    noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each element's sums of 1, f and f², and the errors of the last two."""
    size = len(noise)
    sums, errors = np.zeros((3, size)), np.zeros((2, size))
    count = np.bincount(panels.owners, minlength=size)
    for halvings in range(_MOST_HALVINGS + 1):
        found = densities(panels.owners, panels.angles(_NODES))
        own, *lasts = np.einsum("rk,mkn->rmn", _RULES, found) * panels.halves
        misses = np.hypot(*lasts)[1:]
        shift, std = (x[panels.owners] for x in spread(sums + panels.totals(own, size)))
        allowed = tolerance * std / count[panels.owners] + noise[panels.owners] * own[0]
        rough = (effect(misses, shift, std) > allowed) & (halvings < _MOST_HALVINGS)
        sums += panels.totals(own * ~rough, size)
        errors += panels.totals(misses * ~rough, size)
        if not rough.any():
            break
        count += np.bincount(panels.owners[rough], minlength=size)
        panels = panels.taken(rough).halved()
    return sums, errors
