"""Smolyak's sparse grids, for a smooth formula in many inputs that do not separate."""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.integrand import (
    KEPT,
    OUTSIDE,
    ROUNDING_SUMS,
    Integrand,
    remainder,
)
from rodeprop._program.floats import EPSILON
from rodeprop._singularities import margins
from rodeprop._singularities.axes import gauss

_CHUNK = 50_000
_HIGHEST_LEVEL = 12


def compositions(level: int, most: int) -> Iterator[tuple[int, ...]]:
    """Yield the ways to write a level as an ordered sum of up to `most` positive parts."""
    if not level:
        yield ()
    for parts in range(min(level, most)):
        for cuts in combinations(range(1, level), parts):
            yield tuple(b - a for a, b in pairwise((0, *cuts, level)))


def _shell(integrand: Integrand, level: int) -> np.ndarray:
    """Add up the sums on all tensor grids whose counts of nodes exceed 1 by `level` in all."""
    count, total = len(integrand.axes), np.zeros(integrand.count_of_sums)
    centres = np.array([gauss(axis, 1)[0][0] for axis in integrand.axes.values()])
    for extra in compositions(level, count):
        grid = (
            np.indices([k + 1 for k in extra]).reshape(len(extra), -1)
            if extra
            else np.zeros((0, 1), int)
        )
        # Each is indexed by axis, then offsets or weights, then node.
        tables = [np.array([gauss(a, k + 1) for a in integrand.axes.values()]) for k in extra]
        for table in tables:
            table[:, 1] /= table[:, 1].sum(axis=1, keepdims=True)
        chosen = np.array(list(combinations(range(count), len(extra))), dtype=int)
        step = max(_CHUNK // grid.shape[1], 1)
        for start in range(0, len(chosen), step):
            rows = chosen[start : start + step]
            offsets = np.zeros((count, len(rows), grid.shape[1])) + centres[:, None, None]
            weights = np.ones(offsets.shape[1:])
            for axes, table, nodes in zip(rows.T, tables, grid, strict=True):
                offsets[axes, np.arange(len(rows))] = table[axes, 0][:, nodes]
                weights *= table[axes, 1][:, nodes]
            at = dict(zip(integrand.axes, offsets, strict=True))
            total += integrand.sums(at, lambda x, weights=weights: (weights * x).sum())  # type: ignore[misc]
    return total


def sparse_grid(integrand: Integrand, tolerance: float) -> Part:
    """Integrate on Smolyak's grids of rising level, until they settle or grow too large."""
    count = len(integrand.axes)
    shells: list[np.ndarray] = []
    estimates: list[Part] = []
    best = Part(math.nan, math.nan, math.inf)
    for level in range(_HIGHEST_LEVEL + 1):
        if math.comb(2 * count + level - 1, level) > 2 * integrand.most_points:
            break
        shells.append(_shell(integrand, level))
        signed = [(-1) ** j * math.comb(count - 1, j) * shells[level - j] for j in range(level + 1)]
        sums, gross = np.sum(signed, axis=0), np.abs(signed).sum(axis=0)
        sums[KEPT] = 1.0  # as it is but for rounding, which the large coefficients magnify
        sums[OUTSIDE:] = (
            shells[level][OUTSIDE:] / shells[level][KEPT]
        )  # the signs would cancel these bounds
        sums[ROUNDING_SUMS] *= np.sqrt(gross[KEPT])
        estimates.append(part := integrand.moments(sums))
        floor = part.error + integrand.noise * math.sqrt(gross[KEPT])
        floor += margins.SUMMATION / 8 * EPSILON * gross[KEPT] * part.variance**0.5
        part.error = floor + remainder(estimates[1:], floor)
        best = min(best, part, key=lambda found: found.error)
        if part.error <= max(tolerance * part.variance**0.5, 4 * floor):
            break
    return best
