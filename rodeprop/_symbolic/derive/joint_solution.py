"""The moments that `derive` gives for the name of a rule of several arguments."""

from collections.abc import Sequence

import sympy

from rodeprop._expression.distributions.gaussian import symbol
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.node import Expr
from rodeprop._rules.joint import JointRule
from rodeprop._symbolic.algebra.formulas import Pair
from rodeprop._symbolic.algebra.namespace import SYMPY, Term
from rodeprop._symbolic.derive.solution import Solution
from rodeprop._symbolic.series.definitions import Definitions


def formula_of(rule: JointRule) -> Expr:
    """Apply a rule's function to independent symbols, with 0, 1, … for its limits."""
    formula: Expr = FUNCTIONS[rule.name](*map(symbol, rule.gaussians), *range(len(rule.limits)))
    return formula


class JointSolution(Solution):
    """The same with a symbol for each limit, which a formula could only hold as an input."""

    def __init__(self, rule: JointRule, seconds: float) -> None:
        super().__init__(formula_of(rule), None, seconds, "rules")
        self._rule = rule
        self.parameters = tuple(sympy.Symbol(name, real=True) for name in rule.limits)

    def named_moments(self, also: Sequence[Term] = ()) -> tuple[Definitions, Pair]:
        inputs = self.variables.inputs.values()
        # Where the limits cross, the upper one wins.
        limits = [sympy.Min(*self.parameters[k:]) for k in range(len(self.parameters))]
        means, variances = [*(x.mean for x in inputs), *limits], [x.variance for x in inputs]
        operands = *self._rule.leads(*means), *means
        return Definitions({}), self._rule.printed(SYMPY, operands, variances, sum(variances))
