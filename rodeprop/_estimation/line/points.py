"""Points in the plane and a line through them, as the line estimators exchange them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Points:
    """Points near the origin and of a size near 1, with their standard uncertainties."""

    x: np.ndarray
    y: np.ndarray
    ux: np.ndarray
    uy: np.ndarray


@dataclass(frozen=True)
class Line:
    """The line ``level + slope * (x - pivot)``, with the covariance of (level, slope).

    The pivot lies among the points, so those two are never strongly correlated.
    """

    pivot: float
    level: float
    slope: float
    covariance: np.ndarray
    doubt: str = ""
    """Why the covariance does not tell the whole story, if it does not."""

    def residuals(self, points: Points) -> np.ndarray:
        """Return the points' heights above the line."""
        return np.asarray(points.y - self.level - self.slope * (points.x - self.pivot))
