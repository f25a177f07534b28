"""Write the arccosine or the arcsine of z/√(z² + Q) as an angle of z and √Q.

Ranges can then prove that it is singular only where Q is 0, and it keeps its digits there.
"""

import numpy as np

from rodeprop._functions.powers import SQRT
from rodeprop._functions.trigonometric import ARCCOS, ARCSIN, ARCTAN2
from rodeprop._methods.integrate.polar.vectors import multiple_of
from rodeprop._program.rewrite import replaced
from rodeprop._program.steps import Apply, Product, Program, Step, Sum
from rodeprop._program.structure import powers_of


def with_polar_angles(program: Program) -> Program:
    """Rewrite every such step."""
    for i, step in enumerate(program.steps):
        inverts = isinstance(step, Apply) and step.function in (ARCCOS, ARCSIN)
        if inverts and (sides := _sides(program.steps, step.args[0])):
            return with_polar_angles(_as_angle(program, i, *sides))
    return program


def _as_angle(program: Program, at: int, along: Sum, square: Sum) -> Program:
    step = program.steps[at]
    assert isinstance(step, Apply)
    args = (at + 2, at) if step.function is ARCCOS else (at, at + 2)
    root, angle = Apply(SQRT, None, (at + 1,), step.node), Apply(ARCTAN2, None, args, step.node)
    return replaced(program, lambda i, *_: [along, square, root, angle] if i == at else None)


def _sides(steps: list[Step], position: int) -> tuple[Sum, Sum] | None:
    """Return z and Q, if a step is z/√(z² + Q)."""
    scale, position = multiple_of(steps, position)
    ratio = steps[position]
    if not (isinstance(ratio, Product) and sorted(ratio.powers) == [-1, 1]):
        return None
    z, root = ratio.args[ratio.powers.index(1)], steps[ratio.args[ratio.powers.index(-1)]]
    if not (isinstance(root, Apply) and root.function is SQRT):
        return None
    if not (isinstance(total := steps[root.args[0]], Sum) and len(total.args) > 1):
        return None
    for k, (weight, arg) in enumerate(zip(total.weights, total.args, strict=True)):
        if powers_of(steps[arg]) == (2,):
            inner, base = multiple_of(steps, steps[arg].args[0])
            if base == z and np.all(weight * inner * inner == scale * scale):
                weights, args = (x[:k] + x[k + 1 :] for x in (total.weights, total.args))
                rest = Sum(total.offset, weights, args, total.node)
                return Sum(0, (scale,), (z,), ratio.node), rest
    return None
