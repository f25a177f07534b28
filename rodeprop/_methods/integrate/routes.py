"""The deterministic routes for a surveyed formula: when each is sound, and at what price.

A singularity far in a tail needs no mesh: a bound on its share of the variance is added to the
error. A route's *price* is the sum of those bounds, for the singularities that it ignores.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate import smooth, tensor_grid, tree
from rodeprop._methods.integrate.adaptive_mesh import MOST_AXES, Mesh, Unresolved, build_mesh
from rodeprop._methods.integrate.as_an_array import as_an_array, suits_an_array
from rodeprop._methods.integrate.sharpness import sharp_axes
from rodeprop._methods.integrate.sobol import sobol
from rodeprop._methods.integrate.sparse_grid import sparse_grid
from rodeprop._program.floats import std_error
from rodeprop._program.ranges import ROUGHEST, has_steep_divisor, roughness_of_leaves
from rodeprop._program.steps import Apply, Program
from rodeprop._program.structure import factors_of
from rodeprop._singularities import margins
from rodeprop._singularities.axes import Tail
from rodeprop._singularities.pilot import Pilot
from rodeprop._singularities.survey import Survey

GOOD_ENOUGH = 2e-4
"""An error, as a share of the standard deviation, on which Sobol points would not improve."""


class Plan:
    """What the routes know of one formula. With `bridge`, each harmless 0/0 counts as smooth."""

    def __init__(
        self, program: Program, seen: Pilot, found: Survey, tolerance: float, *, bridge: bool
    ) -> None:
        self.tolerance, self.found = tolerance, found
        self.sets = found.singular_sets | (found.removable if bridge else {})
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
        self.roughness = roughness_of_leaves(program, enclosure.roughs)
        self.span = float(enclosure.ranges[-1][1] - enclosure.ranges[-1][0])
        self.spread = spread = seen.spread or min(self.span, 1.0) or 1e-300
        self.guarded = replace(self.plain, spread=spread, guards=found.cuts.guards)
        if not found.singular_sets and self.plain.noise > tolerance * seen.spread / 4:
            self.plain = smooth.in_differences(self.plain)
        self.for_mild_poles = 1 + margins.MILD_POLE * found.severity / (1 - found.severity)
        # A set that is never reached may be come near to, which under a high power is a peak.
        singular = {
            s.position
            for s, tail in self.sets.items()
            if tail.probability or not has_steep_divisor(program.steps, s.position)
        }
        self.sharp = sharp_axes(self.guarded, singular, found.broad)
        self.may_peak = bool(self.sharp) and self.span < math.inf

        # If the pilot saw no spread, all of it may come from behind a far singularity.
        variance = seen.spread * seen.spread / 4
        self.prices = {s: std_error(tail.squares, variance) for s, tail in self.sets.items()}
        self.negligible = tolerance * seen.spread / 10
        self.costly = {
            s: self.plain.depends[s.variable]
            for s, price in self.prices.items()
            if not price < self.negligible
        }
        """The singular sets that cannot be ignored, each with the axes that it rests on."""
        self.hard_axes = self.sharp.union(*self.costly.values())
        self.on_one_axis = {s for s, axes in self.costly.items() if len(axes) == 1}
        self.lone_axes = frozenset[int]().union(*(self.costly[s] for s in self.on_one_axis))

    def grids(self) -> Iterator[Part]:
        """Yield the estimate of each of the `ROUTES` that applies."""
        for route in ROUTES:
            if (price := route.price(self)) is not None:
                part = route.integrate(self, price)
                part.error += price
                yield part

    def sobol(self) -> Part:
        """Return the estimate on Sobol points, which suit any formula."""
        worst = max(self.sets, key=lambda singular: self.sets[singular].squares, default=None)
        rare = list(self.sets.values())
        if self.may_peak:
            rare.append(Tail(1.0, self.span))  # a narrow peak may be anywhere
        part = sobol(self.guarded, self.tolerance, worst.variable if worst else -1, rare)
        part.error *= self.for_mild_poles
        return part


def _price_of_tree(plan: Plan) -> float | None:
    integrand = plan.plain
    steps = [integrand.program.steps[singular.position] for singular in plan.costly]
    joint = any(isinstance(step, Apply) and len(step.args) > 1 for step in steps)
    if len(integrand.axes) <= 3 or plan.sharp or joint or integrand.harmless:
        return None
    # A tree meets a singular set on its own axis only if no other variable has joined it by then.
    met = {s for s in plan.on_one_axis if len(integrand.depends[s.position]) == 1}
    price = sum(price for s, price in plan.prices.items() if s.crosses and s not in met)
    return price if price < GOOD_ENOUGH * plan.spread and tree.is_tree(integrand) else None


def _as_tree(plan: Plan, price: float) -> Part:
    nodes = {i: partial(tensor_grid.axis_nodes, i, axis) for i, axis in plan.plain.axes.items()}
    hidden = 0.0
    for i in plan.lone_axes:
        mesh = build_mesh(plan.guarded, (i,), 10_000)
        nodes[i] = partial(Mesh.nodes, mesh)
        hidden += _hidden_error(plan, mesh.unresolved, plan.spread * plan.spread)
    part = tree.by_tree(plan.plain, nodes, plan.tolerance)
    part.error = part.error * plan.for_mild_poles + hidden
    return part


def _price_across_axes(plan: Plan) -> float | None:
    """The price of ignoring each set that rests on several axes, unless a mesh would do better."""
    price = sum(price for s, price in plan.prices.items() if s not in plan.on_one_axis)
    most = plan.negligible if len(plan.hard_axes) < MOST_AXES else GOOD_ENOUGH * plan.spread
    return price if price < most and not plan.sharp else None


def _price_of_sparse_grid(plan: Plan) -> float | None:
    return _price_across_axes(plan) if len(plan.plain.axes) > 4 and not plan.lone_axes else None


def _on_sparse_grid(plan: Plan, price: float) -> Part:
    return sparse_grid(plan.guarded if plan.plain.harmless else plan.plain, plan.tolerance)


def _price_of_tensor_grid(plan: Plan) -> float | None:
    same_as_mesh = plan.hard_axes and plan.lone_axes == plan.hard_axes
    fits = len(plan.plain.axes) <= 8 and len(plan.lone_axes) <= 2
    return _price_across_axes(plan) if fits and not same_as_mesh else None


def _on_tensor_grid(plan: Plan, price: float) -> Part:
    return _on_grid(plan, tuple(sorted(plan.lone_axes)), price)


def _price_as_an_array(plan: Plan) -> float | None:
    """A mesh along one axis is as quick, unless it has a grid of several others to multiply."""
    quick_mesh = len(plan.hard_axes) == 1 and len(plan.plain.axes) <= 2
    return 0.0 if plan.hard_axes and not quick_mesh and suits_an_array(plan.found) else None


def _as_an_array(plan: Plan, price: float) -> Part:
    return as_an_array(plan.plain.program, plan.found, plan.tolerance)


def _price_of_mesh(plan: Plan) -> float | None:
    if len(plan.hard_axes) > MOST_AXES or len(plan.plain.axes) > 10:
        return None
    return sum(price for s, price in plan.prices.items() if s not in plan.costly)


def _on_mesh(plan: Plan, price: float) -> Part:
    rough = {i: r for i, r in plan.roughness.items() if not plan.plain.axes[i].discrete}
    ranked = sorted(rough, key=rough.__getitem__, reverse=True)
    roughest = [i for i in ranked if rough[i] >= rough[ranked[0]] / 4][:MOST_AXES]
    return _on_grid(plan, tuple(sorted(plan.hard_axes or roughest)), price)


class Route(NamedTuple):
    """`price(plan)` is None where it is not sound. `integrate` need not do better than that."""

    price: Callable[[Plan], float | None]
    integrate: Callable[[Plan, float], Part]


ROUTES = (
    Route(_price_of_tree, _as_tree),
    Route(_price_of_sparse_grid, _on_sparse_grid),
    Route(_price_of_tensor_grid, _on_tensor_grid),
    Route(_price_as_an_array, _as_an_array),
    Route(_price_of_mesh, _on_mesh),
)
"""The cheapest first."""


def _on_grid(plan: Plan, along: tuple[int, ...], price: float) -> Part:
    """Integrate on a mesh over the axes `along`, times Gauss rules for the others."""
    integrand = plan.guarded if along or plan.sets else plan.plain
    if any(integrand.axes[i].discrete for i in along):
        return Part(math.nan, math.nan, math.inf)
    others = [i for i in integrand.axes if i not in along]
    factors = [tensor_grid.axis_factor(integrand, i) for i in others]
    levels = [
        int(tensor_grid.first_level(min(plan.roughness[i], ROUGHEST / 2))) * (len(f.orders) > 1)
        for i, f in zip(others, factors, strict=True)
    ]
    room = integrand.most_points / (2000 if along else 8)
    while tensor_grid.work(factors, tuple(levels)) > room and max(levels, default=0) > 1:
        levels[levels.index(max(levels))] -= 1
    left = Unresolved()
    if along:
        room = integrand.most_points / tensor_grid.work(factors, tuple(levels))
        mesh = build_mesh(integrand, along, int(room / 2))
        factors, levels = [tensor_grid.mesh_factor(mesh), *factors], [int(len(along) == 3), *levels]
        left = mesh.unresolved
    if tensor_grid.work(factors, tuple(levels)) > 4 * integrand.most_points:
        return Part(math.nan, math.nan, math.inf)
    floor = price + margins.BESIDE_NODES * left.share * plan.spread
    part = tensor_grid.refine(integrand, factors, tuple(levels), plan.tolerance / 2, floor)
    part.error = (
        part.error * plan.for_mild_poles + _hidden_error(plan, left, part.variance) / part.kept
    )
    return part


def _hidden_error(plan: Plan, left: Unresolved, variance: float) -> float:
    """Bound the error that a mesh's unresolved boxes may hide from Gauss rules of every order."""
    squares = margins.BESIDE_NODES * left.squares
    squares += margins.MISSED_POINTS * left.one_node if plan.may_peak else 0.0
    shift = margins.BESIDE_NODES * left.share * max(plan.spread, 2 * variance**0.5)
    return float(max(shift, std_error(squares, variance)))
