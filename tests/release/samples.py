"""Inputs and formulas of every kind, which a release saves and pickles for later ones to load."""

import math
from types import SimpleNamespace

import numpy as np

import rodeprop as rp

COVARIANCE = [[0.04, 0.03], [0.03, 0.09]]
READINGS = {"V": [1.0, 2.0, 3.0, 6.0], "I": [1.5, 2.0, 4.0, 4.5]}
GRID = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
GRID_STD = np.array([0.1, 0.2, 0.3])


def cube(m, x):
    return x**3


def cube_moments(m, E, D):
    return E**3 + 3 * E * D, 9 * E**4 * D + 36 * E**2 * D**2 + 15 * D**3


CUBE = rp.Rule(name="cube", function=cube, moments=cube_moments)


def inputs():
    """Return one input of each kind, under its own name."""
    made = [
        rp.normal(0.5, 0.02, name="a"),
        rp.normal(2.0, 0.05, name="b", dof=12),
        rp.measured(40.0, 0.9, name="m", dof=4.5),
        rp.lognormal(1.0, 0.4, name="ln"),
        rp.uniform(1.0, 0.3, name="flat", dof=50),
        rp.triangular(2.0, 0.6, name="peak"),
        rp.arcsine(3.0, 0.2, name="θ"),
        rp.student_t(10.0, 0.1, 5, name="t"),
        rp.measured(7.0, 0.0, name="sure"),
        *rp.correlated([1.0, 2.0], COVARIANCE, ["p", "q"], dof=9),
        *rp.joint_readings(READINGS).values(),
        rp.normal(GRID, GRID_STD, name="grid"),
        rp.measured([1.0, math.nan, 3.0], [0.1, 0.1, math.nan], name="gaps"),
        rp.symbol("s"),
    ]
    return {node.name: node for node in made} | {"unnamed": rp.measured(0.1 + 0.2, 1e-100)}


# Each takes the inputs a and b, or plain arrays of their values.
SMOOTH = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "pow": lambda a, b: b**a,
    "neg": lambda a, b: -a,
    "abs": lambda a, b: abs(a - b),
    "arctan2": np.arctan2,
    "hypot": np.hypot,
    "constant": lambda a, b: 2.5 * a + 1,
    "shared": lambda a, b: (product := a * b) + np.sin(product),
    "cube": lambda a, b: CUBE(b),
} | {
    name: lambda a, b, name=name: getattr(np, name)(a)
    for name in (
        *("cos", "sin", "arccos", "arcsin", "square", "sqrt", "exp", "log", "tan", "arctan"),
        *("log10", "sinh", "cosh", "tanh", "radians", "degrees"),
    )
}


def formulas(given):
    """Return formulas in the inputs that have every kind of node."""
    v = SimpleNamespace(**given)
    return {name: formula(v.a, v.b) for name, formula in SMOOTH.items()} | {
        "pi": rp.parse("pi*a", {"a": v.a}),
        "inverse rule": rp.log(v.m),
        "correlated": v.q - v.p,
        "read together": v.V - v.I,
        "element": v.grid[1, 2],
        "slice": v.grid[::-1, 1:],
        "joined": np.stack([v.a, v.grid[0, 1], 4.0]),
        "row sums": v.grid.sum(axis=1),
        "less an element": v.grid.sum() - v.grid[0, 0],
        "broadcast": v.grid * np.array([[2.0], [-1.0]]) + v.a,
        "missing constant": v.a + np.array([1.0, math.nan]),
        "present": np.nansum(v.gaps),
        "symbolic": v.s**2,
    }
