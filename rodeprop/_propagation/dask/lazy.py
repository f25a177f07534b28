"""Results for formulas in Dask arrays, which compute nothing until they are asked to."""

import math
import secrets
from functools import cache, partial
from typing import Any

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import AccuracyWarning, InputError, OperationError, require, warn
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, Shape, constant, is_lazy
from rodeprop._expression.walk import substitute
from rodeprop._methods.estimate import STATUSES
from rodeprop._methods.result import Result
from rodeprop._propagation.dask.chunks import FIELDS, Chunk, Findings, Recipe, Slot, merged
from rodeprop._propagation.dask.gathering import within_chunks
from rodeprop._propagation.methods import choose_method

_LONGEST_ROW = 10**7  # terms; a longer one may have been cut into chunks to fit in memory


class LazyResult(Result):
    """A result whose numbers are Dask arrays. Reading `status` or `notes` runs every chunk."""

    __slots__ = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes() if callable(self._notes) else self._notes

    def __format__(self, code: str) -> str:
        return f"<lazy Result of shape {self.mean.shape}; compute its mean and std>"

    def __repr__(self) -> str:
        return format(self)

    def _repr_latex_(self) -> None:
        return None


def propagate_lazily(expr: Expr, method: str, options: dict[str, Any], on_error: str) -> Result:
    """Propagate a formula chunk by chunk."""
    da = require("dask.array", "dask")
    if "client" in options:
        raise InputError("Dask arrays run on Dask's current client; leave client= out")
    if method == "montecarlo":  # so that the mean and the variance come from the same trials
        options = {"seed": secrets.randbits(32), **options}
    # This checks the options now, and not in every chunk.
    choose_method(method, **options)(compile_program([constant(0.0)]))
    plain, terms = within_chunks(expr)
    template, arrays = _template(plain)
    shape, layout = expr._shape, dict[str, Any]()
    arrays = [da.atleast_1d(da.asarray(array)) for array in arrays]
    if terms:
        arrays = _in_whole_rows(da.broadcast_arrays(*(da.broadcast_to(x, terms) for x in arrays)))
        if shape != terms:
            layout = {"drop_axis": len(shape)} if shape else {"chunks": (1,)}
    arrays = da.broadcast_arrays(*arrays)
    meta = np.empty((0,) * (len(shape) or 1))
    recipe = Recipe(template, shape, terms or shape, method, options, on_error)
    name = f"rodeprop-{secrets.token_hex(16)}"
    chunks = da.map_blocks(recipe, *arrays, meta=meta, name=name, **layout)
    found = chunks.map_blocks(_findings, meta=meta.astype(object), chunks=(1,) * chunks.ndim)

    def column(field: str) -> Any:
        loud, quiet = (
            chunks.map_blocks(partial(take, field), meta=meta).reshape(shape)
            for take in (partial(_announced, shape), _field)
        )
        made = _reporting_array()(loud.dask, loud.name, loud.chunks, meta=loud._meta)
        made._report = (made.name, quiet, found)
        return made

    @cache
    def findings() -> Findings:
        return _gathered(found.compute(), shape)

    def notes() -> tuple[str, ...]:
        return tuple(str(note) for note, _ in findings().messages(shape))

    mean, variance, error, nominal = map(column, FIELDS)
    result = LazyResult(
        mean, variance, lambda: STATUSES[findings().status], method, error, nominal, notes
    )
    result._std = column("std")
    return result


def _in_whole_rows(arrays: list[Any]) -> list[Any]:
    """Join the chunks along the last axis, and part the other axes so that chunks stay as large."""
    first, length = arrays[0], arrays[0].shape[-1]
    if first.numblocks[-1] == 1:
        return arrays
    if length > _LONGEST_ROW:
        raise OperationError(
            f"a sum of {length:,} terms in Dask arrays is too long to gather in one chunk; if its "
            "elements are independent, add up their means and variances"
        )
    limit = max(math.prod(first.chunksize), length) * first.itemsize
    chunks = first.rechunk((*["auto"] * (first.ndim - 1), -1), block_size_limit=limit).chunks
    return [array.rechunk(chunks) for array in arrays]


def _template(expr: Expr) -> tuple[Expr, list[Any]]:
    """Take the arrays out of a formula, so that each task is sent only its own chunks."""
    arrays: list[Any] = []

    def slot(value: Any) -> Any:
        if not (is_lazy(value) or isinstance(value, np.ndarray)):
            return value
        arrays.append(value)
        return Slot(len(arrays) - 1)

    def emptied(leaf: Expr) -> Expr:
        if isinstance(leaf, Input):
            if not leaf._shape:
                return leaf
            given = tuple(map(slot, leaf._parameters.values()))
            return leaf._replaced(mean=None, scale=None, given=given, shape=())
        value = slot(leaf._detail)
        return Expr("constant", (), (), value) if isinstance(value, Slot) else leaf

    return substitute([expr], emptied)[0], arrays


def _findings(chunk: Chunk) -> np.ndarray:
    return np.full((1,) * len(chunk.shape), chunk.findings, dtype=object)


def _gathered(found: np.ndarray, shape: Shape) -> Findings:
    whole = merged(found.flat, shape)
    if whole.error:
        raise whole.error
    return whole


def _field(field: str, chunk: Chunk) -> np.ndarray:
    if chunk.findings.error:
        return np.full(chunk.shape, np.nan)
    return np.sqrt(chunk.fields["variance"]) if field == "std" else chunk.fields[field]


def _announced(shape: Shape, field: str, chunk: Chunk) -> np.ndarray:
    """Return a field for further work in Dask, where each chunk must speak for itself."""
    if chunk.findings.error:
        raise chunk.findings.error
    for note, warns in chunk.findings.messages(shape):
        if warns:
            _tell_client(note)
    return _field(field, chunk)


def _tell_client(note: AccuracyWarning) -> None:
    distributed = require("distributed", "dask")
    try:
        distributed.get_worker()
    except ValueError:
        warn(note)
    else:
        distributed.warn(str(note), AccuracyWarning)


@cache
def _reporting_array() -> Any:
    class ReportingArray(require("dask.array", "dask").Array):  # type: ignore[misc]
        """Computed as a whole, it raises and warns once, as a NumPy array would have."""

        _report: tuple[str, Any, Any]

        def compute(self, **options: Any) -> Any:
            name, quiet, found = self._report
            if name != self.name:  # it has been assigned to
                return super().compute(**options)
            values, found = require("dask", "dask").compute(quiet, found, **options)
            for note, warns in _gathered(found, self.shape).messages(self.shape):
                if warns:
                    warn(note)
            return values

    return ReportingArray
