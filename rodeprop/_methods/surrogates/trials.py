"""Black boxes in random trials: called for Monte Carlo, and elsewhere stood in for."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rodeprop._compiler.black_boxes import boxes_in, without_slopes
from rodeprop._errors import MethodError, UndefinedMomentsError
from rodeprop._methods.estimate import Estimate
from rodeprop._methods.surrogates import remarks
from rodeprop._methods.surrogates.stand_ins import REACHES, with_stand_ins
from rodeprop._namespaces import NUMPY
from rodeprop._program.notes import Note
from rodeprop._program.rewrite import transformed
from rodeprop._program.steps import Leaf, Program, Step
from rodeprop._progress import progress
from rodeprop._singularities import policy

MISFIT = (
    "The distribution of {0} comes from a fit to {1}, which is noisy or not smooth. It may be out "
    "by about {2:.1g}."
)

_TOLERANCE = 1e-8  # as for the moments, so that the same calls serve
_UNSEEN, _TOLERABLE = 0.005, 0.1  # of the width of the distribution
_STUDENT_TAIL = 2e-4  # how far into Student's t a box must have values


def by_trials(method: Callable[..., Estimate], program: Program, **options: Any) -> Estimate:
    """Run a method that calls the boxes themselves in every trial."""
    if not boxes_in(program):
        return method(program, **options)
    with progress(remarks.names(program), "calls"):
        estimate = method(without_slopes(program), **options)
    estimate.notes += remarks.assumptions(program)
    return estimate


def for_survey(program: Program) -> Program:
    """Return a scalar program in which the singularities around its boxes can be found."""
    return with_stand_ins(program, _TOLERANCE).program if boxes_in(program) else program


def for_distribution(program: Program) -> tuple[Program, list[Note]]:
    """Return a scalar program with the same distribution that is cheap to sample, if one is known.

    A note tells of a difference that could be seen.
    """
    if not (boxes := boxes_in(program)):
        return program, []
    if all(function.box.vectorized for function in boxes):
        return without_slopes(program), []
    program = transformed(program, NUMPY)
    widened = [_widened(step) for step in program.steps]
    try:
        with progress(remarks.names(program), "calls"):
            found = with_stand_ins(replace(program, steps=widened), _TOLERANCE, REACHES[:1])
    except (UndefinedMomentsError, MethodError):
        return without_slopes(program), []
    width = max(found.width, _TOLERANCE**0.5 * found.gross)
    if found.blur > _TOLERABLE * width:
        return without_slopes(program), []
    given = {id(wide): step for wide, step in zip(widened, program.steps, strict=True)}
    steps = [given[id(x)] if isinstance(x, Leaf) else x for x in found.program.steps]
    note = Note(MISFIT, steps[-1].node, (remarks.names(program), found.blur), warn=True)
    return replace(found.program, steps=steps), [note] * bool(found.blur > _UNSEEN * width)


def _widened(step: Step) -> Step:
    """Widen a Gaussian leaf that may be drawn as Student's t, until it reaches as far."""
    if not (isinstance(step, Leaf) and step.distribution.gaussian and step.dof < math.inf):
        return step
    from scipy.special import stdtrit

    reach = -stdtrit(step.dof, _STUDENT_TAIL) / policy.RARE_SCORE
    return replace(step, scale=step.scale * float(np.clip(reach, 1, 1e3)))
