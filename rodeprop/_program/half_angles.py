"""Write 1 − cos x as 2·sin²(x/2) where a small divisor would magnify its rounding."""

import numpy as np

from rodeprop._functions.hyperbolic import COSH, SINH
from rodeprop._functions.trigonometric import COS, SIN
from rodeprop._program.gradient import values_at_means
from rodeprop._program.steps import Apply, Product, Program, Step, Sum, pruned, with_args
from rodeprop._program.structure import leaves_under

_HALVES = {COS: (SIN, -2), COSH: (SINH, 2)}
"""f(x) − 1 is a multiple of the square of another function at x/2."""
_SMALL = 0.3  # from this angle up, the difference loses little more than a digit


def in_half_angles(program: Program) -> Program:
    """Rewrite each such numerator whose divisor rests on the same inputs, if x may be small."""
    given = program.steps
    pairs = [
        (above, below)
        for step in given
        if isinstance(step, Product) and min(step.powers) < 0
        for above, power in zip(step.args, step.powers, strict=True)
        if power > 0 and _is_versine(given[above], given)
        for below, other in zip(step.args, step.powers, strict=True)
        if other < 0
    ]
    under = leaves_under(program) if pairs else []
    chosen = {i for i, below in pairs if under[i] <= under[below] and _may_be_small(program, i)}
    if not chosen:
        return program
    steps, moved = list[Step](), list[int]()
    for i, step in enumerate(given):
        if i in chosen and isinstance(step, Sum) and isinstance(wave := given[step.args[0]], Apply):
            (half, factor), at, node = _HALVES[wave.function], len(steps), step.node
            steps += [Sum(0, (0.5,), (moved[wave.args[0]],), node), Apply(half, None, (at,), node)]
            steps.append(Product((2,), (at + 1,), node))
            steps.append(Sum(0, (factor * step.weights[0],), (at + 2,), node))
        else:
            steps.append(with_args(step, tuple(moved[arg] for arg in step.args)))
        moved.append(len(steps) - 1)
    return pruned(steps, [moved[i] for i in program.outputs], program.size)


def _may_be_small(program: Program, versine: int) -> bool:
    wave = program.steps[program.steps[versine].args[0]]
    angle = values_at_means(pruned(program.steps, wave.args, program.size))[-1]
    return bool(np.any(abs(angle) < _SMALL))


def _is_versine(step: Step, steps: list[Step]) -> bool:
    """Whether a step is a multiple of f(x) − 1."""
    if not (isinstance(step, Sum) and len(step.args) == 1):
        return False
    wave = steps[step.args[0]]
    is_even = isinstance(wave, Apply) and wave.function in _HALVES
    return is_even and bool(np.all(step.offset == -step.weights[0]))
