"""Evaluate a step as a centre plus deviations, for samples too narrow to survive rounding.

The trials of ``1e9 ± 1e-9`` all round to one float, and their deviations from 1e9 do not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rodeprop._methods.estimate import EPSILON
from rodeprop._methods.program import Apply, Product, Step, Sum
from rodeprop._rules.elementary import Elementary, power
from rodeprop._rules.namespaces import NUMPY, Number

_NARROW = 1e-3  # of the centre: deviations above this lose nothing by being added to it
_FAR_BELOW = 1e-9


class Split(NamedTuple):
    """Samples of one step. They are `sharp` while rounding is far below their spread."""

    centre: Number
    deviations: Number
    sharp: bool = True

    @property
    def whole(self) -> Number:
        return self.centre + self.deviations

    @property
    def reach(self) -> Number:
        return np.fmax.reduce(np.abs(self.deviations), axis=None)

    @property
    def width(self) -> Number:
        d = self.deviations
        return np.fmax.reduce(d, axis=None) - np.fmin.reduce(d, axis=None)

    @property
    def narrow(self) -> bool:
        return bool(self.reach <= _NARROW * abs(self.centre) or self.centre == 0)


def _plain(values: Number, *args: Split) -> Split:
    """Return samples that were computed whole, from the whole values of `args`."""

    def resolved(x: Number) -> bool:
        samples = Split(0.0, x)
        return bool(samples.width >= _FAR_BELOW * samples.reach)

    sharp = resolved(values) and all(x.sharp and resolved(x.whole) for x in args)
    return Split(0.0, values, sharp)


def _apply(function: Elementary, x: Split) -> Split:
    """Use the cubic Taylor polynomial, if its slope is right at both ends of the samples."""
    centre, d = np.float64(x.centre), x.deviations
    first, second, third = function.derivatives(NUMPY, centre)
    ends = centre + np.array([-x.reach, x.reach])
    h = ends - centre
    miss = function.derivatives(NUMPY, ends)[0] - (first + h * (second + h * third / 2))
    size = abs(first) + abs(h * second) + abs(h * h * third)
    value = function.value(NUMPY, centre)
    below_rounding = abs(miss * h) <= 4 * EPSILON * (abs(value) + abs(size * h))
    if np.isfinite([value, *size]).all() and all(below_rounding & (abs(miss) <= _FAR_BELOW * size)):
        return Split(value, d * (first + d * (second / 2 + d * third / 6)), x.sharp)
    return _plain(function.value(NUMPY, x.whole), x)


def _multiply(a: Split, b: Split) -> Split:
    if not (a.narrow and b.narrow):
        return _plain(a.whole * b.whole, a, b)
    deviations = a.centre * b.deviations + a.deviations * b.whole
    return Split(a.centre * b.centre, deviations, a.sharp and b.sharp)


def _angle(y: Split, x: Split) -> Split:
    radius, angle = np.hypot(x.centre, y.centre), np.arctan2(y.centre, x.centre)
    crosses = x.centre < 0 and y.reach >= abs(y.centre)
    if crosses or not x.reach + y.reach < _NARROW * radius:
        return _plain(np.arctan2(y.whole, x.whole), y, x)
    c, s = x.centre / radius, y.centre / radius
    tangent = (c * y.deviations - s * x.deviations) / (c * x.whole + s * y.whole)
    return Split(angle, np.arctan(tangent), x.sharp and y.sharp)


def split(step: Step, args: Sequence[Split]) -> Split:
    """Return the samples of a step other than a leaf."""
    if isinstance(step, Sum):
        pairs = list(zip(step.weights, args, strict=True))
        centres = [step.offset, *(weight * x.centre for weight, x in pairs)]
        centre = math.fsum(centres) if math.isfinite(sum(centres)) else math.inf
        total = Split(centre, sum(weight * x.deviations for weight, x in pairs))
        cancels = total.width < _FAR_BELOW * sum(abs(weight) * x.width for weight, x in pairs)
        return total._replace(sharp=not cancels and all(x.sharp for x in args))
    if isinstance(step, Apply):
        return _apply(step.function, args[0])
    if isinstance(step, Product):
        product, *rest = (
            x if p == 1 else _apply(power(p), x) for p, x in zip(step.powers, args, strict=True)
        )
        for factor in rest:
            product = _multiply(product, factor)
        return product
    return _angle(*args)
