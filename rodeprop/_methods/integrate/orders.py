"""Choose each axis's Gauss order for a smooth integrand, and raise it until it has no effect."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rodeprop._methods.independent_parts import Part, unsolved
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._methods.integrate.probed_grids import Grids, Orders, next_order, sums
from rodeprop._namespaces import MATH, Number
from rodeprop._singularities import margins

_HIGHEST = 96
_SLOW = 12  # from this order the errors fall unevenly, so each one tried may agree by chance
_FREE = 1500  # points; a round of refinement costs as much as these, whatever its size
_WORTH_A_PILOT = 100_000  # points times elements, beside which a few scalar rounds cost little
DENSE = 1500  # points; a bound that asks for more mostly overstates the need
_DENSEST, _WORTH_A_SURVEY = 20_000, 3_000_000  # points; and points times elements
WORTH_A_GROUP = 200_000  # the same, which must be saved to pay for a group's own rounds


def least_order(roughness: float) -> Any:
    """Return the order whose probe has enough nodes that no feature can fall between them."""
    return MATH.floor(2.75 + 3 * roughness**0.5 + 0.75 * roughness)


def _least_work(roughness: Sequence[Number]) -> Number:
    """Estimate the points of the least grid and its probes, given each probed axis's roughness."""
    return math.prod(2.25 + 3 * x**0.5 + 0.75 * x for x in roughness) * (1 + len(roughness))


def are_dense(roughness: Sequence[Number], size: int) -> Any:
    """Mark the elements whose ranges ask for so many points that a survey would likely pay."""
    if _least_work([np.max(x) for x in roughness]) <= DENSE:
        return np.False_
    work = np.broadcast_to(_least_work(roughness), size)
    dense = work > DENSE
    return dense & (np.sum(work, where=dense) > _WORTH_A_SURVEY)


def _ample_order(roughness: float) -> Any:
    """Return an order that most formulas need not raise, at the default tolerance."""
    return MATH.floor(3.6 + 5 * roughness**0.5 + 0.6 * roughness)


class _Round(NamedTuple):
    """An estimate, what each probe changed in it, and the most that those may add up to."""

    part: Part
    changes: list[Number]
    allowed: Number

    @property
    def unsettled(self) -> Number:
        return sum(self.changes) > self.allowed

    def wanting(self) -> list[Number]:
        """Mark the probed axes that take more than their share of what is allowed."""
        return [len(self.changes) * change > self.allowed for change in self.changes]


def _round(integrand: Integrand, grids: Grids, orders: Orders, tolerance: float) -> _Round:
    """The probes' changes, added, correct the result; added without their signs, they bound it."""
    (first, *firsts), (second, *seconds) = sums(integrand, grids, orders)
    std = abs(second - first * first) ** 0.5
    changes, corrected = [], [first, second]
    for probed_first, probed_second in zip(firsts, seconds, strict=True):
        shift = probed_first - first
        probed_std = abs(probed_second - probed_first * probed_first) ** 0.5
        changes.append(margins.NEXT_ORDER * (abs(shift) + abs(probed_std - std)))
        corrected = [corrected[0] + shift, corrected[1] + (probed_second - second)]
    part = integrand.moments([1.0, *corrected])
    allowed = integrand.program.namespace.maximum(tolerance * std - part.error, part.error)
    part.error = part.error + sum(changes)
    return _Round(part, changes, allowed)


def _raised(
    orders: Orders, grids: Grids, wanting: Sequence[Any], *, by_one: bool = False
) -> Orders:
    following = list(orders)
    for k, wants in zip(grids.probed, wanting, strict=True):
        higher = orders[k] + 1 if by_one and orders[k] < _SLOW else next_order(orders[k])
        following[k] = MATH.where(wants, MATH.minimum(higher, _HIGHEST), orders[k])
    return tuple(following)


