"""Catch a formula that would turn an angle from degrees into radians a second time."""

import math
import operator
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from rodeprop._errors import InputError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, operation
from rodeprop._expression.printing import describe
from rodeprop._expression.walk import fold


class _Multiple(NamedTuple):
    """A constant, or a multiple of an angle that has been converted to radians."""

    factor: float
    angle: str | None = None


_DEGREE = math.pi / 180
_SCALINGS = {"mul": operator.mul, "div": operator.truediv}


def refuse_second_conversion(
    results: Iterable[Expr], inputs: Mapping[str, Expr], degrees: Collection[str]
) -> None:
    """Refuse ``radians(x)`` and ``x*pi/180`` for the inputs that were given in `degrees`."""
    angles = {id(inputs[name]): name for name in degrees}

    def visit(node: Expr, args: list[_Multiple | None]) -> _Multiple | None:
        if id(node) in angles:
            return _Multiple(1.0, angles[id(node)])
        if not args:
            plain = not (isinstance(node, Input) or node._shape)
            return _Multiple(node._detail) if plain else None
        multiple = _combined(op := operation(node), args)
        if multiple and multiple.angle:
            once_more = math.isclose(abs(multiple.factor), _DEGREE)
            from_degrees = math.isclose(abs(multiple.factor), 1)
            if once_more or (op == "radians" and not from_degrees):
                raise InputError(
                    f"{multiple.angle} is given in degrees and so is in radians already, and "
                    f"{describe(node)} would convert it twice; leave the conversion out"
                )
        return multiple

    if angles:
        fold(results, visit)


def _combined(op: str, args: list[_Multiple | None]) -> _Multiple | None:
    first, last = args[0], args[-1]
    if op in ("add", "sub", "neg", "abs"):
        return next((arg for arg in args if arg and arg.angle), None)
    if op == "radians" and first:
        return first._replace(factor=first.factor * _DEGREE)
    if op not in _SCALINGS:
        return None
    left, right = first or _Multiple(1.0), last or _Multiple(1.0)
    angle = left.angle or right.angle
    if (right.angle and (left.angle or op == "div")) or not (angle or (first and last)):
        return None
    return _Multiple(_SCALINGS[op](left.factor, right.factor), angle) if right.factor else None
