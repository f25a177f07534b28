"""The sums of a smooth integrand on a tensor grid of Gauss rules, and on its *probes*.

A probe is the same grid with one axis at a higher order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from typing import Any, TypeAlias

import numpy as np

from rodeprop._methods.integrate import tensor_grid
from rodeprop._methods.integrate.integrand import FIRST, KEPT, SECOND, Integrand
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import Values, one_step, values_at
from rodeprop._program.steps import Product, Sum, is_exactly
from rodeprop._recording.numbers import as_one_step
from rodeprop._singularities.axes import Axis, gauss

Orders: TypeAlias = Sequence[Any]
Sums: TypeAlias = tuple[Sequence[Number], Sequence[Number]]
"""The means of the integrand and of its square: on the grid, and then on each probe."""

_MOST_LISTED = 3000  # points; past this, broadcasting saves more than its extra calls cost
_BLOCK = 60_000  # points times elements; some arrays of this size fit in the processor's cache
_MOST_HELD = 10_000_000  # numbers, over all the steps of one block


def next_order(order: Any) -> Any:
    """Return a probe's order. A formula that needs many nodes gains little from a few more."""
    return order + order // (3 - (order >= 8)) + (order < 3)


@dataclass(frozen=True, eq=False)
class Grids:
    """Some axes, and the places among them of those that are `probed`. The others are exact."""

    axes: tuple[Axis, ...]
    probed: tuple[int, ...]

    def with_probes(self, orders: Orders) -> list[Orders]:
        probes = ((*orders[:k], next_order(orders[k]), *orders[k + 1 :]) for k in self.probed)
        return [orders, *probes]

    def work(self, orders: Orders) -> Any:
        """Count the points of a grid and of its probes."""
        return sum(map(math.prod, self.with_probes(orders)))

    def rules(self, orders: Orders) -> tuple[list[np.ndarray], np.ndarray]:
        """Return each axis's nodes, shaped to broadcast, and the flat weights, which add to 1."""
        nodes, weights = zip(*map(gauss, self.axes, orders), strict=True)
        product = reduce(np.multiply.outer, weights).ravel()
        return list(np.ix_(*nodes)), product / product.sum()


grids_of = lru_cache(maxsize=256)(Grids)


def sums(integrand: Integrand, grids: Grids, orders: Orders) -> Sums:
    """Sum an integrand, whose axes are those of `grids`, at these orders."""
    program = integrand.program
    if program.size is not None or integrand.centres:
        return _in_blocks(integrand, grids, orders)
    if grids.work(orders) > _MOST_LISTED:
        numbers = [integrand.centre, *program.numbers()]
        return as_one_step(partial(_with_numbers, integrand, grids))(numbers, orders)
    *offsets, weights = _listed(grids, *orders)
    f = values_at(program, dict(zip(integrand.axes, offsets, strict=True)))[-1]
    return _weighted(weights, f - integrand.centre)


@as_one_step
@lru_cache(maxsize=128)
def _listed(grids: Grids, *orders: int) -> tuple[np.ndarray, ...]:
    """List the points of all the grids: each axis's offsets, and a row of weights for each grid."""
    each = [grids.rules(own) for own in grids.with_probes(orders)]
    columns = zip(*(np.broadcast_arrays(*nodes) for nodes, _ in each), strict=True)
    owners = np.repeat(np.arange(len(each)), [len(weights) for _, weights in each])
    weights = (owners == np.arange(len(each))[:, None]) * np.concatenate([w for _, w in each])
    found = (*(np.concatenate(column, axis=None) for column in columns), weights)
    for array in found:
        array.flags.writeable = False
    return found


@as_one_step
def _weighted(weights: np.ndarray, f: np.ndarray) -> Sums:
    return weights.dot(f).tolist(), weights.dot(f * f).tolist()


