"""Running sums, products and extremes, and convolutions."""

import operator
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from rodeprop._expression import arrays, running
from rodeprop._expression.dispatch.options import require_idle
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.node import Expr, as_expression
from rodeprop._expression.ranking import running_extremes
from rodeprop._expression.tailored import tailored


def _running(
    scan: Callable[[Expr, int], Expr],
    a: Any,
    axis: int | None = None,
    dtype: Any = None,
    out: Any = None,
    *,
    for_missing: float | None = None,
) -> Expr:
    require_idle(dtype=dtype, out=out)
    x = as_expression(a)
    if for_missing is not None:
        x = arrays.filled(x, arrays.missing(x), for_missing)
    if not x.ndim or (axis is None and x.ndim > 1):
        x = x.ravel()
    return scan(x, axis or 0)._with_labels(x._labels) if x.size else x


def _products(x: Expr, axis: int) -> Expr:
    return arrays.stack(list(accumulate(arrays.slices(x, axis), operator.mul)), axis)


def _extremes(name: str, x: Expr, axis: int) -> Expr:
    return tailored(partial(running_extremes, axis=axis, name=name), x)


implements(np.cumsum)(partial(_running, running.cumsum))
implements(np.cumprod)(partial(_running, _products))
implements(np.nancumsum)(partial(_running, running.cumsum, for_missing=0.0))
implements(np.nancumprod)(partial(_running, _products, for_missing=1.0))
implements(np.add.accumulate)(partial(_running, running.cumsum, axis=0))
implements(np.multiply.accumulate)(partial(_running, _products, axis=0))
implements(np.minimum.accumulate)(partial(_running, partial(_extremes, "minimum"), axis=0))
implements(np.maximum.accumulate)(partial(_running, partial(_extremes, "maximum"), axis=0))
implements(np.convolve)(running.convolve)
implements(np.correlate)(running.correlate)
