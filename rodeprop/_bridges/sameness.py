"""Which elements are one formula in the same inputs, whatever arrays they have passed through."""

import sys
from collections.abc import Hashable

import numpy as np

from rodeprop._expression.identity import label
from rodeprop._expression.node import Expr
from rodeprop._expression.scalarise import scalar_graphs
from rodeprop._expression.walk import fold


def formulas(*exprs: Expr) -> list[Expr]:
    """Write each element as a formula in scalars, which bears no trace of where it was stored."""
    # Without an axis anywhere, a graph would come back as it is, with its `take` nodes.
    arrays = (expr if expr.ndim else expr[None] for expr in exprs)
    wanted = [(expr, i) for expr in arrays for i in range(expr.size)]
    return scalar_graphs(wanted, limit=sys.maxsize)


def formula_codes(*exprs: Expr) -> np.ndarray:
    """Number the elements of all these, alike where their formulas are."""
    known: dict[Hashable, int] = {}
    codes: list[int] = fold(
        formulas(*exprs), lambda node, args: known.setdefault((label(node), *args), len(known))
    )
    return np.array(codes, dtype=np.intp)
