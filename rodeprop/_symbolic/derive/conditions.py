"""The inequalities under which a result holds, for code that will be given other numbers."""

from collections.abc import Iterator
from statistics import NormalDist

import sympy

from rodeprop._methods.rules.one_step import CONFIDENCE
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.formulas import formulas_of
from rodeprop._symbolic.algebra.gaussian import D, E
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.solution import Solution
from rodeprop._symbolic.derive.steps import Step

_MARGIN = sympy.Rational(int(100 * NormalDist().inv_cdf(CONFIDENCE) ** 2), 100)
"""The least squared distance, in variances, from a Gaussian's mean to the end of a branch."""


def conditions_of(solution: Solution) -> list[Term]:
    """List the conditions, in the inputs' moments and in the symbols of the steps."""
    if solution.closed:
        return list(solution.closed.convergence)
    steps = solution.steps.steps if solution.steps else []
    tests = (test for step in steps if isinstance(step.detail, Rule) for test in _of_step(step))
    return [test for test in dict.fromkeys(tests) if test != sympy.true]


def _of_step(step: Step) -> Iterator[Term]:
    formulas, x, result = formulas_of(step.detail), step.operands[0], step.result
    if step.kind != "undo":
        yield from (test.xreplace({E: x.mean, D: x.variance}) for test in formulas.domain)
    if step.detail.inverse_of:
        for end, side in (formulas.branch.inf, sympy.Ge), (formulas.branch.sup, sympy.Le):
            if end.is_finite:
                yield side(result.mean, end)
                if not step.fault:
                    yield (result.mean - end) ** 2 >= _MARGIN * result.variance
