"""The inequalities under which a result holds, for code that will be given other numbers."""

import math
from collections.abc import Iterator
from itertools import product
from statistics import NormalDist

import sympy

from rodeprop._methods.rules.one_step import CONFIDENCE
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.formulas import formulas_of
from rodeprop._symbolic.algebra.gaussian import D, E
from rodeprop._symbolic.algebra.namespace import Term, exact_number
from rodeprop._symbolic.derive.solution import NEAR_A_CORNER, Solution
from rodeprop._symbolic.derive.steps import Step
from rodeprop._symbolic.series.calculus import joined
from rodeprop._symbolic.series.series import Series

_MARGIN = sympy.Rational(int(100 * NormalDist().inv_cdf(CONFIDENCE) ** 2), 100)
"""The least squared distance, in variances, from a Gaussian's mean to the end of a branch."""


def conditions_of(solution: Solution) -> list[Term]:
    """List the conditions, in the inputs' moments and in the symbols of the steps."""
    means = (x.mean for x in solution.variables.inputs.values())
    tests = [sympy.Ge(mean, 0, evaluate=False) for mean in means if mean.is_positive]
    if solution.series:
        tests += _of_series(solution.series)
    elif solution.closed:
        tests += solution.closed.convergence
    elif solution.steps:
        ruled = (step for step in solution.steps.steps if isinstance(step.detail, Rule))
        tests += (test for step in ruled for test in _of_step(step))
    return [test for test in dict.fromkeys(tests) if test != sympy.true]


def _of_series(series: Series) -> Iterator[Term]:
    """Keep the means in each domain, and away from the kinks and jumps that no series sees."""
    for function, args, *_ in series.calculus.calls:
        for end, side in zip(function.domain, (sympy.Ge, sympy.Le), strict=True):
            if math.isfinite(end):
                yield side(args[0], exact_number(end))
    for obstacle in series.obstacles:
        if obstacle.is_corner:
            args, singularity = obstacle.call.args, obstacle.singularity
            gap = args[singularity.argument] - exact_number(singularity.level)
            reach = sympy.Integer(NEAR_A_CORNER)
            if obstacle.distance is not None and obstacle.distance < 2 * NEAR_A_CORNER:
                reach = sympy.Rational(f"{obstacle.distance / 2:.1g}")  # its own numbers must pass
            clear = gap**2 > reach**2 * _first_order_variance(gap, series)
            there = singularity.where(*((x, x) for x in args)) if singularity.where else True
            yield sympy.Or(sympy.to_nnf(sympy.Not(there)), clear)


def _first_order_variance(term: Term, series: Series) -> Term:
    calculus = series.calculus
    slopes = {i: calculus.derivative(term, (i,)) for i in calculus.inputs_in(term)}
    pairs = product(slopes, repeat=2)
    return sympy.Add(*(slopes[i] * slopes[j] * series.moments.of(joined([i, j])) for i, j in pairs))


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
