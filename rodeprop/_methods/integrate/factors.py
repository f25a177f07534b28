"""Rewrite a formula so that it has independent parts, and integrate those if they keep the digits.

A route returns None if it does not apply, or a scalar's parts fail. An array's failures are NaN.
"""

import math
from collections.abc import Callable
from itertools import compress
from typing import TypeAlias

import numpy as np

from rodeprop._methods.independent_parts import Part, separately, splits, unsolved
from rodeprop._methods.integrate.power_law import by_power_law
from rodeprop._methods.integrate.smooth import withdrawn_unless_met
from rodeprop._namespaces import Number
from rodeprop._program.division import divided
from rodeprop._program.factoring import factored
from rodeprop._program.floats import EPSILON
from rodeprop._program.steps import Program, Sum, pruned
from rodeprop._singularities.axes import axes_of, enclosed

Route: TypeAlias = Callable[[Program, float], Part | None]


class _UnsolvedError(Exception):
    """A part has no answer."""


def by_factors(solve: Route, program: Program, tolerance: float) -> Part | None:
    """Take a power or a logarithm of a product factor by factor.

    In an array a factor opens if it is positive in most elements. The others are solved apart.
    """
    doubtful: Number = np.False_

    def are_positive(positions: tuple[int, ...]) -> list[bool]:
        nonlocal doubtful
        under = pruned(program.steps, positions, program.size)
        ranges = enclosed(under, axes_of(under)).ranges
        marks = [ranges[i][0] > 0 for i in under.outputs]
        if program.size is None:
            return list(map(bool, marks))
        mostly = [bool(np.mean(positive) > 0.5) for positive in marks]
        for positive in compress(marks, mostly):
            doubtful = doubtful | ~positive
        return mostly

    try:
        opened = factored(program, are_positive)
        if not (opened and (program.size or splits(opened))) or doubtful.all():
            return None
        if not doubtful.any():
            return in_parts(opened, solve, tolerance)
    except ArithmeticError:
        return None
    whole = unsolved(len(doubtful))
    for index in map(np.flatnonzero, (~doubtful, doubtful)):
        if part := solve(program.part(index), tolerance):
            whole.place(index, part)
    return whole


def by_division(program: Program, tolerance: float) -> Part | None:
    """Take an array's ratio of linear sums as a multiple of the divisor's reciprocal."""
    if not (found := divided(program)):
        return None
    parted, rounding = found
    return in_parts(parted, by_power_law, tolerance, rounding)


def in_parts(
    program: Program, solve: Route, tolerance: float, rounding: Number = None
) -> Part | None:
    """Integrate a rewritten program that ends in a sum.

    Its new constants have some `rounding` of their own: by default, that of the sum's offset.
    """
    if rounding is None:
        top = program.steps[-1]
        assert isinstance(top, Sum)
        rounding = 2 * EPSILON * abs(top.offset)

    def solved(piece: Program, share: float) -> Part:
        if not (part := solve(piece, share)):
            raise _UnsolvedError
        return part

    try:
        part = separately(program, solved, tolerance)
    except _UnsolvedError:
        return None
    error = part.error + rounding + EPSILON * abs(part.mean)
    part.error = program.namespace.where(part.variance > 0, error, math.inf)
    return withdrawn_unless_met(part, tolerance, 0.0)
