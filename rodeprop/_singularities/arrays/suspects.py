"""The singularities that ranges cannot rule out, each traced back to its simplest variable."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Singularity
from rodeprop._functions.shapes import gap
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.ranges import ROUGHEST, Enclosure
from rodeprop._program.steps import Apply, Program, Step, Sum
from rodeprop._program.structure import singularities_of, variables_of

UNFELT = ("kink", "jump")
"""These are not felt from outside, so no grid refines towards one that the search missed."""


class Suspect(NamedTuple):
    """A step's `singularity`, which ranges could not rule out in the elements that are `marked`."""

    position: int
    singularity: Singularity
    marked: np.ndarray


def suspects_in(program: Program, enclosure: Enclosure) -> dict[tuple[int, object], list[Suspect]]:
    """Gather the singularities that may be near, by their variable and its level."""
    found: dict[tuple[int, object], list[Suspect]] = {}
    for position, arg, roughness in enclosure.roughs:
        rough = np.logical_not(roughness <= ROUGHEST)
        for singularity, there in (
            _singularities(program, position, enclosure) if np.any(rough) else ()
        ):
            if program.steps[position].args[singularity.argument] != arg:
                continue
            for variable, own in _sources(program, arg, singularity):
                low, high = enclosure.ranges[variable]
                level = nearest_level(own, low, high)
                room = gap(NUMPY, (low - level, high - level))
                reach = 0 if own.kind in UNFELT else (high - low) / 2 / ROUGHEST
                marked = np.broadcast_to(rough & there & (room <= reach), program.size or 1)
                if own.kind == "edge":
                    marked = marked & ~_is_clipped(program, variable, level, enclosure)
                if marked.any() and not np.all(low == high):
                    place = position if own.where else (own.level, own.period)
                    found.setdefault((variable, place), []).append(Suspect(position, own, marked))
    return found


def nearest_level(singularity: Singularity, low: Number, high: Number) -> Number:
    middle = np.nan_to_num(low / 2 + high / 2) if singularity.period else 0.0
    return singularity.nearest(NUMPY, middle)


def _sources(
    program: Program, arg: int, singularity: Singularity
) -> Iterator[tuple[int, Singularity]]:
    """Trace a singularity back through the steps that can be undone, and give it their levels.

    So exp(n·x) − 1 is 0 on two planes, which need no search, and exp(x) + 1 is 0 nowhere.
    """
    for variable in variables_of(program, arg, singularity):
        step, plain = program.steps[variable], not (singularity.period or singularity.where)
        if not plain or (level := undone(step, singularity.level)) is None or np.ndim(level):
            yield variable, singularity
        elif np.isfinite(level):
            yield from _sources(program, step.args[0], replace(singularity, level=float(level)))


def undone(step: Step, level: Number) -> Number | None:
    """Return the argument at which a step has this value, if that is plain; not finite if none."""
    if isinstance(step, Sum) and len(step.args) == 1:
        return np.divide(level - step.offset, step.weights[0])
    if isinstance(step, Apply) and step.function.is_exp:
        return np.log(level)
    is_logarithm = isinstance(step, Apply) and step.function.is_logarithm
    return 1.0 if is_logarithm and not np.any(level) else None


def _is_clipped(program: Program, variable: int, level: Number, enclosure: Enclosure) -> Number:
    """Mark where a step is held at a level, which it then reaches only at a kink of its own."""
    step, (low, high), held = program.steps[variable], enclosure.ranges[variable], np.False_
    for arg in step.args if isinstance(step, Apply) and step.function.joint_rule else ():
        held = held | (enclosure.ranges[arg][0] == level) & (enclosure.ranges[arg][1] == level)
    return held & ((low == level) | (high == level))


def _singularities(
    program: Program, position: int, enclosure: Enclosure
) -> Iterator[tuple[Singularity, Number]]:
    """Yield a step's singularities, and where they may be. Values beside one will show its gate."""
    step = program.steps[position]
    own = singularities_of(step)
    plain = step.function.ungated if isinstance(step, Apply) else None
    for singularity, ungated in zip(own, plain.singularities if plain else own, strict=True):
        ranges = (enclosure.ranges[arg] for arg in step.args)
        yield ungated, singularity.where(*ranges) if singularity.where else np.True_
