"""Integration on scrambled Sobol points, which suits any formula."""

import math

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._program.floats import std_error
from rodeprop._program.notes import Note
from rodeprop._singularities import margins
from rodeprop._singularities.axes import REACH, Tail
from rodeprop._singularities.locate import SingularSet, Space

STATISTICAL = (
    "The formula has too many inputs or edges for a grid, and was integrated on Sobol points. "
    "The error is statistical: six standard errors of 16 scramblings."
)
_SCRAMBLINGS = 16
FEWEST_SOBOL_POINTS = _SCRAMBLINGS << 9


def _mirror(integrand: Integrand, steepest: int) -> np.ndarray | None:
    """Return a reflection of the uncut Gaussian axes that lays the first along a step's slope.

    Sobol's points are far more even along one axis than across several.
    """
    axes = integrand.axes.values()
    free = np.array([a.distribution.gaussian and min(-a.low, a.high) >= REACH for a in axes])
    singular, space = (
        SingularSet.zeros_of(steepest),
        Space(integrand.program, integrand.axes),
    )
    slope = free * space.slope(singular, np.full((len(free), 1), 0.01), 1e-3)[1][:, 0]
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
            part.notes.append(Note(STATISTICAL))
            return part
