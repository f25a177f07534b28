"""Integration of a tree-shaped formula in any number of inputs, two variables at a time.

Where independent variables meet and are not used again, their sum or product is one new variable,
and a Gauss rule for its distribution replaces their grid. The cost is linear in the inputs.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate.integrand import Integrand, remainder
from rodeprop._methods.integrate.tensor_grid import Nodes
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import VALUES, one_step
from rodeprop._program.floats import EPSILON
from rodeprop._program.gauss import condensed
from rodeprop._program.steps import Apply, Leaf, Product, Step, Sum
from rodeprop._singularities import margins

_ORDERS = (4, 6, 9, 14, 21, 32, 48)
_MOST_STEPS = 20_000
_MOST_AT_ONCE = 3  # a function is evaluated on the whole grid of its variables


def is_tree(integrand: Integrand) -> bool:
    """Whether every variable is used up where it first meets another, or two others."""
    variable: list[int] = []
    spent: set[int] = set()
    for i, step in enumerate(integrand.program.steps):
        below = {variable[arg] for arg in step.args}
        if below & spent or (isinstance(step, Apply) and len(below) > _MOST_AT_ONCE):
            return False
        if len(below) > 1:
            spent |= below
        variable.append(below.pop() if len(below) == 1 else i)
    return len(variable) <= _MOST_STEPS


def by_tree(
    integrand: Integrand, nodes: Mapping[int, Callable[[int], Nodes]], tolerance: float
) -> Part:
    """Integrate at rising orders until the result settles."""
    estimates: list[Part] = []
    for order in _ORDERS:
        if estimates and order * len(integrand.program.steps) > 10 * _MOST_STEPS:
            break
        estimates.append(part := _at_order(integrand, nodes, order))
        floor = part.error + margins.SUMMATION * EPSILON * part.variance**0.5 * len(nodes)
        part.error = floor + (left := remainder(estimates, floor))
        if left <= max(tolerance * part.variance**0.5, 3 * floor):
            break
    return estimates[-1]


def _at_order(
    integrand: Integrand, nodes: Mapping[int, Callable[[int], Nodes]], order: int
) -> Part:
    values: list[Number] = []
    variable: list[int] = []
    weights: dict[int, np.ndarray] = {}
    whole, overflowed = 1.0, 0.0
    for i, step in enumerate(integrand.program.steps):
        below = dict.fromkeys(variable[arg] for arg in step.args)
        if isinstance(step, Leaf):
            offsets, weights[i] = nodes[i](order)
            whole *= weights[i].sum()
            values.append(step.mean + step.scale * offsets[i])
        elif isinstance(step, Sum) and not below:  # a constant is a variable with one value
            values.append(np.full(1, step.offset))
            weights[i] = np.ones(1)
        elif len(below) > 1:
            overflowed += sum(weights[variable[a]] @ np.isinf(values[a]) for a in step.args)
            merged, weights[i] = _merge(step, values, variable, weights, order)
            values.append(merged)
        else:
            values.append(one_step(VALUES, i, step, [values[arg] for arg in step.args]))
        variable.append(next(iter(below)) if len(below) == 1 else i)
    overflowed += weights[variable[-1]] @ np.isinf(values[-1])
    f, w = _defined(values[-1], weights[variable[-1]])
    mean = w @ f / w.sum()
    variance, kept = w @ (f - mean) ** 2 / w.sum(), min(w.sum() / whole, 1.0)
    return Part(mean, variance, integrand.noise, kept, lost=overflowed)


def _defined(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keep = np.isfinite(values)
    return values[keep], weights[keep]


def _merge(
    step: Step,
    values: list[Number],
    variable: list[int],
    weights: dict[int, np.ndarray],
    order: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distribution of a step whose arguments rest on several variables."""
    if isinstance(step, Apply):
        own = list(dict.fromkeys(variable[arg] for arg in step.args))
        places = dict(zip(own, np.ix_(*(range(len(weights[j])) for j in own)), strict=True))
        args = (values[arg][places[variable[arg]]] for arg in step.args)
        shares = math.prod(weights[j][places[j]] for j in own)
        grid, shares = np.broadcast_arrays(step.function.value(NUMPY, *args), shares)
        return _shortened(*_defined(grid.ravel(), shares.ravel()), order)
    groups: dict[int, Number] = {}
    for k, arg in enumerate(step.args):
        if isinstance(step, Sum):
            groups[variable[arg]] = groups.get(variable[arg], 0) + step.weights[k] * values[arg]
        elif isinstance(step, Product):
            groups[variable[arg]] = groups.get(variable[arg], 1) * values[arg] ** step.powers[k]
    join = np.add if isinstance(step, Sum) else np.multiply
    (x, w), *others = (_shortened(*_defined(v, weights[j]), order) for j, v in groups.items())
    for y, u in others:
        x, w = _shortened(join.outer(x, y).ravel(), np.outer(w, u).ravel(), order)
    return x + (step.offset if isinstance(step, Sum) else 0), w


def _shortened(
    values: np.ndarray, weights: np.ndarray, order: int
) -> tuple[np.ndarray, np.ndarray]:
    return condensed(values, weights, order) if len(values) > order else (values, weights)
