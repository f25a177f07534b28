"""The joint central moments of a formula's inputs, in their means, variances and covariances."""

import math
from collections import Counter

import numpy as np
import sympy

from rodeprop._errors import UndefinedMomentsError
from rodeprop._expression.printing import distribution
from rodeprop._program.notes import named
from rodeprop._symbolic.algebra.namespace import Term, exact_number
from rodeprop._symbolic.derive.families import is_set_by_mean, standard_moment
from rodeprop._symbolic.derive.variables import Quantity, Variables
from rodeprop._symbolic.series.calculus import Index, joined
from rodeprop._symbolic.series.definitions import Definitions
from rodeprop._symbolic.series.integrated_moments import integrated_moment

_LONGEST_RATIO = 10**5  # numerator times denominator, in a moment that needs no name


class InputMoments:
    """Averages of products of the inputs' deviations from their means.

    The inputs fall into `groups` that are independent of each other: single inputs, correlated
    Gaussians, and joint samples.
    """

    def __init__(self, variables: Variables, definitions: Definitions) -> None:
        self._variables, self._definitions = variables, definitions
        self._inputs = list(variables.inputs.values())
        number = {key: i for i, key in enumerate(variables.inputs)}
        self._covariances = {(i, i): x.variance for i, x in enumerate(self._inputs)}
        self.groups = list(range(len(number)))
        """For each input, the number of one input of its group."""
        for (a, b), covariance in variables.covariances.items():
            self._covariances[number[a], number[b]] = covariance
            kept, merged = self.groups[number[a]], self.groups[number[b]]
            self.groups = [kept if group == merged else group for group in self.groups]
        self.independent = not variables.covariances
        self.stated: dict[Index, Term] = {}
        """The moments past the second that were used, of inputs that are not Gaussian."""
        self._found: dict[Index, Term] = {}

    def is_symmetric(self, group: int) -> bool:
        """Whether a group's odd moments are known to be 0."""
        x = self._inputs[group]
        family = x.node._distribution
        if family.gaussian or not (family.moment and family.numeric):
            return bool(family.gaussian)
        shapes = self._variables.scale_and_shapes[x.node._key][1:]
        return standard_moment(family, 3, shapes) in (0, sympy.oo)  # as for Student's t

    def of(self, index: Index) -> Term:
        """Return the average of the product of these inputs' deviations."""
        by_group: dict[int, Index] = {}
        for i in index:
            by_group[self.groups[i]] = (*by_group.get(self.groups[i], ()), i)
        if any(len(part) == 1 for part in by_group.values()):
            return sympy.S.Zero
        return sympy.Mul(*map(self._within_group, by_group.values()))

    def covariance(self, a: Index, b: Index) -> Term:
        """Return the covariance of two such products."""
        found = self.of(joined(a, b)) - self.of(a) * self.of(b)
        return sympy.expand_mul(found) if found.is_Add else found

    def _within_group(self, index: Index) -> Term:
        if len(index) <= 2:
            return self._covariances.get((index[0], index[-1]), sympy.S.Zero)
        if index not in self._found:
            if self._inputs[index[0]].node._distribution.gaussian:
                self._found[index] = self._gaussian(index)
            else:
                self._found[index] = self.stated[index] = self._not_gaussian(index)
        return self._found[index]

    def _gaussian(self, index: Index) -> Term:
        """Isserlis's theorem: the sum, over all ways to pair the factors, of their covariances."""
        first, *rest = index
        products = []
        for other, count in Counter(rest).items() if len(index) % 2 == 0 else ():
            left = list(rest)
            left.remove(other)
            pair = count * self._within_group((first, other))
            products += [pair * x for x in sympy.Add.make_args(self._within_group(tuple(left)))]
        return sympy.Add(*products)

    def _not_gaussian(self, index: Index) -> Term:
        factors = [self._inputs[i] for i in index]
        x, order = factors[0], len(index)
        family = x.node._distribution
        if family.log_gaussian:
            return _lognormal(x, order)
        scale, *shapes = self._variables.scale_and_shapes[x.node._key]
        if is_set_by_mean(family):
            return sympy.expand(standard_moment(family, order, tuple(shapes)) * scale**order)
        if len(set(index)) > 1:  # joint samples
            rows = np.prod([each.node._shapes[0].offsets for each in factors], axis=0)
            ratio = exact_number(math.fsum(rows) / len(rows))
        elif family.moment:
            second, ratio = (standard_moment(family, k, tuple(shapes)) for k in (2, order))
            ratio /= sympy.sqrt(second) ** order
        else:
            ratio = exact_number(integrated_moment(x.node, order))
        if not ratio.is_finite:
            raise UndefinedMomentsError(
                f"the series needs the moment of order {order} of {named(x.node)}, and "
                f"{distribution(x.node)} has none"
            )
        moment = ratio * sympy.Mul(*(sympy.sqrt(each.variance) for each in factors))
        short = ratio.is_Rational and abs(ratio.p) * ratio.q <= _LONGEST_RATIO
        whole_degree = all(count % 2 == 0 for count in Counter(index).values())
        return moment if ratio == 0 or (short and whole_degree) else self._definitions.add(moment)


def _lognormal(x: Quantity, order: int) -> Term:
    """Use ⟨xᵏ⟩ = Eᵏ(1 + D/E²)^(k(k − 1)/2). The coefficients that remain are all positive."""
    return sympy.Add(
        *(
            sum(
                (-1) ** (order - k) * math.comb(order, k) * math.comb(math.comb(k, 2), n)
                for k in range(order + 1)
            )
            * x.variance**n
            * x.mean ** (order - 2 * n)
            for n in range(math.comb(order, 2) + 1)
        )
    )
