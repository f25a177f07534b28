"""The best status that can be had, by the cheapest method that reaches it."""

from rodeprop._methods.estimate import Estimate
from rodeprop._methods.program import Program
from rodeprop._methods.rules import rules


def auto(program: Program, tolerance: float = 1e-8) -> Estimate:
    """Choose a method for each element."""
    return rules(program)
