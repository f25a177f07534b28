"""A formula's plain value at its inputs' means."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rodeprop._expression.arrays import taken
from rodeprop._expression.functions import spelt_out
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import walk
from rodeprop._rules.namespaces import NUMPY

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "pow": np.power,
    "neg": np.negative, "sum": partial(np.sum, axis=-1),
}  # fmt: skip


def nominal(expr: Expr) -> Any:
    """Evaluate a formula at its inputs' means."""
    value = nominal_values(walk(expr))[id(expr)]
    value = np.where(np.isinf(value), np.nan, value)
    return value if expr._shape else float(value)


def nominal_values(order: list[Expr]) -> dict[int, Any]:
    """Return the value of each node of a walk, by its id."""
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for node in order:
            args = [values[id(arg)] for arg in node._args]
            if not args:
                number = node._mean if isinstance(node, Input) else node._detail
                value = np.broadcast_to(number, node._shape)
            elif found := spelt_out(node):
                value = getattr(np, found[0])(values[id(found[1])])
            elif node._op == "rule":
                value = node._detail.function(NUMPY, args[0])
            elif node._op == "take":
                value = taken(node, args)
            else:
                value = (_OPERATORS.get(node._op) or getattr(np, node._op))(*args)
            values[id(node)] = value
    return values
