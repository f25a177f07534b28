"""Products of vectors and matrices."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from rodeprop._errors import InputError
from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import (
    Refused,
    require_idle,
)
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.labels import common_labels, paired_items
from rodeprop._expression.node import Expr, as_expression, constant

implements(np.matmul)(arrays.matmul)
implements(np.linalg.matmul)(lambda x1, x2: arrays.matmul(x1, x2))


@implements(np.tensordot)
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Expr:
    x, y = as_expression(a), as_expression(b)
    pair = axes if np.iterable(axes) else (range(-axes, 0), range(axes))
    ours, theirs = (normalize_axis_tuple(k, z.ndim) for k, z in zip(pair, (x, y), strict=True))
    if [x.shape[k] for k in ours] != [y.shape[k] for k in theirs]:
        raise InputError(
            f"the shapes {x.shape} and {y.shape} differ along the axes that are summed over, "
            f"{ours} and {theirs}"
        )
    if len(ours) > 1 and x._labels and y._labels:
        raise Refused("axes", "arrays with labels are paired along one axis only")
    rows, columns = arrays.lanes(x, ours), arrays.lanes(y, theirs)
    rows = np.expand_dims(rows, tuple(range(-columns.ndim, -1)))
    return arrays.total(arrays.rearranged(x, rows) * arrays.rearranged(y, columns), -1)


@implements(np.dot)
def _dot(a: Any, b: Any, out: Any = None) -> Expr:
    require_idle(out=out)
    x, y = as_expression(a), as_expression(b)
    if not (x.ndim and y.ndim):
        return x * y
    return _tensordot(x, y, (-1, -2)) if y.ndim > 2 else arrays.matmul(x, y)


@implements(np.inner)
def _inner(a: Any, b: Any) -> Expr:
    x, y = as_expression(a), as_expression(b)
    return _tensordot(x, y, (-1, -1)) if x.ndim and y.ndim else x * y


@implements(np.vdot)
def _vdot(a: Any, b: Any) -> Expr:
    x, y = paired_items(map(as_expression, (a, b)))
    return arrays.matmul(x.ravel(), y.ravel())


@implements(np.outer)
def _outer(a: Any, b: Any, out: Any = None) -> Expr:
    require_idle(out=out)
    return as_expression(a).reshape(-1, 1) * as_expression(b).reshape(1, -1)  # type: ignore[no-any-return]


@implements(np.kron)
def _kron(a: Any, b: Any) -> Expr:
    x, y = as_expression(a), as_expression(b)
    left = np.kron(arrays.positions(x), np.ones(y.shape, dtype=int))
    right = np.kron(np.ones(x.shape, dtype=int), arrays.positions(y))
    return arrays.take(x, left) * arrays.take(y, right)


@implements(np.cross)
def _cross(
    a: Any, b: Any, axisa: int = -1, axisb: int = -1, axisc: int = -1, axis: int | None = None
) -> Expr:
    if axis is not None:
        axisa = axisb = axisc = axis
    x, y = paired_items(
        arrays.moved_axis(as_expression(v), k, -1) for v, k in ((a, axisa), (b, axisb))
    )
    if not x.shape[-1] == y.shape[-1] == 3:
        raise InputError(
            f"a cross product needs vectors of 3 components, not {x.shape[-1]} and {y.shape[-1]}"
        )
    after, before = [1, 2, 0], [2, 0, 1]
    product = x[..., after] * y[..., before] - x[..., before] * y[..., after]
    return arrays.moved_axis(product._with_labels(common_labels((x, y))), -1, axisc)


implements(np.linalg.cross)(lambda x1, x2, *, axis=-1: _cross(x1, x2, axis=axis))


@implements(np.trace)
def _trace(
    a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1, dtype: Any = None, out: Any = None
) -> Expr:
    require_idle(dtype=dtype, out=out)
    return arrays.total(np.diagonal(a, offset, axis1, axis2), -1)


@implements(np.polyval)
def _polyval(p: Any, x: Any) -> Expr:
    """Evaluate by Horner's scheme, as NumPy does."""
    coefficients = as_expression(p.coeffs if isinstance(p, np.poly1d) else p)
    if not coefficients.ndim:
        raise InputError("give the coefficients of a polynomial as a list, the highest first")
    x = as_expression(x)
    terms = [arrays.folded(c) for c in coefficients] or [constant(0.0)]
    return reduce(lambda value, c: value * x + c, terms) if len(terms) > 1 else 0 * x + terms[0]
