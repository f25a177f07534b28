"""The stored formulas with named inputs, and how a series' error falls as their spreads shrink."""

import json
import math
from functools import cache
from pathlib import Path

import sympy

import rodeprop as rp

_STORED = Path(__file__).parents[1] / "methods" / "formulas.json"
CASES = {case["id"]: case for case in json.loads(_STORED.read_text())}
SMOOTH = [name for name, case in CASES.items() if "abs" not in case["formula"]]


def formula(name, shrink=1.0):
    """Build a stored case, with every input's width multiplied by `shrink`."""
    case = CASES[name]
    inputs = {
        x: getattr(rp, kind)(mean, width * shrink, *shapes, name=x)
        for x, (kind, mean, width, *shapes) in case["inputs"].items()
    }
    if "correlation" in case:
        a, b, r = case["correlation"]
        means, stds = zip(*(case["inputs"][x][1:] for x in (a, b)), strict=True)
        s, t = (std * shrink for std in stds)
        inputs[a], inputs[b] = rp.correlated(
            means, [[s * s, r * s * t], [r * s * t, t * t]], [a, b]
        )
    return rp.parse(case["formula"], inputs)


@cache
def _series(name, order):
    derivation = rp.derive(formula(name), "series", order)
    return derivation.mean, derivation.variance, derivation.values


@cache
def _true(name, shrink):
    return rp.propagate(formula(name, shrink), "integrate", tolerance=1e-12)


@cache
def errors(name, order, shrink):
    """Return how far the mean and the variance are from integration's, each with its doubt."""
    (*moments, given), true = _series(name, order), _true(name, shrink)
    values = {
        x: (v * (1 if x.name[0] == "E" else sympy.Rational(shrink) ** 2)).n(60)
        for x, v in given.items()
    }
    mean, variance = (x.xreplace(values).n(60) for x in moments)
    # A float stands for its decimal in a derivation, which moves the results by a few roundings.
    return (
        (float(abs(mean - true.mean)), true.error + 1e-13 * abs(true.mean)),
        (float(abs(variance - true.variance)), 2 * true.std * true.error + 1e-13 * true.variance),
    )


def slopes(name, order, shrink):
    """Return the power of the deviations that each moment's error falls with, below `shrink`.

    A moment is left out if its error is already lost in integration's own.
    """
    pairs = zip(errors(name, order, shrink), errors(name, order, shrink / 2), strict=True)
    return [math.log2(wide / narrow) for (wide, _), (narrow, doubt) in pairs if narrow > 10 * doubt]
