"""The gamma function and its logarithm."""

import math
from collections.abc import Callable

from rodeprop._functions.function import EVERYWHERE, Primitive, Range, Singularity
from rodeprop._functions.libraries import from_libraries, is_float
from rodeprop._functions.shapes import ONLY_SINGULARITIES, monotonic, of_tangent
from rodeprop._namespaces import Namespace, Number

_POLES = Singularity("pole", 0.0, period=1.0, last=0.0)
_POSITIVE_TURN = 1.4616321449683623  # where Γ is least for x > 0 (DLMF 5.4(iii))
_TURN_STEPS = 8  # each gains a digit of a turning point, and so two of the value there

_gamma = from_libraries("scipy.special.gamma", "gamma", "gamma")
_digamma = from_libraries("scipy.special.psi", "digamma", lambda s, x: s.polygamma(0, x))
_polygamma = from_libraries("scipy.special.polygamma", "polygamma", "polygamma")


def _psi(m: Namespace, k: int, x: Number) -> Number:
    """The digamma function ψ, differentiated k times."""
    return _polygamma(m, k, x) if k else _digamma(m, x)


def _lgamma_derivative(m: Namespace, x: Number, order: int) -> Number:
    """Below 0, SciPy's ψ is slow and loses digits beside a pole, so reflect (DLMF 5.15.6)."""
    k = order - 1
    if not is_float(m) or not m.any(negative := x < 0):
        return _psi(m, k, x)
    of_positive = _psi(m, k, m.where(negative, 1 - x, x))
    t = -1 / m.tan(math.pi * m.where(negative, x - m.floor(x + 0.5), 0.5))  # −cot πx
    of_poles = math.pi**order * ((1 + t * t) * of_tangent(t, 1, k) if k else t)
    return m.where(negative, (-1) ** k * of_positive + of_poles, of_positive)


def _gamma_derivative(m: Namespace, x: Number, order: int) -> Number:
    """Leibniz's rule, applied to Γ′ = Γ·(log Γ)′."""
    of_log = [_lgamma_derivative(m, x, k + 1) for k in range(order)]
    ratios: list[Number] = [1]  # of each derivative to Γ
    for n in range(order):
        ratios.append(sum(math.comb(n, k) * ratios[n - k] * of_log[k] for k in range(n + 1)))
    return _gamma(m, x) * ratios[-1]


def _turning_point(m: Namespace, x: Number) -> Number:
    """Return where |Γ| is least between the poles on each side of x.

    There ψ is 0, which by reflection (DLMF 5.5.4) is where π·cot(πx) = ψ(1 − x).
    """
    if not m.any(x < 0):
        return _POSITIVE_TURN
    pole = m.floor(m.minimum(x, -0.5))
    turn = pole + 0.5
    for _ in range(_TURN_STEPS):
        turn = pole + m.arctan2(math.pi, _digamma(m, 1 - turn)) / math.pi
    return m.where(x < 0, turn, _POSITIVE_TURN)


def _range_between_poles(m: Namespace, f: Callable[[Number], Number], x: Range) -> Range:
    low, high = monotonic(m, f, x)
    at_turn = f(m.minimum(m.maximum(_turning_point(m, x[0]), x[0]), x[1]))
    return m.minimum(low, at_turn), m.maximum(high, at_turn)


def _gamma_width(m: Namespace, x: Range) -> Number:
    """Away from its poles, Γ grows as an exponential does whose rate is log|x|."""
    return 2 / m.log(m.maximum(m.maximum(-x[0], x[1]), math.e))


GAMMA = Primitive(
    name="gamma",
    summary="The gamma function, which is (x − 1)! at whole numbers.",
    ufuncs=("scipy.special.gamma",),
    latex=r"\Gamma\left(#1\right)",
    value=_gamma,
    derivative=_gamma_derivative,
    range=_range_between_poles,
    width=_gamma_width,
    singularities=(_POLES,),
    domain=EVERYWHERE,
)

LGAMMA = Primitive(
    name="lgamma",
    summary="log(abs(gamma(x))), even where gamma(x) is too large for a float.",
    ufuncs=("scipy.special.gammaln",),
    latex=r"\ln\left(\left\lvert \Gamma\left(#1\right)\right\rvert \right)",
    value=from_libraries(
        "scipy.special.gammaln",
        mpmath=lambda mp, x: mp.loggamma(x).real,
        sympy=lambda s, x: s.log(s.Abs(s.gamma(x))),
    ),
    derivative=_lgamma_derivative,
    range=_range_between_poles,
    width=ONLY_SINGULARITIES,
    singularities=(_POLES,),
    domain=EVERYWHERE,
)
