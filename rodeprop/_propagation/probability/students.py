"""Gaussian inputs of finite `dof` as Student's t, which is how `interval` counts them too."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.distributions.variates import Unbounded
from rodeprop._methods.montecarlo.student import is_studentised
from rodeprop._namespaces import Number
from rodeprop._program.rewrite import replaced
from rodeprop._program.rotation import rotated
from rodeprop._program.steps import Leaf, Product, Program, Step
from rodeprop._propagation.interval.quantiles import with_lone_t


def _variate(dof: float) -> Unbounded:
    def offset(score: Number) -> Number:
        tail = special.ndtr(-np.abs(score))
        ends = special.gammaincinv(dof / 2, tail), special.gammainccinv(dof / 2, tail)
        return np.sqrt(dof / 2 / np.where(score > 0, *ends))

    return Unbounded(
        offset=offset,
        score=lambda x: special.ndtri(special.chdtrc(dof, dof / (x * x))),
        draw=lambda rng, count: np.sqrt(dof / rng.chisquare(dof, count)),
        breaks=(),
        heavy_tails=True,
    )


_FACTOR = Distribution(
    name="student_factor", parameters=("dof",), variance=lambda dof: math.inf, variate=_variate
)
"""√(ν/χ²), by which joint readings' standard normal leaves all become Student's t."""


def with_students(program: Program) -> Program:
    """Return a program with no Gaussian leaf of finite `dof`."""
    leaves = program.leaves
    if not any(map(is_studentised, leaves)):
        return program
    if all(is_studentised(leaf) and leaf.group == leaves[0].group for leaf in leaves):
        program = rotated(program)  # a joint t is as round as a joint normal
        dof, group = leaves[0].dof, leaves[0].group
        steps = [
            replace(step, dof=dof, group=group) if isinstance(step, Leaf) else step
            for step in program.steps
        ]
        program = replace(program, steps=steps)
    program = replace(program, steps=with_lone_t(program).steps)
    groups = {leaf.group: leaf for leaf in program.leaves if is_studentised(leaf)}
    factors = [
        Leaf(_FACTOR, 0.0, 1.0, (x.dof,), math.inf, x.group, x.node) for x in groups.values()
    ]

    def scaled(i: int, step: Step, at: int) -> list[Step] | None:
        if not (isinstance(step, Leaf) and is_studentised(step)):
            return None
        factor = list(groups).index(step.group)
        return [replace(step, dof=math.inf), Product((1, 1), (factor, at), step.node)]

    return replaced(program, scaled, first=factors)
