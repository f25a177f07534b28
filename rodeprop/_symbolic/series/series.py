"""One formula's series, in the forms that a derivation hands out."""

import sympy

from rodeprop._symbolic.algebra.formulas import Pair
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.series.expansion import Expansion
from rodeprop._symbolic.series.factoring import tidy


class Series(Expansion):
    """The (mean, variance) `terms` of each degree, in named derivatives.

    `powers` lists the inputs that the formula is proportional to a power of. If that is all of
    them, and no mean is 0, the terms are also given `relative` to the `value` and to its square.
    """

    def __init__(self, variables: Variables, order: int) -> None:
        super().__init__(variables, [variables.graph], order)
        self.terms = list(zip(self.mean_terms(), self.covariance_terms(), strict=True))
        self.value = self.derivatives[0][()]
        self.powers = self._powers(variables)
        self.relative: list[Pair] = []
        if self.powers and self.powers.keys() == self.calculus.inputs_in(self.values[0]):
            self.relative = self._relative_terms()
        found = [(self.numbers(mean), self.numbers(variance)) for mean, variance in self.terms]
        self.numerical_terms: list[Pair] = [] if any(None in pair for pair in found) else found
        """The numbers for the `terms`, if the inputs have numbers; else none."""
        tidy(self.calculus)

    def _powers(self, variables: Variables) -> dict[int, Term]:
        (value,), found = self.values, {}
        for i, x in enumerate(self.calculus.inputs):
            if (i,) in self.derivatives[0] and variables.values.get(x.mean) != 0:
                power = self.calculus.derivative(value, (i,)) * x.mean / value
                if power.is_number:
                    found[i] = power
        return found

    def _relative_terms(self) -> list[Pair]:
        ratios = {f: self.definitions[f] / self.values[0] for f in self.derivatives[0].values()}
        # Each derivative over the value is a monomial, so there is little to multiply out.
        return [
            (sympy.expand_mul(mean.xreplace(ratios)), sympy.expand_mul(variance.xreplace(ratios)))
            for mean, variance in self.terms
        ]

    def truncated(self) -> Pair:
        """Return the mean and the variance through the whole order."""
        return _added(self.terms)

    def written_out(self, degree: int | None = None) -> Pair:
        """Return the terms of one degree, or else their sum, in the inputs' moments."""
        terms = self.relative or self.terms
        mean, variance = _added(terms) if degree is None else terms[degree]
        if self.relative:
            mean, variance = self.value * mean, self.value**2 * variance
        mean, variance = self.definitions.written_out(sympy.Tuple(mean, variance))
        return mean, variance


def _added(terms: list[Pair]) -> Pair:
    means, variances = zip(*terms, strict=True)
    return sympy.Add(*means), sympy.Add(*variances)
