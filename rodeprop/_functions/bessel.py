"""Waves that die away: the Bessel functions J₀ and J₁, and sinc, which is a spherical one."""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from rodeprop._functions.function import EVERYWHERE, Primitive, Range
from rodeprop._functions.libraries import from_libraries, is_float, ratio
from rodeprop._functions.shapes import fixed_width, gap, monotonic
from rodeprop._namespaces import Namespace, Number

_TINY = 1e-300  # keeps a divisor off 0

_bessel = from_libraries("scipy.special.jv", "besselj", "besselj")
_library_sinc = from_libraries("numpy.sinc", "sincpi", lambda s, x: s.sinc(s.pi * x))
_hyp0f1 = from_libraries("scipy.special.hyp0f1", "hyp0f1", lambda s, b, z: s.hyper([], [b], z))


def _damped_range(
    extremes: Range, envelope: Callable[..., Number], curvature: Callable[..., Number]
) -> Callable[..., Range]:
    """Return the range of a wave, given its `extremes` on the whole line.

    ``envelope(m, d)`` bounds its size where |x| ≥ d, and ``curvature(m, d)`` that of its second
    derivative. So between two points it lies between two parabolas through them.
    """

    def enclose(m: Namespace, f: Callable[[Number], Number], x: Range) -> Range:
        distance, length = gap(m, x) + _TINY, x[1] - x[0]
        low, high = monotonic(m, f, x)
        sag = curvature(m, distance) * length * length / 8 + _TINY  # of a parabola, from its chord
        overshoot = sag * m.maximum(1 - (high - low) / (4 * sag), 0.0) ** 2
        size, finite = envelope(m, distance), sag < math.inf
        low = m.where(finite, m.maximum(low - overshoot, -size), -size)
        high = m.where(finite, m.minimum(high + overshoot, size), size)
        return m.maximum(low, extremes[0]), m.minimum(high, extremes[1])

    return enclose


def _bessel_derivative(m: Namespace, index: int, x: Number, order: int) -> Number:
    """DLMF 10.6.7."""
    terms = (
        (-1) ** k * math.comb(order, k) * _bessel(m, index - order + 2 * k, x)
        for k in range(order + 1)
    )
    return sum(terms) / 2**order


def _bessel_envelope(m: Namespace, distance: Number) -> Number:
    """√x·|J(x)| tends to 0.798 at its crests. The highest, of J₁, is 0.8251."""
    return 0.826 / m.sqrt(distance)


def _bessel_curvature(m: Namespace, distance: Number) -> Number:
    """A second derivative is a mean of J₀ to J₃, and for each of those √x·|J(x)| < 1."""
    return m.minimum(0.5, 1 / m.sqrt(distance))


J0 = Primitive(
    name="j0",
    summary="The Bessel function of the first kind, of order 0.",
    ufuncs=("scipy.special.j0",),
    latex=r"J_{0}\left(#1\right)",
    value=from_libraries("scipy.special.j0", "j0", lambda s, x: s.besselj(0, x)),
    derivative=lambda m, x, n: _bessel_derivative(m, 0, x, n),
    range=_damped_range((-0.4028, 1.0), _bessel_envelope, _bessel_curvature),
    width=fixed_width(2.0),
    singularities=(),
    domain=EVERYWHERE,
)

J1 = Primitive(
    name="j1",
    summary="The Bessel function of the first kind, of order 1.",
    ufuncs=("scipy.special.j1",),
    latex=r"J_{1}\left(#1\right)",
    value=from_libraries("scipy.special.j1", "j1", lambda s, x: s.besselj(1, x)),
    derivative=lambda m, x, n: _bessel_derivative(m, 1, x, n),
    range=_damped_range((-0.5819, 0.5819), _bessel_envelope, _bessel_curvature),
    width=fixed_width(2.0),
    singularities=(),
    domain=EVERYWHERE,
)


def _sinc(m: Namespace, x: Number) -> Number:
    """NumPy rounds πx, and so misses the zeros. Take the nearest whole number out of x first."""
    if not is_float(m):
        return _library_sinc(m, x)
    whole = m.floor(x + 0.5)
    rest, sign = x - whole, 1 - 2 * (whole % 2)
    scale = m.where(whole == 0, 1.0, sign * rest) / m.where(whole == 0, 1.0, x)
    return scale * _library_sinc(m, rest) + 0.0  # the sum turns −0 into 0


def _spherical_bessel(m: Namespace, index: int, t: Number) -> Number:
    """DLMF 10.53.1. Unlike its form in sines and cosines, this does not cancel near t = 0."""
    series = _hyp0f1(m, ratio(m, 2 * index + 3, 2), -t * t / 4)
    return t**index * series / math.prod(range(1, 2 * index + 2, 2))


def _sinc_derivative(m: Namespace, x: Number, order: int) -> Number:
    """sinc x is the spherical j₀(πx), and (2n + 1)·jₙ′ = n·jₙ₋₁ − (n + 1)·jₙ₊₁ (DLMF 10.51.2)."""
    weights = {0: Fraction(1)}
    for _ in range(order):
        above: dict[int, Fraction] = defaultdict(Fraction)
        for n, weight in weights.items():
            above[n + 1] -= weight * (n + 1) / (2 * n + 1)
            if n:
                above[n - 1] += weight * n / (2 * n + 1)
        weights = above
    return m.pi**order * sum(
        ratio(m, *weight.as_integer_ratio()) * _spherical_bessel(m, n, m.pi * x)
        for n, weight in weights.items()
    )


SINC = Primitive(
    name="sinc",
    summary="sin(πx)/(πx), and 1 at x = 0, as NumPy has it.",
    ufuncs=("numpy.sinc",),
    value=_sinc,
    derivative=_sinc_derivative,
    range=_damped_range(
        (-0.2173, 1.0),
        envelope=lambda m, distance: 1 / (math.pi * distance),
        # From sinc x = ∫ cos(πxs) ds over 0 < s < 1, as it stands and by parts.
        curvature=lambda m, distance: m.minimum(math.pi**2 / 3, math.tau / distance),
    ),
    width=fixed_width(2 / math.pi),
    singularities=(),
    domain=EVERYWHERE,
)
