"""The result of a propagation."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.node import Expr
from rodeprop._program.nominal import nominal
from rodeprop._threads import on_all_cores

Status: TypeAlias = Literal["exact", "inverse", "numerical", "approximate"]
Account: TypeAlias = Callable[[np.ndarray], tuple[Status, str, Callable[[], tuple[str, ...]]]]
"""Gives the status, the method and the notes of some elements, from their flat indices."""

OF_THE_WHOLE = "In the whole array: {}"
"""Leads a note that may be about other elements than those in hand."""
_NO_NOMINAL = "The formula has no value at the inputs' means: nominal is NaN."


class Result:
    """The moments of a formula and the sense in which they are right, from `propagate`.

    For an array expression the numbers are arrays, and the status is the weakest element's.
    Such a result can be indexed and iterated as an array is, which gives results again.
    Format codes follow the ``uncertainties`` package.

    Examples
    --------
    >>> result = rp.propagate(rp.cos(rp.measured(0, 0.2)))
    >>> result
    0.980 ± 0.028, exact
    >>> f"{result:.1uS}", result.nominal
    ('0.98(3)', 1.0)
    >>> rp.propagate(2 * rp.measured([1, 2, 3], 0.1))[-1]
    6.00 ± 0.20, exact
    """

    __slots__ = (
        "_account", "_error", "_mean", "_method", "_nominal", "_notes", "_status", "_std",
        "_variance",
    )  # fmt: skip

    def __init__(
        self,
        mean: Any,
        variance: Any,
        status: Any,
        method: str,
        error: Any,
        nominal: Any,
        notes: Callable[[], tuple[str, ...]] | tuple[str, ...],
        account: Account | None = None,
    ) -> None:
        self._mean = mean
        self._variance = variance
        self._status = status
        self._method = method
        self._error = error
        # Until they are read, the nominal value may be its expression, and it, the status and the
        # notes may be functions.
        self._nominal = nominal
        self._notes = notes
        self._account = account
        self._std: Any = None
        # NumPy and pandas take whatever has `__iter__` or `__getitem__` for a sequence, so a
        # scalar must lack them.
        if type(mean) is np.ndarray and mean.ndim and type(self) is Result:
            self.__class__ = ArrayResult

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape, as in NumPy; ``()`` for a scalar."""
        return getattr(self._mean, "shape", ())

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
            is_array = type(variance := self._variance) is np.ndarray and variance.ndim
            self._std = on_all_cores(np.sqrt, variance) if is_array else variance**0.5
        return self._std

    @property
    def nominal(self) -> Any:
        """The formula at the inputs' means; NaN, with a note, where it has no value there."""
        if isinstance(self._nominal, Expr):
            self._nominal = nominal(self._nominal)
        elif callable(self._nominal):
            self._nominal = self._nominal()
        return self._nominal

    @property
    def status(self) -> Status:
        """How far the moments can be trusted.

        - ``"exact"``: true to rounding, for the inputs' distributions.
        - ``"inverse"``: exact if the result of each arccos, arcsin, sqrt or logarithm is Gaussian.
        - ``"numerical"``: within `error`.
        - ``"approximate"``: there is no bound, and `notes` says why.
        """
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
        if np.any(np.isnan(self.nominal) & ~np.isnan(self._mean)):
            return (*self._written(), _NO_NOMINAL)
        return self._written()

    def _written(self) -> tuple[str, ...]:
        if callable(self._notes):
            self._notes = self._notes()
        return self._notes

    def __reduce__(self) -> tuple[Any, ...]:
        moments = (self._mean, self._variance, self.status, self._method, self._error)
        return Result, (*moments, self.nominal, self._written())

    def __format__(self, code: str) -> str:
        return format_measurement(self.mean, self.std, code)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"{self}, {self.status}"

    def _repr_latex_(self) -> str | None:
        return None if np.ndim(self._mean) else rf"${self:L} \quad \text{{({self.status})}}$"

    if TYPE_CHECKING:  # what `propagate` gives for an array, and for a complex expression
        real: "Result"
        imag: "Result"
        covariance: np.ndarray

        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator["Result"]: ...
        def __getitem__(self, key: Any) -> "Result": ...


class ArrayResult(Result):
    """The result of an array. Each element or slice of it is a `Result` of its own."""

    __slots__ = ()

    def __len__(self) -> int:
        return self.shape[0]

    def __bool__(self) -> bool:
        return True  # even if it is empty, as every result is

    def __iter__(self) -> Iterator[Result]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: Any) -> Result:
        if isinstance(key, Expr | Result):
            raise OperationError("an index must be exact, such as a number or result.mean > 0")
        index = self._flat_indices(key)

        def picked(numbers: Any) -> Any:
            found = np.broadcast_to(numbers, self.shape)[key]
            return found.copy() if index.ndim else float(found)

        account = self._account or self._from_the_whole
        status, method, notes = account(index)
        return Result(
            *(picked(self._mean), picked(self._variance), status, method, picked(self._error)),
            nominal=lambda: picked(self.nominal),
            notes=notes,
            account=lambda inner: account(index.reshape(-1)[inner]),
        )

    def _flat_indices(self, key: Any) -> np.ndarray:
        """Return the flat indices that a key selects."""
        if type(key) is int and len(self.shape) == 1 and -len(self) <= key < len(self):
            return np.array(key % len(self))
        along = np.indices(self.shape, sparse=True)
        chosen = [np.broadcast_to(axis, self.shape)[key] for axis in along]
        return np.asarray(
            np.ravel_multi_index(chosen, self.shape) if self._mean.size else chosen[0]
        )

    def _from_the_whole(self, index: np.ndarray) -> Any:
        """Account for elements of which only the errors are known, as after unpickling."""
        bounded = np.isfinite(np.broadcast_to(self._error, self.shape).flat[index]).all()
        status = "numerical" if bounded and self.status == "approximate" else self.status
        return status, self._method, lambda: tuple(map(OF_THE_WHOLE.format, self._written()))
