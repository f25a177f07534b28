"""Deterministic numerical integration, with a bound on its error."""

import math
from functools import partial
from numbers import Real

import numpy as np

from rodeprop._errors import InputError
from rodeprop._methods.blocks import Collector, one_by_one
from rodeprop._methods.coordinates import centred, rotated, without_lognormals
from rodeprop._methods.estimate import APPROXIMATE, NUMERICAL, Estimate, Remark
from rodeprop._methods.integration.smooth import on_one_grid
from rodeprop._methods.program import Product, Program
from rodeprop._methods.separation import Part, in_range, separately, unsolved
from rodeprop._rules.namespaces import NUMPY

TOLERANCE = 1e-8
_NEGLIGIBLE = 1e-6  # a share that may be left out with no warning
_FEW = 8  # so few singular elements are as quick one by one

TAILS = "Tails are cut off where they cease to count, at 9 standard deviations or more."
LEFT_OUT = (
    "{1:.2g} % of the distribution was left out, as it is outside the domain of {2}. "
    "The moments are those of the rest."
)
NEAR_POLES = "A tail is cut off half a standard deviation short of a pole that lies in it."
MISSED = "The error is {1:.1g} of the standard deviation, above the tolerance of {2:g}."
UNBOUNDED = (
    "{0} is approximate: its integral did not settle within the limit on work, and it may have no "
    "finite variance. Use rp.interval for its spread."
)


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
            return _estimate(program, _in_parts(program, tolerance), tolerance)
    whole = Collector(program.size, "integrate")
    whole.give_up(together(program, tolerance, np.arange(program.size), whole))
    scalar = partial(integrate, tolerance=tolerance)
    one_by_one(scalar, program, whole.unanswered(program), whole)
    return whole.estimate()


def together(program: Program, tolerance: float, index: np.ndarray, into: Collector) -> np.ndarray:
    """Integrate as many of these elements as can go at once; return those with a near pole."""
    chosen = program.part(index)
    part = _in_parts(chosen, tolerance)
    numbers = (in_range(part, chosen), part.variance, part.error, part.kept)
    mean, variance, error, kept = (np.broadcast_to(x, index.shape) for x in numbers)
    into.give_up(index[kept < 0.1])
    solved = np.isfinite(mean + variance) & (kept >= 0.1)
    warned = kept < 1 - _NEGLIGIBLE
    for group in (solved & ~warned, solved & warned):
        if group.any():
            remarks = [*part.remarks, *_on_tails(program)]
            if warned[group].any():  # in the words that the first of them would get alone
                first = integrate(program.element(index[group][0]), tolerance)
                remarks += [remark for remark in first.remarks if remark.warn]
            found = Estimate(
                mean[group], variance[group], NUMERICAL, "integrate", error[group], remarks
            )
            into.put(index[group], found)
    return index[part.undefined & (kept >= 0.1)]  # type: ignore[no-any-return]


def _in_parts(program: Program, tolerance: float) -> Part:
    return separately(centred(without_lognormals(program, NUMPY)), _solve, tolerance)


def _solve(program: Program, tolerance: float) -> Part:
    given, program = program, rotated(program)
    part = on_one_grid(program, tolerance)
    if program.size is None:
        if part:
            return part
        from rodeprop._methods.integration.general import in_general
        from rodeprop._methods.integration.pairs import by_pairs

        return by_pairs(given, tolerance) or in_general(program, tolerance)
    part = part or unsolved(program.size)
    if len(left := np.flatnonzero(np.isnan(part.mean))) > _FEW:
        from rodeprop._methods.integration.ends import between_ends

        part.place(left, between_ends(program.part(left), tolerance))
        if any(isinstance(s, Product) and min(s.powers) < 0 for s in program.steps):
            part.remarks.append(Remark(NEAR_POLES))
    return part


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
            remarks.insert(0, Remark(LEFT_OUT, None, values, warn=part.kept < 1 - _NEGLIGIBLE))
    mean, std = in_range(part, program), math.sqrt(part.variance)
    remarks += _on_tails(program)
    if not part.error < math.inf:
        remarks.append(Remark(UNBOUNDED, program.steps[-1].node, warn=True))
        return Estimate(mean, part.variance, APPROXIMATE, "integrate", remarks=remarks)
    if part.error > tolerance * std > 0:
        remarks.append(Remark(MISSED, None, (part.error / std, tolerance)))
    return Estimate(mean, part.variance, NUMERICAL, "integrate", part.error, remarks)
