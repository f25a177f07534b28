"""One formula's series, in the forms that a derivation hands out."""

import sympy

from rodeprop._symbolic.algebra.formulas import Pair
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.series.expansion import Expansion


class Series(Expansion):
    """The (mean, variance) `terms` of each degree, in named derivatives."""

    def __init__(self, variables: Variables, order: int) -> None:
        super().__init__(variables, [variables.graph], order)
        self.terms = list(zip(self.mean_terms(), self.covariance_terms(), strict=True))
        self.value = self.derivatives[0][()]

    def truncated(self, order: int) -> Pair:
        """Return the mean and the variance through some degree."""
        means, variances = zip(*self.terms[: order + 1], strict=True)
        return sympy.Add(*means), sympy.Add(*variances)

    def written_out(self, moments: Pair) -> tuple[Term, Term]:
        """Return some terms of the mean and of the variance in the inputs' moments."""
        mean, variance = self.definitions.written_out(sympy.Tuple(*moments))
        return mean, variance
