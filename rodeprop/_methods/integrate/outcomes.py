"""The combinations of values that discrete leaves can take, with their probabilities."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._expression.distributions.variates import Discrete
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.notes import named
from rodeprop._program.steps import Program, Step, Sum, pruned, with_args
from rodeprop._singularities.axes import REACH, REACHES, tail

FEW_TERMS, _MOST_TERMS = 20_000, 5_000_000


class Outcomes(NamedTuple):
    """One row for each use and one column for each outcome, with `noises` that bound rounding."""

    rows: np.ndarray
    noises: np.ndarray
    weights: np.ndarray
    thinned: np.ndarray
    """The share of each weight that stands for values that are not listed."""
    truncated: bool
    """Whether unlikely outcomes are left out."""


def uses_of(program: Program, leaves: Collection[int]) -> dict[int, dict[int, float]]:
    """Return the combinations through which these leaves enter a program, by position.

    A sum needs only its total of them, which is what lets many counts be summed over.
    """
    uses: dict[int, dict[int, float]] = {i: {i: 1.0} for i in program.outputs if i in leaves}
    for i, step in enumerate(program.steps):
        for k, arg in enumerate(step.args):
            if arg in leaves and isinstance(step, Sum):
                uses.setdefault(i, {})[arg] = step.weights[k]
            elif arg in leaves:
                uses[arg] = {arg: 1.0}
    return uses


def list_outcomes(
    program: Program,
    variates: dict[int, Discrete],
    values: dict[int, np.ndarray],
    uses: dict[int, dict[int, float]],
    *,
    far: bool,
) -> Outcomes:
    """List the likely values of the uses.

    With `far`, terms are cheap, and are taken far into the tails if there is room.
    """
    weights: Number
    limits = [(tail(REACHES[-1]), 10 * FEW_TERMS)] * far + [(tail(REACH), _MOST_TERMS)]
    for least, most in limits:
        rows, weights, truncated = np.zeros((len(uses), 1)), np.ones(1), False
        noises: Number = np.zeros((len(uses), 1))
        thinned: Number = np.zeros(1)
        for i, variate in variates.items():
            own = np.flatnonzero(variate.probabilities > least)
            summable = variate.every_value or variate.thinned is not None
            if not summable or len(weights) * len(own) > most:
                break
            joint = np.outer(weights, variate.probabilities[own])
            before, last = np.nonzero(joint > least)
            truncated |= len(last) < len(weights) * len(variate.values)
            factors = np.array([use.get(i, 0.0) for use in uses.values()])
            added = np.outer(factors, values[i][own[last]])
            rows, like = _distinct(rows[:, before] + added)
            weights = np.bincount(like, joint[before, last])
            each = noises[:, before] + EPSILON * abs(added) * (factors % 1 != 0)[:, None]
            noises = np.zeros(rows.shape)
            for merged, row in zip(noises, each, strict=True):
                np.maximum.at(merged, like, row)
            marks = 0 if variate.thinned is None else variate.thinned[own[last]]
            thinned = np.maximum(thinned[before], marks) * joint[before, last]
            thinned = np.bincount(like, thinned) / weights
        else:
            return Outcomes(rows, noises, weights, thinned, truncated)
    raise too_many(program)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct columns, and the place of each column among them. NumPy's is slower."""
    order = np.lexsort(rows)
    new = np.r_[True, (rows[:, order[1:]] != rows[:, order[:-1]]).any(axis=0)]
    like = np.empty_like(order)
    like[order] = np.cumsum(new) - 1
    return rows[:, order[new]], like


def with_columns(
    program: Program, columns: dict[int, np.ndarray], leaves: Collection[int]
) -> Program:
    """Return the array program whose elements are the outcomes."""
    steps: list[Step] = [Sum(x, (), (), program.steps[i].node) for i, x in columns.items()]
    places, shift = {i: k for k, i in enumerate(columns)}, len(columns)
    for i, step in enumerate(program.steps):
        if isinstance(step, Sum) and i in columns:
            terms = zip(step.weights, step.args, strict=True)
            others = [(weight, arg + shift) for weight, arg in terms if arg not in leaves]
            weights, args = zip((1, places[i]), *others, strict=True)
            steps.append(Sum(step.offset, weights, args, step.node))
        else:
            args = tuple(places[arg] if arg in leaves else arg + shift for arg in step.args)
            steps.append(steps[places[i]] if i in columns else with_args(step, args))
    size = len(next(iter(columns.values())))
    return pruned(steps, [program.outputs[0] + shift], size)


def too_many(program: Program) -> MethodError:
    return MethodError(
        f"the discrete inputs of {named(program.steps[-1].node)} have too many values to sum over; "
        "use the method 'montecarlo'"
    )
