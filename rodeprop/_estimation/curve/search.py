"""From the starting values to a minimum that has been checked, or to the reason for none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rodeprop._errors import DomainError, InputError
from rodeprop._estimation.curve.minimum import (
    Minimum,
    Undetermined,
    descend,
    linearised,
    polished,
    without_slopes,
)
from rodeprop._estimation.curve.misfit import Misfit
from rodeprop._estimation.curve.model import Model
from rodeprop._estimation.curve.points import Points
from rodeprop._estimation.curve.surface import REACH, LowerFound, Surface, surveyed

_BOLD, _TIMID = 100.0, 0.1  # the ends of the range that MINPACK advises for its first step
_MANY, _SAMPLE = 20_000, 4_000  # points; with fewer, a sample spares less than it costs
_NEAR = 5.0  # deviations of a sample's fit, within which the whole fit should lie
_ROUNDS = 4  # of descent; each takes its scales afresh, which a start of 0 may have hidden
_AT_A_KINK = 3.0  # the most deviations that Newton's step has beside a minimum with no slope of 0


class _Unconverged(InputError):
    """The search ended where chi-squared still falls."""


def search(model: Model, points: Points, start: np.ndarray) -> tuple[Minimum, Surface]:
    """Return the minimum, and what the surface about it is like."""
    misfit, failures = Misfit(model, points), []
    if found := _from_a_sample(misfit, start):
        return found
    # A bold first step is the quickest, but it can leap onto a plateau that a timid one avoids.
    for reach, scales in (_BOLD, None), (_TIMID, 1 / np.where(start, np.abs(start), 1)):
        try:
            return _settled(misfit, _approach(misfit, start, reach, scales))
        except (Undetermined, _Unconverged) as failure:
            failures.append(failure)
    raise InputError(str(failures[0]))


def _from_a_sample(misfit: Misfit, start: np.ndarray) -> tuple[Minimum, Surface] | None:
    """Go most of the way on a sample of very many points, and the rest by Newton's steps.

    A sample can miss a narrow feature, so only a minimum that is beyond doubt counts.
    """
    model, points = misfit.model, misfit.points
    if len(points.x) < _MANY or not model.is_pointwise(points.x, start, points.y):
        return None
    chosen = np.random.default_rng(0).integers(len(points.x), size=_SAMPLE)
    columns = (points.x, points.y, points.ux, points.uy)
    sample = Misfit(model, Points(*(None if z is None else z[chosen] for z in columns)))  # type: ignore[arg-type]
    with suppress(Undetermined, DomainError, LowerFound):
        rough = linearised(sample, _approach(sample, start))
        minimum = polished(misfit, rough.trial.p)
        moved = np.linalg.solve(rough.axes, (minimum.trial.p - rough.trial.p).astype(float))
        if minimum.stationary and np.abs(moved).max() < _NEAR * rough.scale:
            surface = surveyed(misfit, minimum)
            return None if surface.limits else (minimum, surface)
    return None


def _approach(
    misfit: Misfit, p: np.ndarray, reach: float = _BOLD, scales: np.ndarray | None = None
) -> np.ndarray:
    """Descend from the start: first by distances along y, which any curve has."""
    if misfit.in_x:
        points = misfit.points
        uy = points.uy if points.uy is not None and points.uy.all() else None
        along_y = Misfit(misfit.model, replace(points, ux=None, uy=uy, covariance=None))
        p = descend(along_y, p, reach=reach, scales=scales)
        _check_distances(misfit, p)
    return descend(misfit, p, reach=reach, scales=scales)


def _check_distances(misfit: Misfit, p: np.ndarray) -> None:
    if not (known := np.isfinite(misfit(p).residuals)).all():
        raise DomainError(
            f"at {misfit.model.described(p)} the curve is level or has no slope near x = "
            f"{misfit.points.x[known.argmin()]:g}, so ux gives that point no weight; give it a uy, "
            "or leave it out"
        )


def _settled(misfit: Misfit, p: np.ndarray) -> tuple[Minimum, Surface]:
    for rounds_left in range(_ROUNDS, -1, -1):
        try:
            minimum = polished(misfit, p)
            p = minimum.trial.p.astype(float)
            if not (minimum.stationary or rounds_left) and minimum.within(_AT_A_KINK):
                minimum = without_slopes(misfit, minimum)
            elif not minimum.stationary:
                p = descend(misfit, p)
                continue
            surface = surveyed(misfit, minimum)
            if minimum.stationary or _is_enclosed(surface):
                return minimum, surface
        except LowerFound as lower:
            p = descend(misfit, lower.trial.p.astype(float))
        except Undetermined:
            if rounds_left < _ROUNDS:
                raise
            p = descend(misfit, p)
    raise _Unconverged(
        f"the fit does not converge: chi-squared still falls at {misfit.model.described(p)}, where "
        "the search stopped. Start nearer to the answer. If a parameter runs off towards infinity "
        "or the edge of the model's domain, the data cannot determine it: use a simpler model"
    )


def _is_enclosed(surface: Surface) -> bool:
    """Whether chi-squared rises on all sides, roughly as the covariance has it."""
    sides = np.array(list(surface.limits.values())) / REACH
    return bool(((sides > 1 / _AT_A_KINK) & (sides < _AT_A_KINK)).all())
