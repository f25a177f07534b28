"""Families grown at random, step by step, in one to three inputs."""

import numpy as np

from tests.methods.oracle.text import evaluate, names_in
from tests.methods.oracle.variables import BOUNDED
from tests.methods.random_formulas.parts import Case, decades, fill, how_far, pick

# `a` is the formula so far, and `b` an earlier one. The others are `a` shifted and scaled: `u` is
# zero some deviations out, `g` stays within ±8, and `h` stays positive.
STEPS = [
    "sin(u)", "cos(u)", "tanh(u)", "arctan(u)", "abs(u)", "sqrt(u)", "log(u)", "arccos(u/4)",
    "arcsin(u/4)", "u**2", "u**3", "abs(u)**0.7", "exp(g)", "sinh(g)", "cosh(g)",
    "tan(g/9)", "1/h", "log10(h)", "h**-1.5", "a + b", "a - b", "a*b", "a*b", "b/h", "hypot(u, b)",
    "arctan2(u, b)",
]  # fmt: skip


def grown(kinds):
    """Make a family that grows freely, but for scales and shifts that keep poles out of reach."""

    def family(rng):
        inputs = {
            name: (pick(rng, kinds), decades(rng, -1, 1), decades(rng, -2.5, 0))
            for name in "xyz"[: pick(rng, [1, 2, 2, 3])]
        }
        sample = {  # The first half is the bulk, and the second spans all that is within reach.
            name: mean + width * np.r_[rng.normal(size=2000), rng.uniform(-14, 14, 2000)]
            / (14 if kind in BOUNDED else 1)
            for name, (kind, mean, width) in inputs.items()
        }  # fmt: skip
        pool, size = list(inputs), len(inputs) + rng.integers(2, 7)
        while len(pool) < size:
            values = evaluate(pool[-1], sample)
            centre, spread = np.nanmedian(values[:2000]), np.nanstd(values[:2000])
            low, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
            shift, gain = centre - how_far(rng) * spread, decades(rng, -1, 0) / spread
            text = fill(
                pick(rng, STEPS),
                a=pool[-1],
                b=pick(rng, pool[:-1] or pool),
                u=f"(({pool[-1]}) - {shift:.9g})*{gain:.3g}",
                g=f"(({pool[-1]}) - {centre:.9g})*{8 / span:.3g}",
                h=f"({pool[-1]}) - {low - span * decades(rng, -0.7, 0.5):.9g}",
            )
            bulk = evaluate(text, sample)[:2000]
            bulk = bulk[np.isfinite(bulk)]
            # Keep a step that often has a value, and that varies by far more than its rounding.
            if len(bulk) > 600 and bulk.std() > 1e-5 * abs(bulk).max():
                pool.append(text)
        return Case(pool[-1], {n: inputs[n] for n in inputs if n in names_in(pool[-1])})

    return family
