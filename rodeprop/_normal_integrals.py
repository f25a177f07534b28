"""Integrals of the normal density that the rules are written in, as Rode's are in expm1.

Each has a definition, for symbols and mpmath, and a way to keep its digits in floats. A namespace
offers the one that suits it, as `m.tail`, `m.capped_tail` and `m.owen`.

Below, e is a Gaussian with mean 0 and standard deviation s, and gap ≥ 0.
"""

import math
from functools import cache
from typing import Any

Three = tuple[Any, Any, Any]

_FAR = 60.0  # deviations, beyond which no moment of a tail is within the range of floats
_FRACTION_FROM, _FRACTION_DEPTH = 2.5, 80  # from there, so many levels give all the digits
_DECAY = 38.0  # an integrand is cut off where it has fallen by exp(−38), or 3e-17
_NEGLIGIBLE = 1500  # exp(−1500) is 1e-651, which no float can scale into range


def tail(m: Any, gap: Any, s: Any) -> Three:
    """Return the probability that e > gap, and the means of max(e − gap, 0) and its square."""
    beyond, density = m.erfc(gap / s / m.sqrt(2)) / 2, m.pdf(gap / s)
    return beyond, s * density - gap * beyond, (s**2 + gap**2) * beyond - gap * s * density


def capped_tail(m: Any, gap: Any, width: Any, s: Any) -> Three:
    """Return the same for clip(e − gap, 0, width). The probability is that of no clipping."""
    near, far = tail(m, gap, s), tail(m, gap + width, s)
    return near[0] - far[0], near[1] - far[1], near[2] - far[2] - 2 * width * far[1]


def _scaled_tail(m: Any, t: Any) -> Three:
    """Return the `tail` of a standard normal variable, over its density at t.

    The definition cancels by a factor of t⁴. Far out, the ratio of each moment to the one before
    comes from a continued fraction instead: rₙ = n/(t + rₙ₊₁) (DLMF 7.18.13).
    """
    near = m.minimum(t, _FRACTION_FROM)
    mills = m.erfc(near / math.sqrt(2)) / 2 / m.pdf(near)
    direct = mills, 1 - near * mills, (1 + near * near) * mills - near
    if m.all(t < _FRACTION_FROM):
        return direct
    far, second = m.maximum(t, _FRACTION_FROM), 0.0
    for n in range(_FRACTION_DEPTH, 1, -1):
        second = n / (far + second)
    first = 1 / (far + second)
    mills = 1 / (far + first)
    fraction = mills, mills * first, mills * first * second
    return tuple(m.where(t < _FRACTION_FROM, *pair) for pair in zip(direct, fraction, strict=True))


def _unscaled(m: Any, scaled: Three, t: Any, unit: Any) -> Three:
    """Multiply by the density in two halves, so that a large unit can make up for a far tail."""
    half = m.exp(-t * t / 4) / (2 * math.pi) ** 0.25
    size = unit * half
    return half * scaled[0] * half, size * scaled[1] * half, size * scaled[2] * size


def tail_in_floats(m: Any, gap: Any, s: Any) -> Three:
    """Return `tail`, however far out it is."""
    t = m.minimum(gap / s, _FAR)
    return _unscaled(m, _scaled_tail(m, t), t, s)


def capped_tail_in_floats(m: Any, gap: Any, width: Any, s: Any) -> Three:
    """Return `capped_tail`. Its two tails cancel over a narrow window, which is integrated."""
    t, w = m.minimum(gap / s, _FAR), m.minimum(width / s, _FAR)
    decay = w * (t + w / 2)  # across the window, the density falls by exp(−decay)
    near, far = _scaled_tail(m, t), [m.exp(-decay) * x for x in _scaled_tail(m, t + w)]
    wide = near[0] - far[0], near[1] - far[1], near[2] - far[2] - 2 * w * far[1]
    if m.all(decay > 2):
        return _unscaled(m, wide, t, s)
    inside = [(v, weight * w * m.exp(-v * w * (t + v * w / 2))) for v, weight in _legendre(12)]
    within = [sum(v**n * share for v, share in inside) for n in range(3)]
    narrow = within[0], within[1] + far[0], within[2] + far[0]  # in units of the width
    scaled = tuple(m.where(decay > 2, *pair) for pair in zip(wide, narrow, strict=True))
    return _unscaled(m, scaled, t, m.where(decay > 2, s, width))


def owen_in_floats(m: Any, h: Any, width: Any) -> Any:
    """Return T(h, 1) − T(h, 1 − width), for Owen's T function and a width from 0 to 1.

    By T's definition it is the integral of exp(−h²(1 + x²)/2)/(2π(1 + x²)) from 1 − width to 1.
    """
    h, start = m.minimum(abs(h), _FAR), 1 - width
    reach = 2 * _DECAY / (h * (m.sqrt((h * start) ** 2 + 2 * _DECAY) + h * start) + 1e-300)
    length, total = m.minimum(width, reach), 0.0
    for v, weight in _legendre(28):
        q = 1 + (start + v * length) ** 2
        total = total + weight * m.exp(-h * h / 2 * q) / q
    return length * total / (2 * math.pi)


def owen_in_mpmath(context: Any, h: Any, width: Any) -> Any:
    """Return the same to the context's precision, with extra digits for those that cancel."""
    if not width or h * h * (1 + (1 - width) ** 2) / 2 > _NEGLIGIBLE:
        return context.zero
    with context.extraprec(30 + int((h * (1 - width)) ** 2) - min(context.mag(width), 0)):
        difference = context.ncdf(h) * context.ncdf(-h) / 2 - _owens_t(context, h, 1 - width)
    return +difference


def _owens_t(context: Any, h: Any, a: Any) -> Any:
    """Sum Euler's series for arctan a, each term weighted by a Poisson probability up to its own.

    That is what T's integrand gives when 1/(1 + x²) is expanded in powers of a² − x².
    """
    ratio, rate = a * a / (1 + a * a), h * h * (1 + a * a) / 2
    factor, total, k = a / (1 + a * a), context.zero, 0
    probability = cumulative = context.exp(-rate)
    while factor > context.eps * total:
        total, k = total + factor * cumulative, k + 1
        factor, probability = factor * ratio * (2 * k) / (2 * k + 1), probability * rate / k
        cumulative += probability
    return total / (2 * context.pi)


@cache
def _legendre(count: int) -> list[tuple[float, float]]:
    """Return Gauss's nodes and weights for the interval from 0 to 1."""
    from numpy.polynomial.legendre import leggauss

    nodes, weights = leggauss(count)
    return list(zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))
