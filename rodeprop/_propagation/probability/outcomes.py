"""Sum over what is discrete: counts, samples, and how many independent conditions hold."""

from collections.abc import Callable

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._expression.distributions.variates import Discrete
from rodeprop._methods.integrate.outcomes import list_outcomes, uses_of, with_columns
from rodeprop._program.evaluate import outside_domains, run
from rodeprop._program.rewrite import replaced
from rodeprop._program.rounding import Noisy, OnDiscreteValues
from rodeprop._program.steps import Leaf, Program, Step, Sum, pruned
from rodeprop._program.structure import flat_steps, is_comparison, leaves_under
from rodeprop._propagation.probability.chance import Chance
from rodeprop._propagation.probability.merging import leaf_of

Solver = Callable[[Program, float], Chance]
"""Takes a program, and the work that may be spent on each of its elements."""

_MOST_OUTCOMES = (200_000, 2_000, 100)  # with one, two, and more leaves to integrate at each


def by_summing(program: Program, work: float, solve: Solver) -> Chance | None:
    """Sum a scalar program over its discrete leaves, unless they have too many values."""
    leaves = {i: step for i, step in enumerate(program.steps) if isinstance(step, Leaf)}
    variates = {i: v for i, leaf in leaves.items() if isinstance(v := leaf.variate, Discrete)}
    if not variates:
        return None
    values = {i: v.placed(leaves[i].mean, leaves[i].scale, v.values) for i, v in variates.items()}
    uses, others = uses_of(program, variates), len(leaves) - len(variates)
    try:
        outcomes = list_outcomes(program, variates, values, uses, far=not others)
    except MethodError:
        return None
    weights = outcomes.weights
    if others and len(weights) > _MOST_OUTCOMES[min(others, 3) - 1]:
        return None
    listed = with_columns(program, dict(zip(uses, outcomes.rows, strict=True)), variates)

    def with_column_noise(i: int, args: list[Noisy], found: Noisy) -> Noisy:
        return (found[0], outcomes.noises[i]) if i < len(outcomes.noises) else found

    results = run(listed, OnDiscreteValues(lambda i, leaf: leaf.mean), after=with_column_noise)
    # The sums that are now constant are fixed at those values, so that a tie stays one.
    steps = [
        Sum(value, (), (), step.node) if isinstance(step, Sum) and not under else step
        for step, under, (value, _) in zip(listed.steps, leaves_under(listed), results, strict=True)
    ]
    under, inside = leaves_under(listed), np.ones(len(weights), dtype=bool)
    for i, marks in outside_domains(listed, [value for value, _ in results]).items():
        inside &= ~marks | bool(under[i])
    found = Chance(np.zeros(len(weights)), 1.0 * ~inside, np.zeros(len(weights)))
    if inside.any():
        rest = pruned(steps, listed.outputs, listed.size).part(np.flatnonzero(inside))
        found.place(inside, solve(rest, work / len(weights) ** 0.5))
    holds, outside, error = (np.sum(weights * x, keepdims=True) / weights.sum() for x in found)
    return Chance(holds, outside, error + weights @ outcomes.thinned)


def by_counting(program: Program, work: float, solve: Solver) -> Chance | None:
    """Sum over whether each comparison holds, if they are independent, as in sum(x > 0) >= 3."""
    steps, flat, under = program.steps, flat_steps(program), leaves_under(program)
    counted = [i for i, step in enumerate(steps) if is_comparison(step) and not flat[step.args[0]]]
    independent = sum(len(under[i]) for i in counted) == len(under[program.outputs[0]])
    if len(counted) < 2 or not independent:
        return None
    found = {i: solve(pruned(steps, [i], None), work / len(counted)) for i in counted}
    if any(np.any(x.outside) for x in found.values()):
        return None

    def as_leaf(i: int, step: Step, at: int) -> list[Step] | None:
        if i not in found:
            return None
        p = float(np.clip(found[i].holds, 0, 1).item())
        variate = Discrete(np.array([0.0, 1.0]), np.array([1 - p, p]), 0.0, 1.0)
        return [leaf_of(variate, program.leaves[0])]

    total = by_summing(replaced(program, as_leaf), work, solve)
    return total and total._replace(error=total.error + sum(x.error for x in found.values()))