def _with_numbers(like: Integrand, grids: Grids, numbers: list[float], orders: Orders) -> Sums:
    """Sum a scalar integrand that has another centre, and other numbers in its program."""
    centre, each = numbers[0], iter(numbers[1:])
    program = like.program.map_numbers(lambda _: next(each), None)
    return _in_blocks(Integrand(program, like.axes, centre), grids, orders)


def _in_blocks(integrand: Integrand, grids: Grids, orders: Orders) -> Sums:
    program, each = integrand.program, grids.with_probes(orders)
    room, points = min(_BLOCK, _MOST_HELD // len(program.steps)), max(map(math.prod, each))
    if integrand.centres or points > room:
        block = partial(_in_chunks, each)
    else:
        positions = [list(integrand.axes)[k] for k in grids.probed]
        varied = [[i for i, on in enumerate(integrand.depends) if at in on] for at in positions]
        rules = [grids.rules(own) for own in each]
        block = partial(_broadcast, rules, [range(len(program.steps)), *varied])
    if program.size is None:
        return tuple(block(integrand).reshape(2, -1).tolist())
    count = math.ceil(program.size / max(room // points, 1))
    if count == 1:
        return tuple(block(integrand))
    step = math.ceil(program.size / count)
    parts = (integrand.part(slice(i, i + step)) for i in range(0, program.size, step))
    return tuple(np.concatenate(list(map(block, parts)), axis=-1))


def _broadcast(rules: list[Any], varied: list[Sequence[int]], integrand: Integrand) -> np.ndarray:
    """Work out each step only on the axes under it, and for a probe only if that changes it."""
    steps, size = integrand.program.steps, integrand.program.size
    found = np.empty((2, len(rules), size or 1))
    base: list[Number] = [None] * len(steps)
    for k, ((nodes, weights), positions) in enumerate(zip(rules, varied, strict=True)):
        offsets = dict(zip(integrand.axes, nodes, strict=True))
        algebra, values = _SmallestFirst(offsets, size), base.copy() if k else base
        for i in positions:
            values[i] = one_step(algebra, i, steps[i], [values[arg] for arg in steps[i].args])
        f = values.pop() if k else values[-1]
        f = (f - integrand.centre).reshape(len(weights), -1)
        found[0, k] = weights.dot(f)
        found[1, k] = weights.dot(np.square(f, out=f))
    return found


class _SmallestFirst(Values):
    """Values on a grid, with the elements along a last axis. Few operations span the whole."""

    def __init__(self, offsets: dict[int, np.ndarray], size: int | None) -> None:
        def leaf(i: int, step: Any) -> Number:
            return step.mean + step.scale * (offsets[i][..., None] if size else offsets[i])

        super().__init__(leaf)

    def sum(self, i: int, step: Sum, args: list[Number]) -> Number:
        total = None if args and is_exactly(step.offset, 0) else step.offset + np.float64(0)
        for weight, x in sorted(zip(step.weights, args, strict=True), key=lambda t: t[1].size):
            if total is not None and is_exactly(weight, -1):
                total = total - x
            else:
                term = x if is_exactly(weight, 1) else weight * x
                total = term if total is None else total + term
        return total

    def product(self, i: int, step: Product, args: list[Number]) -> Number:
        order = sorted(range(len(args)), key=lambda k: (args[k].size, step.powers[k] < 0))
        ordered = replace(step, powers=tuple([step.powers[k] for k in order]))
        return super().product(i, ordered, [args[k] for k in order])


def _in_chunks(each: list[Orders], integrand: Integrand) -> np.ndarray:
    """Take grids that are too large to hold, or an integrand in differences."""
    nodes = [partial(tensor_grid.axis_nodes, i, axis) for i, axis in integrand.axes.items()]
    found = []
    for orders in each:
        factors = [tensor_grid.Factor(f, (n,)) for f, n in zip(nodes, orders, strict=True)]
        totals = tensor_grid.sums_on(integrand, factors, (0,) * len(factors))
        found.append(totals[[FIRST, SECOND]] / totals[KEPT])
    return np.stack(found, axis=1)
