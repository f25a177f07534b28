"""A formula's plain value at its inputs' means."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import warn
from rodeprop._expression.arrays import taken
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import NOT_ELEMENTWISE, SUMS, Expr
from rodeprop._expression.walk import walk
from rodeprop._namespaces import NUMPY
from rodeprop._program.cancellation import MAGNIFIED, shaken
from rodeprop._program.notes import named
from rodeprop._program.precision import MOST_ELEMENTS, VISIBLE, precise_namespace, settled
from rodeprop._program.rounding import typical_offset

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "pow": np.power,
    "neg": np.negative, **{op: partial(add, axis=-1) for op, add in SUMS.items()},
}  # fmt: skip

# Rounding is let stand below either of these shares: of the value, and of its spread.
_OF_VALUE, _OF_SPREAD = 1e-13, 1e-8


def nominal(expr: Expr) -> Any:
    """Evaluate a formula at its inputs' means, and in mpmath where floats spoil it."""
    order = walk(expr)
    value = np.array(nominal_values(order)[id(expr)], float)
    with np.errstate(all="ignore"):
        _mend(order, value)
    value[np.isinf(value)] = np.nan
    return value if expr._shape else float(value)


def nominal_values(
    order: list[Expr], adjust: Callable[[int, Expr, Any], Any] = lambda k, node, value: value
) -> dict[int, Any]:
    """Return the value of each node of a walk, by its id. `adjust` may change the k-th."""
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for k, node in enumerate(order):
            args = [values[id(arg)] for arg in node._args]
            if not args:
                value = _given(node)
            elif node._op == "take":
                value = taken(node, args)
            else:
                value = in_floats(node, *args)
            values[id(node)] = adjust(k, node, value)
    return values


def in_floats(node: Expr, *args: Any) -> Any:
    """Apply a sum or an elementwise operation to plain arrays."""
    return node._detail.value(NUMPY, *args) if node._op == "call" else _OPERATORS[node._op](*args)


def _given(leaf: Expr) -> np.ndarray:
    return np.broadcast_to(leaf._mean if isinstance(leaf, Input) else leaf._detail, leaf._shape)


def _mend(order: list[Expr], value: np.ndarray) -> None:
    """Work again those elements of the last node's `value` that rounding may have spoilt."""
    expr = order[-1]

    def shake(k: int, node: Expr, x: Any) -> Any:
        if isinstance(node, Input):  # so that a difference of exactly 0 hides nothing
            most = _OF_SPREAD * node._scale
            return x + np.clip(shaken(x, k) - x, -most, most)
        return shaken(x, k) if node._args and node._op not in ("take", "neg") else x

    def displace(k: int, node: Expr, x: Any) -> Any:
        return x + typical_offset(k) * node._scale if isinstance(node, Input) else x

    doubt = abs(nominal_values(order, shake)[id(expr)] - value) / MAGNIFIED
    if not (spoilt := np.isfinite(value) & ~(doubt <= _OF_VALUE * abs(value))).any():
        return
    spread = abs(nominal_values(order, displace)[id(expr)] - value)
    if not (spoilt := spoilt & ~(doubt <= _OF_SPREAD * spread)).any():
        return
    elementwise = all(node._op not in NOT_ELEMENTWISE for node in order)
    if (spoilt.sum() if elementwise else max(node.size for node in order)) <= MOST_ELEMENTS:
        precise = _precisely(order, spoilt if elementwise else None)
        value[spoilt] = precise if elementwise else precise[spoilt]
    elif np.any(spoilt & (doubt > VISIBLE * spread)):
        warn(
            f"Terms cancel in {named(expr)}, and rounding has spoilt its nominal values. Elements "
            "keep all their digits when they are propagated some thousands at a time."
        )


def _precisely(order: list[Expr], chosen: np.ndarray | None) -> np.ndarray:
    """Evaluate in arrays of mpmath's numbers: all elements, or some of an elementwise formula."""
    values: dict[int, Any] = {}
    for node in order:
        args = [values[id(arg)] for arg in node._args]
        if not args:
            given = _given(node)
            given = given if chosen is None else np.broadcast_to(given, chosen.shape)[chosen]
            value = np.frompyfunc(precise_namespace().context.mpf, 1, 1)(given.astype(float))
        elif node._op == "take":
            value = taken(node, args)
        elif node._op in SUMS:
            value = in_floats(node, *args)
        else:
            value = np.frompyfunc(partial(_in_mpmath, node), len(args), 1)(*args)
        values[id(node)] = value
    return np.asarray(values[id(order[-1])], float)


def _in_mpmath(node: Expr, *args: Any) -> Any:
    """Apply an elementwise operation to mpmath's numbers; as floats, at a pole or an edge."""
    m = precise_namespace()
    try:
        call = node._op == "call"
        return settled(node._detail.value(m, *args) if call else _OPERATORS[node._op](*args))
    except (ArithmeticError, TypeError, ValueError):
        return m.context.mpf(float(in_floats(node, *map(np.float64, args))))
