"""The moments of one function of one argument: by its rule, or by an approximation."""

import math
from functools import cache
from itertools import product

import numpy as np

from rodeprop._errors import DomainError
from rodeprop._expression.node import Expr
from rodeprop._functions.elementary import Elementary
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.notes import named, out_of_range
from rodeprop._rules.record import Rule

CONFIDENCE = 0.999
"""How much of a Gaussian must lie in a function's range for an inverse step to count."""

# Moments that rounding has pushed just outside a rule's domain are moved back by these factors.
_NUDGES = list(product((1, 1 - 4 * EPSILON, 1 + 4 * EPSILON), (1, 1 - 16 * EPSILON)))


def is_numeric(m: Namespace) -> bool:
    """Whether a namespace works on floats or mpmath's numbers, so that values can be compared."""
    return m is MATH or m is NUMPY or hasattr(m, "context")


def _masked(rule: Rule, E: Number, D: Number) -> tuple[Number, Number]:
    """Apply a rule to arrays, with a NaN mean outside its domain."""
    mean, variance = rule.moments(NUMPY, E, D)
    for holds in rule.domain(NUMPY, E, D) if rule.domain else ():
        if not np.all(holds):
            mean = np.where(holds, mean, np.nan)
    return mean, variance


def _repaired(rule: Rule, E: Number, D: Number) -> tuple[Number, Number]:
    """Apply a rule to the arguments on which it failed: at D = 0, or at its domain's edge."""
    mean, variance = np.full((2, *np.shape(E)), np.nan)
    for along_mean, along_variance in _NUDGES:
        near = E * along_mean
        tried = _masked(rule, near, D * along_variance)
        tried = (
            np.where(D == 0, rule.function(NUMPY, near), tried[0]),
            np.where(D == 0, 0, tried[1]),
        )
        better = np.isnan(mean) & np.isfinite(tried[0] + tried[1])
        mean, variance = np.where(better, tried[0], mean), np.where(better, tried[1], variance)
    return mean, variance


def by_rule(m: Namespace, rule: Rule, E: Number, D: Number, node: Expr) -> tuple[Number, Number]:
    """Apply a rule. Outside its domain a float raises, and an element of an array is NaN."""
    if m is NUMPY:
        mean, variance = _masked(rule, np.asarray(E), np.asarray(D))
        if rule.domain and not np.isfinite(np.sum(mean) + np.sum(variance)):
            E, D, mean, variance = (
                np.array(x, ndmin=1) for x in np.broadcast_arrays(E, D, mean, variance)
            )
            failed = ~np.isfinite(mean + variance)
            mean[failed], variance[failed] = _repaired(rule, E[failed], D[failed])
        return mean, variance
    if m is not MATH:
        return rule.moments(m, E, D)
    inside = rule.domain is None or all(rule.domain(m, E, D))
    try:
        if inside:
            return rule.moments(m, E, D)
    except (ArithmeticError, ValueError):
        pass
    with np.errstate(all="ignore"):
        mean, variance = _repaired(rule, np.float64(E), np.float64(D))
    if np.isfinite(mean):
        return float(mean), float(variance)
    if inside:
        raise out_of_range(node)
    forward = rule.inverse_of
    cause = f": no Gaussian has a {forward.name} with these moments" if forward else ""
    raise DomainError(
        f"in {named(node)}, the mean {E:.6g} and variance {D:.6g} are outside the domain of the "
        f"{rule.name} rule{cause}. Check the input, or use the method 'integrate'"
    )


def mean_slope(m: Namespace, rule: Rule, E: Number, D: Number) -> Number:
    """Return E[h′(X)] for a forward rule, which is the derivative of its mean in E."""
    if not is_numeric(m):
        return m.derivative(lambda x: rule.moments(m, x, D)[0], E)
    step = 1e-12 * D**0.5 + 1e-170  # a complex step subtracts nothing, so it can be tiny
    if m is not MATH and m is not NUMPY:
        return rule.moments(m, E + 1j * step, D)[0].imag / step
    with np.errstate(all="ignore"):
        slope = np.imag(rule.moments(NUMPY, E + 1j * step, D)[0]) / step
    return float(slope) if m is MATH else slope


