"""Evaluate a step as a centre plus deviations, for samples that would not survive rounding.

The trials of ``1e9 ± 1e-9`` all round to one float, and their deviations from 1e9 do not. Centres
are worked in mpmath, so they may cancel. Deviations are floats, and carry a random imitation of
their rounding, which shows how much of them is left.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.differences import difference
from rodeprop._program.precision import precise_namespace
from rodeprop._program.steps import Apply, Leaf, Product, Sum

_NARROW = 1e-3  # of the centre: deviations above this lose nothing by being added to it
_MAGNIFIED = 16  # noise, so that adding it to a float changes that float

Jitter: TypeAlias = Callable[[], Number]
"""Returns a new relative rounding error for each sample."""


class Split(NamedTuple):
    """Samples of one step, with the `noise` that rounding may have left in each."""

    centre: Number
    deviations: Number
    noise: Number = 0.0

    @property
    def whole(self) -> Number:
        return float(self.centre) + self.deviations

    @property
    def reach(self) -> float:
        return float(np.fmax.reduce(np.abs(self.deviations), axis=None))

    @property
    def narrow(self) -> bool:
        return bool(self.reach <= _NARROW * abs(self.centre) or self.centre == 0)


def _precise(x: Split) -> Number:
    return precise_namespace().context.mpf(x.centre)


def _plain(function: Callable[..., Number], jitter: Jitter, *args: Split) -> Split:
    """Compute samples whole, from the whole values of `args`."""
    wholes = [x.whole for x in args]
    values = function(*wholes)
    moves = [_MAGNIFIED * (x.noise + jitter() * w) for x, w in zip(args, wholes, strict=True)]
    moved = function(*map(np.add, wholes, moves))
    if (outside := np.isnan(moved)).any():
        moved = np.where(outside, function(*map(np.subtract, wholes, moves)), moved)
    return Split(0.0, values, (moved - values) / _MAGNIFIED + jitter() * values)


def _applied(function: Primitive, args: Sequence[Split], jitter: Jitter) -> Split:
    """Keep the centre apart if every difference from it has all its digits."""
    centres, deltas = [np.float64(x.centre) for x in args], [x.deviations for x in args]
    change, error = difference(function, centres, deltas)
    if np.isfinite(error).all():
        with suppress(ArithmeticError, TypeError, ValueError):  # at a pole, or complex
            float(centre := function.value(precise_namespace(), *map(_precise, args)))
            wholes, noise = [x.whole + x.noise for x in args], error + jitter() * change
            shaken = [whole * (1 + _MAGNIFIED * jitter()) for whole in wholes]
            for k, x in enumerate(args):
                slope, other = (function.partial(NUMPY, at, k) for at in (wholes, shaken))
                noise = noise + slope * x.noise + (other - slope) / _MAGNIFIED * x.deviations
            if np.isfinite(noise).all():
                return Split(centre, change, noise)
    return _plain(partial(function.value, NUMPY), jitter, *args)


def _multiply(a: Split, b: Split, jitter: Jitter) -> Split:
    if not (a.narrow and b.narrow):
        return _plain(np.multiply, jitter, a, b)
    left, right = float(a.centre) * b.deviations, a.deviations * b.whole
    noise = a.noise * (b.whole + b.noise) + a.whole * b.noise + jitter() * (abs(left) + abs(right))
    return Split(_precise(a) * b.centre, left + right, noise)


class SplitSamples:
    """The algebra of `Split` samples, with each leaf's from ``leaf(i, step)``."""

    def __init__(self, leaf: Callable[[int, Leaf], Split], jitter: Jitter) -> None:
        self._leaf, self._jitter = leaf, jitter

    def leaf(self, i: int, step: Leaf) -> Split:
        return self._leaf(i, step)

    def sum(self, i: int, step: Sum, args: list[Split]) -> Split:
        centre, deviations, gross, noise = step.offset, 0.0, 0.0, 0.0
        for weight, x in zip(step.weights, args, strict=True):
            centre, term = _precise(x) * weight + centre, weight * x.deviations
            deviations, gross = deviations + term, gross + abs(term)
            noise = noise + weight * x.noise
        return Split(centre, deviations, noise + self._jitter() * gross)

    def product(self, i: int, step: Product, args: list[Split]) -> Split:
        pairs = zip(step.powers, args, strict=True)
        factors = (x if p == 1 else _applied(power(p), [x], self._jitter) for p, x in pairs)
        return reduce(partial(_multiply, jitter=self._jitter), factors)

    def apply(self, i: int, step: Apply, args: list[Split]) -> Split:
        return _applied(step.function, args, self._jitter)
