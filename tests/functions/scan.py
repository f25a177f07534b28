"""Find where a function of one variable is not smooth, from its values alone."""

import numpy as np
from numpy.polynomial import chebyshev

RESOLUTION = 1e-4
"""`rough_places` are within a few times this of a singularity."""

_NODES = chebyshev.chebpts1(17)
_TO_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, 16))[-3:]
_SMOOTH = 1e-10  # above the rounding of an argument beside a pole, and below the trace of a kink
_UNDERFLOW = 1e-290


def sampled(f, centres, half_widths):
    """Return a function's values at the Chebyshev nodes of each panel."""
    return f(centres + half_widths * _NODES[:, None])


def misfit(values):
    """Return what a polynomial of degree 13 misses of each panel, as a share of its values."""
    with np.errstate(invalid="ignore", over="ignore"):
        missed = abs(_TO_LAST_COEFFICIENTS @ values).max(axis=0)
        return missed / (abs(values).max(axis=0) + _UNDERFLOW)


def rough_places(f, reach):
    """Halve the panels that no polynomial fits, and return the centres of those that remain."""
    centres, half = np.linspace(-reach, reach, 64, endpoint=False) + 0.0123, reach / 64
    while True:
        values = sampled(f, centres, 1.5 * half)  # they overlap, so nothing hides at an end
        centres = centres[~(misfit(values) < _SMOOTH) & ~np.isnan(values).all(axis=0)]
        if half < RESOLUTION:
            return centres
        half /= 2
        centres = np.concatenate([centres - half, centres + half])


def kind_at(f, x):
    """Tell what a function does at a point: "pole", "edge", "jump", "kink" or "smooth"."""
    steps = np.array([1e-6, 1e-9, 1e-12])
    left, right = f(x - steps), f(x + steps)
    for far, near, nearest in (left, right):
        # Even a logarithm goes on rising by equal steps.
        if abs(nearest - near) > max(abs(near - far) / 2, 1e-6 * abs(near)):
            return "pole"
    if np.isnan(left).all() != np.isnan(right).all():
        return "edge"
    if abs(right[-1] - left[-1]) > 1e-3:
        return "jump"
    slopes = np.array([left[1] - left[0], right[0] - right[1]]) / steps[0]
    return "kink" if np.ptp(slopes) > 1e-3 or abs(slopes).max() > 1e3 else "smooth"
