"""Rules for many axes that do not separate: Smolyak's sparse grids, and scrambled Sobol points."""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from rodeprop._methods.estimate import EPSILON, Remark, std_error
from rodeprop._methods.integration import margins
from rodeprop._methods.integration.axes import REACH, Tail, gauss
from rodeprop._methods.integration.integrand import ROUNDING_SUMS, Integrand, remainder
from rodeprop._methods.integration.zeros import Hazard, Space
from rodeprop._methods.separation import Part

STATISTICAL = (
    "The formula has too many inputs or edges for a grid, and was integrated on Sobol points. "
    "The error is statistical: six standard errors of 16 scramblings."
)

_CHUNK = 50_000
_HIGHEST_LEVEL = 12
_SCRAMBLINGS = 16
FEWEST_SOBOL_POINTS = _SCRAMBLINGS << 9


def _compositions(level: int, most: int) -> Iterator[tuple[int, ...]]:
    """Yield the ways to write a level as an ordered sum of up to `most` positive parts."""
    if not level:
        yield ()
    for parts in range(min(level, most)):
        for cuts in combinations(range(1, level), parts):
            yield tuple(b - a for a, b in pairwise((0, *cuts, level)))


def _shell(integrand: Integrand, level: int) -> np.ndarray:
    """Add up the sums on all tensor grids whose counts of nodes exceed 1 by `level` in all."""
    count, total = len(integrand.axes), np.zeros(integrand.count_of_sums)
    for extra in _compositions(level, count):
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
            offsets = np.zeros((count, len(rows), grid.shape[1]))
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
        sums[0] = 1.0  # as it is but for rounding, which the large coefficients magnify
        sums[3:] = shells[level][3:] / shells[level][0]  # the signs would cancel these bounds
        sums[ROUNDING_SUMS] *= np.sqrt(gross[0])
        estimates.append(part := integrand.moments(sums))
        floor = part.error + integrand.noise * math.sqrt(gross[0])
        floor += margins.SUMMATION / 8 * EPSILON * gross[0] * part.variance**0.5
        part.error = floor + remainder(estimates[1:], floor)
        best = min(best, part, key=lambda found: found.error)
        if part.error <= max(tolerance * part.variance**0.5, 4 * floor):
            break
    return best


def _mirror(integrand: Integrand, steepest: int) -> np.ndarray | None:
    """Return a reflection of the uncut Gaussian axes that lays the first along a step's slope.

    Sobol's points are far more even along one axis than across several.
    """
    axes = integrand.axes.values()
    free = np.array([a.kind == "normal" and min(-a.low, a.high) >= REACH for a in axes])
    hazard, space = Hazard(0, steepest, 0.0, "", False), Space(integrand.program, integrand.axes)
    slope = free * space.slope(hazard, np.full((len(free), 1), 0.01), 1e-3)[1][:, 0]
    if np.count_nonzero(slope) < 2 or not np.isfinite(slope).all():
        return None
    slope /= abs(slope).max()
    first = np.argmax(free)
    slope[first] += math.copysign(np.linalg.norm(slope), slope[first])
    return np.asarray(np.eye(len(free)) - 2 * np.outer(slope, slope) / (slope @ slope))


def sobol(integrand: Integrand, tolerance: float, steepest: int, rare: list[Tail]) -> Part:
    """Integrate on independent scramblings of Sobol's points, doubling them as needed.

    `steepest` is the step across whose levels the integrand changes most abruptly, and the `rare`
    parts are those in which it may be far larger than the points show.
    """
    from scipy.stats import qmc

    count = len(integrand.axes)
    mirror = _mirror(integrand, steepest)
    engines = [qmc.Sobol(count, bits=52, rng=seed) for seed in range(_SCRAMBLINGS)]
    sums = np.zeros((_SCRAMBLINGS, integrand.count_of_sums))
    done, batch = 0, FEWEST_SOBOL_POINTS // _SCRAMBLINGS
    while True:
        for row, engine in zip(sums, engines, strict=True):
            for _ in range(max(batch >> 14, 1)):
                shares = engine.random(min(batch, 1 << 14)).T + 2.0**-53
                pairs = zip(integrand.axes.values(), shares, strict=True)
                points = np.array([axis.offset(axis.quantile(p)) for axis, p in pairs])
                points = points if mirror is None else mirror @ points
                offsets = dict(zip(integrand.axes, points, strict=True))
                row += integrand.sums(offsets, lambda x, n=shares.shape[1]: np.mean(x) * n)  # type: ignore[misc]
        done = batch = done + batch
        part = integrand.moments(sums.sum(axis=0))
        each = [integrand.moments(row) for row in sums]
        scatter = max(np.std([e.mean for e in each]), np.std([e.variance**0.5 for e in each]))
        unseen = max((tail.unseen(done * _SCRAMBLINGS) for tail in rare), default=0.0)
        part.error += margins.STANDARD_ERRORS * scatter / math.sqrt(_SCRAMBLINGS - 1)
        part.error += std_error(unseen, part.variance)
        enough = part.error <= max(tolerance, 2e-4) * part.variance**0.5
        if enough or 2 * done * _SCRAMBLINGS > 4 * integrand.most_points:
            part.remarks.append(Remark(STATISTICAL))
            return part
