"""The mass on a ray from the origin of a standard Gaussian vector, and rules along that ray.

In k dimensions the density at the radius ρ goes as ρ^(k−1)·φ(ρ − t), where t is the projection of
the vector's mean on the ray. Its Gauss rules are smooth in t, so they are tabulated once.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from rodeprop._methods.integrate.arrays.line_rule import LEVELS, line_rule
from rodeprop._namespaces import NUMPY

CROWDED = 25
"""From this order the nodes crowd towards the origin, which suits any power or logarithm of ρ."""
HIGHEST_IN_POWERS, STEEPEST = 3, 3
"""Rules of a higher order in log ρ or ρ**p, or of a higher p, change too sharply for the table."""
MISFIT = 1e-13
"""What a table may put into the moments, as a share of the deviation."""

_SPAN = 12  # deviations about t; and the least t that is tabulated, whose ray holds 1e-35
_BEND = 8  # the table is even in t/(_BEND + |t|), which runs from −0.6 to 1
_PANELS, _DEGREE = 120, 7  # on each unit of that; and of the polynomial on each panel
_BELOW_ZERO = _PANELS * _SPAN // (_BEND + _SPAN)
_ALL_DIGITS = 80  # crowded nodes


def mass(count: int, t: np.ndarray) -> np.ndarray:
    """Integrate ρ^(count−1)·φ(ρ − t) over ρ > 0, in two or three dimensions."""
    inside = NUMPY.cdf(t)
    first = np.exp(-0.5 * t * t) * (1 / math.sqrt(math.tau)) + t * inside
    return np.asarray(first if count == 2 else t * first + inside)


def radial_rule(count: int, order: int, power: float, t: np.ndarray) -> np.ndarray:
    """Return radii and their shares of the `mass`, for a flat array of t.

    Below the order `CROWDED` it is Gauss's rule, for polynomials in ρ**power; or in log ρ, at 0.
    """
    t = np.maximum(t, -_SPAN)
    if order >= CROWDED:
        return _crowded(count, order, t)[:2]
    table = _table(count, order, power)
    x = t / (_BEND + abs(t)) * _PANELS + _BELOW_ZERO
    panel = np.clip(x.astype(np.intp), 0, table.shape[-1] - 1)
    x -= panel + 0.5
    found: np.ndarray = table[-1].take(panel, axis=-1)
    for coefficients in table[-2::-1]:
        found *= x
        found += coefficients.take(panel, axis=-1)
    found[0] += np.maximum(t, 0)
    return found


def _crowded(count: int, order: int, t: np.ndarray) -> np.ndarray:
    """Return more than so many radii, their shares, and the radii less max(t, 0) to all digits."""
    rules = (line_rule(2 * _SPAN, level, (True, False), 0.5) for level in range(2, LEVELS))
    nodes, weights = (x[:, 0] for x in next(rule for rule in rules if len(rule.nodes) > order))
    below = np.clip(t, 0, _SPAN)
    along = (below + _SPAN) * nodes
    radii, offsets = along + np.maximum(t - _SPAN, 0), along - below
    shares = weights * radii ** (count - 1) * np.exp(offsets * (np.minimum(t, 0) - offsets / 2))
    return np.stack([radii, shares / shares.sum(axis=0), offsets])


@lru_cache(maxsize=64)
def _table(count: int, order: int, power: float) -> np.ndarray:
    """Return the polynomials' coefficients: of radii less max(t, 0), and of their shares."""
    within = chebyshev.chebpts1(_DEGREE + 1) / 2
    x = (np.arange(-_BELOW_ZERO, _PANELS) + 0.5 + within[:, None]).ravel() / _PANELS
    radii, weights, offsets = _crowded(count, _ALL_DIGITS, t := _BEND * x / (1 - abs(x)))
    if power == 1:
        nodes, shares = _gauss(offsets, weights, order)
    else:
        size = 1 + np.maximum(t, 0)
        logarithms = np.where(t > _SPAN, np.log1p((offsets - 1) / size), np.log(radii / size))
        nodes, shares = _gauss(
            np.expm1(power * logarithms) if power else logarithms, weights, order
        )
        nodes = 1 + size * np.expm1(np.log1p(nodes) / power if power else nodes)
    samples = np.stack([nodes, shares]).reshape(2, order, len(within), -1)
    inverse = np.linalg.inv(polynomial.polyvander(within, _DEGREE))
    level = samples[:, :, :1]  # is left out, or the high powers would multiply its rounding
    table: np.ndarray = np.einsum("ij,abjp->iabp", inverse, samples - level, order="C")
    table[0] += level[:, :, 0]
    return table


def _gauss(values: np.ndarray, shares: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss rule of the discrete distribution in each column, by Lanczos."""
    previous, current, norm = 0.0, np.sqrt(shares), 0.0
    matrix = np.zeros((values.shape[1], order + 1, order))
    for k in range(order):
        following = values * current - norm * previous
        matrix[:, k, k] = diagonal = np.einsum("ij,ij->j", following, current)
        following -= diagonal * current
        matrix[:, k + 1, k] = norm = np.sqrt(np.einsum("ij,ij->j", following, following))
        previous, current = current, following / norm
    nodes, vectors = np.linalg.eigh(matrix[:, :-1])
    return nodes.T, vectors[:, 0].T ** 2
