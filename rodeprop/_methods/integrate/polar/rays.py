"""What each ray from the origin adds to the moments, by a Gauss grid on all the other axes."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from rodeprop._methods.integrate.polar.geometry import Geometry
from rodeprop._methods.integrate.polar.radial_rule import mass, radial_rule
from rodeprop._methods.integrate.polar.rewriting import Polar
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import Values, run
from rodeprop._program.steps import Leaf
from rodeprop._singularities.axes import Axis, gauss
from rodeprop._threads import in_threads

Orders: TypeAlias = tuple[int, ...]
"""Those along the ray, around the line to the mean, and on each of the other leaves' axes."""

_IN_CACHE = 100_000  # values at a time
_FOR_A_RAY = 4  # the values that take as much room as a ray's own arrays


@dataclass
class Rays:
    """An array in polar form. The sums are those of its result less the `centre`."""

    polar: Polar
    geometry: Geometry
    axes: dict[int, Axis]
    centre: np.ndarray
    power: float
    """That of the `radial_rule`."""

    def part(self, index: np.ndarray) -> "Rays":
        polar = replace(self.polar, program=self.polar.program.part(index))
        geometry = self.geometry.part(index)
        return replace(self, polar=polar, geometry=geometry, centre=self.centre[index])

    def densities(self, owners: np.ndarray, angles: np.ndarray, orders: Orders) -> np.ndarray:
        """Return the densities of 1, f and f² in the angle from the mean.

        Each column of the angles belongs to one of the `owners`.
        """
        step = max(_IN_CACHE // (len(angles) * (math.prod(orders) + _FOR_A_RAY * orders[1])), 1)

        def of(block: slice) -> np.ndarray:
            return self.part(owners[block])._densities(angles[:, block], orders)

        blocks = [slice(start, start + step) for start in range(0, len(owners), step)]
        return np.concatenate(in_threads(of, blocks), axis=-1)

    def _densities(self, angles: np.ndarray, orders: Orders) -> np.ndarray:
        """The grid's axes are the other leaves', the radius, the turn, the angle and the owner."""
        polar, geometry, (along, around, *others) = self.polar, self.geometry, orders
        count, cos, sin = len(geometry.frame), np.cos(angles), np.sin(angles)
        frame, t = geometry.frame[:, :, None, None], geometry.distance * cos
        sideways = frame[1]
        if count == 3:
            turns = (np.arange(around)[:, None, None] + 0.3) * (math.tau / around)
            sideways = frame[1] * np.cos(turns) + frame[2] * np.sin(turns)
        unit = frame[0] * cos + sideways * sin
        stretch = geometry.stretch(unit)
        offsets: dict[int, Number] = {i: unit[k] / stretch for i, k in polar.directions.items()}
        shares: Number = 1.0
        if polar.radial:
            rule = radial_rule(count, along, self.power, t.ravel())
            radii, shares = rule.reshape(2, -1, 1, *t.shape)
            offsets |= {
                i: radii * unit[k] - geometry.distance * geometry.frame[0, k]
                for i, k in polar.offsets.items()
            }
            if polar.length is not None:
                offsets[polar.length] = radii * stretch
        rules = [gauss(axis, n) for axis, n in zip(self.axes.values(), others, strict=True)]
        for k, (i, (nodes, _)) in enumerate(zip(self.axes, rules, strict=True)):
            offsets[i] = nodes.reshape(-1, *[1] * (len(rules) - k + 3))

        def leaf(i: int, step: Leaf) -> Number:
            return step.mean + step.scale * offsets[i] if i in self.axes else offsets[i]

        f = run(polar.program, Values(leaf), forget=True)[-1] - self.centre
        inner = (len(shares) if polar.radial else 1, around, *t.shape)
        weights = np.ravel(math.prod(np.ix_(*(w for _, w in rules)))) / around
        f = np.broadcast_to(f, (*others, *inner)).reshape(len(weights), -1)
        first, second = (
            (np.einsum("g,gn->n", weights, x).reshape(inner) * shares).sum(axis=(0, 1))
            for x in (f, f * f)
        )
        density = mass(count, t) * np.exp(-0.5 * np.square(geometry.distance * sin))
        density *= sin if count == 3 else 1 / math.sqrt(math.tau)
        return np.stack([density, density * first, density * second])
