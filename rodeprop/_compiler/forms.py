"""Affine forms, which are what the compiler makes of each node."""

from typing import TypeAlias

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.steps import Leaf, Step, is_exactly
from rodeprop._program.structure import is_comparison

Affine: TypeAlias = tuple[Number, dict[int, Number]]
"""An offset, and a weight for each of some steps."""

# Two offsets are kept in separate sums if adding them would lose this share of the smaller.
_SWAMPED = 1e-10
_TIED = 1e-13  # of its terms: what rounding may leave of a sum of thousands that should be 0


def is_zero(value: Number) -> bool:
    if isinstance(value, np.ndarray):
        return not (value[:1].any() or value.any())
    return bool(value == 0)


def scaled(form: Affine, factor: Number) -> Affine:
    offset = 0 if is_exactly(form[0], 0) else form[0] * factor
    return offset, {i: weight * factor for i, weight in form[1].items()}


def masked(form: Affine, kept: np.ndarray) -> Affine:
    """Set the other elements to 0, whatever they were."""
    offset = 0 if is_exactly(form[0], 0) else np.where(kept, form[0], 0.0)
    return offset, {i: np.where(kept, weight, 0.0) for i, weight in form[1].items()}


def complement(condition: Affine) -> Affine:
    return 1 - condition[0], scaled(condition, -1)[1]


def swamps(a: Number, b: Number) -> bool:
    """Whether adding two numbers costs the smaller many of its digits, as in 1 + 1e-18."""
    if is_exactly(a, 0) or is_exactly(b, 0):
        return False
    total = a + b
    lost = (abs(total - a - b) > _SWAMPED * abs(b)) | (abs(total - b - a) > _SWAMPED * abs(a))
    return bool(lost.any() if isinstance(lost, np.ndarray) else lost)


def past_ties(steps: list[Step], lead: Affine, *, strict: bool) -> Affine:
    """Move the difference in a comparison past its rounding, if it is made of conditions alone.

    It can then be 0 with some probability, as mean(x > 0) − 0.6 is, though 6·0.1 − 0.6 is not.
    """
    offset, terms = lead
    pending, seen = list(terms), set[int]()
    while pending:
        if isinstance(step := steps[i := pending.pop()], Leaf):
            return lead
        if i not in seen and not is_comparison(step):
            seen.add(i)
            pending += step.args
    size = abs(offset) + sum(abs(weight) for i, weight in terms.items() if is_comparison(steps[i]))
    return offset + _TIED * (-size if strict else size), terms
