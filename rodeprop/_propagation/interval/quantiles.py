"""The leaves' quantile functions, and trials that follow from scrambled Sobol points."""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from rodeprop._expression.distributions.student import STUDENT_T
from rodeprop._expression.distributions.variates import Bounded, Unbounded, Variate
from rodeprop._methods.montecarlo.sampler import Draw, Losses, Sampler, is_studentised, studentised
from rodeprop._namespaces import Number
from rodeprop._program.gradient import adjoints, values_at_means
from rodeprop._program.steps import Leaf, Program

_BITS = 30
REACH = 6.25  # the normal score beyond every Sobol point of so many bits
_SCORES = np.linspace(-REACH, REACH, 2049)


def at_score(variate: Variate, z: Number) -> Number:
    """Return the offset that has the same share below it as this normal score."""
    if isinstance(variate, Bounded):
        return variate.offset(variate.quantile(special.ndtr(z)))
    return variate.offset(z)


def _tabulated(table: np.ndarray, z: np.ndarray) -> Number:
    """Interpolate in a table over the `_SCORES`, for a quantile function that is slow."""
    place = ((z - _SCORES[0]) / (_SCORES[1] - _SCORES[0])).clip(0, len(table) - 2)
    i = place.astype(np.intp)
    return table[i] + (place - i) * np.diff(table)[i]


@lru_cache(maxsize=256)
def _straightened(variate: Unbounded) -> np.ndarray:
    return np.asarray(np.arcsinh(variate.offset(_SCORES)).clip(-700, 700))


@lru_cache(maxsize=256)
def _log_chi_square(dof: float) -> np.ndarray:
    return np.asarray(np.log(special.chdtri(dof, special.ndtr(_SCORES))).clip(-700, 700))


def as_student(leaf: Leaf) -> Leaf:
    """Return Student's t for a Gaussian leaf whose deviation has few degrees of freedom."""
    return replace(leaf, distribution=STUDENT_T, shapes=(leaf.dof,), dof=math.inf)


def with_lone_t(program: Program) -> Program:
    """Declare as Student's t each Gaussian leaf of finite dof that is alone in its group."""
    sizes = Counter(leaf.group for leaf in program.leaves)
    steps = [
        as_student(step)
        if isinstance(step, Leaf) and is_studentised(step) and sizes[step.group] == 1
        else step
        for step in program.steps
    ]
    return Program(steps, program.outputs)


def from_scores(scores: np.ndarray, leaves: int) -> Draw:
    """Turn rows of normal scores into variates: one for each leaf, then one for each group."""
    own, shared = iter(scores[:leaves]), iter(scores[leaves:])

    def draw(leaf: Leaf) -> Any:
        if isinstance(variate := leaf.variate, Unbounded) and variate.heavy_tails:
            return np.sinh(_tabulated(_straightened(variate), next(own)))
        return at_score(variate, next(own))

    return studentised(
        draw, lambda leaf: np.exp(_tabulated(_log_chi_square(leaf.dof), next(shared)))
    )


def _mirror(program: Program) -> np.ndarray:
    """Return the unit normal of the mirror that lays the first axis along the gradient, or 0.

    Independent normal scores stay so under a reflection, and Sobol points are finest along an
    axis. A nearly linear formula then converges almost as if it had one input.
    """
    leaves = program.leaves
    found = adjoints(program, values_at_means(program))
    slopes = [found[i] for i, step in enumerate(program.steps) if isinstance(step, Leaf)]
    stds = [leaf.variance**0.5 if leaf.variance < math.inf else leaf.scale for leaf in leaves]
    normal = np.multiply(slopes, stds)
    length = math.hypot(*normal)
    if len(leaves) < 3 or not 0 < length < math.inf:
        return np.zeros(len(leaves))
    normal[0] += math.copysign(length, normal[0])
    return normal / math.hypot(*normal)


def sobol_trials(sampler: Sampler, count: int, seed: int, losses: Losses) -> np.ndarray:
    """Return the deviations that one scrambling of `count` points gives, in ascending order."""
    from scipy.stats import qmc

    leaves, normal = sampler.program.leaves, _mirror(sampler.program)
    groups = {leaf.group for leaf in leaves if is_studentised(leaf)}
    engine = qmc.Sobol(len(leaves) + len(groups), bits=_BITS, rng=seed)
    parts = []
    for size in sampler.blocks(count):
        points = np.add(engine.random(size).T, 2.0 ** -(_BITS + 1), order="C")  # never 0
        scores = special.ndtri(points, out=points)
        if normal.any():
            scores[: len(leaves)] -= np.outer(2 * normal, normal @ scores[: len(leaves)])
        (row,), kept = sampler(from_scores(scores, len(leaves)), size, losses)
        parts.append(row[kept])
    trials = np.concatenate(parts)
    trials.sort()
    return trials
