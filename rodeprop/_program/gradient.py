"""First derivatives of a program by reverse accumulation, in time linear in its size.

These functions work on NumPy's floats, and mark what is undefined with NaN or infinity; their
callers set `numpy.errstate`.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from operator import mul

import numpy as np

from rodeprop._errors import DomainError, RodepropError
from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.evaluate import Values, run
from rodeprop._program.floats import net
from rodeprop._program.notes import named, out_of_range
from rodeprop._program.steps import Apply, Leaf, Product, Program, Step, Sum
from rodeprop._program.structure import has_domain, singularities_of


class _AtMeans(Values):
    def sum(self, i: int, step: Sum, args: list[Number]) -> Number:
        value = super().sum(i, step, args)
        if len(args) > 1 and not isinstance(value, np.ndarray):
            with suppress(OverflowError, ValueError):
                return math.fsum([step.offset, *map(mul, step.weights, args)])
        return value


def values_at_means(program: Program) -> list[Number]:
    """Return the value of every step, with each leaf at its mean."""
    return run(
        program, _AtMeans(), after=lambda i, _, x: x if isinstance(x, np.ndarray) else np.float64(x)
    )


def partials(step: Step, values: Sequence[Number], m: Namespace = NUMPY) -> Sequence[Number]:
    """Return the derivatives of one step in each of its arguments."""
    if isinstance(step, Sum):
        return step.weights
    args = [values[arg] for arg in step.args]
    if isinstance(step, Apply):
        return [step.function.partial(m, args, k) for k in range(len(args))]
    if isinstance(step, Product):  # without dividing by a factor, which may be 0
        factors = [x if p == 1 else x**p for x, p in zip(args, step.powers, strict=True)]
        before = accumulate(factors[:-1], mul, initial=1.0)
        after = reversed(list(accumulate(factors[:0:-1], mul, initial=1.0)))
        return [
            left * right if p == 1 else left * right * p * x ** (p - 1)
            for x, p, left, right in zip(args, step.powers, before, after, strict=True)
        ]
    return ()


def varying(program: Program, values: Sequence[Number]) -> list[Number]:
    """Mark, for each step, the elements in which it is not a constant."""
    marks: list[Number] = []
    for step in program.steps:
        mark = np.not_equal(step.scale, 0) if isinstance(step, Leaf) else np.False_
        for k, arg in enumerate(step.args):
            mark = mark | marks[arg] & (step.weights[k] != 0 if isinstance(step, Sum) else True)
        if isinstance(step, Product):
            for arg in step.args:
                mark = mark & (marks[arg] | (values[arg] != 0))
        marks.append(mark)
    return marks


def adjoints(
    program: Program,
    values: Sequence[Number],
    seeds: Sequence[Number] = (1.0,),
    varies: Sequence[Number] | None = None,
) -> list[Number]:
    """Return the derivative of Σ seed·output in each step.

    With `varies`, an undefined slope does no harm in an element where its argument is constant.
    """
    found: list[Number] = [None] * len(program.steps)

    def add(i: int, part: Number) -> None:
        found[i] = part if found[i] is None else net(found[i], part)

    for output, seed in zip(program.outputs, seeds, strict=True):
        add(output, seed)
    for i in range(len(found) - 1, -1, -1):
        if (step := program.steps[i]).args:
            for arg, slope in zip(step.args, partials(step, values), strict=True):
                part = np.float64(1) * found[i] * slope
                if varies:
                    part = np.where(np.isfinite(part) | varies[i] & varies[arg], part, 0.0)
                add(arg, part)
    return found


def gradient(program: Program) -> tuple[Number, dict[int, Number]]:
    """Return the result at the leaves' means, and its derivative in each leaf, by position.

    Where either is undefined a scalar program raises, and an element is NaN or infinite.
    """
    values, slopes = linearised(program)
    leaves = (i for i, step in enumerate(program.steps) if isinstance(step, Leaf))
    return values[program.outputs[0]], {i: slopes[i] for i in leaves}


def linearised(
    program: Program, values: list[Number] | None = None
) -> tuple[list[Number], list[Number]]:
    """Return every step's value, unless given, and the result's slope in it; see `gradient`."""
    leaves = [i for i, step in enumerate(program.steps) if isinstance(step, Leaf)]
    with np.errstate(divide="ignore", invalid="ignore"), _quiet_unless_watched():
        values = values or values_at_means(program)
        value, found = values[program.outputs[0]], adjoints(program, values)
        if not np.isfinite(sum(found[i] * 0 for i in leaves)).all():
            found = adjoints(program, values, varies=varying(program, values))
        if program.size is None and not np.isfinite([value, *(found[i] for i in leaves)]).all():
            raise undefined(program, values)
    return values, found


def _quiet_unless_watched() -> np.errstate:
    return np.errstate(over="call" if np.geterr()["over"] == "call" else "ignore")


def undefined(program: Program, values: Sequence[Number], order: int = 1) -> RodepropError:
    """Return the error for the first step of a scalar program that has no value or derivative."""
    for step, value, varies in zip(program.steps, values, varying(program, values), strict=True):
        if isinstance(step, Leaf | Sum):
            continue
        args = [values[arg] for arg in step.args]
        slopes = partials(step, values)
        if isinstance(step, Apply) and order == 2:
            slopes = [*slopes, *(step.function.partial(NUMPY, args, *[0] * n) for n in (2, 3))]
        if np.isfinite([value, *(slopes if varies else ())]).all():
            continue
        singular = any(
            s.nearest(NUMPY, args[s.argument]) == args[s.argument] for s in singularities_of(step)
        )
        outside = has_domain(step) and step.function.excludes(*args)
        if not (np.isfinite(args).all() and (singular or outside)):
            return out_of_range(step.node)
        lacks = "derivative" if np.isfinite(value) else "value"
        given = " and ".join(f"{x:.6g}" for x in args[-len(step.node._args) :])
        return DomainError(
            f"{named(step.node)} has no {lacks} at the inputs' means, where it is given "
            f"{given}, so it has no Taylor series there. "
            "Check the inputs, or use the method 'integrate' or rp.interval"
        )
    return out_of_range(program.steps[program.outputs[0]].node)
