"""A result that is linear in a law of a sum, where that sum has a Gaussian input of its own.

Such are |x − r|/r and log(s − b) − log(r − b). Given the other inputs the sum is m + w·z, and the
law's mean and deviation are smooth functions of m/w. They stand in for the law, which leaves a
smooth formula with the same mean and variance.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._functions.function import EVERYWHERE, Primitive, Range
from rodeprop._functions.shapes import fixed_width
from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.laws.fit import KEPT, MEAN, STD, can_fit, fitted
from rodeprop._methods.integrate.laws.law import Law
from rodeprop._methods.integrate.smooth import on_one_grid, withdrawn_unless_met
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import VALUES, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.rotation import combinations, rotated
from rodeprop._program.rounding import with_noise
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum, pruned, with_args
from rodeprop._program.structure import degree
from rodeprop._singularities.policy import MOST_OUTSIDE

_DEEPEST, _FARTHEST = -12.0, 22.0  # the m/w that are fitted; enough if m varies by as much as w
_WIDTH = 2.0  # of a Gaussian density, and so of all that it has smoothed
_SHARE = 1 / 8  # of the tolerance: for the fit, and for each integral in a ratio


class _Chain(NamedTuple):
    """The step at `top` is a `law` of the sum at `base`, and nothing else uses what is between."""

    base: int
    top: int
    law: Law


class _StandIns(NamedTuple):
    """Functions of m/w: the law's moments, and the probability of being in its domain."""

    mean: Primitive
    std: Primitive
    kept: Primitive
    error: float


def by_own_gaussian(program: Program, tolerance: float) -> Part | None:
    """Integrate such an array, with NaN for the elements that are not smooth in the others."""
    for chain in _chains(program):
        if _own_leaves(program, chain.base):
            return _integrated(program, chain, tolerance)
    for chain in _chains(program):
        # If the sum's axis is made last, what is new in it is its own.
        turned = rotated(program, combinations(program)[1].keys() - {chain.base})
        for other in _chains(turned):
            if _own_leaves(turned, other.base):
                return _integrated(turned, other, tolerance)
    return None


def _chains(program: Program) -> Iterator[_Chain]:
    """Yield the singular laws of sums that the result is linear in."""
    steps, uses = program.steps, program.uses()
    user = {arg: i for i, step in enumerate(steps) for arg in step.args if uses[arg] == 1}
    for base, step in enumerate(steps):
        top, law = base, Law()
        while top in user and (longer := law.then(steps[user[top]])):
            top, law = user[top], longer
        if isinstance(step, Sum) and len(step.args) > 1 and can_fit(law) and not law.is_cut:
            as_leaf = [*steps[:top], program.leaves[0], *steps[top + 1 :]]
            if degree(Program(as_leaf, program.outputs), {top}) == 1:
                yield _Chain(base, top, law)


def _gaussian_terms(program: Program, position: int) -> dict[int, tuple[Number, Leaf]]:
    """Return the Gaussian leaves in a sum, each with its weight."""
    step = program.steps[position]
    assert isinstance(step, Sum)
    terms = ((i, w, program.steps[i]) for i, w in zip(step.args, step.weights, strict=True))
    return {i: (w, x) for i, w, x in terms if isinstance(x, Leaf) and x.distribution.gaussian}


def _own_leaves(program: Program, position: int) -> dict[int, tuple[Number, Leaf]]:
    """Return those that nothing else uses."""
    uses = program.uses()
    return {i: term for i, term in _gaussian_terms(program, position).items() if uses[i] == 1}


def _width(terms: Iterable[tuple[Number, Leaf]]) -> Number:
    return reduce(np.hypot, [abs(weight * leaf.scale) for weight, leaf in terms])


