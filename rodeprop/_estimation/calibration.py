"""What a fitted line and a fitted curve share as calibrations: the scatter, and new readings."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rodeprop._errors import InputError, warn
from rodeprop._estimation.columns import finite
from rodeprop._expression.distributions.gaussian import normal
from rodeprop._expression.inputs import Input
from rodeprop._expression.joint import correlated, pooled_with
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import inputs_of

_UNLIKELY = 1e-3  # a false alarm for one sample in a thousand
_UNEQUAL = 2.0  # uncertainties further apart than this are plainly not of one scatter


class Calibration:
    """The part of a fit that rests on its residuals."""

    chi2: float
    dof: int
    ux: np.ndarray | None
    uy: np.ndarray | None
    residuals: np.ndarray

    @property
    def scatter(self) -> float:
        """The residuals' standard deviation along y, unweighted; NaN if `dof` is 0."""
        return math.sqrt(self.residuals @ self.residuals / self.dof) if self.dof else math.nan

    @property
    def _by_scatter(self) -> bool:
        """Whether the fit's own uncertainty comes from the scatter."""
        return self.ux is None and self.uy is None

    def _mean_reading(self, values: ArrayLike, error: Expr) -> Expr:
        """Return the mean of new readings, pooled with an `error` of the fit if need be."""
        readings = np.atleast_1d(finite(values, "the list of readings"))
        if readings.ndim > 1 or not readings.size:
            raise InputError(
                "invert_readings takes one or more readings of one sample, not the shape "
                f"{readings.shape}; call it once for each sample"
            )
        if not self.dof:
            raise InputError(
                "the fit passes through every point, so it shows no scatter; add points, or give "
                "the reading its own uncertainty, as in invert(rp.measured(y, u))"
            )
        self._check_scatter(readings)
        std = self.scatter / math.sqrt(readings.size)
        mean = normal(readings.mean(), std, name="readings", dof=self.dof)
        return pooled_with(inputs_of(error)[0] if self._by_scatter else self._own_pool, mean)

    @cached_property
    def _own_pool(self) -> Input:
        """Stands for the scatter where only the readings rest on it."""
        return correlated([0], [[1]])[0]

    def _check_scatter(self, readings: np.ndarray) -> None:
        from scipy.special import fdtrc

        cure = "give them their own uncertainty, and use invert"
        if self.uy is not None and self.uy.max() > _UNEQUAL * self.uy.min():
            warn(f"The points differ in uy, so their scatter may not be the readings'; {cure}.")
        spread, scatter = readings.std(ddof=1) if readings.size > 1 else 0.0, self.scatter
        ratio = spread / scatter if scatter else math.inf
        if spread and fdtrc(readings.size - 1, self.dof, ratio * ratio) < _UNLIKELY:
            warn(
                f"The readings scatter by {spread:.3g}, and the points of the fit by only "
                f"{scatter:.3g}. If they are of one sample, {cure}."
            )

    def _summary(self, rows: list[tuple[str, Any]], notes: tuple[str, ...]) -> str:
        """Lay out a fit's rows, then how well it fits, then its notes."""
        freedom = f"{self.dof} degree{'s' * (self.dof != 1)} of freedom"
        if self._by_scatter:
            rows = [*rows, ("scatter", f"{self.scatter:.3g} in y, with {freedom}")]
        else:
            rows = [*rows, ("chi-squared", f"{self.chi2:.4g}, with {freedom}")]
        width = max(len("chi-squared"), *(len(name) for name, _ in rows))
        return "\n".join([*(f"{name:<{width}}  {value}" for name, value in rows), *notes])
