"""The deterministic rules that are sound for a surveyed formula, the cheapest first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate import smooth, tensor_grid, tree
from rodeprop._methods.integrate.adaptive_mesh import MOST_AXES, Mesh, Unresolved, build_mesh
from rodeprop._methods.integrate.sharpness import sharp_axes
from rodeprop._methods.integrate.sobol import sobol
from rodeprop._methods.integrate.sparse_grid import sparse_grid
from rodeprop._program.floats import std_error
from rodeprop._program.ranges import ROUGHEST
from rodeprop._program.steps import Angle, Program
from rodeprop._program.structure import factors_of
from rodeprop._singularities import margins
from rodeprop._singularities.axes import Tail
from rodeprop._singularities.pilot import Pilot
from rodeprop._singularities.survey import Survey

GOOD_ENOUGH = 2e-4
"""An error, as a share of the standard deviation, on which Sobol points would not improve."""


class Plan:
    """The rules for one formula. With `bridge`, they take each harmless 0/0 to be smooth."""

    def __init__(
        self, program: Program, seen: Pilot, found: Survey, tolerance: float, *, bridge: bool
    ) -> None:
        self._tolerance = tolerance
        self._singular_sets = found.singular_sets | (found.removable if bridge else {})
        harmless = frozenset(
            (singular.position, arg)
            for singular in (found.removable if bridge else ())
            for arg in program.steps[singular.position].args
            if singular.variable in (arg, *factors_of(program, arg))
        )
        self.plain = smooth.plain_integrand(program, found.axes)
        self.plain.centre, self.plain.harmless = seen.centre, harmless
        self.plain.noise = self.plain.noise if self.plain.noise < math.inf else 0.0
        enclosure = self.plain.enclosed()
        self._roughs = enclosure.roughs
        self.span = float(enclosure.ranges[-1][1] - enclosure.ranges[-1][0])
        self._spread = seen.spread or min(self.span, 1.0) or 1e-300
        self.guarded = replace(self.plain, spread=self._spread, guards=found.cuts.guards)
        if not found.singular_sets and self.plain.noise > tolerance * seen.spread / 4:
            self.plain = smooth.in_differences(self.plain)
        self._slowness = 1 + margins.MILD_POLE * found.severity / (1 - found.severity)
        singular = {singular.position for singular in self._singular_sets}
        self._sharp = sharp_axes(self.guarded, singular, found.broad)
        self._may_peak = bool(self._sharp) and self.span < math.inf

    def sobol(self) -> Part:
        """Return the estimate on Sobol points, which suit any formula."""
        worst = max(
            self._singular_sets,
            key=lambda singular: self._singular_sets[singular].squares,
            default=None,
        )
        rare = list(self._singular_sets.values())
        if self._may_peak:
            rare.append(Tail(1.0, self.span))  # a narrow peak may be anywhere
        part = sobol(self.guarded, self._tolerance, worst.variable if worst else -1, rare)
        part.error *= self._slowness
        return part

    def grids(self) -> Iterator[Part]:
        """Yield the estimates of the deterministic rules that apply."""
        depends, count, spread = self.plain.depends, len(self.plain.axes), self._spread
        # A singularity far in a tail needs no mesh: a bound on its share of the variance is added
        # to the error.
        prices = {
            singular: std_error(behind.squares, spread**2 / 4)
            for singular, behind in self._singular_sets.items()
        }
        free = self._tolerance * spread / 10
        costly = {h: depends[h.variable] for h in prices if not prices[h] < free}
        hard = self._sharp.union(*costly.values())
        # One that rests on a single axis only needs a mesh along that axis.
        alone = {h for h, axes in costly.items() if len(axes) == 1}
        lone = frozenset[int]().union(*(costly[h] for h in alone))
        ignored = {h: price for h, price in prices.items() if h not in alone}

        # Folding meets a singular on its own axis only if no other variable has joined it by then.
        early = {h for h in alone if len(depends[h.position]) == 1}
        cost = sum(price for h, price in prices.items() if h.crosses and h not in early)
        angles = any(isinstance(self.plain.program.steps[h.position], Angle) for h in costly)
        obstacles = self._sharp or angles or self.plain.harmless
        foldable = count > 3 and not obstacles and tree.is_tree(self.plain)
        if foldable and cost < GOOD_ENOUGH * spread:
            yield self._folded(lone, cost)
        cost = sum(ignored.values())
        if not self._sharp and cost < (free if len(hard) < MOST_AXES else GOOD_ENOUGH * spread):
            if count > 4 and not lone:
                integrand = self.guarded if self.plain.harmless else self.plain
                yield _priced(sparse_grid(integrand, self._tolerance), cost)
            if count <= 8 and len(lone) <= 2 and (not hard or lone != hard):
                yield self._on_grid(tuple(sorted(lone)), cost)
        if len(hard) <= MOST_AXES and count <= 10:
            cost = sum(price for singular, price in prices.items() if singular not in costly)
            yield self._on_grid(tuple(sorted(hard or self._roughest())), cost)

    def _roughest(self) -> list[int]:
        by_axis = smooth.roughness_by_axis(self.plain, self._roughs)
        ranked = sorted(by_axis, key=by_axis.__getitem__, reverse=True)
        return [i for i in ranked if by_axis[i] >= by_axis[ranked[0]] / 4][:MOST_AXES]

    def _folded(self, meshed: frozenset[int], cost: float) -> Part:
        rules = {i: partial(tensor_grid.axis_rule, i, axis) for i, axis in self.plain.axes.items()}
        for i in meshed:
            mesh = build_mesh(self.guarded, (i,), 10_000)
            rules[i] = partial(Mesh.rule, mesh)
            cost += self._price(mesh.unresolved, self._spread**2)
        part = tree.fold(self.plain, rules, self._tolerance)
        part.error *= self._slowness
        return _priced(part, cost)

    def _on_grid(self, along: tuple[int, ...], cost: float) -> Part:
        """Integrate on a mesh over the axes `along`, times Gauss rules for the others."""
        integrand = self.guarded if along or self._singular_sets else self.plain
        roughness = smooth.roughness_by_axis(integrand, self._roughs)
        others = [i for i in integrand.axes if i not in along]
        factors = [tensor_grid.axis_factor(integrand, i) for i in others]
        levels = [
            int(tensor_grid.first_level(min(roughness[i], ROUGHEST / 2))) * (len(factor.orders) > 1)
            for i, factor in zip(others, factors, strict=True)
        ]
        room = integrand.most_points / (2000 if along else 8)
        while tensor_grid.work(factors, tuple(levels)) > room and max(levels, default=0) > 1:
            levels[levels.index(max(levels))] -= 1
        left = Unresolved()
        if along:
            room = integrand.most_points / tensor_grid.work(factors, tuple(levels))
            mesh = build_mesh(integrand, along, int(room / 2))
            factors, levels = (
                [tensor_grid.mesh_factor(mesh), *factors],
                [int(len(along) == 3), *levels],
            )
            left = mesh.unresolved
        if tensor_grid.work(factors, tuple(levels)) > 4 * integrand.most_points:
            return Part(math.nan, math.nan, math.inf)
        floor = cost + margins.BESIDE_NODES * left.share * self._spread
        part = tensor_grid.refine(integrand, factors, tuple(levels), self._tolerance / 2, floor)
        part.error *= self._slowness
        return _priced(part, cost + self._price(left, part.variance) / part.kept)

    def _price(self, left: Unresolved, variance: float) -> float:
        """Bound the error that a mesh's unresolved boxes may hide from rules of every order."""
        squares = margins.BESIDE_NODES * left.squares
        squares += margins.MISSED_POINTS * left.one_node if self._may_peak else 0.0
        shift = margins.BESIDE_NODES * left.share * max(self._spread, 2 * variance**0.5)
        return float(max(shift, std_error(squares, variance)))


def _priced(part: Part, cost: float) -> Part:
    part.error += cost
    return part