def _integrated(program: Program, chain: _Chain, tolerance: float) -> Part | None:
    law, stand_ins, own = chain.law, _stand_ins(chain.law), _own_leaves(program, chain.base)
    if (misfit := 2 * stand_ins.error) > _SHARE * tolerance:
        return None
    program = program.as_type(np.float64)
    node, steps = program.steps[chain.top].node, program.steps[: chain.top]
    for i, (_, leaf) in own.items():
        steps[i] = Sum(leaf.mean, (), (), leaf.node)

    def add(step: Step) -> int:
        steps.append(step)
        return len(steps) - 1

    def applied(function: Primitive, x: int) -> int:
        return add(Apply(function, None, (x,), node))

    def spread(std: int) -> int:
        z = add(Leaf(NORMAL, 0.0, 1.0, (), math.inf, None, program.leaves[0].node))
        return add(Product((1, 1), (std, z), node))

    def solved(position: int, share: float) -> Part | None:
        smooth = pruned(steps, [position], program.size)
        return on_one_grid(smooth, share * tolerance, if_dense=False, if_delicate=False)

    width = _width(own.values())
    distance = add(Sum(0, (np.reciprocal(width),), (chain.base,), node))
    offset, scale = (law.of(width), 1) if law.is_logarithm else (0, law.of(width))
    terms = applied(stand_ins.mean, distance), spread(applied(stand_ins.std, distance))
    shift = add(Sum(offset, (scale, scale), terms, node)) - chain.top
    for step in program.steps[chain.top + 1 :]:
        add(with_args(step, tuple(arg + shift * (arg >= chain.top) for arg in step.args)))
    if law.below_zero == "even":
        part = solved(len(steps) - 1, 1 - _SHARE)
    else:
        centre = run(Program(steps, (), program.size), VALUES)[-1]
        change = add(Sum(-centre, (1,), (len(steps) - 1,), node))
        kept = applied(stand_ins.kept, distance)
        inside = add(Sum(0, (1, 1), (kept, spread(applied(_STD_OF_EVENT, kept))), node))
        if part := solved(add(Product((1, 1), (change, inside), node)), _SHARE):
            # With a deviation of 1, the tolerance is one on the probability itself.
            padded = add(Sum(0, (1, 1), (kept, spread(add(Sum(1.0, (), (), node)))), node))
            share = _above_zero(program, chain.base) or solved(padded, _SHARE)
            part = share and _in_domain(centre, part, share)
    if not part:
        return None
    part.error += misfit * part.variance**0.5
    return withdrawn_unless_met(part, tolerance, 0.0)


def _above_zero(program: Program, position: int) -> Part | None:
    """Return the probability that a sum is positive, if it is one of Gaussian leaves alone."""
    terms = _gaussian_terms(program, position).values()
    if len(terms) < len(program.steps[position].args):
        return None
    values, noise = with_noise(pruned(program.steps, [position], program.size), lambda _: None)
    std = _width(terms)
    return Part(NUMPY.cdf(values[-1] / std), 0.0, noise / std + 4 * EPSILON)


def _in_domain(centre: Number, change: Part, share: Part) -> Part:
    """Return the moments, from those of a `change` that is 0 outside the `share` that is kept."""
    kept = np.where(share.mean > 1 - MOST_OUTSIDE, np.minimum(share.mean, 1), np.nan)
    shift, second = change.mean / kept, (change.variance + change.mean**2) / kept
    variance, size = second - shift * shift, np.sqrt(second)
    of_shift = (change.error + abs(shift) * share.error) / kept
    of_size = change.error * np.sqrt(2 / kept) + size * share.error / kept
    of_std = (size * of_size + abs(shift) * of_shift) / np.sqrt(variance)
    error = np.maximum(of_shift, of_std) + EPSILON * abs(centre + shift)
    return Part(centre + shift, variance, error, np.fmin(kept, 1))


@lru_cache(maxsize=64)
def _stand_ins(law: Law) -> _StandIns:
    ends = -_FARTHEST if law.below_zero == "even" else _DEEPEST, _FARTHEST
    fit = fitted(law, *ends)

    def stand_in(row: int) -> Primitive:
        def value(_: object, x: Number) -> Number:
            found = fit.at(x, row)[0]
            return found if law.is_logarithm and row == MEAN else np.exp(found)

        samples = value(None, np.arange(*ends))
        size, slope = (2 * abs(x).max() for x in (samples, np.diff(samples)))
        return _stand_in(value, size, slope, _WIDTH, ends)

    return _StandIns(stand_in(MEAN), stand_in(STD), stand_in(KEPT), float(fit.errors.max()))


def _stand_in(
    value: Callable[..., Number], size: float, slope: float, width: float, domain: Range
) -> Primitive:
    """Make a function that the result is linear in. Of its size and slope, bounds are enough."""
    return Primitive(
        name="_stand_in",
        summary="A moment of a step, given the other inputs.",
        value=value,
        derivative=lambda m, x, n: slope,
        range=lambda m, f, x: (-size, size),
        width=fixed_width(width),
        singularities=(),
        domain=domain,
    )


_STD_OF_EVENT = _stand_in(lambda m, p: np.sqrt(abs(p - p * p)), 0.5, 1, math.inf, EVERYWHERE)
"""That of being in the domain. The moments have only its square, so no edge is felt at 0 or 1."""