def lies_within(m: Namespace, mean: Number, variance: Number, ends: tuple[float, float]) -> Number:
    """Whether a Gaussian lies between `ends` with probability `CONFIDENCE`."""
    low, high = ends
    width = m.sqrt(2 * variance)
    if m.all((mean - low >= 2.4 * width) & (high - mean >= 2.4 * width)):
        return True
    width = width + 1e-300
    return m.erfc((mean - low) / width) + m.erfc((high - mean) / width) <= 2 * (1 - CONFIDENCE)


def function_domain(rule: Rule) -> tuple[float, float]:
    """Return the values that an inverse rule's function accepts."""
    assert rule.inverse_of
    with np.errstate(all="ignore"):
        low, high = sorted(rule.inverse_of.function(NUMPY, np.array(rule.branch)).tolist())
    return low, high


@cache
def _hermite() -> list[tuple[float, float]]:
    from numpy.polynomial.hermite_e import hermegauss

    nodes, weights = hermegauss(16)
    return list(zip(nodes.tolist(), (weights / weights.sum()).tolist(), strict=True))


def _by_series(m: Namespace, function: Elementary, E: Number, D: Number) -> tuple[Number, ...]:
    """The Gaussian moments of the function's cubic Taylor polynomial."""
    first, second, third = function.derivatives(m, E)
    slope, shift = first + third * D / 2, second * D / 2
    return (
        function.value(m, E) + shift,
        slope * D * slope + 2 * shift**2 + (third * D) ** 2 * D / 6,
        slope,
    )


def _by_nodes(m: Namespace, function: Elementary, E: Number, D: Number) -> tuple[Number, ...]:
    """The Gaussian moments by quadrature, which stays sound however wide the argument is."""
    std = m.sqrt(D)
    samples = [(z, w, function.value(m, E + std * z)) for z, w in _hermite()]
    mean = sum(w * y for _, w, y in samples)
    variance = sum(w * (y - mean) ** 2 for _, w, y in samples)
    return mean, variance, sum(w * z * (y - mean) for z, w, y in samples) / (std + 1e-300)


def _folded(m: Namespace, E: Number, D: Number) -> tuple[Number, ...]:
    """The moments of the absolute value of a Gaussian."""
    width = m.sqrt(2 * D)
    a = E / (width + 1e-300) if is_numeric(m) else E / width
    excess = width * m.exp(-a * a) / m.sqrt(m.pi) - m.abs(E) * m.erfc(m.abs(a))
    return m.abs(E) + excess, D - excess * (2 * m.abs(E) + excess), m.erf(a)


def by_approximation(
    m: Namespace, function: Elementary, E: Number, D: Number, node: Expr
) -> tuple[Number, ...]:
    """Return a mean, a variance and a mean slope for a function that has no rule."""
    if function.name == "abs":
        return _folded(m, E, D)
    if not is_numeric(m):
        return _by_series(m, function, E, D)
    E, D = (np.asarray(E, float), np.asarray(D, float)) if m is NUMPY else (E, D)
    try:
        moments = _by_series(m, function, E, D)
        has_pole = function.name == "tan" or (function.exponent or 0) < 0
        if function.domain[0] == -math.inf and not has_pole:
            sampled = _by_nodes(m, function, E, D)
            resolved = sampled[1] > 1e-12 * sampled[0] ** 2  # or else the samples are all rounding
            return tuple(m.where(resolved, *pair) for pair in zip(sampled, moments, strict=True))
        if not isinstance(moments[0], complex):
            return moments
    except OverflowError:
        raise out_of_range(node) from None
    except (ZeroDivisionError, ValueError):
        pass
    raise DomainError(
        f"in {named(node)}, the mean {E:.6g} is at a pole or outside the function's domain, where "
        "the rules have no answer. Check the input, or use the method 'integrate'"
    )
