"""Differences and integrals of sampled values."""

import operator
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from rodeprop._errors import InputError
from rodeprop._expression import arrays
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.node import Expr, as_expression


@implements(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Expr:
    x = as_expression(a)
    if operator.index(n) < 0:
        raise InputError(f"the order of a difference must be 0 or more, not {n}")
    if n and not (prepend is None and append is None):
        edge = list(x.shape)
        edge[normalize_axis_index(axis, x.ndim)] = 1
        parts = [as_expression(part) for part in (prepend, x, append) if part is not None]
        x = arrays.concatenate([p if p.ndim else np.broadcast_to(p, edge) for p in parts], axis)
    for _ in range(n):
        before = (slice(None),) * normalize_axis_index(axis, x.ndim)
        x = x[(*before, slice(1, None))] - x[(*before, slice(-1))]
    return x
