"""A pandas column that is one array expression. Importing this module imports pandas."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, register_extension_dtype
from pandas.api.indexers import check_array_indexer
from pandas.api.types import is_integer, is_list_like, is_scalar

from rodeprop._bridges import groups
from rodeprop._bridges.cells import Cell, cells, shown, unsupported
from rodeprop._bridges.gathering import gather
from rodeprop._bridges.sameness import formula_codes
from rodeprop._bridges.storage import Storage
from rodeprop._bridges.ufloats import from_uncertainties, is_ufloat
from rodeprop._errors import InputError, OperationError, warn
from rodeprop._expression import arrays
from rodeprop._expression.conditions import is_statement
from rodeprop._expression.distributions.gaussian import measured
from rodeprop._expression.hashing import element_hashes
from rodeprop._expression.node import Expr, as_expression, constant, real_numbers
from rodeprop._propagation.dask.refusal import refuse_lazy

_CONTAINERS = (pd.Series, pd.Index, pd.DataFrame)


@register_extension_dtype
class UncertainDtype(ExtensionDtype):  # type: ignore[misc]
    """The dtype of a column of expressions."""

    name = "uncertain"
    type = Expr
    na_value = math.nan
    _is_numeric = True

    @classmethod
    def construct_array_type(cls) -> Any:
        return UncertainArray

    def _get_common_dtype(self, dtypes: list[Any]) -> Any:
        """Plain numbers join the column as exact values."""
        return self if all(other == self or other.kind in "iuf" for other in dtypes) else None

    def __repr__(self) -> str:
        return self.name


def _cell(value: Any) -> Expr | float:
    if isinstance(value, Expr):
        return value
    if is_ufloat(value):
        return as_expression(from_uncertainties(value))
    if is_scalar(value) and pd.isna(value):
        return math.nan
    if isinstance(value, str):
        return measured(value)
    number = real_numbers(value, "a cell that is not an expression")
    if not isinstance(number, float):
        raise InputError("each cell of a column must be one value, not several")
    return number


def expression_of(values: Any) -> Expr:
    """Return one expression for a cell, or for a column of expressions, numbers and gaps."""
    values = values.array if isinstance(values, pd.Series | pd.Index) else values
    if isinstance(values, Expr | UncertainArray):
        return as_expression(values)._with_labels(())  # a column's labels are pandas' to keep
    if not is_list_like(values):
        return as_expression(_cell(values))
    if getattr(getattr(values, "dtype", None), "kind", "O") in "biuf":
        masked = isinstance(values, ExtensionArray)
        return constant(values.to_numpy(dtype=float, na_value=np.nan) if masked else values)
    return gather(map(_cell, values))


def _arithmetic(function: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(self: "UncertainArray", other: Any) -> Any:
        if isinstance(other, _CONTAINERS):
            return NotImplemented
        pair = (self._expr, _operand(other))
        return _column(function(*(pair[::-1] if reflected else pair)))

    return method


def _column(expr: Expr) -> "UncertainArray":
    return (ConditionArray if is_statement(expr) else UncertainArray)(expr)


def _operand(value: Any) -> Expr:
    if isinstance(value, str):
        raise OperationError(f"{value!r} is text; make an input of it with rp.measured")
    return expression_of(value)


def _comparable(values: Any) -> Expr:
    """Return cells to compare with. What is no expression or finite number equals no cell."""

    def cell(value: Any) -> Any:
        known = isinstance(value, Expr) or (isinstance(value, Real) and math.isfinite(value))
        return value if known else math.nan

    values = values.array if isinstance(values, pd.Series | pd.Index) else values
    if isinstance(values, Expr | UncertainArray):
        return as_expression(values)
    return expression_of(list(map(cell, values)) if is_list_like(values) else cell(values))


def _refused(name: str) -> Any:
    def method(self: "UncertainArray", *args: Any, **options: Any) -> Any:
        raise unsupported(name)

    return method


class UncertainArray(ExtensionArray):  # type: ignore[misc]
    """pandas' view of a one-dimensional expression."""

    dtype = UncertainDtype()
    __array_priority__ = 1000
    _readonly = False  # pandas 3 sets it

    def __init__(self, expr: Expr) -> None:
        if expr.ndim != 1:
            raise InputError(f"a column needs an expression with one axis, not shape {expr.shape}")
        self._storage = Storage(expr)

    @property
    def _expr(self) -> Expr:
        return self._storage.expr

    def __getstate__(self) -> dict[str, Expr]:
        return {"_expr": self._expr}

    def __setstate__(self, state: dict[str, Expr]) -> None:
        self._storage = Storage(state["_expr"])

    def _as_expression(self) -> Expr:
        return self._expr

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Any:
        refuse_lazy(expr := expression_of(scalars), "a pandas column")
        return cls(expr)

    _from_sequence_of_strings = _from_sequence

    @classmethod
    def _from_scalars(cls, scalars: Any, *, dtype: Any) -> Any:
        """Keep the dtype for the results of `map` and `agg` only if they are expressions."""
        if not any(isinstance(s, Expr) for s in scalars) or any(
            isinstance(s, str) for s in scalars
        ):
            raise TypeError("these are not expressions")
        return cls(expression_of(scalars))

    @classmethod
    def _from_factorized(cls, values: Any, original: Any) -> Any:
        return cls(expression_of(values))

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence["UncertainArray"]) -> Any:
        filled = [part._expr for part in to_concat if len(part)]
        return cls(arrays.concatenate(filled) if filled else constant([]))

    def __len__(self) -> int:
        return len(self._storage.rows)

    @property
    def nbytes(self) -> int:
        return 16 * len(self)  # a mean and a deviation; the graph may be shared with other columns

    def _missing(self) -> np.ndarray:
        return self._storage.missing

    def isna(self) -> np.ndarray:
        return self._missing().copy()

    def copy(self) -> "UncertainArray":
        return type(self)(self._expr)

    def __getitem__(self, key: Any) -> Any:
        if is_integer(key):
            return math.nan if self._missing()[key] else Cell(self._expr, key)
        if isinstance(key, slice):
            view = object.__new__(type(self))
            view._storage, view._readonly = self._storage.view(key), self._readonly
            return view
        return UncertainArray(self._expr[check_array_indexer(self, key)])

    def __iter__(self) -> Iterator[Cell | float]:
        return cells(self._expr, self._missing())

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._readonly:
            raise ValueError("Cannot modify read-only array")
        # pandas does not tell a column its labels. Unsorted ones are the likeliest to differ.
        rows = value._labels[0] if isinstance(value, Expr) and value._labels else None
        if rows is not None and not rows.is_monotonic_increasing:
            warn(
                "pandas sets these cells by position, whatever the expression's labels. To pair "
                "them by label, assign rp.to_series(x) through .loc; to say that position is "
                "meant, assign rp.to_series(x).array."
            )
        self._storage.assign(check_array_indexer(self, key), expression_of(value))

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Any:
        chosen = pd.api.extensions.take(
            np.arange(len(self)), indices, allow_fill=allow_fill, fill_value=len(self)
        )
        if not (chosen == len(self)).any():
            return UncertainArray(arrays.take(self._expr, chosen))
        return UncertainArray(arrays.take_from([self._expr, expression_of(fill_value)], chosen))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if dtype is not None and np.dtype(dtype).kind != "O":
            raise unsupported(f"a conversion to {np.dtype(dtype)}")
        if copy is False:
            raise ValueError("a column of expressions cannot become an array without a copy")
        return np.fromiter(self, dtype=object, count=len(self))

    def to_numpy(self, dtype: Any = None, copy: bool = False, *args: Any, **options: Any) -> Any:
        """Return a new array, which may be written to even if the column may not."""
        return super().to_numpy(dtype, True, *args, **options)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if getattr(dtype, "kind", None) == "U":  # how pandas 2 asks for text
            return np.array(list(map(str, self)))
        return super().astype(dtype, copy)

    def _values_for_json(self) -> np.ndarray:
        return np.array([str(c) if isinstance(c, Expr) else None for c in self], dtype=object)

    def _formatter(self, boxed: bool = False) -> Callable[[Any], str]:
        return shown

    def __eq__(self, other: Any) -> Any:
        """Mark the cells that are the same formula in the same inputs."""
        if isinstance(other, _CONTAINERS):
            return NotImplemented
        other = _comparable(other)
        if other.shape not in ((), self.shape):
            raise InputError(f"a column of {len(self)} cells cannot be compared with {len(other)}")
        ours, theirs = np.split(self._codes(other), [len(self)])
        return (ours == theirs) & (ours >= 0)

    def __ne__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, _CONTAINERS) else ~(self == other)

    __lt__, __le__ = _arithmetic(operator.lt), _arithmetic(operator.le)
    __gt__, __ge__ = _arithmetic(operator.gt), _arithmetic(operator.ge)
    __and__ = __rand__ = _arithmetic(operator.and_)
    __or__ = __ror__ = _arithmetic(operator.or_)
    __xor__ = __rxor__ = _arithmetic(operator.xor)

    def __invert__(self) -> "ConditionArray":
        return ConditionArray(~self._expr)

    def _codes(self, *others: Expr) -> np.ndarray:
        """Number these cells, then the `others`, alike where they are equal; a gap is -1."""
        codes = formula_codes(self._expr, *others)
        gaps = [self._missing(), *map(arrays.missing, others)]
        return np.where(np.concatenate(gaps, axis=None), -1, codes)

    # pandas would hash the cells one by one, each at the cost of all the rows that it depends on.
    def factorize(self, use_na_sentinel: bool = True) -> tuple[np.ndarray, "UncertainArray"]:
        codes = pd.array(self._codes(), dtype="Int64")
        codes[self._missing()] = pd.NA
        labels, _ = codes.factorize(use_na_sentinel)
        distinct, first = np.unique(labels, return_index=True)
        return labels, self.take(first[distinct >= 0])

    def unique(self) -> "UncertainArray":
        return self.factorize(use_na_sentinel=False)[1]

    def duplicated(self, keep: Any = "first") -> Any:
        return pd.Index(self._codes()).duplicated(keep)

    def value_counts(self, dropna: bool = True) -> Any:
        labels, distinct = self.factorize(use_na_sentinel=dropna)
        return pd.Series(np.bincount(labels[labels >= 0]), index=distinct, name="count")

    def isin(self, values: Any) -> np.ndarray:
        ours, theirs = np.split(self._codes(_comparable(values)), [len(self)])
        return np.where(ours < 0, pd.isna(values).any(), np.isin(ours, theirs))

    def _hash_pandas_object(self, **_: Any) -> np.ndarray:
        return np.where(self._missing(), np.uint64(0), element_hashes(self._expr))

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, True)
    _values_for_argsort = _refused("sorting")
    round = _refused("rounding")

    def __neg__(self) -> "UncertainArray":
        return UncertainArray(-self._expr)

    def __pos__(self) -> "UncertainArray":
        return self.copy()

    def __abs__(self) -> "UncertainArray":
        return UncertainArray(abs(self._expr))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(operand, _CONTAINERS) for operand in inputs):
            return NotImplemented
        result = getattr(ufunc, method)(*map(_operand, inputs), **options)
        return _column(result) if isinstance(result, Expr) and result.ndim else result

    def _ids(self, ids: Any, skipna: bool) -> np.ndarray:
        """Put the cells that are skipped in no group."""
        return np.where(self._missing() & skipna, -1, ids)

    def _present(self, skipna: bool = True) -> Expr:
        return arrays.take(self._expr, np.flatnonzero(self._ids(0, skipna) == 0))

    def _accumulate(self, name: str, *, skipna: bool = True, **_: Any) -> Any:
        return UncertainArray(groups.accumulated(name, self._expr, self._ids(0, skipna), 1))

    def _reduce(
        self, name: str, *, skipna: bool = True, keepdims: bool = False, **options: Any
    ) -> Any:
        if name == "count":
            count = np.sum(~self._missing(), keepdims=keepdims)
            return count if keepdims else int(count)
        reduced = groups.reduced(name, self._present(skipna), **options)
        if keepdims:
            return UncertainArray(reduced[None])
        return math.nan if arrays.missing(reduced) else reduced

    def _quantile(self, qs: Any, interpolation: Any) -> Any:
        cells: Any = self._present()
        found = np.quantile(cells, qs, method=interpolation) if cells.size else qs * np.nan
        return UncertainArray(as_expression(found))

    def _groupby_op(self, *, how: str, ngroups: int, ids: np.ndarray, **options: Any) -> Any:
        if how in ("first", "last"):
            return super()._groupby_op(how=how, ngroups=ngroups, ids=ids, **options)
        ids = self._ids(ids, options.get("skipna", True))
        if how in groups.RUNNING:
            return UncertainArray(groups.accumulated(how, self._expr, ids, ngroups))
        return UncertainArray(groups.reduced_by_group(how, self._expr, ids, ngroups, **options))


class ConditionDtype(UncertainDtype):
    """That of a column of conditions. pandas takes it for a mask, so it can be refused as one."""

    _is_boolean = True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UncertainDtype) or super().__eq__(other)

    __hash__ = UncertainDtype.__hash__


class ConditionArray(UncertainArray):
    """A column of conditions, as a comparison gives it."""

    dtype = ConditionDtype()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if dtype is None or np.dtype(dtype).kind == "b":
            raise OperationError(
                "a mask is not defined for uncertain conditions. Use rp.where(column > 0, a, b) or "
                "rp.clip, or pick rows by rp.probability(column > 0) > 0.5"
            )
        return super().__array__(dtype, copy)
