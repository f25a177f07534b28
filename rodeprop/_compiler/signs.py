"""Whether a formula keeps its sign, but for tails too thin to count."""

import math

import numpy as np

from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.ranges import enclose
from rodeprop._program.rewrite import without_lognormals
from rodeprop._program.steps import Leaf, Program
from rodeprop._singularities.policy import RARE


def surely_positive(program: Program) -> Number:
    """Mark the elements that are positive wherever the inputs lie, short of their far tails."""
    program = without_lognormals(program, NUMPY)
    reaches = {i: _reach(step) for i, step in enumerate(program.steps) if isinstance(step, Leaf)}
    box = {i: (np.float64(-reach), np.float64(reach)) for i, reach in reaches.items()}
    return enclose(program, box, many=True).ranges[program.outputs[0]][0] > 0


def _reach(leaf: Leaf) -> float:
    from scipy.special import stdtrit

    if leaf.kind in ("uniform", "triangular", "arcsine"):
        return 1.0
    return -float(stdtrit(leaf.dof if leaf.kind == "student_t" else math.inf, RARE))
