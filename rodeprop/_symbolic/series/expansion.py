"""The terms of the series.

With δ for the inputs' deviations from their means, a formula is Σ f_α δ^α/α!. So its mean is
Σ f_α ⟨δ^α⟩/α!, and its covariance with a formula g is Σ f_α g_β Cov(δ^α, δ^β)/(α! β!). A product
of k deviations has degree k/2 in the variances, and a half degree goes with the whole one above.
"""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import sympy

from rodeprop._expression.node import Expr
from rodeprop._program.notes import out_of_range
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.steps import working_digits
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.series.calculus import Calculus, Index
from rodeprop._symbolic.series.input_moments import InputMoments
from rodeprop._symbolic.series.numbers import Numbers
from rodeprop._symbolic.series.plan import Plan
from rodeprop._symbolic.series.smoothness import obstacles


def _factorial(index: Index) -> int:
    return math.prod(map(math.factorial, Counter(index).values()))


class Expansion:
    """The series of some formulas in the same inputs, through degree `order`.

    Raises `DomainError` if there is none, `UndefinedMomentsError` if an input lacks a moment that
    it needs, and `MethodError` if it is too large.
    """

    def __init__(self, variables: Variables, graphs: Sequence[Expr], order: int) -> None:
        self.order = order
        self.calculus = calculus = Calculus(variables)
        self.definitions = calculus.definitions
        self.moments = InputMoments(variables, self.definitions)
        self._plan = Plan(self.moments, order)
        self.values = [calculus.value(graph) for graph in graphs]
        self.numbers = Numbers(self.definitions, variables.values, working_digits(variables))
        self.obstacles = list(obstacles(self.values, calculus, self.moments, self.numbers))
        for graph, value in zip(graphs, self.values, strict=True):
            if abs(self.numbers(value) or 0) > sys.float_info.max:
                raise out_of_range(graph)
        self._indices = [self._plan.derivatives(self._coupling(value)) for value in self.values]
        self._products = self._plan.products(self._indices[0], self._indices[-1])
        self.derivatives = [*map(self._named_derivatives, self.values, self._indices)]
        """For each formula, the names of its derivatives that are not 0."""

    def _coupling(self, value: Term) -> dict[int, frozenset[int]]:
        inputs_in, derivative = self.calculus.inputs_in, self.calculus.derivative
        return {i: inputs_in(derivative(value, (i,))) for i in sorted(inputs_in(value))}

    def _named_derivatives(self, value: Term, indices: list[Index]) -> dict[Index, Term]:
        found = {index: self.calculus.derivative(value, index) for index in [(), *indices]}
        return {index: self.definitions.add(x) for index, x in found.items() if x != 0 or not index}

    def mean_terms(self) -> list[Term]:
        """Return the first formula's mean, degree by degree from 0."""
        return self._collected(
            (len(index), f / _factorial(index), self.moments.of(index))
            for index, f in self.derivatives[0].items()
        )

    def covariance_terms(self) -> list[Term]:
        """The same for the covariance of the first formula and the last, which may be one."""
        f, g = self.derivatives[0], self.derivatives[-1]
        return self._collected(
            (
                len(a) + len(b),
                (2 if f is g and a != b else 1) * f[a] * g[b] / (_factorial(a) * _factorial(b)),
                self.moments.covariance(a, b),
            )
            for a, b in self._products
            if a in f and b in g
        )

    def _collected(self, products: Iterable[tuple[int, Term, Term]]) -> list[Term]:
        """Add (count of deviations, derivatives, moment), with each moment as a common factor."""
        degrees: list[dict[Term, list[Term]]] = [defaultdict(list) for _ in range(self.order + 1)]
        for count, derivatives, moment in products:
            if moment != 0:
                number, moment = moment.as_content_primitive()
                degrees[(count + 1) // 2][moment].append(number * derivatives)
        return [
            sympy.Add(*(sympy.Add(*factors) * moment for moment, factors in degree.items()))
            for degree in degrees
        ]
