"""How far points are from a curve, in units of their uncertainties.

With errors in x, each point is measured from the tangent at its likeliest place on the curve. That
is orthogonal distance regression, with the places eliminated so that only the parameters remain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodeprop._estimation.curve.model import Model
from rodeprop._estimation.curve.points import Points, divided

_MOST_MOVES = 60
_SETTLED = 1e-7  # of ux; a place that is out by this changes chi-squared by its square
_LONGEST_MOVE = 3.0  # in ux, or as far as the point has come: a level tangent points far away


@dataclass(frozen=True)
class Trial:
    """The curve for some parameters `p`, beside the points."""

    model: Model
    p: np.ndarray
    residuals: np.ndarray
    """Standardised, so that they are uncorrelated and their squares sum to chi-squared."""
    places: np.ndarray
    """The likeliest true x of each point."""
    slopes: np.ndarray | None
    root: np.ndarray | None

    @cached_property
    def chi2(self) -> float:
        """Infinite where the model has no value."""
        total = float(self.residuals @ self.residuals)
        return total if total == total else np.inf

    @cached_property
    def gradient(self) -> np.ndarray:
        """A row for each parameter: how fast the residuals fall as it grows."""
        return divided(self.model.gradient(self.places, self.p), self.root)

    def along(self, axes: np.ndarray) -> np.ndarray:
        """Return the gradient along each column of `axes`, taken before its parts cancel."""
        return divided(self.model.gradient(self.places, self.p, axes), self.root)


class Misfit:
    """Makes a `Trial` of any parameters."""

    def __init__(self, model: Model, points: Points) -> None:
        self.model, self.points = model, points
        self.in_x = points.ux is not None and bool(points.ux.any())
        self._root = None if self.in_x else points.root(None)
        self._last: Trial | None = None

    def __call__(self, p: np.ndarray) -> Trial:
        last, x = self._last, self.points.x
        if last is None or last.p.dtype != p.dtype or not np.array_equal(last.p, p):
            if self.in_x:
                last = self._adjusted(p.copy())
            else:
                residuals = divided(self.points.y - self.model.values(x, p), self._root)
                last = Trial(self.model, p.copy(), residuals, x, None, self._root)
        self._last = last
        return last

    def _adjusted(self, p: np.ndarray) -> Trial:
        """Move each x to where its tangent says, and less far each time that it overshoots."""
        model, points, ux = self.model, self.points, self.points.ux
        assert ux is not None
        x = places = before = points.x.astype(p.dtype)
        least = np.maximum(_SETTLED * ux, 2 * np.spacing(np.abs(x)))
        boldness, move = np.ones(len(x)), np.zeros(len(x))
        for side in 1, -1:  # a point may be at the very edge of the model's domain
            values, slopes, outside = self._tangents(places, p)
            if not outside.any():
                break
            places = np.where(outside, x + side * ux, places)
        for attempt in range(_MOST_MOVES):
            if attempt or outside.any():
                values, slopes, outside = self._tangents(places, p)
            while (retreat := outside & (np.abs(move) > least)).any():
                move, boldness = (np.where(retreat, z / 2, z) for z in (move, boldness))
                places = np.where(retreat, before + move * (np.abs(move) > least), places)
                values, slopes, outside = self._tangents(places, p)
            before, shifts = places, places - x
            root = points.root(slopes)
            residuals = divided(points.y - values + slopes * shifts, root)
            trial = Trial(model, p, residuals, places, slopes, root)
            wanted = points.shifts(slopes, divided(residuals, root, back=True)) - shifts
            overshot = (wanted * move < 0) & (boldness * np.abs(wanted) > np.abs(move) / 2)
            boldness = np.where(overshot, boldness / 2, boldness)
            longest = np.maximum(_LONGEST_MOVE * ux, np.abs(shifts))
            move = boldness * np.clip(wanted, -longest, longest)
            if not (np.isfinite(move).all() and (np.abs(move) > least).any()):
                break
            places = places + move
        return trial

    def _tangents(self, x: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the curve's values and slopes, and where it lacks either."""
        assert self.points.ux is not None
        values, slopes = self.model.values(x, p), self.model.slopes(x, p, self.points.ux)
        return values, slopes, ~np.isfinite(values + slopes)
