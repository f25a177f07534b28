"""Seeded black boxes, smooth and nasty, whose moments are known by other means than rodeprop's.

Each is built of shapes in one variable. A shape's moments come from Gauss rules on fine panels that
end at its breaks, and those of independent shapes combine exactly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline, PchipInterpolator

import rodeprop as rp


class Shape(NamedTuple):
    """A function of a standardised variable, and where it is not smooth."""

    name: str
    f: Callable
    breaks: tuple = ()


class Case(NamedTuple):
    name: str
    f: Callable
    inputs: list
    mean: float
    std: float


def smooth_shape(rng):
    a, c = 10 ** rng.uniform(-2, 0.2), rng.uniform(-2, 2)
    shapes = [
        Shape("wave", lambda z: np.sin(3 * a * z + c) / a),
        Shape("growth", lambda z: np.exp(np.minimum(a * z / 2, 30)) / a),
        Shape("sigmoid", lambda z: np.tanh(4 * a * (z - c))),
        Shape("lorentzian", lambda z: 1 / (1 + (3 * a * (z - c)) ** 2)),
        Shape("square", lambda z: (z - c) ** 2),
    ]
    return shapes[rng.integers(len(shapes))]


def nasty_shape(rng):
    c, size, width = rng.uniform(-4.5, 4.5), 10 ** rng.uniform(-3, 1), 10 ** rng.uniform(-1.2, 0)
    knots = np.sort(rng.uniform(-7, 7, rng.integers(5, 60)))
    table = knots + np.cumsum(rng.normal(0, 0.2, len(knots)))
    spline, pchip = CubicSpline(knots, np.sin(knots)), PchipInterpolator(knots, table)
    step = 10 ** rng.uniform(-1.5, 0.3)
    shapes = [
        Shape("jump", lambda z: z + size * (z > c), (c,)),
        Shape("step", lambda z: 1.0 * (z > c), (c,)),
        Shape("kink", lambda z: z + size * abs(z - c), (c,)),
        Shape("cusp", lambda z: z + size * abs(z - c) ** 0.5, (c,)),
        Shape("peak", lambda z: z + size * np.exp(-(((z - c) / width) ** 2)), (c,)),
        Shape("table", lambda z: np.interp(z, knots, table), tuple(knots)),
        Shape("spline", lambda z: spline(np.clip(z, knots[0], knots[-1])), tuple(knots)),
        Shape("pchip", lambda z: pchip(np.clip(z, knots[0], knots[-1])), tuple(knots)),
        Shape("stairs", lambda z: step * np.floor(z / step), tuple(step * np.arange(-400, 400))),
        Shape("ripple", lambda z: z + min(size, 1) * np.sin(z / width * 2)),
    ]
    return shapes[rng.integers(len(shapes))]


def _variable(rng, gaussian=False):
    """Return an input, its centre and scale, and the law of the standardised variable."""
    centre = rng.choice([0.0, 1.0, -300.0, 1e-6])
    scale = (abs(centre) or 1) * 10 ** rng.uniform(-5, 0)
    kind = 0 if gaussian else rng.choice(6, p=[0.5, 0.1, 0.1, 0.1, 0.1, 0.1])
    if kind == 1:
        return rp.uniform(centre, 2 * scale), centre, scale, stats.uniform(-2, 4)
    if kind == 2:
        return rp.triangular(centre, 3 * scale), centre, scale, stats.triang(0.5, -3, 6)
    if kind == 3:
        law = stats.gamma(4, -2, 0.5)
        return rp.from_scipy(stats.gamma(4)), 4.0, 2.0, law
    if kind == 4:
        count = rng.choice([3.0, 40.0, 900.0])
        return rp.poisson(count), count, count**0.5, count
    if kind == 5:
        return rp.normal(centre, 0.6 * scale) + rp.normal(0, 0.8 * scale), centre, scale, stats.norm
    return rp.normal(centre, scale), centre, scale, stats.norm


def _rule(shape, law):
    """Return standardised values and their probabilities."""
    if isinstance(law, float):
        counts = np.arange(3 * law + 60)
        return (counts - law) / law**0.5, stats.poisson.pmf(counts, law)
    low, high = max(law.support()[0], -14), min(law.support()[1], 14 if law is stats.norm else 60)
    closing = np.outer([-1, 1], 0.5 ** np.arange(3, 30)).ravel()  # on a cusp
    near = shape.breaks[0] + closing if len(shape.breaks) == 1 else ()
    ends = np.unique(np.clip([*np.linspace(low, high, 1201), *shape.breaks, *near], low, high))
    x, w = np.polynomial.legendre.leggauss(12)
    half = np.diff(ends)[:, None] / 2
    z = (ends[:-1, None] + half * (1 + x)).ravel()
    return z, (half * w).ravel() * law.pdf(z)


def _moments(shape, law):
    z, weights = _rule(shape, law)
    y = shape.f(z)
    mean = weights @ y
    return mean, weights @ (y - mean) ** 2


def _separable(rng, shapes, noise=0.0):
    """Add or multiply in turn the shapes of independent inputs."""
    variables = [_variable(rng) for _ in shapes]
    added = rng.random(len(shapes)) < 0.5
    added[0], mean, variance = True, 0.0, 0.0
    for shape, variable, add in zip(shapes, variables, added, strict=True):
        m, v = _moments(shape, variable[3])
        if add:
            mean, variance = mean + m, variance + v
        else:
            m, v = 1 + m / len(shapes), v / len(shapes) ** 2
            mean, variance = mean * m, variance * (v + m * m) + mean * mean * v

    def f(*x):
        y = 0.0
        for shape, (_, centre, scale, _), add, at in zip(shapes, variables, added, x, strict=True):
            part = float(shape.f((at - centre) / scale))
            y = y + part if add else y * (1 + part / len(shapes))
        return y + (noise * variance**0.5 * rng.normal() if noise else 0.0)

    name = " ".join(shape.name for shape in shapes)
    return Case(name, f, [variable[0] for variable in variables], mean, variance**0.5)


def _slanting(rng, shape, count):
    """A shape along a random direction among Gaussians, plus a slope across it."""
    variables = [_variable(rng, gaussian=True) for _ in range(count)]
    along, across = np.linalg.qr(rng.normal(size=(count, 2)))[0].T
    centres, scales = np.transpose([variable[1:3] for variable in variables])
    slope, (mean, variance) = rng.choice([0.0, 1.0]), _moments(shape, stats.norm)

    def f(*x):
        z = (np.array(x) - centres) / scales
        return float(shape.f(along @ z)) + slope * (across @ z)

    inputs = [variable[0] for variable in variables]
    return Case(f"{shape.name} in {count}", f, inputs, mean, math.sqrt(variance + slope**2))


def _some(rng, shape, fewest, most):
    return [shape(rng) for _ in range(rng.integers(fewest, most + 1))]


FAMILIES = {
    "smooth": lambda rng: _separable(rng, _some(rng, smooth_shape, 1, 3)),
    "nasty": lambda rng: _separable(rng, [nasty_shape(rng)]),
    "mixed": lambda rng: _separable(rng, [nasty_shape(rng), *_some(rng, smooth_shape, 1, 2)]),
    "noisy": lambda rng: _separable(rng, _some(rng, smooth_shape, 1, 3), 10 ** rng.uniform(-7, -1)),
    "ridge": lambda rng: _slanting(rng, smooth_shape(rng), rng.integers(2, 7)),
    "slanting": lambda rng: _slanting(rng, nasty_shape(rng), rng.integers(2, 5)),
}


def case(family, seed):
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]))
