"""Find the black boxes in a program, and give each the spreads of its arguments and its gate."""

import numpy as np

from rodeprop._functions.black_box.record import Opaque, opaque
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import VALUES, Values, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import values_at_means
from rodeprop._program.steps import Apply, Leaf, Program, Step, Sum, pruned, with_args

_LAST_DIGITS = 1e-10
_PATTERNS = 3  # of displacements; in one alone, those of two inputs might cancel


def _box_of(step: Step) -> Opaque | None:
    function = getattr(step, "function", None)
    function = getattr(function, "ungated", None) or function
    return function if isinstance(function, Opaque) else None


def boxes_in(program: Program) -> list[Opaque]:
    """List the results of black boxes that a program holds."""
    return [f for step in program.steps if type(step) is Apply and (f := _box_of(step))]


def without_slopes(program: Program) -> Program:
    """Spare the boxes the calls for slopes that would only bound their arguments' rounding.

    Those are kept where a spread is so small that this rounding could be seen in it.
    """
    steps = program.steps.copy()
    with np.errstate(all="ignore"):
        for step in program.steps:
            function = _box_of(step)
            count = function.box.arity if function else 0
            for arg, i in zip(step.args[:count], step.args[count:], strict=False):
                spread, size = VALUES.sum(i, steps[i], []), _size(program, arg)  # type: ignore[arg-type]
                steps[i] = Sum(spread * (spread < _LAST_DIGITS * size), (), (), step.node)
    return Program(steps, program.outputs, program.size)


def _size(program: Program, position: int) -> Number:
    """Return the size of a step at the means, or 0 if that would take calls."""
    under = pruned(program.steps, [position], program.size)
    return 0.0 if boxes_in(under) else abs(values_at_means(under)[-1])


def with_spreads(program: Program) -> Program:
    """Return the program with its black boxes in the form that `Opaque` describes."""
    if not boxes_in(program):
        return program
    spreads = _spreads(program)
    steps, moved = list[Step](), list[int]()

    def constant(number: Number, like: Step) -> int:
        steps.append(Sum(number, (), (), like.node))
        return len(steps) - 1

    for step in program.steps:
        args = tuple(moved[arg] for arg in step.args)
        if function := _box_of(step):
            count = function.box.arity
            own = [constant(spreads[arg], step) for arg in step.args[:count]]
            gate = args[count:] or (constant(1.0, step),)
            made = opaque(function.box, function.result, strict=program.size is None)
            steps.append(Apply(made, None, (*args[:count], *own, *gate), step.node))
        else:
            steps.append(with_args(step, args))
        moved.append(len(steps) - 1)
    return Program(steps, tuple(moved[output] for output in program.outputs), program.size)


def _spreads(program: Program) -> dict[int, Number]:
    """Return the rough deviation of each argument of a black box, by its position."""
    wanted = sorted({arg for step in program.steps if _box_of(step) for arg in step.args})
    under = pruned(program.steps, wanted, program.size)
    # The first pattern leaves every leaf at its mean.
    offsets = np.random.default_rng(0).choice([-1.0, 1.0], (len(under.steps), _PATTERNS + 1, 1))
    offsets *= np.r_[0.0, np.ones(_PATTERNS)][:, None]
    offsets[:, 1:] *= 1 + np.sin(np.arange(len(offsets)))[:, None, None] / 4

    def displaced(i: int, leaf: Leaf) -> Number:
        return leaf.mean + leaf.scale * offsets[i]

    found: dict[int, Number] = {}
    with np.errstate(all="ignore"):
        values = run(under, Values(displaced))
        for position, output in zip(wanted, under.outputs, strict=True):
            x = np.broadcast_to(values[output], (_PATTERNS + 1, program.size or 1))
            spread = np.nan_to_num(np.fmax.reduce(abs(x - x[0])), posinf=0.0)
            if type(step := under.steps[output]) is Leaf or step.args:  # it may vary unseen
                spread = np.fmax(spread, 4 * EPSILON * abs(x[0]))
            found[position] = spread if program.size else float(spread[0])
    return found
