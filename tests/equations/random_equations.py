"""Seeded equations g(t, b) = x, with their roots' moments by a change of variable.

Between two turning points of g, the root's density is that of x times the slope of g. So the truth
needs no root but the turning points, and shares nothing with rodeprop. Gauss's rule takes b.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

import rodeprop as rp

FAMILIES = {
    "cubic": (lambda t, b: t**3 - b * t, (0.5, 3), (-2.5, 2.5)),
    "quintic": (lambda t, b: t**5 - 5 * b * t**3 + 4 * t, (0.8, 1.2), (-2.2, 2.2)),
    "kepler": (lambda t, b: t - b * np.sin(t), (0.1, 0.8), (-3, 3)),
    "wavy": (lambda t, b: t + b * np.sin(7 * t), (0.25, 0.6), (-3, 3)),
    "lambert": (lambda t, b: t * np.exp(-b * t), (0.5, 2), (-1, 0.45)),
    "diode": (lambda t, b: t + 1e-3 * np.expm1(b * t), (3, 12), (-0.5, 1.2)),
    "bump": (lambda t, b: t + b * np.exp(-25 * t * t), (0.5, 1), (-1, 1)),
    "step": (lambda t, b: t - b * np.tanh(8 * t), (0.2, 0.5), (-1.5, 1.5)),
    "resonance": (lambda t, b: t * ((b - t * t) ** 2 + 0.04), (0.8, 2), (-1.8, 1.8)),
}
"""Each g, with the ranges of b and of the nominal root."""

_T = np.linspace(-30, 30, 60_001) + 1e-4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Case(NamedTuple):
    name: str
    root: Any
    mean: float
    std: float
    outside: float


def _slope(g, t, b):
    return g(t + 1e-30j, b).imag * 1e30


def _sums(g, b, near, sign, x, spread):
    """Integrate 1, t − near and its square over the stretch of this `sign` that is nearest."""
    right = _slope(g, _T, b) * sign > 0
    at = np.flatnonzero(right)[abs(_T[right] - near).argmin()]
    wrong = np.flatnonzero(~right)
    ends = [_T[0], _T[-1]]
    for side, edges in enumerate((wrong[wrong < at][-1:], wrong[wrong > at][:1] - 1)):
        for k in edges:
            ends[side] = brentq(lambda t: _slope(g, t, b), _T[k], _T[k + 1], xtol=1e-15)
    reached = np.clip(x + spread * np.linspace(-10, 10, 21), *sorted(g(end, b) for end in ends))
    cuts = np.sort([brentq(lambda t, y=y: g(t, b) - y, *ends, xtol=1e-15) for y in reached])
    cuts = np.interp(np.arange(0, 20.1, 0.125), np.arange(21), cuts)
    half = np.diff(cuts)[:, None] / 2
    t = cuts[:-1, None] + half * (1 + _NODES)
    density = np.exp(-(((g(t, b) - x) / spread) ** 2) / 2) / (spread * (2 * np.pi) ** 0.5)
    weights = half * _WEIGHTS * density * abs(_slope(g, t, b))
    return np.array([(weights * (t - near) ** k).sum() for k in range(3)])


def case(seed, reach, uncertain_b=False):
    """Make an equation whose nearest fold, or else a move of 1 in t, is `reach` deviations off."""
    random = np.random.default_rng(seed)
    name = list(FAMILIES)[seed % len(FAMILIES)]
    g, of_b, of_t = FAMILIES[name]
    b, t = random.uniform(*of_b), random.uniform(*of_t)
    x, sign = g(t, b), np.sign(_slope(g, t, b))
    turns = _T[:-1][np.diff(_slope(g, _T, b) > 0)]
    ends = [*turns[turns < t][-1:], *turns[turns > t][:1]] or [t - 1, t + 1]
    spread = min(abs(g(end, b) - x) for end in ends) / reach
    of_g = abs(g(t, b + 1e-30j).imag * 1e30)
    b_spread = min(0.02 * b, 0.3 * spread / of_g) * uncertain_b
    z, w = np.polynomial.hermite_e.hermegauss(24 if uncertain_b else 1)
    sums = w / w.sum() @ [_sums(g, b + b_spread * k, t, sign, x, spread) for k in z]
    shift = sums[1] / sums[0]
    given, measured = rp.normal(b, b_spread), rp.normal(x, spread)
    root = rp.solve(lambda u: g(u, given) - measured, t)
    return Case(name, root, t + shift, (sums[2] / sums[0] - shift**2) ** 0.5, 1 - sums[0])
