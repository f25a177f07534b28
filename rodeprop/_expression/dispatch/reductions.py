"""Sums and means."""

from functools import partial
from typing import Any

import numpy as np

from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import Refused, require_idle
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.labels import arranged
from rodeprop._expression.node import Expr, as_expression


def _chosen(x: Expr, where: Any, skip_missing: bool) -> np.ndarray:
    mask = np.asarray(arranged(where, x._labels, "the expression and where"))
    if mask.dtype != bool:
        raise Refused("where", "give an array of True and False")
    mask = np.broadcast_to(mask, x.shape)
    return mask & ~arrays.missing(x) if skip_missing else mask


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
    if where is True and not skip_missing:
        summed = arrays.total(x, axis, keepdims=keepdims)
    else:
        summed = arrays.total_where(x, _chosen(x, where, skip_missing), axis, keepdims)
    if initial is None:
        return summed
    if (start := as_expression(initial)).shape:
        raise Refused("initial", "give one value")
    return start + summed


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
    if where is True and not skip_missing:
        return arrays.mean(x, axis, keepdims=keepdims)
    return arrays.mean_where(x, _chosen(x, where, skip_missing), axis, keepdims)


implements(np.nansum)(partial(_sum, skip_missing=True))
implements(np.nanmean)(partial(_mean, skip_missing=True))
