"""Find the least chi-squared, and the parameters' covariance there."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodeprop._errors import InputError
from rodeprop._estimation.curve.misfit import Misfit, Trial
from rodeprop._estimation.curve.points import divided
from rodeprop._estimation.unknowns import ILL_CONDITIONED

_CALLS = 200  # of the model, for each parameter and one more, in one descent
_TOLERANCE = 1e-10  # of chi-squared; Newton's steps then take over
_BEYOND = 1e160  # stands for the residuals where the model has no value, so that steps are refused
_SINGULAR = 1e-13  # of the largest singular value, below which the least is only rounding
_POLISHED = 1e-8  # Newton's step over the residuals' norm; chi-squared's rounding hides a shorter
_STATIONARY = 1e-3  # Newton's step in deviations, up to which a minimum is accepted
_MOST_STEPS = 20


class Undetermined(InputError):
    """Some change of the parameters leaves the curve as it is."""


@dataclass(frozen=True)
class Minimum:
    """A trial, and the linear model of chi-squared about it."""

    trial: Trial
    axes: np.ndarray
    """Columns along which chi-squared rises as the square: ``axes @ axes.T`` is (JᵀJ)⁻¹."""
    step: np.ndarray
    """Newton's step to the least chi-squared, along the axes."""
    scale: float
    """The deviation of a residual: 1, unless it is estimated from the scatter."""
    rounding: float
    """The norm of the residuals' rounding errors."""
    condition: float

    @property
    def dof(self) -> int:
        return len(self.trial.residuals) - len(self.step)

    def within(self, deviations: float) -> bool:
        """Whether Newton's step is so short, or is lost in rounding."""
        return bool(np.linalg.norm(self.step) <= deviations * self.scale + self.rounding)

    @property
    def stationary(self) -> bool:
        return self.within(_STATIONARY)


def descend(
    trial_at: Callable[[np.ndarray], Trial],
    start: np.ndarray,
    axes: np.ndarray | None = None,
    *,
    reach: float = 100.0,
    scales: np.ndarray | None = None,
    tolerance: float = _TOLERANCE,
) -> np.ndarray:
    """Run MINPACK's Levenberg–Marquardt, whose first step may be `reach` times the start.

    With `axes`, the unknowns are distances along those.
    """
    from scipy.optimize import leastsq

    size = math.sqrt(trial_at(start).chi2)
    if not 0 < size < math.inf:
        return start

    def residuals(p: np.ndarray) -> np.ndarray:
        trial = trial_at(p)
        if trial.chi2 == math.inf:
            return np.full(len(trial.residuals), _BEYOND)
        return -trial.residuals.astype(float, copy=False)

    def gradient(p: np.ndarray) -> np.ndarray:
        rows = trial_at(p).gradient if axes is None else axes.T @ trial_at(p).gradient
        rows = rows.astype(float, copy=False)
        return rows if math.isfinite(rows.sum()) else np.nan_to_num(rows, posinf=0, neginf=0)

    if not start.any():  # MINPACK then takes the reach in the residuals' unit
        reach *= size if scales is None else 1
    found, *_ = leastsq(
        residuals, start, Dfun=gradient, col_deriv=True, full_output=True, ftol=tolerance,
        xtol=1e-15, maxfev=_CALLS * (len(start) + 1), factor=reach, diag=scales,
    )  # fmt: skip
    return found if np.isfinite(found).all() else start


def polished(misfit: Misfit, p: np.ndarray) -> Minimum:
    """Take Newton's steps while they shrink, in long doubles if the fit is ill-conditioned."""
    best = linearised(misfit, p)
    if best.condition > ILL_CONDITIONED:
        best = linearised(misfit, p.astype(misfit.model.precision))
    for _ in range(_MOST_STEPS):
        if np.linalg.norm(best.step) <= _POLISHED * math.sqrt(best.trial.chi2):
            break
        chi2, p = best.trial.chi2, best.trial.p + best.axes @ best.step
        if not misfit(p).chi2 <= chi2 + 4 * best.rounding * math.sqrt(chi2):
            break
        try:
            following = linearised(misfit, p)
        except Undetermined:
            break
        if not np.linalg.norm(following.step) < np.linalg.norm(best.step):
            break
        best = following
    return best


