"""A root or a logarithm of a product of independent Gaussians, several of which may be negative.

Given the sign of each factor, it parts into laws of one Gaussian. So its moments are those of a
mixture, over the patterns of signs that make the product positive.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from rodeprop._functions.exponential import LOG
from rodeprop._functions.powers import power
from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.factors import in_parts
from rodeprop._methods.integrate.laws.law import Law, law_of
from rodeprop._methods.integrate.power_law import by_power_law
from rodeprop._methods.integrate.smooth import withdrawn_unless_met
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, is_exactly
from rodeprop._program.structure import powers_of
from rodeprop._singularities.axes import REACH

_MOST_FACTORS = 5  # each doubles the patterns
_ERRORS = 3  # those of the parts' means, deviations and weights


class _Factor(NamedTuple):
    """A whole `power` of offset + weight·leaf."""

    leaf: Leaf
    offset: Number
    weight: Number
    power: int

    @property
    def distance(self) -> Number:
        """Its base's mean, in deviations."""
        return (self.offset + self.weight * self.leaf.mean) / abs(self.weight * self.leaf.scale)


def by_signs(program: Program, tolerance: float) -> Part | None:
    """Return the moments of such an array, with NaN for the elements that miss the tolerance."""
    if not (found := _taken_apart(program)):
        return None
    law, weight, factors = found
    size, mixed = program.size or 1, []
    for signs in itertools.product((1, -1), repeat=len(factors)):
        pairs = list(zip(signs, factors, strict=True))
        counts = np.full(size, weight * math.prod(sign**x.power for sign, x in pairs) > 0)
        for sign, x in pairs:
            is_cut = law._replace(exponent=law.exponent * x.power).is_cut  # with all beyond it
            counts &= sign * x.distance >= (0 if is_cut else -REACH)
        if len(index := np.flatnonzero(counts)):
            parted = _parted(pairs, law, abs(weight), program).part(index)
            if not (part := in_parts(parted, by_power_law, tolerance)):
                return None
            mixed.append((index, part))
    return withdrawn_unless_met(_mixture(size, mixed), tolerance, 0.0) if mixed else None


def _taken_apart(program: Program) -> tuple[Law, Number, list[_Factor]] | None:
    """Write a program as a law of weight·Π factors, if it is one."""
    steps = program.steps
    joins = [i for i, step in enumerate(steps) if len(step.args) > 1]
    if len(joins) != 1 or not isinstance(product := steps[joins[0]], Product):
        return None
    chain, weight = steps[joins[0] + 1 :], 1.0
    if chain and isinstance(chain[0], Sum) and is_exactly(chain[0].offset, 0):
        weight, chain = chain[0].weights[0], chain[1:]
    law = law_of(chain)
    each = zip(product.args, product.powers, strict=True)
    factors = [x for arg, exponent in each if (x := _factor(steps, arg, exponent))]
    if not (len(factors) == len(product.args) == len(program.leaves) <= _MOST_FACTORS):
        return None
    return (law, weight, factors) if law and law.below_zero == "undefined" else None


def _factor(steps: list[Step], i: int, exponent: int) -> _Factor | None:
    step = steps[i]
    if powers := powers_of(step):
        return _factor(steps, step.args[0], exponent * powers[0])
    offset, weight = 0.0, 1.0
    if isinstance(step, Sum) and step.args:
        offset, weight, step = step.offset, step.weights[0], steps[step.args[0]]
    if isinstance(step, Leaf) and step.distribution.gaussian:
        return _Factor(step, offset, weight, exponent)
    return None


def _parted(pairs: list[tuple[int, _Factor]], law: Law, weight: Number, like: Program) -> Program:
    """Write the law factor by factor, each with its domain on the side of its sign."""
    steps, node = list[Step](), like.steps[-1].node
    exponents = tuple(float(law.exponent * x.power) for _, x in pairs)
    for (sign, x), exponent in zip(pairs, exponents, strict=True):
        at, function = len(steps), LOG if law.is_logarithm else power(exponent)
        steps += [x.leaf, Sum(sign * x.offset, (sign * x.weight,), (at,), node)]
        steps.append(Apply(function, None, (at + 1,), node))
    ends = tuple(range(2, len(steps), 3))
    if law.is_logarithm:
        steps.append(Sum(law.of(weight), exponents, ends, node))
    else:
        steps.append(Product((1,) * len(ends), ends, node))
        steps.append(Sum(0, (law.of(weight),), (len(steps) - 1,), node))
    return Program(steps, (len(steps) - 1,), like.size)


def _mixture(size: int, parts: list[tuple[np.ndarray, Part]]) -> Part:
    """Weigh parts, each for the elements with some indices, by the shares that they keep."""

    def total(values: list[Number]) -> np.ndarray:
        found = np.zeros(size)
        for (index, part), value in zip(parts, values, strict=True):
            found[index] += part.kept * value
        return found

    kept = total([1.0] * len(parts))
    mean = total([x.mean for _, x in parts]) / kept
    squares = [x.variance + (x.mean - mean[index]) ** 2 for index, x in parts]
    # A part's error, as a share of its deviation, also bounds that of the share that it keeps.
    shares = [x.error**2 / x.variance for _, x in parts]
    error = _ERRORS * np.sqrt(total(list(map(np.multiply, shares, squares))) / kept)
    whole = Part(mean, total(squares) / kept, error + 2 * EPSILON * abs(mean), np.fmin(kept, 1))
    if any(x.has_cuts for _, x in parts):
        whole.rim_mean = total([x.rim_mean for _, x in parts]) / kept
        whole.rim_variance = total([x.rim_variance for _, x in parts]) / kept
    return whole
