"""Reasons to doubt a fitted curve."""

import math
from collections.abc import Iterator

import numpy as np

from rodeprop._estimation.curve.minimum import Minimum
from rodeprop._estimation.curve.points import Points, divided
from rodeprop._estimation.curve.surface import REACH, Surface
from rodeprop._estimation.notes import on_excess, on_rounding
from rodeprop._expression.formatting import format_measurement

_OTHER_CAUSE = "the model does not suit them, or the start led to a false minimum"
_VISIBLE = 0.1  # of a residual's deviation
_GROSS = 5.0  # so many times the stated uncertainties is more than their being a little small
_MUCH = 0.1  # of the variance of y; a model that is only slightly wrong leaves far less
_ALIKE, _SURELY = 0.5, 4.0  # neighbours' correlation, and that in its standard errors


def doubts(points: Points, minimum: Minimum, surface: Surface) -> Iterator[str]:
    """Yield a sentence for each way in which the covariance itself misleads."""
    yield from on_rounding(x=points.x, y=points.y)
    if _misses_the_shape(points, minimum):
        yield (
            "The curve misses much of the points' shape: the start may have led to a false "
            "minimum, or the model does not suit them. Plot the fit, and try another start."
        )
    elif surface.limits:
        ranges = "; ".join(_range(minimum, k, *sides) for k, sides in surface.limits.items())
        yield (
            "The fit is far from linear over its uncertainty, so its covariance is a poor guide. "
            f"At two standard deviations, chi-squared allows {ranges}. Write the model in other "
            "parameters, or add points."
        )
    if points.stated and _is_rounding(minimum):
        yield (
            "The model's rounding is not small beside the uncertainties; subtract the common part "
            "of x or of y before the fit."
        )


def remarks(points: Points, minimum: Minimum) -> Iterator[str]:
    """Yield a sentence for each lesser thing that the residuals tell."""
    if points.stated:
        yield from on_excess(minimum.trial.chi2, minimum.dof, _OTHER_CAUSE)
    elif _is_rounding(minimum):
        yield "The points scatter only by rounding, so the curve counts as exact; give uy."
    elif alike := _pattern(points, minimum):
        yield (
            f"Neighbouring residuals have a correlation of {alike:.2f}, so the uncertainties are "
            f"too small: the points' errors are not independent, or {_OTHER_CAUSE}."
        )


def _pattern(points: Points, minimum: Minimum) -> float:
    """Return the correlation of neighbouring residuals if it is beyond doubt, and else 0."""
    residuals = minimum.trial.residuals
    if (np.diff(points.x) < 0).any():
        residuals = residuals[np.argsort(points.x)]
    alike = float(residuals[1:] @ residuals[:-1] / minimum.trial.chi2)
    return alike if alike > max(_ALIKE, _SURELY / math.sqrt(len(residuals))) else 0.0


def _misses_the_shape(points: Points, minimum: Minimum) -> bool:
    """Whether much of what y does is left in the residuals, and is not noise."""
    trial = minimum.trial
    if _is_rounding(minimum):
        return False
    if points.stated:
        signal = trial.chi2 > _GROSS**2 * minimum.dof > 0
    else:
        signal = bool(_pattern(points, minimum))
    return signal and bool(trial.chi2 > _MUCH * _about_a_level(points, trial.root))


def _about_a_level(points: Points, root: np.ndarray | None) -> float:
    """Return the chi-squared of the best level line."""
    y, ones = divided(points.y - points.y[0], root), divided(np.ones(len(points.y)), root)
    return float(np.sum((y - ones * (y @ ones) / (ones @ ones)) ** 2))


def _is_rounding(minimum: Minimum) -> bool:
    each = minimum.rounding / math.sqrt(len(minimum.trial.residuals))
    return each >= _VISIBLE * minimum.scale


def _range(minimum: Minimum, k: int, below: float, above: float) -> str:
    mean = float(minimum.trial.p[k])
    std = minimum.scale * math.hypot(*minimum.axes[k])
    nearest = min(below, above, REACH) * std
    digits = 2 + max(0, math.ceil(math.log10(abs(mean) / nearest or 1)))
    low, high = (f"{end:.{digits}g}" for end in (mean - below * std, mean + above * std))
    ends = f"from {low} to {high}".replace("inf", "∞")
    return f"{minimum.trial.model.names[k]} {ends}, not {format_measurement(mean, REACH * std)}"
