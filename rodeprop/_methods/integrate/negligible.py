"""Fix at a constant each term or factor that is hard to integrate, and too flat to matter.

Far out in its wings, a peak's own variance comes from the far tails, and may underflow. Beside a
background it counts for nothing. So it is with a decay that has died away, or a step's level ends.
Ranges bound the root mean square of what is left out, and so its effect on both moments.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._functions.shapes import gap
from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import run, values_at
from rodeprop._program.floats import EPSILON, LAST_DIGITS
from rodeprop._program.ranges import ROUGHEST, Enclosure, enclose
from rodeprop._program.rounding import UNDERFLOW, Rounding, typical_offset
from rodeprop._program.steps import Apply, Product, Program, Step, Sum, pruned
from rodeprop._program.structure import has_domain
from rodeprop._recording.record import is_recording
from rodeprop._singularities.axes import axes_of, whole_ranges
from rodeprop._singularities.shells import ALL_RADII, Shell, shells

_SHARE = 0.01  # of the tolerance, since the deviation is known only roughly
_ROUGH = 8.0  # past this, an array's grid costs more than the ranges do
_TINY = 1e-80  # ranges see no shape in a smaller exponential, and its variance may underflow
_ROUNDINGS = 16  # of the mean, which a result that is flat to its last digits may be out by
_CONDITIONED = 2.0  # a domain may leave out half the distribution, which adds weight to the rest


def leaving_out_negligible(
    solve: Callable[[Program], Part], program: Program, tolerance: float
) -> Part:
    """Solve a program with such steps fixed, and add their effect to the error.

    That must be well within the tolerance, or else in the mean's last digits.
    """
    if is_recording() or not (spine := _spine(program)):
        return solve(program)
    numbers = program.as_type(np.float64)
    if not (found := _negligible(numbers, spine, tolerance)):
        return solve(program)
    fixed, values, error = found
    if program.size is None:
        part = solve(_with_constants(program, {i: float(values[i]) for i in fixed}))
        part.error += float(error)
        return part
    whole = unsolved(program.size)
    kinds, each = np.unique(np.array(list(fixed.values())), axis=1, return_inverse=True)
    for k, kind in enumerate(kinds.T):
        index = np.flatnonzero(each.ravel() == k)
        constants = {i: values[i] for i, is_fixed in zip(fixed, kind, strict=True) if is_fixed}
        whole.place(index, part := solve(_with_constants(program, constants).part(index)))
        whole.notes += part.notes
    whole.error += error
    return whole


def _can_level_off(step: Step) -> bool:
    if not isinstance(step, Apply):
        return False
    chooses = len(step.args) > 1 and step.function.has_kink
    return step.function.saturates or step.function.levels_off or chooses


def _spine(program: Program) -> list[int]:
    """List, from the top, the steps that the result is linear in, and that may level off."""
    steps, levels = program.steps, list[bool]()
    for step in steps:
        levels.append(_can_level_off(step) or any(levels[arg] for arg in step.args))
    if not levels[-1]:
        return []
    spine, uses = [len(steps) - 1], program.uses()
    for i in spine:
        if isinstance(step := steps[i], Sum | Product):
            powers = step.powers if isinstance(step, Product) else [1] * len(step.args)
            pairs = zip(step.args, powers, strict=True)
            spine += [arg for arg, power in pairs if levels[arg] and uses[arg] == power == 1]
    return spine


def _negligible(
    program: Program, spine: list[int], tolerance: float
) -> tuple[dict[int, Number], dict[int, Number], Number] | None:
    """Return the steps to fix, with marks for their elements; their values; and the error."""
    axes, shape = axes_of(program), program.size or ()
    near = [values_at(program, {i: k * typical_offset(i) for i in axes}) for k in (1, -1)]
    centre, spread = abs(near[0][-1]), abs(near[0][-1] - near[1][-1])
    allowed = np.maximum(_SHARE * tolerance * spread, _ROUNDINGS * EPSILON * centre)
    allowed = np.where(spread < math.inf, allowed, np.nan)
    least = _gains(program, spine, [(x, x) for x in near[0]])
    if not any(np.any(least[i] * abs(near[0][i] - near[1][i]) <= allowed) for i in spine):
        return None
    if any(axis.heavy_tails for axis in axes.values()):
        return None
    within = enclose(program, whole_ranges(axes), many=True)
    boxes = [Shell(within, 1.0), *shells(program, within, ALL_RADII)]
    hard, effects = _hard_steps(program, within, boxes[-1].box), _effects(program, spine, boxes)
    fixed, gone, error = {}, {spine[0]: np.False_}, np.zeros(shape)
    for i in spine:
        marks = np.broadcast_to(hard[i] & (effects[i] <= allowed) & ~gone[i], shape)
        gone |= dict.fromkeys(program.steps[i].args, gone[i] | marks)
        if marks.any():
            fixed[i], error = marks, error + np.where(marks, effects[i], 0.0)
    return (fixed, {i: near[0][i] for i in fixed}, error) if fixed else None


def _gains(program: Program, spine: list[int], ranges: Sequence[Range]) -> dict[int, Number]:
    """Bound the slope of the result in each step of the spine."""
    gains: dict[int, Number] = dict.fromkeys(spine, 1.0)
    for i in spine:
        step = program.steps[i]
        for k, arg in enumerate(step.args):
            if arg in gains and isinstance(step, Sum):
                gains[arg] = gains[i] * abs(step.weights[k])
            elif arg in gains and isinstance(step, Product):
                pairs = zip(step.args, step.powers, strict=True)
                sizes = (_largest(ranges[j], power) for j, power in pairs if j != arg)
                gains[arg] = math.prod(sizes, start=gains[i])
    return gains


def _largest(x: Range, power: int) -> Number:
    return (np.maximum(-x[0], x[1]) if power > 0 else gap(NUMPY, x)) ** power


def _hard_steps(program: Program, within: Enclosure, widest: Enclosure) -> list[Number]:
    """Mark where each step is too rough for a grid, is flat until far out, or may underflow.

    One that reaches outside a domain is never marked, since that part must still be left out.
    """
    limit = _ROUGH if program.size else ROUGHEST
    rough: list[Number] = [np.False_] * len(program.steps)
    edged = rough.copy()
    for position, _, roughness in within.roughs:
        rough[position] = rough[position] | ~(roughness <= limit)
        if has_domain(program.steps[position]):
            edged[position] = edged[position] | ~(roughness < math.inf)
    hard = []
    for i, step in enumerate(program.steps):
        for arg in step.args:
            rough[i], edged[i] = rough[i] | rough[arg], edged[i] | edged[arg]
        (low, high), (lowest, highest) = within.ranges[i], widest.ranges[i]
        digits = LAST_DIGITS * abs(high)
        flat = (high - low <= digits) & (highest - lowest > 10 * digits)
        tiny = np.maximum(-low, high) < _TINY
        hard.append((rough[i] | flat | tiny) & ~edged[i])
    return hard


def _effects(program: Program, spine: list[int], boxes: list[Shell]) -> dict[int, Number]:
    """Bound the root mean square of what it changes to fix each step at its typical value."""
    values, noises = zip(*run(program, Rounding(typical_offset)), strict=True)
    # The noise is NaN after an overflow, which leaves 1/(1 + exp(x)) as 0.
    blurs = [np.fmax(n, EPSILON * abs(x)) + UNDERFLOW for x, n in zip(values, noises, strict=True)]
    effects: dict[int, Number] = dict.fromkeys(spine, 0.0)
    for box, probability in boxes:
        ranges = [(low - x, high + x) for (low, high), x in zip(box.ranges, blurs, strict=True)]
        for i, gain in _gains(program, spine, ranges).items():
            change = np.maximum(ranges[i][1] - values[i], values[i] - ranges[i][0])
            effects[i] = effects[i] + _CONDITIONED * probability**0.5 * gain * change
    return effects


def _with_constants(program: Program, values: Mapping[int, Number]) -> Program:
    steps = program.steps.copy()
    for i, value in values.items():
        steps[i] = Sum(value, (), (), steps[i].node)
    return pruned(steps, program.outputs, program.size)
