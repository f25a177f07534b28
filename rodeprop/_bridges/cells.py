"""The cells of a pandas column, which pandas prints, compares and writes one at a time."""

import math
from collections.abc import Iterator
from contextlib import suppress
from numbers import Real

import numpy as np

from rodeprop._bridges.sameness import formula_codes, formulas
from rodeprop._errors import OperationError, RodepropError, collected_warnings
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.node import Expr
from rodeprop._propagation.propagate import propagate

_FIRST_RUN, _GROWTH = 64, 4


def unsupported(name: str) -> OperationError:
    """Return the refusal of an operation that would drop a column's uncertainties."""
    return OperationError(
        f"{name} is not defined for a column of expressions. Use rp.clip, rp.where or NumPy's "
        "functions on rp.from_series(column); or apply it to rp.to_frame(column)['mean'], if the "
        "uncertainties may be dropped"
    )


class _Runs:
    """Propagates ever longer runs of a column, so that reading it through costs what it does."""

    def __init__(self, column: Expr) -> None:
        self._column, self._rows, self._length = column, range(0), _FIRST_RUN
        self._moments: np.ndarray | None = None

    def at(self, row: int) -> tuple[float, float, float] | None:
        """Return a mean, a deviation and an error, unless the run has a warning or no value."""
        if row not in self._rows:
            self._rows, self._moments = range(row, row + self._length), None
            with collected_warnings() as caught, suppress(RodepropError):
                found = propagate(self._column[row : self._rows.stop])
                self._moments = np.array(np.broadcast_arrays(found.mean, found.std, found.error))
            self._moments = None if caught else self._moments
            self._length = _FIRST_RUN if self._moments is None else self._length * _GROWTH
        if self._moments is None:
            return None
        return tuple(self._moments[:, row - self._rows.start].tolist())


class Cell(Expr):
    """An element of a column, whose text is its moments in full."""

    __slots__ = ("_row", "_runs")
    __iter__ = None  # type: ignore[assignment]  # or pandas takes a cell for a list of labels

    def __init__(self, column: Expr, row: int, runs: _Runs | None = None) -> None:
        element = column[row]
        super().__init__(element._op, element._args, (), element._detail)
        self._row, self._runs = row, runs

    def _moments(self) -> tuple[float, float, float]:
        if self._runs and (known := self._runs.at(self._row)):
            return known
        alone = propagate(self)  # which says what is amiss with this very cell
        return alone.mean, alone.std, alone.error

    def _formula(self) -> Expr | float:
        [formula] = formulas(self)
        return float(formula._detail) if formula._op == "constant" else formula

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Real):
            return self._formula() == other
        if not isinstance(other, Expr):
            return NotImplemented
        if other.ndim or hash(self) != hash(other):
            return False
        return super().__eq__(other) or len(set(formula_codes(self, other))) == 1

    __hash__ = Expr.__hash__

    def __str__(self) -> str:
        mean, std, _ = self._moments()
        return f"{mean!r} ± {std!r}"

    def toDict(self) -> dict[str, float]:
        """Give pandas' JSON writer the moments, where it takes a cell as a plain object."""
        return dict(zip(("mean", "std"), self._moments(), strict=False))


def cells(column: Expr, missing: np.ndarray) -> Iterator[Cell | float]:
    """Yield each cell, or NaN for a missing one."""
    runs = _Runs(column)
    return (math.nan if gap else Cell(column, row, runs) for row, gap in enumerate(missing))


def shown(cell: Cell | float) -> str:
    """Round a cell for a table, which one bad cell must not keep from printing."""
    if not isinstance(cell, Cell):
        return "NaN"
    try:
        mean, std, error = cell._moments()
    except RodepropError as refusal:
        return f"<{type(refusal).__name__}>"
    return "≈ " * math.isinf(error) + format_measurement(mean, std)
