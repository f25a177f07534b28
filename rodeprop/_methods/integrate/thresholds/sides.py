"""Rewrite a formula for one side of a kink, where a step is a sum and others may be constants."""

import math
from collections.abc import Sequence

import numpy as np

from rodeprop._functions.conditions import SELECT
from rodeprop._functions.gates import IDLE
from rodeprop._functions.shapes import ONLY_SINGULARITIES
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import VALUES, one_step
from rodeprop._program.steps import Apply, Product, Program, Step, Sum, is_exactly, with_args
from rodeprop._program.structure import powers_of


def is_piecewise_linear(step: Step) -> bool:
    """Whether a step is a function with kinks or jumps at fixed levels, and no other shape."""
    return (
        isinstance(step, Apply)
        and step.function.has_kink
        and step.function.width is ONLY_SINGULARITIES
        and not any(s.period or s.where for s in step.function.singularities)
    )


def on_one_side(program: Program, kink: int, sides: Sequence[float]) -> Program:
    """Write the step at `kink` as it is on these `sides`, which are ±1. No step is moved."""
    steps, moved = list[Step](), list[int]()
    for i, given in enumerate(program.steps):
        step = with_args(given, tuple(moved[arg] for arg in given.args))
        if i == kink and isinstance(step, Apply):
            step = _linear(step, sides)
        steps.append(step := _as_a_quotient(_folded(step, steps), steps))
        moved.append(step.args[0] if _is_copy(step) else i)
    return Program(steps, program.outputs, program.size)


def _as_a_quotient(step: Step, before: list[Step]) -> Step:
    """Take back into a product the reciprocals that were steps of their own, to have gates."""
    if not isinstance(step, Product):
        return step
    powers, args = list(step.powers), list(step.args)
    for k, factor in enumerate(before[arg] for arg in step.args):
        is_reciprocal = isinstance(factor, Apply) and min(factor.powers, default=0) < 0
        if is_reciprocal and factor.args[0] not in args:
            powers[k], args[k] = powers[k] * powers_of(factor)[0], factor.args[0]
    return Product(tuple(powers), tuple(args), step.node)


def _is_copy(step: Step) -> bool:
    is_multiple = isinstance(step, Sum) and len(step.args) == 1 and is_exactly(step.offset, 0)
    return is_multiple and isinstance(step, Sum) and is_exactly(step.weights[0], 1)


def _linear(step: Apply, sides: Sequence[float]) -> Sum:
    function, at = step.function, np.zeros(len(step.args))
    for singularity, side in zip(function.singularities, sides, strict=True):
        at[singularity.argument] = singularity.level + side
    slopes = np.array([function.partial(NUMPY, list(at), k) for k in range(len(at))], dtype=float)
    offset, kept = float(function.value(NUMPY, *at) - slopes @ at), np.flatnonzero(slopes)
    return Sum(offset, tuple(slopes[kept].tolist()), tuple(step.args[k] for k in kept), step.node)


def _whole(value: Number) -> float | None:
    """Return a number if it is 0 or ±1. With those, arithmetic and functions round nothing."""
    return next((x for x in (0.0, 1.0, -1.0) if is_exactly(value, x)), None)


def _folded(step: Step, before: list[Step]) -> Step:
    """Simplify a step of which some arguments have become 0 or ±1, if that rounds nothing."""
    args = (before[arg] for arg in step.args)
    known = [_whole(x.offset) if isinstance(x, Sum) and not x.args else None for x in args]
    if all(x is None for x in known):
        return step
    if isinstance(step, Sum):
        return _folded_sum(step, known)
    if isinstance(step, Apply) and step.function is SELECT and known[0] in (0, 1):
        return _folded(Sum(0.0, (1,), (step.args[1 if known[0] else 2],), step.node), before)
    if isinstance(step, Apply) and (plain := step.function.ungated) and known[-1] is not None:
        is_open = _folded(Apply(plain, None, step.args[:-1], step.node), before)
        return is_open if known[-1] else Sum(IDLE, (), (), step.node)
    if isinstance(step, Product):  # the other factors count as 1, which does if one is 0
        known = [1.0 if x is None and 0 in known else x for x in known]
    value = None if None in known else _whole(one_step(VALUES, 0, step, list(np.array(known))))
    return step if value is None else Sum(value, (), (), step.node)


def _folded_sum(step: Sum, known: list[float | None]) -> Sum:
    terms = [x for x in zip(step.weights, step.args, known, strict=True) if x[2] != 0]
    constants = [step.offset, *(weight * x for weight, _, x in terms if x)]
    if len(constants) > len(terms) and all(np.ndim(x) == 0 and np.isfinite(x) for x in constants):
        total = math.fsum(constants)
        if not math.fsum([*constants, -total]):
            return Sum(total, (), (), step.node)
    return Sum(step.offset, tuple(x[0] for x in terms), tuple(x[1] for x in terms), step.node)