def _refined(integrand: Integrand, grids: Grids, orders: Orders, tolerance: float) -> Part:
    """Integrate to a tolerance, or until the grid is too large. Only unsettled elements go on."""
    found, scalar = _round(integrand, grids, orders, tolerance), integrand.program.size is None
    if not integrand.program.namespace.any(unsettled := found.unsettled):
        return found.part
    wanting = [x if scalar else bool(np.any(x & unsettled)) for x in found.wanting()]
    following = _raised(orders, grids, wanting)
    if not grids.work(orders) < grids.work(following) <= integrand.most_points:
        return found.part
    if scalar:
        return _refined(integrand, grids, following, tolerance)
    if _is_too_dense(len(index := np.flatnonzero(unsettled)), grids.work(following)):
        return found.part
    found.part.place(index, _refined(integrand.part(index), grids, following, tolerance))
    return found.part


def _piloted(element: Integrand, grids: Grids, orders: Orders, tolerance: float) -> Orders:
    """Return the lowest orders, from these up, at which one element settles."""
    while (found := _round(element, grids, orders, tolerance)).unsettled:
        following = _raised(orders, grids, found.wanting(), by_one=True)
        if not grids.work(orders) < grids.work(following) <= element.most_points / 8:
            break
        orders = following
    return orders


def for_scalar(
    integrand: Integrand, grids: Grids, starts: Sequence[float], tolerance: float
) -> Part | None:
    """Integrate, or return None if the grid is too large.

    The `starts` are the roughness of each probed axis, and the order of each other one.
    """
    return _from(integrand, grids, starts, tolerance)


def for_array(
    integrand: Integrand, grids: Grids, starts: Sequence[Number], tolerance: float
) -> Part:
    """Do the same for an array. The elements whose grids are too large are NaN."""
    size = integrand.program.size
    assert size

    def solved(group: Integrand, own: Sequence[Number]) -> Part | None:
        roughest = [x.max().item() if hasattr(x, "max") else x for x in own]
        pilot = int(np.argmax(sum(own[k] for k in grids.probed)))
        return _from(group, grids, roughest, tolerance, pilot)

    if not (groups := _groups(grids, starts, size)):
        return solved(integrand, starts) or unsolved(size)
    whole = unsolved(size)
    for index in groups:
        if found := solved(integrand.part(index), [x[index] if np.ndim(x) else x for x in starts]):
            whole.place(index, found)
    return whole


def _from(
    integrand: Integrand, grids: Grids, starts: Sequence[Any], tolerance: float, pilot: int = 0
) -> Part | None:
    """Start high where points cost little, and else as low as the `pilot` element shows to do."""
    least, ample = (
        tuple([order(x) if k in grids.probed else x for k, x in enumerate(starts)])
        for order in (least_order, _ample_order)
    )
    if (work := grids.work(least)) > integrand.most_points / 8:
        return None
    size = integrand.program.size or 1
    if _is_too_dense(size, work):
        return None
    if size > 1 and size * work > _WORTH_A_PILOT:
        orders = _piloted(integrand.element(pilot), grids, least, tolerance / 2)
    else:
        cheap = size * (grids.work(ample) - work) <= _FREE + size * work
        orders = tuple([MATH.where(cheap, *pair) for pair in zip(ample, least, strict=True)])
    if size > 1 and _is_too_dense(size, grids.work(orders)):
        return None
    return _refined(integrand, grids, orders, tolerance)


def _is_too_dense(size: int, work: int) -> bool:
    """Whether an array is quicker on the sparse grids of `arrays`, for all their planning."""
    return size > 1 and work > _DENSEST and size * work > _WORTH_A_SURVEY


def _groups(grids: Grids, starts: Sequence[Number], size: int) -> list[np.ndarray]:
    """Group the elements whose least grids are within a factor of 2, if to part them would pay."""
    each = [np.asarray(starts[k]) for k in grids.probed]
    spread = _least_work([x.max() for x in each]) - _least_work([x.min() for x in each])
    if size * spread < WORTH_A_GROUP:
        return []
    work = _least_work(each)
    if size * work.max() - work.sum() < WORTH_A_GROUP:
        return []
    classes = np.log2(work.max() / work).astype(int)
    return [np.flatnonzero(classes == kind) for kind in np.flatnonzero(np.bincount(classes))]
