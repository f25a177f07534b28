"""Rewrite a formula so that it has independent parts, and integrate those if they keep the digits.

A route returns None if it does not apply, or a scalar's parts fail. An array's failures are NaN.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from rodeprop._methods.independent_parts import Part, separately, splits
from rodeprop._methods.integrate.power_law import by_power_law
from rodeprop._methods.integrate.smooth import withdrawn_unless_met
from rodeprop._namespaces import Number
from rodeprop._program.division import divided
from rodeprop._program.factoring import factored
from rodeprop._program.steps import Program, pruned
from rodeprop._singularities.axes import axes_of, enclosed

Route: TypeAlias = Callable[[Program, float], Part | None]


class _UnsolvedError(Exception):
    """A part has no answer."""


def by_factors(solve: Route, program: Program, tolerance: float) -> Part | None:
    """Take a power or a logarithm of a product factor by factor."""

    def least(positions: tuple[int, ...]) -> list[Number]:
        under = pruned(program.steps, positions, program.size)
        ranges = enclosed(under, axes_of(under)).ranges
        return [ranges[i][0] for i in under.outputs]

    try:
        if (opened := factored(program, least)) and (program.size or splits(opened)):
            return _in_parts(opened, solve, tolerance)
    except ArithmeticError:
        pass
    return None


def by_division(program: Program, tolerance: float) -> Part | None:
    """Take an array's ratio of linear sums as a multiple of the divisor's reciprocal."""
    if not (found := divided(program)):
        return None
    parted, rounding = found
    return _in_parts(parted, by_power_law, tolerance, rounding)


def _in_parts(
    program: Program, solve: Route, tolerance: float, rounding: Number = 0
) -> Part | None:
    def solved(piece: Program, share: float) -> Part:
        if not (part := solve(piece, share)):
            raise _UnsolvedError
        return part

    try:
        part = separately(program, solved, tolerance)
    except _UnsolvedError:
        return None
    part.error = program.namespace.where(part.variance > 0, part.error + rounding, math.inf)
    return withdrawn_unless_met(part, tolerance, 0.0)
