"""Questions about a program's form, which need none of its numbers."""

from collections.abc import Collection, Iterator
from typing import TypeGuard

import numpy as np

from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, is_exactly


def degree(program: Program, leaves: Collection[int]) -> float:
    """Return the result's degree as a polynomial in the leaves at these positions, or infinity."""
    degrees: list[float] = []
    for i, step in enumerate(program.steps):
        below = [degrees[arg] for arg in step.args]
        if isinstance(step, Sum) or not any(below):
            degrees.append(max(below, default=i in leaves))
        elif isinstance(step, Product):
            pairs = zip(step.powers, below, strict=True)
            degrees.append(sum(p * d if p > 0 else np.inf for p, d in pairs if d))
        else:
            square = isinstance(step, Apply) and step.function.name == "square"
            degrees.append(2 * below[0] if square else np.inf)
    return degrees[program.outputs[0]]


def leaves_under(program: Program) -> list[frozenset[int]]:
    """Return, for each step, the positions of the leaves that it depends on."""
    found: list[frozenset[int]] = []
    for i, step in enumerate(program.steps):
        own = frozenset([i] if isinstance(step, Leaf) else ())
        found.append(own.union(*(found[arg] for arg in step.args)))
    return found


def has_domain(step: Step) -> TypeGuard[Apply]:
    """Whether a step is a function that does not take every real number."""
    return isinstance(step, Apply) and step.function.domain[0] > -np.inf


def factors_of(program: Program, position: int) -> Iterator[int]:
    """Yield the steps whose zeros are those of a step."""
    pending, seen = [position], {position}
    while pending:
        step = program.steps[at := pending.pop()]
        if isinstance(step, Product):
            below = [arg for arg, power in zip(step.args, step.powers, strict=True) if power > 0]
        elif isinstance(step, Apply) and step.function.name in ("square", "abs", "sqrt", "power"):
            below = list(step.args) if (step.function.exponent or 1) > 0 else []
        elif isinstance(step, Sum) and len(step.args) == 1 and is_exactly(step.offset, 0):
            below = list(step.args)
        else:
            below = []
            yield at
        pending += set(below) - seen
        seen.update(below)
