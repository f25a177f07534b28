"""The result of a propagation."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.node import Expr
from rodeprop._program.nominal import nominal

Status: TypeAlias = Literal["exact", "inverse", "numerical", "approximate"]


class Result:
    """The moments of a formula, and the sense in which they are right.

    For an array expression the numbers are arrays, and the status is the weakest element's.
    Format codes follow the `uncertainties` package.

    Examples
    --------
    >>> result = rp.propagate(rp.cos(rp.measured(0, 0.2)))
    >>> result
    0.980 ± 0.028, exact
    >>> f"{result:.1uS}", result.nominal
    ('0.98(3)', 1.0)
    """

    __slots__ = ("_error", "_mean", "_method", "_nominal", "_notes", "_status", "_std", "_variance")

    def __init__(
        self,
        mean: Any,
        variance: Any,
        status: Any,
        method: str,
        error: Any,
        nominal: Any,
        notes: Callable[[], tuple[str, ...]] | tuple[str, ...],
    ) -> None:
        self._mean = mean
        self._variance = variance
        self._status = status
        self._method = method
        self._error = error
        # Until they are read, the nominal value may be its expression, and the status and the
        # notes may be functions.
        self._nominal = nominal
        self._notes = notes
        self._std = None

    @property
    def mean(self) -> Any:
        """The expected value."""
        return self._mean

    @property
    def variance(self) -> Any:
        """The variance."""
        return self._variance

    @property
    def std(self) -> Any:
        """The standard deviation."""
        if self._std is None:
            self._std = self._variance**0.5
        return self._std

    @property
    def nominal(self) -> Any:
        """The formula at the inputs' means; NaN, with a note, where it has no value there."""
        if isinstance(self._nominal, Expr):
            self._nominal = nominal(self._nominal)
        return self._nominal

    @property
    def status(self) -> Status:
        """``"exact"``, ``"inverse"``, ``"numerical"`` or ``"approximate"``."""
        if callable(self._status):
            self._status = self._status()
        return self._status  # type: ignore[no-any-return]

    @property
    def method(self) -> str:
        """The method that gave the moments."""
        return self._method

    @property
    def error(self) -> Any:
        """A bound on the absolute error of both `mean` and `std`; infinite if there is none."""
        return self._error

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, approximated or left out."""
        if callable(self._notes):
            self._notes = self._notes()
        if np.any(np.isnan(self.nominal) & ~np.isnan(self._mean)):
            return (*self._notes, "The formula has no value at the inputs' means: nominal is NaN.")
        return self._notes

    def __reduce__(self) -> tuple[Any, ...]:
        notes = self._notes() if callable(self._notes) else self._notes
        moments = (self._mean, self._variance, self.status, self._method, self._error)
        return Result, (*moments, self.nominal, notes)

    def __format__(self, code: str) -> str:
        return format_measurement(self.mean, self.std, code)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"{self}, {self.status}"

    def _repr_latex_(self) -> str | None:
        return None if np.ndim(self._mean) else rf"${self:L} \quad \text{{({self.status})}}$"
