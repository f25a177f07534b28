"""NumPy's comparisons, its logic, and `where`."""

from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression import arrays
from rodeprop._expression.conditions import as_condition, negation, relate, where
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.networks import in_pairs
from rodeprop._expression.node import constant

implements(np.less)(partial(relate, "<"))
implements(np.less_equal)(partial(relate, "<="))
implements(np.greater)(partial(relate, ">"))
implements(np.greater_equal)(partial(relate, ">="))
implements(np.logical_and, np.bitwise_and)(partial(relate, "and"))
implements(np.logical_or, np.bitwise_or)(partial(relate, "or"))
implements(np.logical_xor, np.bitwise_xor)(partial(relate, "xor"))
implements(np.logical_not, np.invert)(negation)


@implements(np.count_nonzero)
def _count(a: Any, axis: arrays.Axis = None, *, keepdims: bool = False) -> Any:
    return arrays.total(as_condition(a, "count_nonzero"), axis, keepdims=keepdims)


def _throughout(sign: str, a: Any, axis: arrays.Axis = None, *, keepdims: bool = False) -> Any:
    x = as_condition(a, "any" if sign == "or" else "all")
    lanes = arrays.lanes(x, axis)
    wires = [arrays.take(x, column) for column in np.moveaxis(lanes, -1, 0)]
    wires = wires or [constant(np.full(lanes.shape[:-1], sign == "and"))]
    return arrays.restore_axes(in_pairs(partial(relate, sign), wires), x, axis, keepdims)


implements(np.any)(partial(_throughout, "or"))
implements(np.all)(partial(_throughout, "and"))


@implements(np.where)
def _where(condition: Any, x: Any = None, y: Any = None, /) -> Any:
    if x is None or y is None:
        raise OperationError(
            "which elements meet an uncertain condition is itself uncertain: write "
            "np.where(condition, a, b), or rp.probability(condition)"
        )
    return where(condition, x, y)
