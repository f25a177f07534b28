"""Find the axes along which a step or a peak that is not singular is narrow enough to miss."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rodeprop._methods.integrate.adaptive_mesh import build_mesh
from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._program.ranges import Rough, has_steep_divisor
from rodeprop._singularities.axes import Axis
from rodeprop._singularities.peaks import NARROW, NARROW_FAR_OUT

_MOST_TRIED = 4
_CORE = 2.5  # standard deviations


class _Region(NamedTuple):
    """On these `axes`, a step is narrow if its roughness is over `least`, and not over `most`."""

    axes: dict[int, Axis]
    least: float
    most: float
    excused: set[int]


def sharp_axes(integrand: Integrand, singular: set[int], broad: set[int]) -> frozenset[int]:
    """Return the axes that need a mesh, for the sake of other steps than the `singular` ones."""

    def under(roughs: list[Rough], region: _Region) -> frozenset[int]:
        narrow = [
            integrand.depends[arg]
            for position, arg, roughness in roughs
            if position not in region.excused
            and np.any(
                (region.least < (r := np.fmin(roughness, np.inf)))
                & ((r <= region.most) | has_steep_divisor(integrand.program.steps, position))
            )
        ]
        return frozenset[int]().union(*narrow)

    def suffices(i: int, region: _Region) -> bool:
        axes = {**region.axes, i: integrand.axes[i]}
        mesh = build_mesh(replace(integrand, axes=axes), (i,), 10_000)
        return mesh.unresolved.share < 1e-10 and not under(mesh.roughs_across(), region)

    core = {
        i: axis._replace(low=max(axis.low, -_CORE), high=min(axis.high, _CORE))
        for i, axis in integrand.axes.items()
    }
    # Over whole axes an infinite roughness comes from a singular step, which is handled apart.
    # That of a steep divisor may hide a peak, which the search for a singular set passes by.
    regions = (
        _Region(core, NARROW, np.inf, singular),
        _Region(integrand.axes, NARROW_FAR_OUT, 1e300, singular | broad),
    )
    found = [under(replace(integrand, axes=r.axes).enclosed().roughs, r) for r in regions]
    sharp = found[0] | found[1]
    # A feature may be narrow along one axis only, as that of arctan(y/x) is at x = 0.
    for i in sorted(sharp) if 1 < len(sharp) <= _MOST_TRIED else ():
        if all(suffices(i, region) for region, axes in zip(regions, found, strict=True) if axes):
            return frozenset([i])
    return sharp
