"""One result of a black box, as a function of a formula."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._functions.black_box import differences
from rodeprop._functions.black_box.calls import BlackBox
from rodeprop._functions.function import EVERYWHERE, Primitive
from rodeprop._functions.shapes import fixed_width
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Opaque(Primitive):
    """A function of which nothing is known: it may have any value, and be rough anywhere.

    In a program, its arguments are those of the `box`, then the spread of each, which sets the
    steps of its differences, and last a gate. Where that is 0 it is not called.
    """

    box: BlackBox
    result: int
    strict: bool | None
    """Whether a missing value is an error, or else NaN. It is None in a graph."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Opaque) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[int, int, bool | None]:
        return self.box.key, self.result, self.strict

    def __reduce__(self) -> tuple[Any, ...]:
        return opaque, (self.box, self.result, self.strict)

    def at(self, rows: np.ndarray) -> np.ndarray:
        """Return its value, or NaN, at each row of the box's arguments."""
        return self.box.values(rows)[:, self.result]


def opaque(box: BlackBox, result: int, strict: bool | None = None) -> Opaque:
    """Return the record of one result: for a graph, or with `strict` given, for a program."""
    name = box.name + f"[{result}]" * (box.count > 1)
    count = box.arity if strict is None else 2 * box.arity + 1
    made: Opaque = Opaque(
        name=name,
        summary="A wrapped function.",
        arguments=tuple(f"x{k}" for k in range(count)),
        value=lambda m, *args: _evaluated(made, m, args, ()),
        derivative=lambda m, *args: _evaluated(made, m, args[:count], args[count:]),
        range=lambda m, f, *ranges: EVERYWHERE,
        width=fixed_width(0.0),
        singularities=(),
        domain=EVERYWHERE,
        box=box,
        result=result,
        strict=strict,
    )
    return made


def _evaluated(
    function: Opaque, m: Namespace, args: tuple[Number, ...], orders: tuple[int, ...]
) -> Number:
    """Return the value, or with `orders` a derivative. It has a float's digits in any namespace."""
    if hasattr(m, "sympy"):
        raise no_formula(function)
    arity = function.box.arity
    if any(orders[arity:]):
        return 0.0
    columns = np.broadcast_arrays(*(np.asarray(x, float) for x in args))
    table = np.reshape(columns, (len(args), -1)).T
    rows, spreads, found = table[:, :arity], table[:, arity:-1], np.zeros(len(table))
    wanted = np.full(len(table), True) if function.strict is None else table[:, -1] != 0
    with np.errstate(all="ignore"):
        if orders:
            wanted &= (spreads[:, np.flatnonzero(orders)] != 0).all(axis=1)
            at = partial(differences.derivative, function.at, rows[wanted])
            found[wanted] = at(spreads[wanted], orders[:arity])
        else:
            found[wanted] = function.at(rows[wanted])
    failed = np.flatnonzero(np.isnan(found) & np.isfinite(rows).all(axis=1))
    if len(failed) and (function.strict or m is MATH):
        row = rows[failed[0]]
        if orders:
            row = _failing_near(function, row, spreads[failed[0]] * np.not_equal(orders[:arity], 0))
        raise function.box.failure(row, function.result)
    if m is NUMPY:
        return found.reshape(columns[0].shape)[()]
    return m.context.mpf(found[0]) if hasattr(m, "context") else float(found[0])


def _failing_near(function: Opaque, row: np.ndarray, step: np.ndarray) -> np.ndarray:
    near = (row + share * step for share in (0, 0.01, -0.01, 1, -1))
    return next((x for x in near if math.isnan(function.at(x[None])[0])), row)


def no_formula(function: Opaque) -> MethodError:
    """Return the error for what needs a black box in symbols."""
    return MethodError(
        f"{function.name} is a wrapped function, which has no formula to work on in symbols; "
        "use rp.propagate for its moments, or rp.budget for its sensitivities"
    )
