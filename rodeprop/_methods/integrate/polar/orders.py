"""Choose the orders of the grid on each ray, and raise them until higher ones change nothing."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rodeprop._methods.integrate.orders import least_order
from rodeprop._methods.integrate.polar.panels import Panels, effect, spread
from rodeprop._methods.integrate.polar.radial_rule import CROWDED, HIGHEST_IN_POWERS, STEEPEST
from rodeprop._methods.integrate.polar.rays import Orders, Rays
from rodeprop._methods.integrate.polar.rewriting import Polar
from rodeprop._methods.integrate.polar.survey import Survey
from rodeprop._methods.integrate.probed_grids import next_order
from rodeprop._methods.integrate.tensor_grid import exact_order
from rodeprop._program.gauss import legendre
from rodeprop._program.steps import Program
from rodeprop._program.structure import degree
from rodeprop._singularities import margins

_MOST_POINTS = 20_000  # on one ray; a hundred such rays take as long as a scalar's survey does
_HIGHEST = 128
_MOST_RAYS = 12  # on each panel, for the probes
_PROBES = 5 * margins.NEXT_ORDER  # as the changes may be larger on the rays between those
_FEWEST_TURNS = 4  # about the line to the mean, for a round and gentle formula


class Settled(NamedTuple):
    """The panels of some elements, the orders that do for them, and every element's error."""

    panels: Panels
    orders: Orders
    error: np.ndarray


def exact_along_rays(polar: Polar) -> tuple[int | None, float]:
    """Return the radial order that is exact, if any is, and the power that its rule is in."""
    program, cusps = polar.program, polar.cusps()
    if (highest := degree(program, polar.radial)) < CROWDED - 1:
        return int(highest) + 1, 1
    if len(powers := set(cusps.values())) == 1 and (power := powers.pop()) <= STEEPEST:
        steps = [program.leaves[0] if i in cusps else s for i, s in enumerate(program.steps)]
        in_cusps = Program(steps, program.outputs)
        highest = degree(in_cusps, cusps)
        if highest < HIGHEST_IN_POWERS and not degree(in_cusps, polar.radial):
            return int(highest) + 1, power
    return None, 1


def settled(
    rays: Rays, found: Survey, panels: Panels, tolerance: float, noise: np.ndarray
) -> Iterator[Settled]:
    """Yield the elements whose grids meet a tolerance, in groups that have the same orders."""
    polar, roughness, size = rays.polar, found.roughness, len(noise)
    exact = [exact_along_rays(polar)[0], 1 if len(rays.geometry.frame) == 2 else None]
    exact += [exact_order(polar.program, i, axis) for i, axis in found.axes.items()]
    probed = [k for k, order in enumerate(exact) if not order]
    wants = [sum(roughness[i] for i in polar.radial), found.flatness * (1 + found.turning)]
    wants += [roughness[i] for i in found.axes]

    def start(k: int, most: float) -> int:
        if k == 1:
            return _FEWEST_TURNS * round(most)
        return max(least_order(most), CROWDED if k == 0 and polar.cusps() else 0)

    # Elements go together if their grids are within about a factor of 2.
    index = np.unique(panels.owners)
    wanted = np.array([np.broadcast_to(wants[k], size)[index] for k in probed])
    kinds = np.log2(1 + wanted).sum(axis=0).astype(int) if probed else 0 * index
    for kind in np.unique(kinds):
        orders = [order or 0 for order in exact]
        for k, row in zip(probed, wanted, strict=True):
            orders[k] = start(k, row[kinds == kind].max())
        own = panels.taken(np.isin(panels.owners, index[kinds == kind]))
        yield from _raised_until_settled(rays, own, tuple(orders), probed, tolerance, noise)


def _raised_until_settled(
    rays: Rays,
    panels: Panels,
    orders: Orders,
    probed: list[int],
    tolerance: float,
    noise: np.ndarray,
) -> Iterator[Settled]:
    """Each probe raises one order on a few rays of each panel. Their changes add without signs."""
    size = len(noise)
    while math.prod(orders) <= _MOST_POINTS and max(orders) <= _HIGHEST:
        if not probed:
            yield Settled(panels, orders, np.zeros(size))
            return
        # The higher an order, the narrower the range of angles that its error comes from.
        nodes, weights = legendre(min(2 + max(orders[k] for k in probed), _MOST_RAYS))
        on_rays = partial(rays.densities, panels.owners, panels.angles(nodes))
        plain, shares = on_rays(orders), weights[:, None] * panels.halves
        shift, std = spread(panels.totals((plain * shares).sum(axis=1), size))
        changes = np.empty((len(probed), size))
        for row, k in enumerate(probed):
            change = abs(on_rays(_raised(orders, [k])) - plain)[1:] * shares
            changes[row] = _PROBES * effect(panels.totals(change.sum(axis=1), size), shift, std)
        error, allowed = changes.sum(axis=0), tolerance * std + 2 * noise
        if (met := error <= allowed).any():
            yield Settled(panels.taken(met[panels.owners]), orders, error)
        if not (waiting := error > allowed).any():
            return
        panels = panels.taken(waiting[panels.owners])
        wanting = (waiting & (changes > allowed / (len(probed) + 1))).any(axis=1)
        orders = _raised(orders, [k for k, wants in zip(probed, wanting, strict=True) if wants])


def _raised(orders: Orders, axes: list[int]) -> Orders:
    return tuple(next_order(n) if k in axes else n for k, n in enumerate(orders))
