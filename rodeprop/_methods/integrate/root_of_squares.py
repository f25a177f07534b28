"""The root of a sum of squares of Gaussians, as a norm or a standard deviation is.

However many inputs it has, it needs one integral. For Q ≥ 0 with the mean μ and the Laplace
transform M(s) = E[exp(−sQ)], which has a closed form,

    √μ − E[√Q] = ∫ (M(s) − exp(−sμ)) s^(−3/2) ds / (2√π),  over s > 0.
"""

import math

import numpy as np

from rodeprop._methods.independent_parts import Part
from rodeprop._methods.integrate import smooth
from rodeprop._program import rounding
from rodeprop._program.floats import EPSILON
from rodeprop._program.quadratic import is_quadratic, quadratic
from rodeprop._program.steps import Apply, Program, pruned
from rodeprop._singularities import margins

_STEP = 1 / 8
_LOGARITHMS = np.arange(-32, 80, _STEP)  # of sμ; at both ends the integrand is down to 1e-17


def by_transform(program: Program, tolerance: float) -> Part | None:
    """Integrate such a root, or return None."""
    root, leaves = program.steps[-1], program.leaves
    if not (isinstance(root, Apply) and root.function.exponent == 0.5):
        return None
    if not all(leaf.distribution.gaussian for leaf in leaves):
        return None
    if not is_quadratic(under := pruned(program.steps, root.args, None)):
        return None
    linear, weights, rows, others = quadratic(under, float)
    if linear[0] < 0 or linear[1:].any() or (weights < 0).any() or (rows != others).any():
        return None
    rows *= np.sqrt(weights)[:, None]
    if not 0 < (mean := linear[0] + np.sum(rows * rows)) < math.inf:
        return None
    # On its principal axes, Q/μ is a constant plus Σ (width·z + offset)².
    axes, widths, _ = np.linalg.svd(rows[:, 1:] / math.sqrt(mean), full_matrices=False)
    offsets = axes.T @ rows[:, 0] / math.sqrt(mean)
    terms = _integrand(widths, offsets)
    part, coarse = (_moments(mean, k * _STEP * terms[::k].sum()) for k in (1, 2))
    std = part.variance**0.5
    noise = rounding.with_noise(program, rounding.typical_offset)[1]
    part.error = abs(part.mean - coarse.mean) + abs(std - coarse.variance**0.5) + noise
    part.error += EPSILON * (2 * part.mean + margins.SUMMATION * len(leaves) * std)
    return part if smooth.meets(part, tolerance, noise) else None


def _integrand(widths: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    s = np.exp(_LOGARITHMS)
    x = 2 * np.outer(s, widths * widths)
    # log M(s) + s, as a sum of positive terms; and −log M(s) likewise.
    excess = ((x - np.log1p(x)) / 2 + np.outer(s, offsets * offsets) * x / (1 + x)).sum(axis=1)
    constant = max(1 - widths @ widths - offsets @ offsets, 0)
    decay = s * constant + (np.log1p(x) / 2 + np.outer(s, offsets * offsets) / (1 + x)).sum(axis=1)
    return np.asarray(-np.exp(-decay) * np.expm1(-excess) / (2 * np.sqrt(np.pi * s)))


def _moments(mean_square: float, shortfall: float) -> Part:
    """Return the moments of √Q, given E[Q] and the share by which E[√Q] is below its root."""
    return Part(math.sqrt(mean_square) * (1 - shortfall), mean_square * shortfall * (2 - shortfall))
