"""Exact moments from the rules, for functions such as abs that the expansion does not take."""

import numpy as np

from rodeprop._methods.estimate import EXACT
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.independent_parts import Part
from rodeprop._methods.rules.propagate import Pass
from rodeprop._program.steps import Apply, Program, Step


def has_forward_rule(step: Step | None) -> bool:
    """Whether a step has a rule that is exact for Gaussian arguments."""
    if not isinstance(step, Apply):
        return False
    return bool(step.function.joint_rule or (step.rule and not step.rule.inverse_of))


def nests_joint_rules(program: Program) -> bool:
    """Whether one joint rule takes another's result, which is not Gaussian, as in a sort.

    The rules are then not exact, and on a large network they are slow to find that out.
    """
    joint = {
        i for i, s in enumerate(program.steps) if isinstance(s, Apply) and s.function.joint_rule
    }
    return any(joint.intersection(program.steps[i].args) for i in joint)


def by_rules(program: Program) -> Part | None:
    """Solve a program that cannot be expanded, if the rules are exact for all its elements."""
    if not has_forward_rule(obstacle(program)) or nests_joint_rules(program):
        return None
    if not all(has_forward_rule(step) for step in program.steps if isinstance(step, Apply)):
        return None
    done = Pass(program, for_auto=True)
    value = done.results[0]
    if np.any(value.status != EXACT) or np.any(done.rounding):
        return None
    return Part(value.mean, value.variance)
