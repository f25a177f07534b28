"""One Gauss grid for the elements of an array in which a formula is gentle.

A majorant proves that grid's error before any point is tried, so it needs no ranges and no probes.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.gauss_errors import GREATEST_RATE, proved_orders, unit_of
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._methods.integrate.orders import DENSE, WORTH_A_GROUP
from rodeprop._methods.integrate.probed_grids import MOST_HELD, Orders, grids_of, sums
from rodeprop._methods.integrate.smooth import withdrawn_unless_met
from rodeprop._program.floats import std_error
from rodeprop._program.majorants import has_majorant, majorant
from rodeprop._program.steps import Program
from rodeprop._singularities.axes import axes_of

_SCOUTS = 64  # elements, which show how far the slopes cancel
_FOR_THE_GRID, _FOR_ROUNDING = 0.4, 0.125  # shares of the tolerance
_MUCH_GENTLER = 3  # a rate that is so many times less saves about a third of each order


class _Elements(NamedTuple):
    """Some elements, and their majorant with a row for each axis."""

    integrand: Integrand
    slopes: np.ndarray
    rates: np.ndarray
    spread: np.ndarray
    """The length of the slopes, which is about the deviation unless they cancel."""
    rate: np.ndarray
    """The length of the rates."""

    def part(self, index: np.ndarray | slice) -> "_Elements":
        return _Elements(self.integrand.part(index), *(x[..., index] for x in self[1:]))

    def moments(self, orders: Orders) -> Part:
        grids = grids_of(tuple(self.integrand.axes.values()), ())
        (first,), (second,) = sums(self.integrand, grids, orders)
        return self.integrand.moments([1.0, first, second])


def by_majorant(program: Program, tolerance: float) -> Part | None:
    """Integrate the gentle elements, and leave the others NaN. Return None if there are none."""
    axes = axes_of(program)
    units = {i: unit for i, axis in axes.items() if (unit := unit_of(axis))}
    if not (axes and len(units) == len(axes) and 2 ** len(axes) <= DENSE and has_majorant(program)):
        return None
    size = program.size or 1
    if size > (most := math.ceil(MOST_HELD / len(axes) / len(program.steps))):
        blocks = [slice(start, start + most) for start in range(0, size, most)]
        return _joined(size, ((at, by_majorant(program.part(at), tolerance)) for at in blocks))
    bound = majorant(program, units)
    slopes, rates = (np.broadcast_to(x, (len(axes), size)) for x in (bound.slopes, bound.rates))
    integrand = Integrand(program, axes, bound.value, bound.noise)
    every = _Elements(integrand, slopes, rates, _length(slopes), _length(rates))
    legible = bound.noise < _FOR_ROUNDING * tolerance * every.spread
    gentle = legible & (every.rate <= GREATEST_RATE)
    return _solved(every, tolerance) if gentle.all() else _apart(every, [gentle], tolerance)


def _solved(elements: _Elements, tolerance: float) -> Part | None:
    """Take the grid that the roughest element needs, unless many others would gain by their own."""
    integrand, spread = elements.integrand, elements.spread
    scouts = elements.part(slice(None, None, math.ceil(len(spread) / _SCOUTS)))
    variance = np.min(scouts.moments([2] * len(integrand.axes)).variance / scouts.spread**2)
    slopes, rates = (elements.slopes / spread).max(axis=1), elements.rates.max(axis=1)
    orders, error = proved_orders(integrand, slopes, rates, _FOR_THE_GRID * tolerance * variance)
    points = math.prod(orders)
    failed = error == math.inf or points > DENSE
    if failed or points * len(spread) > WORTH_A_GROUP:
        gentler = elements.rate < elements.rate.max() / _MUCH_GENTLER
        if failed:
            return _apart(elements, [gentler], tolerance)
        if points * np.count_nonzero(gentler) > 2 * WORTH_A_GROUP:
            return _apart(elements, [gentler, ~gentler], tolerance)
    part = elements.moments(orders)
    part.error += std_error(error * spread * spread, part.variance)
    return withdrawn_unless_met(part, tolerance, 0.0)


def _apart(elements: _Elements, groups: list[np.ndarray], tolerance: float) -> Part | None:
    """Integrate each of some marked groups on its own."""
    each = (np.flatnonzero(marks) for marks in groups if marks.any())
    return _joined(len(groups[0]), ((at, _solved(elements.part(at), tolerance)) for at in each))


def _joined(size: int, parts: Iterable[tuple[np.ndarray | slice, Part | None]]) -> Part | None:
    whole = None
    for where, part in parts:
        if part:
            whole = whole or unsolved(size)
            whole.place(where, part)
    return whole


def _length(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows[0] if len(rows) == 1 else np.sqrt(np.add.reduce(rows * rows)))
