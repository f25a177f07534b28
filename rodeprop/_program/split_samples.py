"""Evaluate a step as a centre plus deviations, for samples that would not survive rounding.

The trials of ``1e9 ± 1e-9`` all round to one float, and their deviations from 1e9 do not. Centres
are worked in mpmath, so they may cancel. Deviations are floats, and carry a random imitation of
their rounding, which shows how much of them is left.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._functions.elementary import Elementary, power
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.precision import precise_namespace
from rodeprop._program.steps import Apply, Product, Step, Sum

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


def _apply(function: Elementary, x: Split, jitter: Jitter) -> Split:
    """Use the cubic Taylor polynomial, if it is out by less than rounding at both ends."""
    m, centre, d, reach = precise_namespace(), _precise(x), x.deviations, x.reach
    with suppress(ArithmeticError, TypeError, ValueError):  # at a pole, or complex
        value, (first, second, third) = function.value(m, centre), function.derivatives(m, centre)
        miss = max(
            float(
                abs(function.derivatives(m, centre + h)[0] - first - h * (second + h * third / 2))
            )
            for h in (-reach, reach)
        )
        first, second, third = float(first), float(second), float(third)
        size = abs(first) + reach * (abs(second) + reach * abs(third))
        if miss * reach <= 4 * EPSILON * (abs(float(value)) + size * reach) < math.inf:
            change = d * (first + d * (second / 2 + d * third / 6))
            noise = x.noise * (first + second * (d + x.noise / 2)) + miss * d / 4
            return Split(value, change, noise + jitter() * change)
    return _plain(partial(function.value, NUMPY), jitter, x)


def _multiply(a: Split, b: Split, jitter: Jitter) -> Split:
    if not (a.narrow and b.narrow):
        return _plain(np.multiply, jitter, a, b)
    left, right = float(a.centre) * b.deviations, a.deviations * b.whole
    noise = a.noise * (b.whole + b.noise) + a.whole * b.noise + jitter() * (abs(left) + abs(right))
    return Split(_precise(a) * b.centre, left + right, noise)


def _angle(y: Split, x: Split, jitter: Jitter) -> Split:
    radius = math.hypot(x.centre, y.centre)
    crosses = x.centre < 0 and y.reach >= abs(y.centre)
    if crosses or not x.reach + y.reach < _NARROW * radius:
        return _plain(np.arctan2, jitter, y, x)
    c, s = float(x.centre) / radius, float(y.centre) / radius
    up, back = c * y.deviations, s * x.deviations
    noise = (c * y.noise - s * x.noise + jitter() * (abs(up) + abs(back))) / radius
    angle = precise_namespace().arctan2(y.centre, x.centre)
    return Split(angle, np.arctan((up - back) / (c * x.whole + s * y.whole)), noise)


def split(step: Step, args: Sequence[Split], jitter: Jitter) -> Split:
    """Return the samples of a step other than a leaf."""
    if isinstance(step, Sum):
        centre, deviations, gross, noise = step.offset, 0.0, 0.0, 0.0
        for weight, x in zip(step.weights, args, strict=True):
            centre, term = _precise(x) * weight + centre, weight * x.deviations
            deviations, gross, noise = (
                deviations + term,
                gross + abs(term),
                noise + weight * x.noise,
            )
        return Split(centre, deviations, noise + jitter() * gross)
    if isinstance(step, Apply):
        return _apply(step.function, args[0], jitter)
    if isinstance(step, Product):
        pairs = zip(step.powers, args, strict=True)
        product, *rest = (x if p == 1 else _apply(power(p), x, jitter) for p, x in pairs)
        for factor in rest:
            product = _multiply(product, factor, jitter)
        return product
    return _angle(args[0], args[1], jitter)
