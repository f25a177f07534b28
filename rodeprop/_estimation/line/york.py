"""York's line: maximum likelihood, for points that each have their own ux and uy.

York's own iteration can cycle, or settle in the wrong one of several minima. Here chi-squared is
scanned over all directions of the line, and each minimum is then found as a root of its derivative.
"""

import math
from dataclasses import dataclass

import numpy as np

from rodeprop._errors import InputError
from rodeprop._estimation.line.points import Line, Points

_DIRECTIONS = 48
_ZOOMS = 12
_RIVAL = 4.0  # a rise in chi-squared of two standard deviations


@dataclass(frozen=True)
class _Misfit:
    """Chi-squared as a function of the line's angle, in axes where the points spread alike."""

    x: np.ndarray
    y: np.ndarray
    vx: np.ndarray
    vy: np.ndarray

    def _pulls(self, angle: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances from the best line at this angle, and those over their variances."""
        cos, sin = math.cos(angle), math.sin(angle)
        weights = 1 / (cos**2 * self.vy + sin**2 * self.vx)
        distances = cos * self.y - sin * self.x
        distances -= weights @ distances / weights.sum()
        return distances, weights * distances

    def value(self, angle: float) -> float:
        distances, pulls = self._pulls(angle)
        return float(pulls @ distances)

    def derivative(self, angle: float) -> float:
        cos, sin = math.cos(angle), math.sin(angle)
        _, pulls = self._pulls(angle)
        along = sin * self.y + cos * self.x + sin * cos * pulls * (self.vx - self.vy)
        return float(-2 * pulls @ along)


def york(points: Points) -> Line:
    """Fit the line, with the covariance at the adjusted points and not scaled by the scatter."""
    vx, vy = points.ux**2, points.uy**2
    if not (vx + vy).all():
        raise InputError(
            f"ux and uy are both 0 at index {np.argmin(vx + vy)}, which would give that point an "
            "infinite weight; give it an uncertainty"
        )
    if not vy.all() and not np.ptp(points.y):
        raise InputError("y has no spread, so uy must not be 0: a level line would have no error")
    weights = 1 / (vx + vy)
    sx, sy = (math.sqrt(np.cov(z, aweights=weights, ddof=0)) for z in (points.x, points.y))
    aspect = sy / sx if np.ptp(points.y) else 1.0
    (least, angle), *others = _minima(_Misfit(points.x * aspect, points.y, vx * aspect**2, vy))
    if abs(math.cos(angle)) < 1e-10:
        raise InputError("York's fit does not converge: the best line is vertical; swap x and y")
    slope = aspect * math.tan(angle)

    weights = 1 / (vy + slope**2 * vx)
    total = weights.sum()
    centre_x, centre_y = weights @ points.x / total, weights @ points.y / total
    residuals = points.y - centre_y - slope * (points.x - centre_x)
    adjusted = points.x + slope * vx * weights * residuals
    pivot = weights @ adjusted / total
    covariance = np.diag([1 / total, 1 / (weights @ (adjusted - pivot) ** 2)])
    doubt = ""
    if others and others[0][0] < least + _RIVAL:
        doubt = (
            f"A line in another direction fits almost as well (chi-squared {others[0][0]:.4g} "
            f"against {least:.4g}), and the slope's uncertainty does not allow for it."
        )
    return Line(pivot, centre_y + slope * (pivot - centre_x), slope, covariance, doubt)


def _minima(misfit: _Misfit) -> list[tuple[float, float]]:
    """Return (chi-squared, angle) at each minimum, the lowest first."""
    step = math.pi / _DIRECTIONS
    # No angle of the scan is level or vertical, where a point with uy or ux of 0 has no variance.
    angles = (np.arange(_DIRECTIONS) + 1 / math.e) * step - math.pi / 2
    values = np.array([misfit.value(angle) for angle in angles])
    if np.ptp(values) <= 1e-12 * values.max():
        raise InputError(
            "York's fit does not converge: lines in all directions fit the points equally well"
        )
    dips = (values <= np.roll(values, 1)) & (values < np.roll(values, -1))
    found = [_descend(misfit, angle, step) for angle in angles[dips]]
    return sorted((misfit.value(angle), angle) for angle in found)


def _descend(misfit: _Misfit, angle: float, step: float) -> float:
    """Find the minimum that lies within a step of the angle."""
    from scipy.optimize import brentq

    for _ in range(_ZOOMS):
        low, high = angle - step, angle + step
        if misfit.derivative(low) < 0 < misfit.derivative(high):
            root = brentq(misfit.derivative, low, high, xtol=1e-18, rtol=1e-15, disp=False)
            if misfit.value(root) <= misfit.value(angle) * (1 + 1e-9):
                return float(root)
        angle, step = min(np.linspace(low, high, 17), key=misfit.value), step / 8
    raise InputError(
        "York's fit does not converge: chi-squared has no smooth minimum. Check for uncertainties "
        "that are 0, or far too small"
    )
