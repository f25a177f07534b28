"""How fast each function's argument moves along each axis, in units of that function's width.

Ranges over whole axes overstate the speed, so samples give it. The width is the least in the whole
range, since the samples may all fall on the level ground to either side of a peak. Only a function
that narrows towards a singularity, which the survey has found, has its width taken at the samples.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rodeprop._namespaces import NUMPY
from rodeprop._program.ranges import Enclosure, high_powers
from rodeprop._program.steps import Apply, Program, is_exactly
from rodeprop._program.structure import exponents_of
from rodeprop._singularities.arrays.nearest import NARROWEST, Plane
from rodeprop._singularities.axes import REACH, enclosed
from rodeprop._singularities.locate import Space
from rodeprop._singularities.peaks import NARROW_FAR_OUT
from rodeprop._singularities.policy import SHORT

_STATIONS = np.array([-7.0, -4.7, -2.4, 0.03, 2.5, 4.8, 7.0])
_IN_CORE = np.array([False, False, True, True, False, False])[:, None]
_GENTLE = 2.0  # a step no rougher than this over whole axes is seen by the lowest orders
_GENTLE_FLANK = 6  # the power of the distance with which a peak may fall off


def shaped_steps(program: Program, enclosure: Enclosure) -> dict[int, np.ndarray]:
    """Return the steps that may be steep. Each marks the elements in which it follows a pole."""
    found: dict[int, np.ndarray] = {}
    for position, arg, roughness in enclosure.roughs:
        step = program.steps[position]
        if isinstance(step, Apply) and not np.all(roughness <= _GENTLE):
            width = step.function.width(NUMPY, *(enclosure.ranges[k] for k in step.args))
            if not is_exactly(width, np.inf):
                low, high = enclosure.ranges[arg]
                found[position] = found.get(position, False) | np.isinf(high - low)
    return found


def steepness_of_powers(
    program: Program, enclosure: Enclosure, met: Mapping[int, np.ndarray]
) -> np.ndarray:
    """Bound that of the peaks that powers make, by their ranges, since samples may miss them.

    The flanks of 1/(1 + x²) reach every rule. Those of (1 + x²)⁻¹² and of 1/(1 + x¹²) do not. Where
    a step's singular set was `met`, that accounts for its roughness.
    """
    steps, orders, steep = program.steps, list[float](), set[tuple[int, int]]()
    for i, step in enumerate(steps):
        powers = exponents_of(step) or [1] * len(step.args)
        own = [power * orders[arg] for power, arg in zip(powers, step.args, strict=True)]
        orders.append(max(map(abs, own), default=1))
        steep.update((i, step.args[k]) for k, _ in high_powers(steps, i))
        pairs = zip(step.args, own, strict=True)
        steep.update((i, arg) for arg, order in pairs if order < -_GENTLE_FLANK and orders[arg] > 1)
    worst = np.zeros(program.size or 1)
    for position, arg, roughness in enclosure.roughs:
        if (position, arg) in steep:
            step = steps[position]
            divides = exponents_of(step)[step.args.index(arg)] < 0
            # The infinite roughness of a positive power is that of its domain's edge.
            excused = met.get(position, False) if divides else np.isinf(roughness)
            # That of 1/(1 + uⁿ) is about uⁿ/2, for the count u of the peak's widths within reach.
            rate = (2 * roughness) ** (1 / max(orders[arg], 1)) / REACH
            beyond = np.where(excused, 0.0, np.inf)
            worst = np.maximum(worst, np.where(rate <= 1 / NARROWEST, rate, beyond))
    return worst


def steepness(
    space: Space,
    steps: dict[int, np.ndarray],
    poles: Sequence[Plane],
    turn: Callable[[list[np.ndarray]], list[np.ndarray]] | None = None,
) -> np.ndarray:
    """Return the widths crossed in one deviation along each axis, which `turn` may rotate.

    It is infinite where a feature is too narrow for any grid. What is beside the `poles` is left
    to the nodes that crowd there.
    """
    count, size = len(space.axes), space.program.size or 1
    worst = np.zeros((count, size))
    if not steps:
        return worst
    whole = enclosed(space.program, space.axes).ranges
    for k in range(count):
        points = np.zeros((count, len(_STATIONS), 1)) + 0.02
        points[k, :, 0] = _STATIONS / (_STATIONS[-1] if space.bounded[k] else 1)
        points = np.array(np.broadcast_arrays(*turn(list(points)))) if turn else points
        values, clear = space.values(points), np.True_
        for pole in poles:
            height = pole.height(points)
            apart = (np.minimum(height[1:], height[:-1]) > SHORT) | (
                np.maximum(height[1:], height[:-1]) < -SHORT
            )
            clear = clear & (apart | ~pole.placed)
        for position, after_pole in steps.items():
            step = space.program.steps[position]
            assert isinstance(step, Apply)
            args = (np.broadcast_to(values[arg], (len(_STATIONS), size)) for arg in step.args)
            ranges = [(np.minimum(x[1:], x[:-1]), np.maximum(x[1:], x[:-1])) for x in args]
            over = ranges if step.function.singularities else [whole[arg] for arg in step.args]
            width = step.function.width(NUMPY, *over)
            widths = width if isinstance(width, list) else [width] * len(ranges)
            for (low, high), room in zip(ranges, widths, strict=True):
                rate = (high - low) / room / np.diff(_STATIONS)[:, None]
                rate = np.where(clear & (_IN_CORE | ~after_pole), rate, 0.0)
                narrow = rate > np.where(_IN_CORE, 1 / NARROWEST, NARROW_FAR_OUT / REACH)
                worst[k] = np.fmax(worst[k], np.fmax.reduce(np.where(narrow, np.inf, rate)))
    return worst


def fewest_nodes(steepness: float) -> float:
    """Return the order of a Gauss rule that reaches a feature, and has nodes on it."""
    rate = min(steepness, 1 / NARROWEST)
    return 3 + 4 * rate + 2.5 * rate * rate
