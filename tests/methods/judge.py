"""Run rodeprop on a random case, and hold what it says against the oracle's truth."""

import math
import warnings
from typing import NamedTuple

import numpy as np

import rodeprop as rp
from tests.methods.reference import gap

ELEMENTS, OURS = 9, 4  # An array's length, and the element that is the case itself.
TRIALS = 200_000
# The manual's limits on the probability of no value, each with room for rodeprop's own estimate.
MAY_REFUSE = 0.85  # It raises above 0.9.
MUST_WARN = 2e-6  # It warns above 1e-6,
MUST_WARN_IN_TRIALS = 100 / TRIALS  # if the trials come upon it.


class Outcome(NamedTuple):
    """`status` is a result's, or the name of the exception that came instead."""

    status: str
    mean: float = math.nan
    std: float = math.nan
    error: float = math.nan
    warned: bool = False
    raised: Exception | None = None


def run(case, way="scalar", seed=0):
    """Propagate a case as a "scalar", as one element of an "array", or by "montecarlo"."""
    # The elements differ, but a bounded input starts at the same place in each.
    steps = (np.arange(ELEMENTS) - OURS) / 100 if way == "array" else 0
    inputs = {
        name: getattr(rp, kind)(mean + width * steps, width * (1 + steps), *dof, name=name)
        for name, (kind, mean, width, *dof) in case.inputs.items()
    }
    options = {"method": way, "trials": TRIALS, "seed": seed} if way == "montecarlo" else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", rp.AccuracyWarning)
        try:
            result = rp.propagate(rp.parse(case.text, inputs), **options)
        except Exception as raised:
            return Outcome(type(raised).__name__, raised=raised)
    status, *numbers = (
        np.broadcast_to(field, ELEMENTS)[OURS].item()
        for field in (result.status, result.mean, result.std, result.error)
    )
    return Outcome(status, *numbers, warned=bool(caught))


def fault(outcome, truth, way="scalar"):
    """Return the promise that an outcome breaks, or None. The truth may be None, for unknown."""
    if outcome.raised:
        excused = isinstance(outcome.raised, rp.RodepropError) and (
            truth is None
            or truth.std == math.inf
            or (isinstance(outcome.raised, rp.DomainError) and truth.outside > MAY_REFUSE)
        )
        return None if excused else f"unexpected exception: {outcome.raised!r}"
    if outcome.status == "approximate":
        return None if outcome.warned or way == "montecarlo" else "no warning: approximate"
    if truth is None:
        return None
    if truth.std == math.inf:
        return f"false status: {outcome.status}, with no finite variance"
    exact = outcome.status == "exact"
    allowed = (1e-8 if way == "array" else 1e-12) * truth.std if exact else outcome.error
    missed = gap(outcome, truth.mean, truth.std)
    if not missed <= allowed + truth.doubt or math.isnan(outcome.std):
        return (
            f"false {'status' if exact else 'bound'}: {outcome.status}, off by {missed:.2g} "
            f"({missed / truth.std:.2g} of the deviation) with an error of {outcome.error:.2g}"
        )
    unmentioned = MUST_WARN_IN_TRIALS if way == "montecarlo" else MUST_WARN
    if truth.outside > unmentioned and not outcome.warned:
        return f"no warning: {truth.outside:.2g} of the distribution has no value"
    return None
