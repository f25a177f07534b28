"""Integration of any scalar formula: survey it, then try the routes, the cheapest first."""

import math
from collections.abc import Iterable

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate import smooth
from rodeprop._methods.integrate.routes import GOOD_ENOUGH, Plan
from rodeprop._methods.integrate.sobol import FEWEST_SOBOL_POINTS
from rodeprop._program.floats import LAST_DIGITS, std_error
from rodeprop._program.ranges import ROUGHEST
from rodeprop._program.rotation import rotated
from rodeprop._program.steps import Program
from rodeprop._singularities import policy
from rodeprop._singularities.axes import axes_of, enclosed
from rodeprop._singularities.pilot import Pilot, pilot_run
from rodeprop._singularities.survey import Survey, survey, too_large

_UNSETTLED = 0.05
_PROVEN_SMOOTH = 1e-6  # of the standard deviation; orders that agree so well have missed nothing


def in_general(program: Program, tolerance: float) -> Part:
    """Return the best estimate that the limit on work allows."""
    program = aligned(program)
    if not program.leaves and (constant := smooth.on_one_grid(program, tolerance)):
        return constant  # its inputs had weights of 0
    seen = pilot_run(program)
    found = survey(program, seen.centre, seen.spread)
    best = _Routes(program, seen, found, tolerance).best()
    best.error += std_error(found.beyond + found.weight.shape, best.variance)
    best.rim_mean, best.rim_variance = found.weight.rim_mean, found.weight.rim_variance
    best.notes += found.warnings + found.cuts.notes + seen.domains
    return best


def aligned(program: Program) -> Program:
    """Rotate the Gaussian axes so that what is singular depends on as few as can be."""
    roughs = enclosed(program, axes_of(program)).roughs
    first = {r.arg for r in roughs if not r.roughness <= ROUGHEST}
    for i in range(len(program.steps) - 1, -1, -1):
        if i in first:
            first.update(program.steps[i].args)
    return rotated(program, first) if first else program


class _Routes:
    """Tries the routes in turn, and holds each to account for the probability that it drops."""

    def __init__(self, program: Program, seen: Pilot, found: Survey, tolerance: float) -> None:
        self._program, self._seen, self._found, self._tolerance = program, seen, found, tolerance
        self._most_lost = 0.0

    def best(self) -> Part:
        found, tolerance = self._found, self._tolerance
        if found.removable:
            plan = Plan(self._program, self._seen, found, tolerance, bridge=True)
            best = self._best_of(plan.grids(), plan)
            if smooth.meets(best, max(tolerance, _PROVEN_SMOOTH), 10 * plan.plain.noise):
                return best
        plan = Plan(self._program, self._seen, found, tolerance, bridge=False)
        best = self._best_of(plan.grids(), plan)
        if not smooth.meets(best, max(tolerance, GOOD_ENOUGH), 2.5 * plan.plain.noise):
            best = self._by_sobol(plan, best)
        if math.isnan(best.mean) and self._most_lost:
            raise policy.unaccounted(self._program.steps[-1].node, self._most_lost)
        std = best.variance**0.5
        unsettled = best.error > max(_UNSETTLED * std, LAST_DIGITS * abs(best.mean))
        if found.singular_sets and unsettled and not plan.span < 1e6 * std:
            best.error = math.inf  # a pole that the survey could not place, or could not judge
        return best

    def _best_of(self, parts: Iterable[Part], plan: Plan) -> Part:
        best = Part(math.nan, math.nan, math.inf)
        for part in filter(self._is_accounted_for, parts):
            best = part if part.error < best.error else best
            if smooth.meets(best, self._tolerance, plan.plain.noise):
                break
        return best

    def _by_sobol(self, plan: Plan, best: Part) -> Part:
        """Return the estimate on Sobol points, unless the `best` so far is better."""
        if plan.guarded.most_points < FEWEST_SOBOL_POINTS / 4:
            if best.error == math.inf:
                raise too_large()
            return best
        part = plan.sobol()
        better = part.error < best.error or best.error == math.inf
        return part if better and self._is_accounted_for(part) else best

    def _is_accounted_for(self, part: Part) -> bool:
        """Whether all that a route dropped was outside a domain, or was declared by the cuts."""
        lost = part.lost + (0 if self._seen.domains else 1 - part.kept)
        # Cuts are made in the tails, where a share p holds up to some 100·p of the variance.
        resolution = min(part.error / (part.variance**0.5 + 1e-300), 0.01) / 100
        if lost > 0 and policy.exceeds(lost, self._found.weight.probability, resolution):
            self._most_lost = max(self._most_lost, lost)
            return False
        return True
