"""Questions about a program's form, which need none of its numbers."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeGuard

import numpy as np

from rodeprop._functions.conditions import NONNEGATIVE, POSITIVE
from rodeprop._functions.function import Singularity
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, is_exactly


def powers_of(step: Step) -> tuple[int, ...]:
    """Return the powers of its arguments that a step is the product of, or none if it is not."""
    return step.powers if isinstance(step, Product | Apply) else ()


def exponents_of(step: Step) -> tuple[float, ...]:
    """Return the same where the powers need not be whole."""
    if isinstance(step, Apply):
        return (step.function.exponent,) if step.function.exponent else ()
    return powers_of(step)


def degree(program: Program, leaves: Collection[int]) -> float:
    """Return the result's degree as a polynomial in the leaves at these positions, or infinity."""
    degrees: list[float] = []
    for i, step in enumerate(program.steps):
        below = [degrees[arg] for arg in step.args]
        if isinstance(step, Sum) or not any(below):
            degrees.append(max(below, default=i in leaves))
        elif powers := powers_of(step):
            pairs = zip(powers, below, strict=True)
            degrees.append(sum(p * d if p > 0 else np.inf for p, d in pairs if d))
        else:
            degrees.append(np.inf)
    return degrees[program.outputs[0]]


def leaves_under(program: Program) -> list[frozenset[int]]:
    """Return, for each step, the positions of the leaves that it depends on."""
    found: list[frozenset[int]] = []
    for i, step in enumerate(program.steps):
        own = frozenset([i] if isinstance(step, Leaf) else ())
        found.append(own.union(*(found[arg] for arg in step.args)))
    return found


def is_linear(steps: Sequence[Step], i: int) -> bool:
    """Whether a step is a leaf, or a sum of leaves."""
    step = steps[i]
    return isinstance(step, Leaf) or (
        isinstance(step, Sum) and all(isinstance(steps[arg], Leaf) for arg in step.args)
    )


def has_domain(step: Step) -> TypeGuard[Apply]:
    """Whether a step is a function that does not take every real number."""
    return isinstance(step, Apply) and step.function.has_domain


def is_comparison(step: Step) -> bool:
    """Whether a step is 1 where its argument is above 0, and 0 where that is below."""
    return isinstance(step, Apply) and step.function in (POSITIVE, NONNEGATIVE)


def flat_steps(program: Program) -> list[bool]:
    """Mark the steps that change only where a comparison does."""
    flat: list[bool] = []
    for step in program.steps:
        below = all(flat[arg] for arg in step.args)
        flat.append(is_comparison(step) or (below and not isinstance(step, Leaf)))
    return flat


def factors_of(program: Program, position: int) -> Iterator[int]:
    """Yield the steps whose zeros are those of a step."""
    pending, seen = [position], {position}
    while pending:
        step = program.steps[at := pending.pop()]
        if isinstance(step, Product):
            below = [arg for arg, power in zip(step.args, step.powers, strict=True) if power > 0]
        elif isinstance(step, Apply) and (step.function.keeps_zeros or step.function.exponent):
            below = [step.args[0]] if step.function.keeps_zeros else []
        elif isinstance(step, Sum) and len(step.args) == 1 and is_exactly(step.offset, 0):
            below = list(step.args)
        else:
            below = []
            yield at
        pending += set(below) - seen
        seen.update(below)


def singularities_of(step: Step) -> Sequence[Singularity]:
    """Return a step's singularities: the poles of a quotient, or those in a function's record."""
    if isinstance(step, Product):
        return [Singularity("pole", argument=k) for k, power in enumerate(step.powers) if power < 0]
    return step.function.singularities if isinstance(step, Apply) else ()


def variables_of(program: Program, arg: int, singularity: Singularity) -> Iterable[int]:
    """Return the steps that take an argument to a singularity when they reach its level."""
    return [arg] if singularity.level or singularity.period else factors_of(program, arg)
