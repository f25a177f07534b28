"""Evaluate large SymPy expressions to many digits, and tell a difference from rounding."""

import random
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import mpmath
import sympy

from rodeprop._symbolic.algebra.namespace import Term

Point: TypeAlias = Mapping[Term, Term]
"""An exact number for each symbol."""

DIGITS = 60
FLOAT_ROUNDING = sympy.Dummy("rounding", real=True)
"""The relative error of a number that was summed in floats. It adds to a value's doubt alone."""

_MP = mpmath.MPContext()
_MP.dps = DIGITS + 20
_DISTURBANCE = _MP.mpf(10) ** -DIGITS
_MARGIN = 1e10  # random disturbances all but never cancel by this factor
_FLOAT_DOUBT = 1e-12
_LARGEST_ARGUMENT = 1e30  # beyond it, exp and cos take mpmath too long


class Value(NamedTuple):
    """A number, and a generous bound on its rounding."""

    number: Any
    doubt: Any

    def differs_from(self, other: "Value") -> bool:
        return bool(abs(self.number - other.number) > self.doubt + other.doubt)


def _operated(term: Term, args: list[Any]) -> Any:
    if term.is_Add:
        return _MP.fsum(args)
    if term.is_Mul:
        return _MP.fprod(args)
    if term.is_Pow and term.exp.is_Rational:
        return args[0] ** args[1]
    if any(abs(x) > _LARGEST_ARGUMENT for x in args) and term.func is not sympy.log:
        raise OverflowError
    numbers = [
        old if old.is_Integer else sympy.Float(new, _MP.dps)
        for old, new in zip(term.args, args, strict=True)
    ]
    value = (term.func(*numbers) if numbers else term).evalf(_MP.dps)
    if not (value.is_Number and value.is_finite):
        raise ArithmeticError
    return _MP.convert(value)


def _evaluated(term: Term, point: Point, disturbance: Any) -> Any:
    """Evaluate each distinct part once, and change it at random by up to this share."""
    known = {FLOAT_ROUNDING: _MP.mpf(_FLOAT_DOUBT / _MARGIN if disturbance else 0)}
    rng = random.Random(0)

    def holds(test: Term) -> bool:
        if test.is_Relational:
            return bool(test.func(sympy.Float(visit(test.lhs) - visit(test.rhs)), 0))
        if isinstance(test, sympy.And | sympy.Or):
            return (all if isinstance(test, sympy.And) else any)(map(holds, test.args))
        return bool(test.func(*map(holds, test.args)))

    def visit(part: Term) -> Any:
        if part.is_Rational:
            return _MP.mpf(part.p) / part.q
        if part not in known:
            if part.is_Symbol:
                value = visit(point[part])
            elif isinstance(part, sympy.Piecewise):  # of which only one branch need have a value
                value = visit(next(branch for branch, test in part.args if holds(test)))
            elif isinstance(part, sympy.hyper):
                value = _MP.hyper(
                    *(list(map(visit, x)) for x in part.args[:2]), visit(part.argument)
                )
            else:
                value = _operated(part, [visit(arg) for arg in part.args])
            if not isinstance(value, _MP.mpf):
                raise ArithmeticError
            known[part] = value * (1 + disturbance * rng.uniform(-1, 1))
        return known[part]

    return visit(term)


def value_at(term: Term, point: Point) -> Value | None:
    """Return a term's value, or None unless each of its parts is real and finite."""
    try:
        plain, disturbed = (_evaluated(term, point, size) for size in (0, _DISTURBANCE))
    except ArithmeticError:
        return None
    return Value(plain, _MARGIN * (abs(plain - disturbed) + _DISTURBANCE * abs(plain)))


def sign_at(term: Term, point: Point) -> int:
    """Return 1 or −1, or 0 if the term is 0 to within rounding or has no value."""
    value = value_at(term, point)
    if value is None or abs(value.number) <= value.doubt:
        return 0
    return 1 if value.number > 0 else -1


def contrast(found: Any, wanted: Any) -> str:
    """Set two numbers side by side, with enough digits to part them."""
    a, b = (_MP.nstr(_MP.convert(x), 6) for x in (found, wanted))
    return f"{a}, not {b}" if a != b else f"off by {_MP.nstr(_MP.convert(found - wanted), 2)}"


def place(point: Point, symbols: set[Term]) -> str:
    """Write the part of a point that concerns some symbols, as " at E_x = 0.7"."""
    given = ", ".join(f"{x} = {float(point[x]):.6g}" for x in point if x in symbols)
    return f" at {given}" if given else ""
