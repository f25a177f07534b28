"""The steps that are the angle of a point, and other ways to write one.

An arctangent of a ratio is such an angle, and so is the arccosine of z/√(z² + Q). Written so, they
show ranges where they are singular, and the arccosine keeps its digits there.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rodeprop._functions.function import Range, Singularity
from rodeprop._functions.powers import SQRT
from rodeprop._functions.trigonometric import ARCCOS, ARCSIN, ARCTAN, ARCTAN2
from rodeprop._namespaces import Namespace, Number
from rodeprop._program.rewrite import replaced
from rodeprop._program.steps import Apply, Product, Program, Step, Sum, is_exactly
from rodeprop._program.structure import powers_of


def _inclination_range(m: Namespace, f: Callable[..., Number], y: Range, x: Range) -> Range:
    corners = np.array(np.broadcast_arrays(*(f(up, along) for up in y for along in x)))
    clear = (x[0] > 0) | (x[1] < 0)
    return m.where(clear, corners.min(0), -math.pi / 2), m.where(clear, corners.max(0), math.pi / 2)


INCLINATION = replace(
    ARCTAN2,
    name="_inclination",
    summary="The angle in (−π/2, π/2) of the line through the point (x, y).",
    value=lambda m, y, x: m.arctan(y / x),
    range=_inclination_range,
    singularities=(Singularity("jump", argument=1),),
)

CUTS = {ARCTAN2: ((-1.0, 0.0),), INCLINATION: ((0.0, 1.0), (0.0, -1.0))}
"""A point (x, y) on each ray where an angle jumps."""


def is_angle(step: Step) -> bool:
    return isinstance(step, Apply) and step.function in CUTS


def multiple_of(steps: list[Step], i: int) -> tuple[Number, int]:
    """Write a step as a constant times another, or as 1 times itself."""
    step = steps[i]
    if isinstance(step, Sum) and len(step.args) == 1 and is_exactly(step.offset, 0):
        return step.weights[0], step.args[0]
    return 1, i


def with_angles(program: Program) -> Program:
    """Write as angles all the steps that are."""
    steps = program.steps
    each = ((i, _as_angle(steps, i, s)) for i, s in enumerate(steps) if isinstance(s, Apply))
    at, new = next((pair for pair in each if pair[1]), (0, None))
    return (
        with_angles(replaced(program, lambda i, *_: new if i == at else None)) if new else program
    )


def _as_angle(steps: list[Step], at: int, step: Apply) -> list[Step] | None:
    """Return the steps that take the place of one, from its position on."""
    if step.function not in (ARCTAN, ARCCOS, ARCSIN):
        return None
    scale, position = multiple_of(steps, step.args[0])
    ratio, node = steps[position], step.node
    if not (isinstance(ratio, Product) and min(ratio.powers) < 0 < max(ratio.powers)):
        return None
    pairs = list(zip(ratio.powers, ratio.args, strict=True))
    above, below = ({k: side * p for p, k in pairs if side * p > 0} for side in (1, -1))
    top, bottom = (Product(tuple(x.values()), tuple(x), node) for x in (above, below))
    new: list[Step] = [top, Sum(0, (scale,), (at,), node)]
    if step.function is ARCTAN:
        return [*new, bottom, Apply(INCLINATION, None, (at + 1, at + 2), node)]
    if top.powers != (1,) or bottom.powers != (1,):
        return None
    if not (rest := _rest_of_square(steps, scale, top.args[0], steps[bottom.args[0]])):
        return None
    args = (at + 3, at + 1) if step.function is ARCCOS else (at + 1, at + 3)
    return [*new, rest, Apply(SQRT, None, (at + 2,), node), Apply(ARCTAN2, None, args, node)]


def _rest_of_square(steps: list[Step], scale: Number, z: int, root: Step) -> Sum | None:
    """Return Q, if a `root` is √((scale·z)² + Q)."""
    if not (isinstance(root, Apply) and root.function is SQRT):
        return None
    if not (isinstance(total := steps[root.args[0]], Sum) and len(total.args) > 1):
        return None
    for k, (weight, arg) in enumerate(zip(total.weights, total.args, strict=True)):
        if powers_of(steps[arg]) == (2,):
            inner, base = multiple_of(steps, steps[arg].args[0])
            if base == z and np.all(weight * inner * inner == scale * scale):
                weights, args = (x[:k] + x[k + 1 :] for x in (total.weights, total.args))
                return Sum(total.offset, weights, args, total.node)
    return None
