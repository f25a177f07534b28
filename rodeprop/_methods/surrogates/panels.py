"""Integration on a grid whose panels end where the pieces of the surrogates do.

A mesh would have to close in on each of those jumps, of which there may be tens on several axes.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from rodeprop._functions.function import Primitive
from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate import smooth, tensor_grid
from rodeprop._methods.integrate.choose import aligned
from rodeprop._methods.integrate.tensor_grid import LADDER, Factor, Nodes
from rodeprop._methods.surrogates.surrogate import Surrogate
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.floats import std_error
from rodeprop._program.ranges import ROUGHEST, roughness_of_leaves
from rodeprop._program.steps import Apply, Program, pruned
from rodeprop._singularities.axes import Axis, axes_of, enclosed, gauss

_SEARCHED = 1025  # points along an axis, between two of which a level is crossed at most once
_HALVINGS = 50
_FIRST_LEVEL = 2  # four nodes to a panel
_MOST_POINTS = 5e6  # on the first grids


def smooth_around(
    program: Program, surrogates: Mapping[Primitive, Surrogate]
) -> tuple[dict[int, Number], float] | None:
    """Return each leaf's roughness and the result's span, if all but the surrogates is smooth."""
    enclosure = enclosed(program, axes_of(program))
    functions = [getattr(step, "function", None) for step in program.steps]
    others = [rough for rough in enclosure.roughs if functions[rough.position] not in surrogates]
    roughness = roughness_of_leaves(program, others)
    span = enclosure.ranges[-1][1] - enclosure.ranges[-1][0]
    is_smooth = span < np.inf and all(x <= ROUGHEST for x in roughness.values())
    return (roughness, span) if is_smooth else None


def on_panels(
    program: Program, surrogates: Mapping[Primitive, Surrogate], tolerance: float
) -> Part | None:
    """Integrate if all else is smooth, and the pieces meet across single axes; or return None."""
    if not any(function.singularities for function in surrogates):
        return None
    if not (around := smooth_around(program := aligned(program), surrogates)):
        return None
    (roughness, span), axes, steps = around, axes_of(program), program.steps
    ends: dict[int, list[np.ndarray]] = {}
    for step in (x for x in steps if isinstance(x, Apply) and x.function in surrogates):
        for arg, basis in zip(step.args, surrogates[step.function].fit.bases, strict=True):
            if len(basis.levels):
                under = pruned(steps, [arg], None)
                if len(under.leaves) != 1:
                    return None
                leaf = next(i for i in axes if steps[i] is under.leaves[0])
                levels = [basis.line.axis.low, *basis.levels, basis.line.axis.high]
                ends.setdefault(leaf, []).append(_crossings(under, axes[leaf], np.array(levels)))
    integrand = smooth.plain_integrand(program, axes)
    factors = [
        _factor(i, axis, np.hstack(ends[i])) if i in ends else tensor_grid.axis_factor(integrand, i)
        for i, axis in axes.items()
    ]
    for least in (_FIRST_LEVEL, 0):  # where the panels are that many, each is short
        start = tuple(
            max(int(tensor_grid.first_level(r)), least) * (len(factor.orders) > 1)
            for r, factor in zip(roughness.values(), factors, strict=True)
        )
        if tensor_grid.work(factors, start) <= _MOST_POINTS:
            break
    else:
        return None
    part = tensor_grid.refine(integrand, factors, start, tolerance)
    tails = std_error(smooth.past_reach(len(axes), span), part.variance)
    part.error += tails
    return part if tails <= tolerance * part.variance**0.5 else None


def _crossings(program: Program, axis: Axis, levels: np.ndarray) -> np.ndarray:
    """Return two rows: coordinates on the one axis just before and just after each level is met."""

    def value(t: np.ndarray) -> np.ndarray:
        return np.asarray(values_at(program, dict.fromkeys(axes_of(program), axis.offset(t)))[-1])

    t = np.linspace(axis.low, axis.high, _SEARCHED)
    above = value(t) > levels[:, None]
    which, place = np.nonzero(above[:, 1:] != above[:, :-1])
    before, after = t[place], t[place + 1]
    for _ in range(_HALVINGS):
        middle = before / 2 + after / 2
        same = (value(middle) > levels[which]) == above[which, place]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    return np.array([before, after])


def _factor(position: int, axis: Axis, crossings: np.ndarray) -> Factor:
    before, after = np.unique(crossings, axis=1)
    pairs = zip([axis.low, *after], [*before, axis.high], strict=True)
    panels = [axis._replace(low=float(a), high=float(b)) for a, b in pairs if a < b]
    return Factor(partial(_nodes, position, panels), [len(panels) * n for n in LADDER])


def _nodes(position: int, panels: list[Axis], count: int) -> Nodes:
    rules = [gauss(panel, count // len(panels)) for panel in panels]
    offsets, weights = (np.concatenate(each) for each in zip(*rules, strict=True))
    return {position: offsets}, weights
