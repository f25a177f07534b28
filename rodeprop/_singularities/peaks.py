"""Tell the steps and peaks that are narrow enough to miss from those that only seem so."""

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.ranges import ROUGHEST
from rodeprop._program.steps import Apply, Program

NARROW, NARROW_FAR_OUT = ROUGHEST / 3, 4 * ROUGHEST
"""The roughness of a narrow step near the centre, and over whole axes, where ranges are looser."""
_STEEP = 64.0  # the change of an exponent in one standard deviation


def broad_peaks(
    program: Program, radii: np.ndarray, values: list[Number], inside: np.ndarray
) -> set[int]:
    """Return the exponentials that are broad where they are highest, along some rays.

    Interval arithmetic calls any Gaussian peak narrow, for the steep flanks on which it is nearly
    0. `values` are the steps' on the rays, and `inside` marks the points that count.
    """
    found = set()
    for i, step in enumerate(program.steps):
        if isinstance(step, Apply) and step.function.is_exp:
            exponent = np.where(inside, values[step.args[0]], np.nan)
            high = exponent > np.fmax.reduce(exponent, axis=None) - 3
            slopes = abs(np.diff(exponent)) / np.diff(radii)
            if not np.any((high[:, 1:] | high[:, :-1]) & (slopes > _STEEP)):
                found.add(i)
    return found
