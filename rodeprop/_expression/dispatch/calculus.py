"""Differences, derivatives and integrals of sampled values."""

import operator
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from rodeprop._errors import InputError
from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import (
    Refused,
)
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.labels import arranged
from rodeprop._expression.node import Expr, as_expression, constant


@implements(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Expr:
    x = as_expression(a)
    if operator.index(n) < 0:
        raise InputError(f"the order of a difference must be 0 or more, not {n}")
    if n and not (prepend is None and append is None):
        edge = list(x.shape)
        edge[normalize_axis_index(axis, x.ndim)] = 1
        parts = [as_expression(part) for part in (prepend, x, append) if part is not None]
        x = arrays.concatenate([p if p.ndim else arrays.broadcast_to(p, edge) for p in parts], axis)
    for _ in range(n):
        x = arrays.part(x, axis, slice(1, None)) - arrays.part(x, axis, slice(-1))
    return x


def _coordinates(x: Any, y: Expr, axis: int) -> Expr:
    """Return the coordinates of y along an axis, in its order and shaped to broadcast with it."""
    points = as_expression(x)
    if points.ndim == 1:
        places = arrays.positions(points).reshape(-1, *[1] * (y.ndim - 1 - axis))
        points = arrays.rearranged(points, places) if places.ndim > 1 else points
    if points.ndim < y.ndim - axis or points.shape[axis - y.ndim] != y.shape[axis]:
        raise InputError(
            f"coordinates of shape {np.shape(x)} do not fit the {y.shape[axis]} values along "
            f"axis {axis}"
        )
    return arrays.folded(arranged(points, y._labels, "the values and their coordinates"))


def _steps(points: Expr, axis: int) -> Expr:
    if points._op == "constant":
        return constant(np.diff(points._detail, axis=axis))
    return _diff(points, axis=axis)


@implements(np.trapezoid)
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Expr:
    values = as_expression(y)
    axis = normalize_axis_index(axis, values.ndim)
    steps = dx if x is None else _steps(_coordinates(x, values, axis), axis - values.ndim)
    ends = arrays.part(values, axis, slice(1, None)) + arrays.part(values, axis, slice(-1))
    return arrays.total(steps * ends, axis - values.ndim) / 2


@implements(np.gradient)
def _gradient(f: Any, *spacings: Any, axis: arrays.Axis = None, edge_order: int = 1) -> Any:
    values = as_expression(f)
    axes = normalize_axis_tuple(range(values.ndim) if axis is None else axis, values.ndim)
    given = list(map(as_expression, spacings or [1.0]))
    if len(given) == 1 and not given[0].ndim:
        given *= len(axes)
    if len(given) != len(axes) or any(spacing.ndim > 1 for spacing in given):
        raise InputError("give one step, or for each axis a step or a list of coordinates")
    if edge_order not in (1, 2):
        raise Refused("edge_order", "give 1 or 2")
    if any(values.shape[k] <= edge_order for k in axes):
        raise InputError(f"a gradient needs {edge_order + 1} or more values along each axis")
    found = [_derivative(values, *pair, edge_order) for pair in zip(given, axes, strict=True)]
    return found[0] if len(found) == 1 else tuple(found)


def _derivative(f: Expr, spacing: Expr, axis: int, edge_order: int) -> Expr:
    """Differentiate the parabola through each point and its neighbours.

    At an end, that is the next point's parabola, or with `edge_order` 1 the line to that point.
    """
    back = axis - f.ndim
    first, last, earlier, later = (
        partial(_sliced, axis=back, key=slice(*ends))
        for ends in ((1,), (-1, None), (-1,), (1, None))
    )
    steps = _steps(_coordinates(spacing, f, axis), back) if spacing.ndim else spacing
    if steps._op == "constant" and not np.all(steps._detail):
        raise InputError("a gradient needs distinct coordinates, and a step that is not 0")
    slopes = _diff(f, axis=axis) / steps
    # Half the second derivative of each inner point's parabola.
    bends = _diff(slopes, axis=axis) / (earlier(steps) + later(steps))
    if spacing.ndim:
        inner = earlier(slopes) + bends * earlier(steps)
    else:
        inner = (later(later(f)) - earlier(earlier(f))) / (2 * steps)
    start, end = first(slopes), last(slopes)
    if edge_order == 2:
        start, end = start - first(bends) * first(steps), end + last(bends) * last(steps)
    parts = [part._with_labels(()) for part in (start, inner, end)]
    return arrays.concatenate(parts, axis)._with_labels(f._labels)


def _sliced(x: Expr, axis: int, key: slice) -> Expr:
    return arrays.part(x, axis, key) if x.ndim else x
