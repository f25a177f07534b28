"""The sums of a smooth integrand on a tensor grid of Gauss rules, and on its *probes*.

A probe is the same grid with one axis at a higher order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import Any, TypeAlias

import numpy as np

from rodeprop._methods.integrate import tensor_grid
from rodeprop._methods.integrate.integrand import FIRST, KEPT, SECOND, Integrand
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.on_grid import OnGrid, unbuffered
from rodeprop._program.steps import Program, Sum
from rodeprop._recording.numbers import as_one_step
from rodeprop._singularities.axes import Axis, gauss
from rodeprop._threads import cores, in_threads

Orders: TypeAlias = Sequence[Any]
Sums: TypeAlias = tuple[Sequence[Number], Sequence[Number]]
"""The means of the integrand and of its square: on the grid, and then on each probe."""

_MOST_LISTED = 3000  # points; past this, broadcasting saves more than its extra calls cost
_BLOCK = 240_000  # points times elements; some arrays of this size fit in the processor's cache
_WORTH_THREADS = 800_000  # the same, which take some milliseconds
MOST_HELD = 10_000_000  # numbers, over all the steps of one block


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


grids_of = lru_cache(maxsize=256)(Grids)


@lru_cache(maxsize=32)
def _rules(grids: Grids, *orders: int) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return each axis's nodes, shaped to broadcast, and the flat weights, which add to 1."""
    nodes, weights = zip(*map(gauss, grids.axes, orders), strict=True)
    product = reduce(np.multiply.outer, weights).ravel()
    return np.ix_(*nodes), product / product.sum()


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
    each = [_rules(grids, *own) for own in grids.with_probes(orders)]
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
    room, points = min(_BLOCK, MOST_HELD // len(program.steps)), max(map(math.prod, each))
    if integrand.centres or points > room:
        block, room = partial(_in_chunks, each), room // 4  # differences hold several arrays a step
    else:
        positions = [list(integrand.axes)[k] for k in grids.probed]
        varied = [[i for i, on in enumerate(integrand.depends) if at in on] for at in positions]
        rules = [_rules(grids, *own) for own in each]
        block = partial(_broadcast, rules, [range(len(program.steps)), *varied])
    if program.size is None:
        return tuple(block(integrand).reshape(2, -1).tolist())
    count = math.ceil(program.size / max(room // points, 1))
    if program.size * grids.work(orders) > _WORTH_THREADS:
        count += -count % cores()
    if count == 1:
        return tuple(block(integrand))
    step = math.ceil(program.size / count)
    blocks = [slice(i, i + step) for i in range(0, program.size, step)]
    found = in_threads(lambda where: block(integrand.part(where)), blocks)
    return tuple(np.concatenate(found, axis=-1))


def _broadcast(rules: list[Any], varied: list[Sequence[int]], integrand: Integrand) -> np.ndarray:
    """Put the elements on a last axis. For a probe, work out only the steps that it changes."""
    program, size = _less(integrand.program, integrand.centre), integrand.program.size or 1
    found = np.empty((2, len(rules), size))
    base: list[Number] = [None] * len(program.steps)
    added = range(len(integrand.program.steps), len(program.steps))
    with unbuffered():
        for k, ((nodes, weights), positions) in enumerate(zip(rules, varied, strict=True)):
            offsets = {i: z[..., None] for i, z in zip(integrand.axes, nodes, strict=True)}
            grid = OnGrid(offsets, len(weights) * size)
            f = grid.result(program, base.copy() if k else base, [*positions, *added])
            f = f.reshape(len(weights), -1)
            found[0, k] = weights.dot(f)
            found[1, k] = weights.dot(np.square(f, out=f))
    return found


def _less(program: Program, centre: Number) -> Program:
    """Take a centre off the result. A sum has it in its offset, where the values are fewest."""
    *steps, root = program.steps
    if isinstance(root, Sum):
        steps.append(Sum(root.offset - centre, root.weights, root.args, root.node))
    else:
        steps += [root, Sum(-centre, (1,), (len(steps),), root.node)]
    return Program(steps, (len(steps) - 1,), program.size)


def _in_chunks(each: list[Orders], integrand: Integrand) -> np.ndarray:
    """Take grids that are too large to hold, or an integrand in differences."""
    nodes = [partial(tensor_grid.axis_nodes, i, axis) for i, axis in integrand.axes.items()]
    found = []
    for orders in each:
        factors = [tensor_grid.Factor(f, (n,)) for f, n in zip(nodes, orders, strict=True)]
        totals = tensor_grid.sums_on(integrand, factors, (0,) * len(factors))
        found.append(totals[[FIRST, SECOND]] / totals[KEPT])
    return np.stack(found, axis=1)
