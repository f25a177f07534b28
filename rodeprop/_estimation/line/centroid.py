"""Lines through the centroid: Dorozhovets's and its four special cases."""

import cmath
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rodeprop._errors import InputError
from rodeprop._estimation.line.points import Line, Points
from rodeprop._namespaces import namespace
from rodeprop._rules import slopes

# A slope's definition runs on complex numbers: an imaginary step gives its derivative to rounding.
_COMPLEX = namespace(
    cmath, abs=lambda z: z if z.real >= 0 else -z, hypot=None, arctan2=None, expm1=None, log1p=None
)
_STEP = 1e-30


def through_centroid(points: Points, method: str) -> Line:
    """Fit a line, and propagate each point's uncertainties through the fit to first order."""
    weights = _weights(points, method)
    pivot, level = weights @ points.x, weights @ points.y
    dx, dy = points.x - pivot, points.y - level
    sxx, syy, sxy = weights @ dx**2, weights @ dy**2, weights @ (dx * dy)
    # These slopes jump from rising to falling as the correlation passes through 0.
    jumps = method != "direct" and (method != "orthogonal" or syy >= sxx)
    if jumps and abs(sxy) <= 1e-14 * np.sqrt(sxx * syy):
        raise InputError(
            f"x and y are uncorrelated, so the {method} line is neither rising nor falling; "
            "use the method 'direct' or 'york'"
        )
    slope, (by_sxx, by_syy, by_sxy) = _differentiate(_definition(points, method), sxx, syy, sxy)
    by_x = weights * points.ux * [np.full_like(dx, -slope), 2 * by_sxx * dx + by_sxy * dy]
    by_y = weights * points.uy * [np.ones_like(dy), 2 * by_syy * dy + by_sxy * dx]
    line = Line(pivot, level, slope, by_x @ by_x.T + by_y @ by_y.T)
    if jumps and abs(sxy) < 2 * np.linalg.norm(weights * np.hypot(dy * points.ux, dx * points.uy)):
        doubt = (
            f"The points do not settle whether the {method} line rises or falls, and the slope's "
            "uncertainty does not allow for the other sign."
        )
        return replace(line, doubt=doubt)
    return line


def with_scatter(points: Points, method: str) -> Points:
    """Estimate uncertainties from the scatter, in the ratio for which the method is unbiased."""
    ux, uy = {
        "direct": (0.0, 1.0),
        "inverse": (1.0, 0.0),
        "geometric": (points.x.std(), points.y.std()),
        "orthogonal": (1.0, 1.0),
    }[method]
    line, count = through_centroid(points, method), len(points.x)
    size = np.linalg.norm(line.residuals(points)) / np.hypot(uy, line.slope * ux)
    ones = np.full(count, size / np.sqrt(count - 2))
    return replace(points, ux=ux * ones, uy=uy * ones)


def _weights(points: Points, method: str) -> np.ndarray:
    """Weigh by the uncertainty along which the method measures distances, if it has one."""
    name = {"direct": "uy", "inverse": "ux"}.get(method)
    if name is None or not (u := getattr(points, name)).any():
        return np.full(len(points.x), 1 / len(points.x))
    if not u.all():
        raise InputError(
            f"{name} is 0 at index {np.argmin(u)}, which would give that point an infinite weight "
            f"in the {method} line; give it an uncertainty"
        )
    weights: np.ndarray = (u.min() / u) ** 2
    weights /= weights.sum()
    return weights


def _definition(points: Points, method: str) -> Callable[..., complex]:
    if method in slopes.SPECIAL_SLOPES:
        return partial(slopes.SPECIAL_SLOPES[method], _COMPLEX)
    if np.ptp(points.ux) or np.ptp(points.uy):
        raise InputError(
            "Dorozhovets's line takes one ux and one uy for all the points; "
            "for uncertainties that vary, use the method 'york'"
        )
    return partial(slopes.dorozhovets, _COMPLEX, ux=points.ux[0], uy=points.uy[0])


def _differentiate(
    slope: Callable[..., complex], sxx: float, syy: float, sxy: float
) -> tuple[float, np.ndarray]:
    """Return a slope, and its derivatives by the three moments."""
    steps = _STEP * np.array([sxx, syy or sxx, abs(sxy) or sxx])
    # Each evaluation steps sxy a little, so that a level orthogonal line is not 0/0.
    moments = np.array([sxx, syy, sxy + 1j * _STEP * steps[2]])
    values = np.array([slope(*stepped) for stepped in moments + 1j * np.diag(steps)])
    return float(values[2].real), values.imag / steps
