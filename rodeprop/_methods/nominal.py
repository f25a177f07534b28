"""A formula's plain value at its inputs' means."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rodeprop._expression.arrays import taken
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import fold
from rodeprop._rules.namespaces import NUMPY

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "pow": np.power,
    "neg": np.negative, "sum": partial(np.sum, axis=-1),
}  # fmt: skip


def nominal(expr: Expr) -> Any:
    """Evaluate a formula at its inputs' means."""

    def visit(node: Expr, args: list[Any]) -> Any:
        if not args:
            return np.broadcast_to(
                node._mean if isinstance(node, Input) else node._data, node._shape
            )
        if node._op == "rule":
            return node._data.function(NUMPY, args[0])
        if node._op == "take":
            return taken(node, args)
        return (_OPERATORS.get(node._op) or getattr(np, node._op))(*args)

    with np.errstate(all="ignore"):
        value = fold([expr], visit)[0]
    value = np.where(np.isinf(value), np.nan, value)
    return value if expr._shape else float(value)