def without_slopes(misfit: Misfit, near: Minimum) -> Minimum:
    """Search by Nelder and Mead's simplex, for a minimum at a kink of the model."""
    from scipy.optimize import minimize

    def at(z: np.ndarray) -> np.ndarray:
        return near.trial.p + near.scale * near.axes @ z  # type: ignore[no-any-return]

    count = len(near.step)
    options = {"initial_simplex": np.eye(count + 1, count, -1) / 4, "xatol": _STATIONARY / 10}
    found = minimize(
        lambda z: misfit(at(z)).chi2 / near.scale**2,
        np.zeros(count),
        method="Nelder-Mead",
        options=options | {"maxfev": _CALLS * count**2},
    )
    return linearised(misfit, at(found.x))


def linearised(misfit: Misfit, p: np.ndarray) -> Minimum:
    """Return the linear model about `p`, or raise `Undetermined`."""
    trial, count, points = misfit(p), len(p), misfit.points
    upper, step = _triangular(trial.gradient, trial.residuals)
    if not np.isfinite(upper).all():
        raise Undetermined(
            f"the model has no derivative at {misfit.model.described(p)}, where the search "
            "stopped; start nearer to the answer"
        )
    sizes = np.hypot.reduce(np.abs(upper), axis=0)
    if (idle := sizes < np.sqrt(np.finfo(float).tiny)).any():
        raise _undetermined(trial, idle)
    _, singular, right = np.linalg.svd(upper / sizes)
    involved = np.abs(right[singular <= max(_SINGULAR, singular[-1])]).max(axis=0) > 1e-3
    if singular[-1] < _SINGULAR:
        raise _undetermined(trial, involved)
    axes, condition = np.linalg.inv(upper), singular[0] / singular[-1]
    if condition > ILL_CONDITIONED:
        # Along these axes nothing cancels, so a second pass finds the digits that the first lost.
        # If it finds another answer altogether, the first was only the derivatives' error.
        upper, step = _triangular(trial.along(axes), trial.residuals)
        if not (np.isfinite(upper).all() and np.abs(upper.T @ upper - np.eye(count)).max() < 0.5):
            raise _undetermined(trial, involved)
        axes = axes @ np.linalg.inv(upper)
    scale = 1.0 if points.stated else math.sqrt(trial.chi2 / (len(points.x) - count))
    terms = np.linalg.norm(divided(points.y, trial.root)) + sizes @ np.abs(p)
    return Minimum(trial, axes, step, scale, float(np.finfo(p.dtype).eps * terms), condition)


def _triangular(rows: np.ndarray, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return R and Qᵀ·residuals, where the rows' transpose is Q·R."""
    from scipy.linalg.lapack import dgeqrf

    columns, count = np.vstack([rows, residuals], dtype=float, casting="same_kind").T, len(rows)
    upper = np.triu(dgeqrf(columns, overwrite_a=True)[0][:count])
    return upper[:, :count], upper[:, count]


def _undetermined(trial: Trial, involved: np.ndarray) -> Undetermined:
    *others, last = np.array(trial.model.names)[involved]
    names = f"{', '.join(others)} and {last}" if others else last
    near = f"at {trial.model.described(trial.p)}, where the search stopped,"
    if others and trial.gradient[involved].any(axis=1).all():
        return Undetermined(
            f"the data cannot determine {names} apart: {near} a change in one is undone by the "
            "rest. Fix one of them, or start nearer to the answer; if x is far from 0, subtract "
            "its mean"
        )
    return Undetermined(
        f"the data cannot determine {names}: {near} the curve does not change with "
        f"{'them' if others else 'it'}. Start nearer to the answer, or take "
        f"{'them' if others else 'it'} out of the model"
    )
