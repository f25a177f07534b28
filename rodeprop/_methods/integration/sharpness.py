"""Find the axes along which a step or a peak that is not singular is narrow enough to miss."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rodeprop._methods.integration.axes import Axis
from rodeprop._methods.integration.enclosure import Rough
from rodeprop._methods.integration.integrand import Integrand
from rodeprop._methods.integration.mesh import build_mesh
from rodeprop._methods.integration.smooth import ROUGHEST
from rodeprop._methods.program import Apply, Program
from rodeprop._rules.namespaces import Number

NARROW, NARROW_FAR_OUT = ROUGHEST / 3, 4 * ROUGHEST
"""The roughness of a narrow step near the centre, and over whole axes, where ranges are looser."""

_STEEP = 64.0  # the change of an exponent in one standard deviation
_MOST_TRIED = 4
_CORE = 2.5  # standard deviations


class _Region(NamedTuple):
    """On these `axes`, a step is narrow if its roughness is over `least`, and not over `most`."""

    axes: dict[int, Axis]
    least: float
    most: float
    excused: set[int]


def broad_peaks(
    program: Program, radii: np.ndarray, values: list[Number], inside: np.ndarray
) -> set[int]:
    """Return the exponentials that are broad where they are highest, along some rays.

    Interval arithmetic calls any Gaussian peak narrow, for the steep flanks on which it is nearly
    0. `values` are the steps' on the rays, and `inside` marks the points that count.
    """
    found = set()
    for i, step in enumerate(program.steps):
        if isinstance(step, Apply) and step.function.name == "exp":
            exponent = np.where(inside, values[step.args[0]], np.nan)
            high = exponent > np.fmax.reduce(exponent, axis=None) - 3
            slopes = abs(np.diff(exponent)) / np.diff(radii)
            if not np.any((high[:, 1:] | high[:, :-1]) & (slopes > _STEEP)):
                found.add(i)
    return found


def sharp_axes(integrand: Integrand, singular: set[int], broad: set[int]) -> frozenset[int]:
    """Return the axes that need a mesh, for the sake of other steps than the `singular` ones."""

    def under(roughs: list[Rough], region: _Region) -> frozenset[int]:
        narrow = [
            integrand.depends[arg]
            for position, arg, roughness in roughs
            if position not in region.excused
            and np.any((region.least < (r := np.fmin(roughness, np.inf))) & (r <= region.most))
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
    # Far out, an infinite roughness is only the doing of a singular step.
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
