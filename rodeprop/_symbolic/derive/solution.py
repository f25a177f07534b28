"""The moments of a formula in symbols: by the rules, or in closed form where that is better."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import DomainError, MethodError, UndefinedMomentsError
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import walk
from rodeprop._methods.estimate import EXACT, Estimate
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.exact.expectation import closed_form
from rodeprop._program.notes import named
from rodeprop._propagation.methods import choose_method
from rodeprop._symbolic.algebra.deadline import within
from rodeprop._symbolic.algebra.formulas import Pair
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, evaluate
from rodeprop._symbolic.algebra.real_form import RealForms
from rodeprop._symbolic.derive.steps import Steps, working_digits
from rodeprop._symbolic.derive.variables import Variables

MOST_NODES = 2000
LARGEST_RESULT = 200_000
"""The most operations that a result may hold once all its steps are put into each other."""

_LARGEST_CLOSED_FORM = 10_000


@dataclass(frozen=True, slots=True)
class ClosedForm:
    """The moments of a whole formula, the `conditions` for them, and their `numbers` if known."""

    moments: Pair
    square: Term
    """The mean of the formula's square."""
    quadratic: bool
    conditions: Sequence[Term] = ()
    numbers: Pair | None = None


class Solution:
    """The `steps` of the rules, and the `closed` form if the rules are not exact and there is one.

    `solvable` says that there is a closed form, even if it could not be written out.
    There are no steps if the numbers are outside a rule's domain but the closed form exists.
    """

    def __init__(self, graph: Expr, name: str | None, seconds: float) -> None:
        if (count := len(walk(graph))) > MOST_NODES:
            raise MethodError(
                f"a derivation takes up to {MOST_NODES:,} nodes, and this formula has {count:,}; "
                "derive its parts, or use rp.propagate"
            )
        self.graph = graph
        self.steps: Steps | None = None
        self.closed: ClosedForm | None = None
        refusal = None
        try:
            self.variables = within(seconds, lambda: Variables(graph, name))
            try:
                self.steps = within(seconds, lambda: Steps(self.variables))
            except DomainError as error:
                refusal = error
        except (TimeoutError, RecursionError):
            raise MethodError(
                f"SymPy could not carry this formula through in {seconds:g} s; "
                "derive its parts, or raise time_limit"
            ) from None
        self.solvable = False
        if not (self.steps and self.steps.status == EXACT):
            with suppress(TimeoutError, MethodError):
                self.closed = within(seconds, self._closed_form)
        if refusal and not self.closed:
            raise refusal
        self.status = self.steps.status if self.steps and not self.closed else EXACT

    def estimate(self, method: str) -> Estimate:
        """Return what a numerical method gives, with its warnings left unraised."""
        return choose_method(method)(compile_program([self.graph]))

    def _closed_form(self) -> ClosedForm | None:
        variables = self.variables
        program = variables.compile(keep_rules=False)
        self.solvable = obstacle(program) is None
        if not self.solvable:
            return None
        expected = self.estimate("exact") if variables.numeric else None  # raises if it diverges
        real = RealForms(variables.hidden_scales, len(variables.inputs))
        first, central = closed_form(program, SYMPY)
        mean, square = real(first), real(central + first**2)
        variance = square - mean**2
        if sympy.count_ops(collected := real(central)) < 0.8 * sympy.count_ops(variance):
            variance = collected
        if variance.has(sympy.nan) or sympy.count_ops(variance) > _LARGEST_CLOSED_FORM:
            return None
        found = ClosedForm((mean, variance), square, real.has_roots)
        if not expected:
            if real.has_roots and variables.covariances:
                return None  # without numbers, the roots' branches cannot be checked
            tests = {test: test.xreplace(variables.values) for test in real.conditions}
            if sympy.false in tests.values():
                raise UndefinedMomentsError(
                    f"{named(self.graph)} has no finite variance: it grows faster than the "
                    "Gaussian falls"
                )
            return replace(
                found, conditions=[t for t in sympy.ordered(tests) if tests[t] != sympy.true]
            )
        digits = working_digits(variables)
        numbers = [sympy.re(evaluate(x, variables.values, digits)) for x in (mean, variance)]
        # Compare with the method 'exact', since strong correlations among three inputs or more
        # can put a square root on its other branch.
        allowed = 1e-6 * expected.variance**0.5 + 1e-12 * abs(expected.mean) + 1e-40
        gaps = (numbers[0] - expected.mean, abs(numbers[1]) ** 0.5 - expected.variance**0.5)
        if not all(gap.is_finite and abs(gap) <= allowed for gap in gaps):
            return None
        return replace(found, numbers=(numbers[0], numbers[1]))

    def moments(self, largest: int = LARGEST_RESULT) -> Pair | None:
        """Return the result in the inputs' moments, unless it has more operations than this."""
        if self.closed:
            mean, variance = (x.xreplace(self.variables.shown_scales) for x in self.closed.moments)
            return mean, variance
        assert self.steps
        definitions, result = self.steps.definitions, self.steps.result
        needed, sizes = {result.mean, result.variance}, dict[Term, int]()
        for symbol in reversed(definitions):
            needed |= definitions[symbol].free_symbols if symbol in needed else set()
        definitions = {symbol: term for symbol, term in definitions.items() if symbol in needed}
        for symbol, term in definitions.items():
            sizes[symbol] = sum(sizes.get(part, 1) for part in sympy.preorder_traversal(term))
        if sizes.get(result.mean, 1) + sizes.get(result.variance, 1) > largest:
            return None
        full: dict[Term, Term] = {}
        for symbol, term in definitions.items():
            full[symbol] = term.xreplace(full)
        return result.mean.xreplace(full), result.variance.xreplace(full)
