"""Integrate a power or a logarithm of a product factor by factor, where that keeps the digits."""

from collections.abc import Callable

from rodeprop._methods.independent_parts import Part, separately, splits
from rodeprop._methods.integrate.smooth import withdrawn_unless_met
from rodeprop._program.factoring import factored
from rodeprop._program.steps import Program, pruned
from rodeprop._singularities.axes import axes_of, enclosed


class _UnsolvedError(Exception):
    """A factor has no answer."""


def by_factors(
    solve: Callable[[Program, float], Part | None], program: Program, tolerance: float
) -> Part | None:
    """Return None if nothing opens, or a scalar's factors fail. An array's failures are NaN."""

    def solved(piece: Program, share: float) -> Part:
        if not (part := solve(piece, share)):
            raise _UnsolvedError
        return part

    def least(positions: tuple[int, ...]) -> list[float]:
        under = pruned(program.steps, positions, program.size)
        ranges = enclosed(under, axes_of(under)).ranges
        return [ranges[i][0] for i in under.outputs]

    try:
        if not ((opened := factored(program, least)) and (program.size or splits(opened))):
            return None
        part = separately(opened, solved, tolerance)
    except (_UnsolvedError, ArithmeticError):
        return None
    part.error = program.namespace.where(part.variance > 0, part.error, float("inf"))
    return withdrawn_unless_met(part, tolerance, 0.0)
