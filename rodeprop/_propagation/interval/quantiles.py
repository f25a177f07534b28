"""The leaves' quantile functions, and trials that follow from scrambled Sobol points."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from rodeprop._expression.inputs import GAUSSIAN
from rodeprop._methods.montecarlo.sampler import Draw, Losses, Sampler, is_studentised, studentised
from rodeprop._program.gradient import adjoints, values_at
from rodeprop._program.steps import Leaf, Program

_BITS = 30
REACH = 6.25  # the normal score beyond every Sobol point of so many bits
_SCORES = np.linspace(-REACH, REACH, 2049)


def standard_quantile(kind: str, dof: float, u: Any) -> Any:
    """Return the standard variate, as a `Draw` has it, below which the share `u` lies."""
    match kind:
        case "uniform":
            return 2 * u - 1
        case "triangular":
            return np.sign(u - 0.5) * (1 - np.sqrt(2 * np.minimum(u, 1 - u)))
        case "arcsine":
            return -np.cos(math.pi * u)
        case "student_t":
            return special.stdtrit(dof, u)
    return special.ndtri(u)


@lru_cache(maxsize=256)
def _tabulated(kind: str, dof: float) -> Callable[[np.ndarray], np.ndarray]:
    """Interpolate a slow quantile function of a normal score, on a scale that straightens it."""
    u = special.ndtr(_SCORES)
    t = kind == "student_t"
    with np.errstate(all="ignore"):
        table = np.arcsinh(special.stdtrit(dof, u)) if t else np.log(special.chdtri(dof, u))
    table = table.clip(-700, 700)
    steps = np.diff(table)

    def quantile(z: np.ndarray) -> np.ndarray:
        place = ((z - _SCORES[0]) / (_SCORES[1] - _SCORES[0])).clip(0, len(steps) - 1)
        i = place.astype(np.intp)
        straight: np.ndarray = table[i] + (place - i) * steps[i]
        return np.sinh(straight) if t else np.exp(straight)  # type: ignore[no-any-return]

    return quantile


def with_lone_t(program: Program) -> Program:
    """Declare as Student's t each Gaussian leaf of finite dof that is alone in its group."""
    sizes = Counter(leaf.group for leaf in program.leaves)
    steps = [
        replace(step, kind="student_t")
        if isinstance(step, Leaf) and is_studentised(step) and sizes[step.group] == 1
        else step
        for step in program.steps
    ]
    return Program(steps, program.outputs)


def from_scores(scores: np.ndarray, leaves: int) -> Draw:
    """Turn rows of normal scores into variates: one for each leaf, then one for each group."""
    own, shared = iter(scores[:leaves]), iter(scores[leaves:])

    def draw(leaf: Leaf) -> Any:
        if leaf.kind == "student_t":
            return _tabulated(leaf.kind, leaf.dof)(next(own))
        if leaf.kind in GAUSSIAN or leaf.kind == "lognormal":
            return next(own)
        return standard_quantile(leaf.kind, leaf.dof, special.ndtr(next(own)))

    return studentised(draw, lambda leaf: _tabulated("chi_square", leaf.dof)(next(shared)))


def _mirror(program: Program) -> np.ndarray:
    """Return the unit normal of the mirror that lays the first axis along the gradient, or 0.

    Independent normal scores stay so under a reflection, and Sobol points are finest along an
    axis. A nearly linear formula then converges almost as if it had one input.
    """
    leaves = program.leaves
    found = adjoints(program, values_at(program))
    slopes = [found[i] for i, step in enumerate(program.steps) if isinstance(step, Leaf)]
    stds = [leaf.scale if leaf.kind == "student_t" else leaf.variance**0.5 for leaf in leaves]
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
