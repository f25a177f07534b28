"""Whether a formula keeps its sign, but for tails too thin to count."""

import numpy as np

from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.ranges import enclose
from rodeprop._program.rewrite import transformed
from rodeprop._program.steps import Program
from rodeprop._singularities.axes import axes_of, whole_ranges
from rodeprop._singularities.policy import RARE_SCORE


def surely_positive(program: Program) -> Number:
    """Mark the elements that are positive wherever the inputs lie, short of their far tails."""
    if any(np.ndim(x) for leaf in program.leaves for x in leaf.numbers()[2:]):  # shapes that differ
        count = max(map(np.size, program.numbers()))
        return np.array([surely_positive(program.element(i)) for i in range(count)])
    program = transformed(program, NUMPY).as_type(np.float64)
    box = whole_ranges(axes_of(program, RARE_SCORE))
    return enclose(program, box, many=True).ranges[program.outputs[0]][0] > 0
