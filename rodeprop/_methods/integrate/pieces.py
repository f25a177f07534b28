"""The routes for a piece of a formula that does not split, in the order that they are tried."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.factors import Route, by_division, by_factors
from rodeprop._methods.integrate.far_kinks import unless_far_kinks_count
from rodeprop._methods.integrate.gentle import by_majorant
from rodeprop._methods.integrate.power_law import by_power_law
from rodeprop._methods.integrate.smooth import on_one_grid
from rodeprop._methods.integrate.summation import by_summing
from rodeprop._program.pooling import pooled
from rodeprop._program.rotation import rotated, straightened
from rodeprop._program.steps import Leaf, Program

FEW = 8  # so few elements can have their own notes, or their own axes, at little cost
_WIDEST = 1e6  # deviation over mean; a pooled lognormal's nodes, at mean ± deviation, lose the mean


def solve_piece(program: Program, tolerance: float) -> Part:
    """Integrate a piece that does not split, by the first route that takes it."""
    given, program = program, rotated(program)
    if program.size is None:
        part = by_summing(given, tolerance, solve_piece) or _smoothly(program, tolerance)
        if part:
            return part
        from rodeprop._methods.integrate.choose import in_general  # these are slow to load
        from rodeprop._methods.integrate.order_statistic import by_ranks
        from rodeprop._methods.integrate.pairwise_sum import by_pairs
        from rodeprop._methods.integrate.polar.run import in_polar_coordinates
        from rodeprop._methods.integrate.root_of_squares import by_transform
        from rodeprop._methods.integrate.thresholds.run import by_thresholds

        part = _quickly(by_ranks, given, tolerance) or by_transform(given, tolerance)
        part = part or _quickly(in_polar_coordinates, given, tolerance)
        part = part or by_thresholds(program, tolerance)
        return part or by_pairs(given, tolerance, solve_piece) or in_general(program, tolerance)
    if shapes := [x for leaf in program.leaves for x in leaf.shapes if isinstance(x, np.ndarray)]:
        part = unsolved(program.size)
        for index, alike in _by_shapes(program, shapes):
            part.place(index, solve_piece(alike, tolerance))
        return part
    part = None
    for route, written in _array_routes(given, program):
        if part is None:
            part = route(written, tolerance)
        elif found := route(written.part(left := np.flatnonzero(np.isnan(part.mean))), tolerance):
            part.place(left, found)
        if part and not np.isnan(part.mean).any():
            break
    return part or unsolved(program.size)


def _smoothly(program: Program, tolerance: float) -> Part | None:
    """Integrate a smooth scalar. To part only two axes would take longer than their grid."""
    part = by_factors(_smoothly, program, tolerance) if len(program.leaves) > 2 else None
    return part or _quickly(on_one_grid, program, tolerance)


def _array_routes(given: Program, turned: Program) -> Iterator[tuple[Route, Program]]:
    """Yield the routes for an array, each with the form of the program that it takes."""
    several = len(turned.leaves) > 1
    yield partial(by_factors, solve_piece) if several else by_power_law, turned
    yield by_division, (straight := straightened(turned) if several else turned)
    if (shorter := (several and pooled(straight)) or straight) is not turned:
        yield partial(_on_fewer_axes, by_majorant), shorter
        plainly = partial(on_one_grid, if_dense=False, if_delicate=False)
        yield partial(_quickly, partial(_on_fewer_axes, plainly)), shorter
    yield by_majorant, turned
    yield partial(_quickly, partial(on_one_grid, if_dense=False)), turned
    from rodeprop._methods.integrate.arrays.run import all_at_once  # these are slow to load
    from rodeprop._methods.integrate.laws.own_gaussian import by_own_gaussian
    from rodeprop._methods.integrate.laws.products import by_signs
    from rodeprop._methods.integrate.polar.run import in_polar_coordinates
    from rodeprop._methods.integrate.root_of_squares import by_transform
    from rodeprop._methods.integrate.thresholds.run import by_thresholds

    yield by_signs, turned
    yield partial(_quickly, by_transform), given
    yield partial(_quickly, partial(in_polar_coordinates, if_far=False)), given
    yield partial(_quickly, by_own_gaussian), turned
    yield partial(by_thresholds, if_dense=False), turned
    yield partial(_quickly, all_at_once), turned
    yield by_thresholds, turned
    yield partial(_quickly, on_one_grid), turned
    yield partial(_quickly, in_polar_coordinates), given


def _on_fewer_axes(route: Route, program: Program, tolerance: float) -> Part | None:
    """Integrate a turned or pooled program, for the elements that keep their digits that way."""
    if part := route(program, tolerance):
        part.mean[part.variance > (_WIDEST * part.mean) ** 2] = np.nan
    return part


def _quickly(route: Route, program: Program, tolerance: float) -> Part | None:
    """Take a route that does not look into the far tails."""
    return unless_far_kinks_count(route(program, tolerance), program, tolerance)


def _by_shapes(program: Program, shapes: list[np.ndarray]) -> Iterator[tuple[np.ndarray, Program]]:
    """Yield the groups of elements whose leaves have the same `shapes`, and so the same axes."""
    kinds = np.unique(shapes, axis=1, return_inverse=True)[1].ravel()
    order = np.argsort(kinds, kind="stable")
    for index in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        if len(index) > FEW:
            alike = program.part(index)
            for i, step in enumerate(alike.steps):
                if isinstance(step, Leaf) and step.distribution.numeric:
                    alike.steps[i] = replace(
                        step, shapes=tuple(float(np.ravel(x)[0]) for x in step.shapes)
                    )
            yield index, alike
