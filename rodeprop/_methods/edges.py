"""What the survey of a formula means for a method that samples it."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rodeprop._errors import DomainError, MethodError, UndefinedMomentsError
from rodeprop._methods.coordinates import without_lognormals
from rodeprop._methods.estimate import Remark
from rodeprop._methods.integration.glance import glance
from rodeprop._methods.integration.survey import CROSSES_CUT, Survey, survey
from rodeprop._methods.program import Leaf, Program
from rodeprop._rules.namespaces import NUMPY

__all__ = ["CROSSES_CUT", "edges_of"]

NO_VARIANCE = "{1}. The moments of the trials do not settle."


def _surveyed(program: Program) -> Survey:
    with np.errstate(all="ignore"):
        lowered = without_lognormals(program, NUMPY)
        try:
            return survey(lowered, glance(lowered).centre)
        except UndefinedMomentsError as error:
            return Survey({}, remarks=[Remark(NO_VARIANCE, None, (error,), warn=True)])
        except (DomainError, MethodError):  # the trials will show the one, and the other is too big
            return Survey({})


class Edges(NamedTuple):
    """The `warnings` for a near pole or divergence and for the cut of arctan2, and the `cuts`.

    Those are the values between which a step must be kept, short of a far pole or divergence.
    """

    warnings: list[Remark]
    cuts: dict[int, tuple[float, float]]


def edges_of(program: Program) -> Edges:
    """Survey a scalar program."""
    found = _surveyed(program) if program.leaves else Survey({})
    cuts: dict[int, tuple[float, float]] = {}
    for i, low, high in _far_cuts(program, found):
        others = cuts.get(i, (low, high))
        cuts[i] = (max(low, others[0]), min(high, others[1]))
    return Edges([remark for remark in found.remarks if remark.warn], cuts)


def _far_cuts(program: Program, found: Survey) -> list[tuple[int, float, float]]:
    lognormal = [isinstance(step, Leaf) and step.kind == "lognormal" for step in program.steps]
    ends = list(accumulate(1 + 2 * is_lognormal for is_lognormal in lognormal))
    cuts = [(ends.index(at + 1), low, high) for at, low, high in found.guards if at + 1 in ends]
    for i, leaf in enumerate(program.steps):
        axis = found.axes.get(ends[i] - 1 - 2 * lognormal[i])
        if isinstance(leaf, Leaf) and axis and not axis.bounded and min(-axis.low, axis.high) < 9:
            z = axis.offset(np.array([axis.low, axis.high]))
            q = math.log1p((leaf.scale / leaf.mean) ** 2) if lognormal[i] else 0
            low, high = leaf.mean * np.exp(q**0.5 * z - q / 2) if q else leaf.mean + leaf.scale * z
            cuts.append((i, low, high))
    return cuts
