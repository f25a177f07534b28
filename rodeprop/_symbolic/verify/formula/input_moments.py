"""The joint central moments of a formula's inputs."""

from functools import cache

import numpy as np
import sympy

from rodeprop._expression.distributions.samples import SAMPLES
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.families import standard_moment
from rodeprop._symbolic.derive.variables import Quantity
from rodeprop._symbolic.verify.formula.evaluation import FLOAT_ROUNDING
from rodeprop._symbolic.verify.formula.problem import Problem


def lognormal_power(x: Quantity, power: Term) -> Term:
    """Return the mean of any power of a lognormal input."""
    return x.mean**power * (1 + x.variance / x.mean**2) ** (power * (power - 1) / 2)


def _of_samples(factors: list[Quantity]) -> Term:
    """Average a product of deviations over the rows of samples."""
    columns = [x.node._shapes[0].values for x in factors]
    rows = np.prod([(x - x[0] - np.mean(x - x[0])) / np.std(x - x[0]) for x in columns], axis=0)
    ratio, size = (sympy.Rational(float(np.mean(x))) for x in (rows, np.abs(rows)))
    return (ratio + size * FLOAT_ROUNDING) * sympy.Mul(*(sympy.sqrt(x.variance) for x in factors))


def _central_moment(problem: Problem, x: Quantity, power: int) -> Term:
    """Return the mean of (x − E)**power for an independent input that is not Gaussian."""
    family, name = x.node._distribution, x.symbol.name
    if power <= 2:
        return (sympy.S.One, sympy.S.Zero, x.variance)[power]
    if family.log_gaussian:
        terms = (
            sympy.binomial(power, k) * (-x.mean) ** (power - k) * lognormal_power(x, sympy.S(k))
            for k in range(power + 1)
        )
        return sympy.expand(sum(terms))
    if not family.moment:
        raise NotImplementedError(f"the moment of order {power} of {name} has no exact value")
    scale, *shapes = problem.scale_and_shapes[x]
    moment = standard_moment(family, power, tuple(shapes))
    if moment.has(sympy.oo, sympy.nan):
        raise NotImplementedError(f"{name} has no finite moment of order {power}")
    return sympy.expand(moment * scale**power)


class JointMoments:
    """Called with a power for each input, it gives the mean of the product of (x − E)**power."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._known = cache(self._moment)

    def __call__(self, powers: tuple[int, ...]) -> Term:
        return self._known(powers)

    def _covariance(self, a: Quantity, b: Quantity) -> Term:
        pairs = self.problem.covariances
        return a.variance if a is b else pairs.get((a, b), pairs.get((b, a), 0))

    def _moment(self, powers: tuple[int, ...]) -> Term:
        inputs = self.problem.inputs
        if not any(powers):
            return sympy.S.One
        first = next(i for i, power in enumerate(powers) if power)
        x, rest = inputs[first], list(powers)
        if x.node._distribution.gaussian:
            # Isserlis's theorem: pair one factor with each of the others in turn.
            rest[first] -= 1
            return sympy.Add(
                *(
                    count * covariance * self((*rest[:i], count - 1, *rest[i + 1 :]))
                    for i, count in enumerate(rest)
                    if count and (covariance := self._covariance(x, inputs[i]))
                )
            )
        factors = []  # x, and the samples that share its rows
        for i, other in enumerate(inputs):
            if self._covariance(x, other):
                factors += [other] * rest[i]
                rest[i] = 0
        if len(factors) == 2:
            moment = self._covariance(*factors)
        elif len(factors) > 2 and x.node._distribution is SAMPLES:
            moment = _of_samples(factors)
        else:
            moment = _central_moment(self.problem, x, len(factors))
        return moment * self(tuple(rest))
