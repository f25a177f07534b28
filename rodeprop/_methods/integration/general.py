"""Integration of any scalar formula: survey it, then try the rules that suit it, cheapest first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rodeprop._methods.coordinates import rotated
from rodeprop._methods.integration import folding, grid, scattered, smooth
from rodeprop._methods.integration.axes import axes_of
from rodeprop._methods.integration.enclosure import Rough
from rodeprop._methods.integration.glance import glance
from rodeprop._methods.integration.integrand import enclosed, std_error
from rodeprop._methods.integration.mesh import MOST_AXES, Mesh, build_mesh
from rodeprop._methods.integration.survey import Survey, survey, too_large
from rodeprop._methods.program import Angle, Program
from rodeprop._methods.separation import Part

_GOOD_ENOUGH = 2e-4  # of the standard deviation; Sobol points would do no better
_UNSETTLED = 0.05
_MOST_TRIED = 4
_CORE = 2.5  # standard deviations


def in_general(program: Program, tolerance: float) -> Part:
    """Return the best estimate that the limit on work allows."""
    program = aligned(program)
    centre, spread, domains = glance(program)
    found = survey(program, centre)
    plan = _Plan(program, found, centre, spread, tolerance)
    best = Part(math.nan, math.nan, math.inf)
    for part in plan.grids():
        best = part if part.error < best.error else best
        if smooth.meets(best, tolerance, plan.plain.noise):
            break
    if not best.error <= max(_GOOD_ENOUGH, tolerance) * best.variance**0.5 + 10 * plan.plain.noise:
        if plan.guarded.most_points >= scattered.FEWEST_SOBOL_POINTS / 4:
            worst = max(found.hazards, key=found.hazards.__getitem__, default=None)
            part = scattered.sobol(plan.guarded, tolerance, worst.switch if worst else -1)
            part.error = part.error * plan.slowness + plan.unseen(1e-5)
            best = part if part.error < best.error or best.error == math.inf else best
        elif best.error == math.inf:
            raise too_large()
    best.error += std_error(found.beyond, best.variance)
    std = best.variance**0.5
    if found.hazards and best.error > _UNSETTLED * std and not plan.span < 1e6 * std:
        best.error = math.inf  # a pole that the survey could not place, or could not judge
    best.remarks += found.remarks + domains
    return best


def aligned(program: Program) -> Program:
    """Rotate the Gaussian axes so that what is singular depends on as few as can be."""
    roughs = enclosed(program, axes_of(program)).roughs
    first = {r.arg for r in roughs if not r.roughness <= smooth.ROUGHEST}
    for i in range(len(program.steps) - 1, -1, -1):
        if i in first:
            first.update(program.steps[i].args)
    return rotated(program, first) if first else program


class _Plan:
    """The rules that are sound for a surveyed formula."""

    def __init__(
        self, program: Program, found: Survey, centre: float, spread: float, tolerance: float
    ) -> None:
        self._found, self._tolerance = found, tolerance
        enclosure = enclosed(program, found.axes)
        self._roughs = enclosure.roughs
        self.span = float(enclosure.ranges[-1][1] - enclosure.ranges[-1][0])
        self._spread = spread or min(self.span, 1.0) or 1e-300
        self.plain = smooth.plain_integrand(program, found.axes)
        self.plain.centre = centre
        self.plain.noise = self.plain.noise if self.plain.noise < math.inf else 0.0
        self.guarded = replace(self.plain, spread=self._spread, guards=found.guards)
        if not found.hazards and self.plain.noise > tolerance * spread / 4:
            self.plain = smooth.in_differences(self.plain)
        # Near a mild pole, successive estimates differ by less than they are wrong.
        self.slowness = 1 + 4 * found.severity / (1 - found.severity)
        self._sharp = self._sharp_axes()

    def _sharp_axes(self) -> frozenset[int]:
        """Return the axes along which a feature that is not singular is narrow enough to miss."""
        core = {
            i: axis._replace(low=max(axis.low, -_CORE), high=min(axis.high, _CORE))
            for i, axis in self.plain.axes.items()
        }
        singular = {hazard.owner for hazard in self._found.hazards}

        def narrow(roughs: list[Rough]) -> frozenset[int]:
            under = [
                self.plain.depends[rough.arg]
                for rough in roughs
                if rough.position not in singular
                and not np.all(rough.roughness <= smooth.ROUGHEST / 3)
            ]
            return frozenset[int]().union(*under)

        sharp = narrow(enclosed(self.plain.program, core).roughs)
        # A feature may be narrow along one axis only, as that of arctan(y/x) is at x = 0.
        for i in sorted(sharp) if 1 < len(sharp) <= _MOST_TRIED else ():
            axes = {**core, i: self.plain.axes[i]}
            mesh = build_mesh(replace(self.guarded, axes=axes), (i,), 10_000)
            if mesh.unresolved < 1e-10 and not narrow(mesh.roughs_across()):
                return frozenset([i])
        return sharp

    def unseen(self, share: float) -> float:
        """Bound the effect of a narrow feature that hides in this share of the distribution."""
        return self.span * math.sqrt(share) if self._sharp and self.span < math.inf else 0.0

    def grids(self) -> Iterator[Part]:
        """Yield the estimates of the deterministic rules that apply."""
        depends, count, spread = self.plain.depends, len(self.plain.axes), self._spread
        # A hazard far out in the tails may be ignored, at a price in the error.
        prices = {h: std_error(4 * s, spread**2 / 4) for h, s in self._found.hazards.items()}
        free = self._tolerance * spread / 10
        costly = {h: depends[h.switch] for h in prices if not prices[h] < free}
        hard = self._sharp.union(*costly.values())
        # One that rests on a single axis only needs a mesh along that axis.
        alone = {h for h, axes in costly.items() if len(axes) == 1}
        lone = frozenset[int]().union(*(costly[h] for h in alone))
        ignored = {h: price for h, price in prices.items() if h not in alone}

        # Folding meets a hazard on its own axis only if no other variable has joined it by then.
        early = {h for h in alone if len(depends[h.owner]) == 1}
        cost = sum(price for h, price in prices.items() if h.crosses and h not in early)
        angles = any(isinstance(self.plain.program.steps[h.owner], Angle) for h in costly)
        foldable = count > 3 and not (self._sharp or angles) and folding.is_tree(self.plain)
        if foldable and cost < _GOOD_ENOUGH * spread:
            yield self._folded(lone, cost)
        cost = sum(ignored.values())
        if not self._sharp and cost < (free if len(hard) < MOST_AXES else _GOOD_ENOUGH * spread):
            if count > 4 and not lone:
                yield _priced(scattered.sparse_grid(self.plain, self._tolerance), cost)
            if count <= 8 and len(lone) <= 2 and (not hard or lone != hard):
                yield self._on_grid(tuple(sorted(lone)), cost)
        if len(hard) <= MOST_AXES and count <= 10:
            cost = sum(price for hazard, price in prices.items() if hazard not in costly)
            yield self._on_grid(tuple(sorted(hard or self._roughest())), cost)

    def _roughest(self) -> list[int]:
        by_axis = smooth.roughness_by_axis(self.plain, self._roughs)
        ranked = sorted(by_axis, key=by_axis.__getitem__, reverse=True)
        return [i for i in ranked if by_axis[i] >= by_axis[ranked[0]] / 4][:MOST_AXES]

    def _folded(self, meshed: frozenset[int], cost: float) -> Part:
        rules = {i: partial(grid.axis_rule, i, axis) for i, axis in self.plain.axes.items()}
        for i in meshed:
            rules[i] = partial(Mesh.rule, build_mesh(self.guarded, (i,), 10_000))
        part = folding.fold(self.plain, rules, self._tolerance)
        part.error = part.error * self.slowness + bool(meshed) * 1e-10 * self._spread
        return _priced(part, cost)

    def _on_grid(self, along: tuple[int, ...], cost: float) -> Part:
        """Integrate on a mesh over the axes `along`, times Gauss rules for the others."""
        integrand = self.guarded if along or self._found.hazards else self.plain
        roughness = smooth.roughness_by_axis(integrand, self._roughs)
        others = [i for i in integrand.axes if i not in along]
        factors = [grid.axis_factor(integrand, i) for i in others]
        levels = [
            int(grid.first_level(min(roughness[i], smooth.ROUGHEST / 2))) * (len(factor.orders) > 1)
            for i, factor in zip(others, factors, strict=True)
        ]
        room = integrand.most_points / (2000 if along else 8)
        while grid.work(factors, tuple(levels)) > room and max(levels, default=0) > 1:
            levels[levels.index(max(levels))] -= 1
        unresolved = 0.0
        if along:
            room = integrand.most_points / grid.work(factors, tuple(levels))
            mesh = build_mesh(integrand, along, int(room / 2))
            factors, levels = [grid.mesh_factor(mesh), *factors], [int(len(along) == 3), *levels]
            unresolved = mesh.unresolved
        if grid.work(factors, tuple(levels)) > 4 * integrand.most_points:
            return Part(math.nan, math.nan, math.inf)
        hidden = 0.05 * unresolved  # the share that may lie between a box's side and its nodes
        floor = cost + hidden * self._spread
        part = grid.refine(integrand, factors, tuple(levels), self._tolerance / 2, floor)
        cost += hidden * max(self._spread, 2 * part.variance**0.5) / part.kept
        part.error = part.error * self.slowness + (unresolved > 0.01) * self.unseen(
            unresolved / 1e5
        )
        return _priced(part, cost)


def _priced(part: Part, cost: float) -> Part:
    part.error += cost
    return part
