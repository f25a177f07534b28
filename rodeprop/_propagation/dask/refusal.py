"""Recognise Dask arrays in a formula, without importing Dask."""

from rodeprop._errors import OperationError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, is_lazy
from rodeprop._expression.walk import walk


def holds_lazy_values(node: Expr) -> bool:
    return any(
        map(is_lazy, (node._mean, node._scale) if isinstance(node, Input) else (node._detail,))
    )


def refuse_lazy(expr: Expr, call: str) -> None:
    """Refuse Dask arrays in a call that needs every element at once."""
    if any(map(holds_lazy_values, walk(expr))):
        raise OperationError(
            f"{call} does not take Dask arrays; make the inputs from the part that you need, "
            "as in rp.measured(means[:100].compute(), stds[:100].compute())"
        )
