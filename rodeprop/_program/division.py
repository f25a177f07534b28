"""Divide a sum of leaves by a sum in one leaf, so that what is left can be parted.

(1 + g)/(1 − g) is −1 + 2/(1 − g), which has only a power of one input.
"""

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.steps import Leaf, Product, Program, Step, Sum, pruned
from rodeprop._program.structure import is_linear


def divided(program: Program) -> tuple[Program, Number] | None:
    """Return such a ratio as quotient + remainder/divisor, and a bound on what that rounds away."""
    *steps, root = program.steps
    if not (isinstance(root, Product) and sorted(root.powers) == [-1, 1]):
        return None
    above, below = (root.args[root.powers.index(power)] for power in (1, -1))
    (start, terms), (level, slopes) = _linear(steps, above), _linear(steps, below)
    if len(slopes) != 1 or not slopes.keys() <= terms.keys():
        return None
    ((leaf, slope),) = slopes.items()
    quotient, at = np.divide(terms.pop(leaf), slope), len(steps)
    steps.append(Sum(start - quotient * level, tuple(terms.values()), tuple(terms), root.node))
    steps += [Product((1, -1), (at, below), root.node), Sum(quotient, (1,), (at + 1,), root.node)]
    variable = steps[leaf]
    assert isinstance(variable, Leaf)
    sizes = abs(start) + abs(quotient) * (abs(level) + abs(term := slope * variable.mean))
    return pruned(steps, [at + 2], program.size), 2 * EPSILON * sizes / abs(level + term)


def _linear(steps: list[Step], i: int) -> tuple[Number, dict[int, Number]]:
    """Return a step's offset and its weight on each leaf. It has none if it is no sum of leaves."""
    step = steps[i]
    if not is_linear(steps, i) or len(set(step.args)) < len(step.args):
        return 0.0, {}
    if isinstance(step, Sum):
        return step.offset, dict(zip(step.args, step.weights, strict=True))
    return 0.0, {i: 1.0}
