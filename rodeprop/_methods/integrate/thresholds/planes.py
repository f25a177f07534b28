"""Planes of kinks and edges, and Gaussian axes of which the first runs across them."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Range, Singularity
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import adjoints
from rodeprop._program.rotation import combinations, rotated
from rodeprop._program.rounding import with_noise
from rodeprop._program.steps import Leaf, Product, Program, Sum, pruned
from rodeprop._singularities.arrays.flat_sets import FlatSets

MOST_SLACK = 1e-6
"""A plane that strays by more deviations than this is not across the axis."""
_ASIDE = 3.0  # deviations along the other axes, within which a tilt is felt


class Crossing(NamedTuple):
    """A plane is `distance` deviations from the centre, and meets the first axis at a `place`."""

    distance: Number
    place: Number
    slack: Number
    """How far it may stray from that place, by rounding or by a tilt."""


def heights_of(
    program: Program, ranges: list[Range], variable: int, singularity: Singularity
) -> list[Sum]:
    """Return sums that are 0 on the planes where a step is singular; none if it has no planes."""
    return FlatSets(program.steps, ranges, combinations(program)[0]).heights(variable, singularity)


def crossing_of(program: Program, height: Sum) -> Crossing:
    """Place the plane on which a sum is 0. The program is one that was turned `across`."""
    own = pruned([*program.steps, height], [len(program.steps)], program.size)
    values, noise = with_noise(own, lambda _: None)
    slopes = adjoints(own, values)
    along = [slopes[i] for i, step in enumerate(own.steps) if isinstance(step, Leaf)]
    across = along.pop(0) if own.steps[0] is program.steps[0] else np.float64(0)
    tilt, place = reduce(np.hypot, along, 0.0), -values[-1] / across
    slack = (noise + _ASIDE * tilt) / abs(across) + 4 * EPSILON * (1 + abs(place))
    return Crossing(abs(values[-1]) / np.hypot(across, tilt), place, slack)


def across(program: Program, height: Sum) -> Program | None:
    """Turn the Gaussian axes so that the first, a standard leaf at step 0, runs across a plane."""
    last = len(program.steps)
    # Only a sum that some other step takes can be made an axis.
    both = [*program.steps, height, Product((1, 1), (last - 1, last), height.node)]
    turned = rotated(given := Program(both, (last + 1,), program.size), {last})
    if turned is given or not (args := turned.steps[-1].args):
        return None
    turned = pruned(turned.steps, args[:1], program.size)
    return turned if isinstance(x := turned.steps[0], Leaf) and x.distribution.gaussian else None
