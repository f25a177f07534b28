"""Changes of variable that leave a program's distribution as it is, and make it easier to solve."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

from rodeprop._namespaces import Namespace, Number
from rodeprop._program.compensated import Double, weighted_sum
from rodeprop._program.evaluate import VALUES, one_step
from rodeprop._program.steps import (
    Apply,
    Leaf,
    Program,
    Step,
    Sum,
    is_exactly,
    pruned,
    with_args,
)

_HUGE = 1e4  # times the scale


def replaced(
    program: Program,
    replace: Callable[[int, Step, int], list[Step] | None],
    first: Sequence[Step] = (),
) -> Program:
    """Return a program with some steps replaced, each by several of which the last is its value.

    ``replace(i, step, at)`` returns those, to stand from position `at`, or None to keep the step.
    They may also use the steps that are put `first`.
    """
    steps, moved = list(first), list[int]()
    for i, step in enumerate(program.steps):
        steps += replace(i, step, len(steps)) or [
            with_args(step, tuple(moved[a] for a in step.args))
        ]
        moved.append(len(steps) - 1)
    return pruned(steps, [moved[output] for output in program.outputs], program.size)


def transformed(program: Program, m: Namespace) -> Program:
    """Write each leaf that is a function of a simpler one as such: a lognormal as exp(normal)."""

    def spelt_out(i: int, step: Step, at: int) -> list[Step] | None:
        if not (isinstance(step, Leaf) and (transform := step.distribution.transform)):
            return None
        if (t := transform(m, step.mean, step.scale, *step.shapes)) is None:
            return None
        return [
            Leaf(t.inner, t.mean, t.scale, t.shapes, step.dof, step.group, step.node),
            Apply(t.function, None, (at,), step.node),
            Sum(t.offset, (t.weight,), (at + 1,), step.node),
        ]

    if not any(leaf.distribution.transform for leaf in program.leaves):
        return program
    return replaced(program, spelt_out)


def centred(program: Program) -> Program:
    """Move huge means out of leaves that only enter sums, so that t − 1.7e9 keeps its digits."""
    steps = program.steps
    means = {
        i: step.mean
        for i, step in enumerate(steps[:-1])
        if isinstance(step, Leaf) and program.namespace.any(abs(step.mean) > _HUGE * step.scale)
    }
    for step in steps if means else ():  # or an offset would round, and then cancel with these
        if isinstance(step, Sum) and not means.keys().isdisjoint(step.args):
            means |= {i: x.mean for i in step.args if isinstance(x := steps[i], Leaf)}
    for step in steps if means else ():
        weights = step.weights if isinstance(step, Sum) else [0] * len(step.args)
        for weight, arg in zip(weights, step.args, strict=True):
            if not is_exactly(abs(weight), 1):  # the product would be rounded unseen
                means.pop(arg, None)
    if not means:
        return program
    steps = steps.copy()
    for i, step in enumerate(steps):
        if isinstance(step, Leaf) and i in means:
            steps[i] = replace(step, mean=0.0)
        elif isinstance(step, Sum):
            pairs = zip(step.weights, step.args, strict=True)
            terms = [(weight, Double(means[arg])) for weight, arg in pairs if arg in means]
            offset = weighted_sum(step.offset, terms).rounded(program.namespace)
            steps[i] = replace(step, offset=offset) if terms else step
    return Program(steps, program.outputs, program.size)


def without_zero_terms(program: Program) -> Program:
    """Simplify one element's program as the compiler would a scalar's, where a weight is 0.

    So 1 − exp(−t/τ) is exactly 0 at t = 0, and not 0 within rounding.
    """
    if not any(isinstance(step, Sum) and 0 in step.weights for step in program.steps):
        return program
    steps, constants = program.steps.copy(), dict[int, Number]()
    for i, step in enumerate(steps):
        if isinstance(step, Sum):
            args = tuple(compress(step.args, step.weights))
            steps[i] = step = Sum(step.offset, tuple(filter(None, step.weights)), args, step.node)
        if not isinstance(step, Leaf) and all(arg in constants for arg in step.args):
            value = one_step(VALUES, i, step, [constants[arg] for arg in step.args])
            if math.isfinite(value):  # or it stays, to be named in the error
                steps[i], constants[i] = Sum(float(value), (), (), step.node), value
    return pruned(steps, program.outputs, program.size)
