"""Evaluate a program."""

from collections.abc import Callable, Mapping, Sequence

from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, is_exactly
from rodeprop._program.structure import has_domain


def compute(step: Step, values: Sequence[Number], m: Namespace) -> Number:
    """Return the value of a step other than a leaf, given those of the steps before it."""
    if isinstance(step, Apply):
        return step.function.value(m, values[step.args[0]])
    if isinstance(step, Sum):
        total = None
        for weight, arg in zip(step.weights, step.args, strict=True):
            term = values[arg] if is_exactly(weight, 1) else weight * values[arg]
            total = term if total is None else total + term
        if total is None:
            return step.offset
        return total if is_exactly(step.offset, 0) else total + step.offset
    if isinstance(step, Product):
        result = None
        for power, arg in zip(step.powers, step.args, strict=True):
            factor = values[arg] if abs(power) == 1 else values[arg] ** abs(power)
            if power < 0:
                result = (1 if result is None else result) / factor
            else:
                result = factor if result is None else result * factor
        return result
    return m.arctan2(values[step.args[0]], values[step.args[1]])


def evaluate(
    program: Program, draw: Callable[[Leaf], Number], m: Namespace = NUMPY
) -> list[Number]:
    """Return the program's results when each leaf has the value `draw(leaf)`."""
    uses = program.uses()
    values: list[Number] = []
    for step in program.steps:
        values.append(draw(step) if isinstance(step, Leaf) else compute(step, values, m))
        for arg in step.args:
            uses[arg] -= 1
            if not uses[arg]:
                values[arg] = None
    return [values[output] for output in program.outputs]


def values_at(program: Program, offsets: Mapping[int, Number]) -> list[Number]:
    """Return every step's value, with each leaf at its offset."""
    values: list[Number] = []
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf):
            values.append(step.mean + step.scale * offsets[i])
        else:
            values.append(compute(step, values, NUMPY))
    return values


def outside_domains(program: Program, values: list[Number]) -> dict[int, Number]:
    """For each function with a domain, mark the points at which its argument is outside it."""
    marks = {}
    for i, step in enumerate(program.steps):
        if has_domain(step):
            x = values[step.args[0]]
            marks[i] = (x < step.function.domain[0]) | (x > step.function.domain[1])
    return marks
