"""Which elements are one formula in the same inputs, whatever arrays they have passed through."""

import sys
from collections.abc import Hashable
from hashlib import blake2b

import numpy as np

from rodeprop._expression.identity import label
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import fold
from rodeprop._methods.elements import scalar_graphs


def formulas(*exprs: Expr) -> list[Expr]:
    """Write each element as a formula in scalars, which bears no trace of where it was stored."""
    wanted = [(expr, i) for expr in exprs for i in range(expr.size)]
    return scalar_graphs(wanted, limit=sys.maxsize)


def formula_codes(*exprs: Expr) -> np.ndarray:
    """Number the elements of all these, alike where their formulas are."""
    known: dict[Hashable, int] = {}
    codes: list[int] = fold(
        formulas(*exprs), lambda node, args: known.setdefault((label(node), *args), len(known))
    )
    return np.array(codes, dtype=np.intp)


def formula_hashes(expr: Expr) -> np.ndarray:
    """Hash each element's formula, alike in every process, which Python's `hash` would not."""

    def digest(node: Expr, args: list[bytes]) -> bytes:
        own = node._detail.name if node._op == "rule" else label(node)
        if node._op == "constant":
            own = float(node._detail) + 0.0  # which makes 0.0 of -0.0, its equal
        return blake2b(repr((own, args)).encode(), digest_size=8).digest()

    return np.frombuffer(b"".join(fold(formulas(expr), digest)), dtype="<u8").astype(np.uint64)
