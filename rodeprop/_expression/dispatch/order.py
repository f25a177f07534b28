"""Sorting, extremes and quantiles."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from rodeprop._errors import InputError
from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import (
    Refused,
    chosen_elements,
    is_open,
    one_value,
    require_exact,
    require_idle,
)
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.labels import tidy
from rodeprop._expression.node import Expr, as_expression, real_numbers
from rodeprop._expression.ranking import ranked
from rodeprop._expression.reach import require_in_memory


@implements(np.sort)
def _sort(
    a: Any, axis: int | None = -1, kind: Any = None, order: Any = None, *, stable: Any = None
) -> Expr:
    np.sort(np.zeros(0), kind=kind, order=order, stable=stable)  # every valid kind sorts alike
    x = as_expression(a)
    lanes = arrays.lanes(x, axis)
    ordered = ranked(x, lanes, np.broadcast_to(np.arange(lanes.shape[-1]), lanes.shape))
    if axis is None or x.ndim == 1:
        return ordered
    ordered = arrays.moved_axis(ordered, -1, axis)
    sorted_axis = normalize_axis_index(axis, x.ndim)
    return ordered._with_labels(
        tidy(None if k == sorted_axis else own for k, own in enumerate(x._labels))
    )


def _at_place(x: Expr, axis: arrays.Axis, skip_missing: bool, place: Callable[[int], Any]) -> Expr:
    """Interpolate each sorted lane at `place(count of its elements)`, which may be an array.

    The axes of that array come first.
    """
    require_in_memory(x)
    lanes = arrays.lanes(x, axis)
    if not (length := lanes.shape[-1]):
        raise InputError("an empty array has no least, greatest or middle element")
    counts = length - arrays.missing(x).reshape(-1)[lanes].sum(axis=-1)
    own_shape = np.shape(place(1))
    places = np.full((*counts.shape, math.prod(own_shape)), length - 1.0)  # where NaN sorts
    for count in np.unique(counts).tolist():
        if count == length or (count and skip_missing):
            places[counts == count] = np.ravel(place(count))
    found = ranked(x, lanes, places.reshape(counts.shape + own_shape))
    if counts.shape and own_shape:
        return found.transpose(np.roll(range(found.ndim), len(own_shape)))  # type: ignore[no-any-return]
    return found


def _extreme(
    name: str,
    a: Any,
    axis: arrays.Axis = None,
    out: Any = None,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
    *,
    dtype: Any = None,
    skip_missing: bool = False,
) -> Expr:
    require_idle(out=out, dtype=dtype)
    x = given = as_expression(a)
    chosen = chosen_elements(x, where, skip_missing=False)
    if initial is None and not chosen.all():
        raise Refused("where", "give initial= too")
    if initial is not None and not is_open(initial, 1 if name == "minimum" else -1):
        lanes, start = arrays.lanes(x, axis), one_value("initial", initial)
        lanes = np.where(chosen.reshape(-1)[lanes], lanes, x.size)
        x = arrays.take_from([x, start], np.insert(lanes, 0, x.size, axis=-1))
    elif not chosen.all():
        raise Refused("initial", "with where=, give a finite value")
    along = axis if x is given else -1
    found = _at_place(x, along, skip_missing, lambda count: 0 if name == "minimum" else count - 1)
    return arrays.restore_axes(found, given, axis, keepdims)


@implements(np.ptp)
def _ptp(a: Any, axis: arrays.Axis = None, out: Any = None, keepdims: bool = False) -> Expr:
    return _extreme("maximum", a, axis, out, keepdims) - _extreme("minimum", a, axis, out, keepdims)


def _quantile(
    whole: float,
    a: Any,
    q: Any,
    axis: arrays.Axis = None,
    out: Any = None,
    overwrite_input: bool = False,
    method: Any = "linear",
    keepdims: bool = False,
    *,
    weights: Any = None,
    skip_missing: bool = False,
) -> Expr:
    """Take quantiles at the shares `q` of a `whole`, which is 100 for percentiles."""
    require_idle(out=out, weights=weights)
    require_exact(q=q)
    x, shares = as_expression(a), real_numbers(q, "q") / whole
    if not np.all((shares >= 0) & (shares <= 1)):
        raise InputError(f"q must lie between 0 and {whole:g}, and not be {q}")

    def place(count: int) -> Any:  # each of NumPy's methods picks a place between two neighbours
        return np.quantile(np.arange(count), shares, method=method)

    return arrays.restore_axes(_at_place(x, axis, skip_missing, place), x, axis, keepdims)


@implements(np.median)
def _median(
    a: Any,
    axis: arrays.Axis = None,
    out: Any = None,
    overwrite_input: bool = False,
    keepdims: bool = False,
    *,
    skip_missing: bool = False,
) -> Expr:
    return _quantile(1, a, 0.5, axis, out, keepdims=keepdims, skip_missing=skip_missing)


implements(np.min, np.amin)(partial(_extreme, "minimum"))
implements(np.max, np.amax)(partial(_extreme, "maximum"))
implements(np.minimum.reduce)(partial(_extreme, "minimum", axis=0))
implements(np.maximum.reduce)(partial(_extreme, "maximum", axis=0))
implements(np.quantile)(partial(_quantile, 1))
implements(np.percentile)(partial(_quantile, 100))
implements(np.nanmin)(partial(_extreme, "minimum", skip_missing=True))
implements(np.nanmax)(partial(_extreme, "maximum", skip_missing=True))
implements(np.nanmedian)(partial(_median, skip_missing=True))
implements(np.nanquantile)(partial(_quantile, 1, skip_missing=True))
implements(np.nanpercentile)(partial(_quantile, 100, skip_missing=True))
