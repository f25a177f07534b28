"""Limits on a multiple of one leaf, from its distribution function alone."""

from dataclasses import replace

import numpy as np

from rodeprop._expression.distributions.variates import Unbounded
from rodeprop._namespaces import NUMPY
from rodeprop._program.evaluate import run, values_at
from rodeprop._program.rounding import Rounding
from rodeprop._program.steps import Apply, Leaf, Program, Sum
from rodeprop._program.structure import flat_steps, is_comparison
from rodeprop._propagation.probability.chance import Chance
from rodeprop._propagation.probability.lines import between

_UNSEEN = 1e-9  # of the scale, in the rounding of a limit
_HUGE = 1e150  # scales; as good as infinite, and its square is still a float


def of_linear(program: Program) -> Chance | None:
    """Answer if the program has one leaf, which is unbounded, and all its leads are linear."""
    steps, flat, size = program.steps.copy(), flat_steps(program), program.size or 1
    (leaf, *others), linear = program.leaves, list[bool]()
    for step in steps:
        linear.append(isinstance(step, Leaf | Sum) and all(linear[arg] for arg in step.args))
    if others or not (
        isinstance(variate := leaf.variate, Unbounded) and np.all(np.logical_or(flat, linear))
    ):
        return None
    at = next(i for i, step in enumerate(steps) if step is leaf)
    level = [replace(step, offset=0.0) if isinstance(step, Sum) else step for step in steps]
    level[at] = replace(leaf, mean=0.0)
    slopes = values_at(Program(level, program.outputs), {at: 1.0})
    values, noises = zip(*run(program, Rounding(lambda _: None)), strict=True)
    compared = {
        i: s.args[0] for i, s in enumerate(steps) if is_comparison(s) and not flat[s.args[0]]
    }
    roots = np.array([np.broadcast_to(-values[k] / slopes[k], size) for k in compared.values()])
    roots = np.nan_to_num(roots).clip(-_HUGE, _HUGE)
    cuts, far = np.sort(roots, axis=0), np.full((1, size), np.inf)
    # Between the cuts, each lead's sign follows from their order, where its value might round to 0.
    for (i, k), root in zip(compared.items(), roots, strict=True):
        sides = np.where(np.vstack([-far, cuts]) >= root, slopes[k], -slopes[k])
        lead = np.where(slopes[k] == 0, values[k], sides) + 0 * np.sign(values[k])
        step = steps[i]
        assert isinstance(step, Apply)
        steps[i] = Sum(step.function.value(NUMPY, lead), (), (), step.node)
    truth = values_at(Program(steps, program.outputs), {at: 0.0})[program.outputs[0]]
    scores = np.vstack([-far, variate.score(cuts), far])
    shares = between(scores[:-1], scores[1:])
    holds = (shares * truth).sum(axis=0) / shares.sum(axis=0)
    blur = np.zeros(size)
    for k, root in zip(compared.values(), roots, strict=True):
        moved = np.nan_to_num(noises[k] / abs(slopes[k]), posinf=0) * (abs(root) < _HUGE)
        if np.any(moved > _UNSEEN):
            blur += between(variate.score(root - moved), variate.score(root + moved)) / 2
    return Chance(np.nan_to_num(holds), 1.0 * np.isnan(holds), blur)
