"""Sums, products, means and the scatter of elements."""

import operator
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from rodeprop._errors import InputError, OperationError
from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import (
    Refused,
    chosen_elements,
    one_value,
    require_exact,
    require_idle,
)
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.labels import arranged
from rodeprop._expression.networks import in_pairs
from rodeprop._expression.node import Expr, as_expression, constant
from rodeprop._expression.sharing import Shared, shared_parts


@implements(np.sum)
def _sum(
    a: Any,
    axis: arrays.Axis = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
    *,
    skip_missing: bool = False,
) -> Expr:
    require_idle(dtype=dtype, out=out)
    x = as_expression(a)
    if (where is True or where is np.True_) and not skip_missing:
        summed = arrays.total(x, axis, keepdims=keepdims)
    else:
        summed = arrays.total_where(x, chosen_elements(x, where, skip_missing), axis, keepdims)
    return summed if initial is None else one_value("initial", initial) + summed


@implements(np.mean)
def _mean(
    a: Any,
    axis: arrays.Axis = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    *,
    where: Any = True,
    skip_missing: bool = False,
) -> Expr:
    require_idle(dtype=dtype, out=out)
    x = as_expression(a)
    if (where is True or where is np.True_) and not skip_missing:
        return arrays.mean(x, axis, keepdims=keepdims)
    return arrays.mean_where(x, chosen_elements(x, where, skip_missing), axis, keepdims)


@implements(np.prod)
def _prod(
    a: Any,
    axis: arrays.Axis = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
    *,
    skip_missing: bool = False,
) -> Expr:
    require_idle(dtype=dtype, out=out)
    x = as_expression(a)
    factors = arrays.filled(x, ~chosen_elements(x, where, skip_missing), 1.0)
    columns = np.moveaxis(lanes := arrays.lanes(x, axis), -1, 0)
    wires = [arrays.take(factors, column) for column in columns]
    product = in_pairs(operator.mul, wires) if wires else constant(np.ones(lanes.shape[:-1]))
    product = arrays.restore_axes(product, x, axis, keepdims)
    return product if initial is None else one_value("initial", initial) * product


def _scatter(
    root: bool,
    a: Any,
    axis: arrays.Axis = None,
    dtype: Any = None,
    out: Any = None,
    ddof: Any = 0,
    keepdims: bool = False,
    *,
    where: Any = True,
    mean: Any = None,
    correction: Any = None,
    skip_missing: bool = False,
) -> Expr:
    """Take the variance of the elements, or its `root`."""
    require_idle(dtype=dtype, out=out)
    require_exact(ddof=ddof, correction=correction)
    if correction is not None and ddof:
        raise Refused("correction", "give it or ddof, and not both")
    if not (x := as_expression(a)).ndim:
        raise OperationError(
            "std and var give the scatter among an array's elements, and a scalar has none; for "
            "its uncertainty, use rp.propagate(x).std"
        )
    chosen = chosen_elements(x, where, skip_missing)
    shared = shared_parts(x) if mean is None else Shared(x, [])
    x = shared.own

    def total(terms: Expr, keepdims: bool) -> Expr:
        return arrays.total_of_few(arrays.filled(terms, ~chosen, 0.0), axis, keepdims)

    if mean is None:
        count = np.sum(chosen, axis, keepdims=axis is not None)
        mean = total(x, axis is not None) / np.where(count > 0, count, np.nan)
    squares = total((x - mean) ** 2, keepdims)
    dof = np.sum(chosen, axis, keepdims=keepdims) - (ddof if correction is None else correction)
    variance = squares / np.where(dof > 0, dof, np.nan)
    if root:
        return shared.scaled(FUNCTIONS["sqrt"](variance), abs)
    return shared.scaled(variance, FUNCTIONS["square"])


@implements(np.average)
def _average(
    a: Any,
    axis: arrays.Axis = None,
    weights: Any = None,
    returned: bool = False,
    *,
    keepdims: bool = False,
) -> Any:
    x = as_expression(a)
    if weights is None:
        average = arrays.mean(x, axis, keepdims=keepdims)
        return (average, np.full(average.shape, x.size / average.size)[()]) if returned else average
    w = _along(as_expression(weights), x, axis)
    weight: Any = arrays.total(w, axis, keepdims=keepdims)
    if is_exact := w._op == "constant":
        weight = np.sum(w._detail, axis, keepdims=keepdims)
    if is_exact and not np.all(weight):
        raise InputError("the weights add up to 0")
    average = arrays.total(x * w, axis, keepdims=keepdims) / weight
    return (average, np.broadcast_to(weight, average.shape)[()]) if returned else average


def _along(weights: Expr, x: Expr, axis: arrays.Axis) -> Expr:
    """Return weights that broadcast to x, in the order of its labels."""
    if weights.shape != x.shape:
        axes = () if axis is None else normalize_axis_tuple(axis, x.ndim)
        if axis is None or weights.shape != tuple(x.shape[k] for k in axes):
            raise InputError(
                f"weights of shape {weights.shape} fit neither the array, of shape {x.shape}, "
                "nor the axes that are averaged over"
            )
        places = arrays.positions(weights).transpose(np.argsort(axes))
        others = [k for k in range(x.ndim) if k not in axes]
        weights = arrays.rearranged(weights, np.expand_dims(places, others))
    return arrays.folded(arranged(weights, x._labels, "the array and the weights"))


implements(np.nansum)(partial(_sum, skip_missing=True))
implements(np.nanmean)(partial(_mean, skip_missing=True))
implements(np.nanprod)(partial(_prod, skip_missing=True))
implements(np.var)(partial(_scatter, False))
implements(np.std)(partial(_scatter, True))
implements(np.nanvar)(partial(_scatter, False, skip_missing=True))
implements(np.nanstd)(partial(_scatter, True, skip_missing=True))
implements(np.add.reduce)(partial(_sum, axis=0))
implements(np.multiply.reduce)(partial(_prod, axis=0))
