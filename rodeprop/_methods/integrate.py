"""Deterministic numerical integration, with a bound on its error."""

import math
from functools import partial
from numbers import Real

import numpy as np

from rodeprop._errors import InputError
from rodeprop._methods.blocks import Collector, one_by_one
from rodeprop._methods.coordinates import rotated, without_lognormals
from rodeprop._methods.estimate import APPROXIMATE, NUMERICAL, Estimate, Remark
from rodeprop._methods.integration.smooth import on_one_grid
from rodeprop._methods.program import Program
from rodeprop._methods.separation import Part, in_range, separately
from rodeprop._rules.namespaces import NUMPY

TOLERANCE = 1e-8

TAILS = "Unbounded inputs are cut off where their tails have ceased to count, 9 or more standard deviations out."
LEFT_OUT = "{1:.2g} % of the distribution was left out, as it is outside the domain of {2}. The moments are those of the rest."
MISSED = "The error is {1:.1g} of the standard deviation, above the tolerance of {2:g}."
UNBOUNDED = "{0} is approximate: its integral did not settle within the limit on work."


def checked_tolerance(tolerance: object) -> float:
    """Return a valid tolerance."""
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    return float(tolerance)


def integrate(program: Program, tolerance: float = TOLERANCE) -> Estimate:
    """Integrate to a tolerance, as a share of the standard deviation."""
    tolerance = checked_tolerance(tolerance)
    if program.size is None:
        with np.errstate(all="ignore"):
            return _estimate(
                program,
                separately(without_lognormals(program, NUMPY), _solve, tolerance),
                tolerance,
            )
    whole = Collector(program.size, "integrate")
    whole.put(slice(0, program.size), all_at_once(program, tolerance))
    one_by_one(partial(integrate, tolerance=tolerance), program, whole.unanswered(program), whole)
    return whole.estimate()


def all_at_once(program: Program, tolerance: float) -> Estimate:
    """Integrate the elements of an array in which the formula is smooth, and leave the rest NaN."""
    part = separately(without_lognormals(program, NUMPY), _solve, tolerance)
    mean = in_range(part, program)
    error = np.where(np.isnan(mean), 0.0, part.error)
    return Estimate(mean, part.variance, NUMERICAL, "integrate", error, _on_tails(program))


def _solve(program: Program, tolerance: float) -> Part:
    program = rotated(program)
    if part := on_one_grid(program, tolerance):
        return part
    if program.size is not None:
        return Part(math.nan, math.nan, math.nan)
    from rodeprop._methods.integration.general import in_general

    return in_general(program, tolerance)


def _on_tails(program: Program) -> list[Remark]:
    bounded = all(leaf.kind in ("uniform", "triangular", "arcsine") for leaf in program.leaves)
    return [] if bounded else [Remark(TAILS)]


def _estimate(program: Program, part: Part, tolerance: float) -> Estimate:
    remarks = part.remarks
    if remarks:
        from rodeprop._methods.integration.glance import DOMAIN, mostly_outside

        domains = [remark for remark in remarks if remark.template == DOMAIN]
        remarks = [remark for remark in remarks if remark.template != DOMAIN]
        if domains and not part.kept >= 0.1:
            raise mostly_outside(domains[0])
        if domains and part.kept < 1 - 1e-12:
            values = (100 * (1 - part.kept), ", or of ".join(map(str, domains[:3])))
            remarks.insert(0, Remark(LEFT_OUT, None, values, warn=part.kept < 1 - 1e-6))
    mean, std = in_range(part, program), math.sqrt(part.variance)
    remarks += _on_tails(program)
    if not part.error < math.inf:
        remarks.append(Remark(UNBOUNDED, program.steps[-1].node, warn=True))
        return Estimate(mean, part.variance, APPROXIMATE, "integrate", remarks=remarks)
    if part.error > tolerance * std > 0:
        remarks.append(Remark(MISSED, None, (part.error / std, tolerance)))
    return Estimate(mean, part.variance, NUMERICAL, "integrate", part.error, remarks)
