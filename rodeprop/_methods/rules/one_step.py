"""The moments of one step: by its rule, or by an approximation."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product
from types import SimpleNamespace

import numpy as np

from rodeprop._elementary import series
from rodeprop._elementary.arctan2 import arctan2
from rodeprop._errors import DomainError
from rodeprop._expression.node import Expr
from rodeprop._functions.function import EVERYWHERE, Primitive
from rodeprop._functions.registry import is_built_in
from rodeprop._methods.rules.extremes import Extremes
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number, is_numeric
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE
from rodeprop._program.notes import named, out_of_range
from rodeprop._program.steps import Apply, is_exactly
from rodeprop._recording.numbers import as_float
from rodeprop._rules.joint import JointRule, LinearPart
from rodeprop._rules.record import Rule

CONFIDENCE = 0.999
"""How much of a Gaussian must lie in a function's range for an inverse step to count."""

# Moments that rounding has pushed just outside a rule's domain are moved back by these factors.
_NUDGES = list(product((1, 1 - 4 * EPSILON, 1 + 4 * EPSILON), (1, 1 - 16 * EPSILON)))

_SERIES = {"growth": series.growth, "expm1": series.expm1, "log1p": series.log1p}
_QUICK_NUMPY = SimpleNamespace(**vars(NUMPY) | _SERIES | {"arctan2": arctan2, "atan2": arctan2})


def _masked(rule: Rule, E: Number, D: Number) -> tuple[Number, Number]:
    """Apply a rule to arrays, with a NaN mean outside its domain."""
    mean, variance = rule.moments(_QUICK_NUMPY, E, D)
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


def _is_inside(rule: Rule, means: Sequence[Number], D: Number) -> bool:
    """Whether all the moments between two `means`, and up to a variance, are in a rule's domain.

    A built-in domain is a range of means that narrows as the variance grows, so two corners tell.
    """
    assert rule.domain
    return is_built_in(rule) and all(all(rule.domain(NUMPY, E, D)) for E in means)


def on_arrays(rule: Rule, E: Number, D: Number, extremes: Extremes) -> tuple[Number, Number]:
    """Apply a rule to every element. One that is outside its domain is NaN."""
    E, D = np.asarray(E), np.asarray(D)
    if not rule.domain or _is_inside(rule, extremes.both(E), extremes.greatest(D)):
        mean, variance = rule.moments(_QUICK_NUMPY, E, D)
    else:
        mean, variance = _masked(rule, E, D)
    may_fail = rule.domain or not (extremes.least(D) > 0 or D.all())
    if may_fail and not extremes.are_finite(mean, variance):
        E, D, mean, variance = (
            np.array(x, ndmin=1) for x in np.broadcast_arrays(E, D, mean, variance)
        )
        failed = ~np.isfinite(mean + variance)
        mean[failed], variance[failed] = _repaired(rule, E[failed], D[failed])
    return mean, variance


def by_rule(m: Namespace, rule: Rule, E: Number, D: Number, node: Expr) -> tuple[Number, Number]:
    """Apply a rule to one value. Outside its domain, a float raises."""
    if m is not MATH:
        return (rule.function(m, E), D) if D == 0 else rule.moments(m, E, D)
    inside = False  # also if the test of the domain overflows
    try:
        if inside := rule.domain is None or all(rule.domain(m, E, D)):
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
    cause = f": the {forward.name} of no Gaussian has these moments" if forward else ""
    raise DomainError(
        f"in {named(node)}, the mean {E:.6g} and variance {D:.6g} are outside the domain of the "
        f"{rule.name} rule{cause}. Check the input, or use the method 'integrate'"
    )


def by_joint_rule(m: Namespace, rule: JointRule, means: Sequence[Number], D: Number) -> LinearPart:
    """Apply a rule to the means of its leads and arguments, where the leads have the variance D.

    If that is 0, the Gaussians differ only by constants, so the first stands for all.
    """
    if m is not NUMPY and not is_exactly(D, 0):
        return rule.linear_part(m, means, D)
    mean = rule.function(m, *rule.arguments_among(means))
    rigid = LinearPart(mean, [int(k == 0) for k in range(len(rule.gaussians))], 0)
    if m is not NUMPY:
        return rigid
    found, varies = rule.linear_part(m, means, D), D != 0
    return LinearPart(
        np.where(varies, found.mean, rigid.mean),
        [np.where(varies, *pair) for pair in zip(found.slopes, rigid.slopes, strict=True)],
        np.where(varies, found.rest, 0.0),
    )


def mean_slope(m: Namespace, rule: Rule, E: Number, D: Number) -> Number:
    """Return E[h′(X)] for a forward rule, which is the derivative of its mean in E."""
    if rule.slope and not is_numeric(m):
        return rule.slope(m, E, D)
    if rule.slope:  # at a kink it has no limit as D → 0, but then any finite slope carries nothing
        return rule.slope(m, E, m.where(D == 0, SMALLEST_VARIANCE, D))
    if not is_numeric(m):
        return m.derivative(lambda x: rule.moments(m, x, D)[0], E)
    step = 1e-12 * D**0.5 + 1e-170  # a complex step subtracts nothing, so it can be tiny
    if m is not MATH and m is not NUMPY:
        return rule.moments(_analytic(m), E + 1j * step, D)[0].imag / step
    with np.errstate(all="ignore"):
        slope = np.imag(rule.moments(_ANALYTIC_NUMPY, E + 1j * step, D)[0]) / step
    return as_float(slope) if m is MATH else slope


def _analytic(m: Namespace) -> Namespace:
    """Continue `abs` off the real line as ±z. The modulus would drop a complex step."""
    return SimpleNamespace(**vars(m) | {"abs": lambda z: z * m.where(z.real < 0, -1, 1)})


_ANALYTIC_NUMPY = _analytic(NUMPY)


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


def _by_series(m: Namespace, function: Primitive, E: Number, D: Number) -> tuple[Number, ...]:
    """The Gaussian moments of the function's cubic Taylor polynomial."""
    first, second, third = (function.derivative(m, E, order) for order in (1, 2, 3))
    slope, shift = first + third * D / 2, second * D / 2
    return (
        function.value(m, E) + shift,
        slope * D * slope + 2 * shift**2 + (third * D) ** 2 * D / 6,
        slope,
    )


def _by_nodes(m: Namespace, function: Primitive, E: Number, D: Number) -> tuple[Number, ...]:
    """The Gaussian moments by quadrature, which stays sound however wide the argument is."""
    std = m.sqrt(D)
    samples = [(z, w, function.value(m, E + std * z)) for z, w in _hermite()]
    mean = sum(w * y for _, w, y in samples)
    variance = sum(w * (y - mean) ** 2 for _, w, y in samples)
    return mean, variance, sum(w * z * (y - mean) for z, w, y in samples) / (std + 1e-300)


def by_approximation(
    m: Namespace, function: Primitive, E: Number, D: Number, node: Expr
) -> tuple[Number, ...]:
    """Return a mean, a variance and a mean slope for a function that has no rule."""
    if not is_numeric(m):
        return _by_series(m, function, E, D)
    E, D = (np.asarray(E, float), np.asarray(D, float)) if m is NUMPY else (E, D)
    try:
        moments = _by_series(m, function, E, D)
        if not (function.has_domain or function.has_pole):
            sampled = _by_nodes(m, function, E, D)
            resolved = (
                sampled[1] > 1e-12 * sampled[0] ** 2
            )  # or the samples differ only by rounding
            return tuple(m.where(resolved, *pair) for pair in zip(sampled, moments, strict=True))
        singular = m is MATH and any(s.nearest(m, E) == E for s in function.singularities)
        if not (singular or isinstance(moments[0], complex)):
            return moments
    except OverflowError:
        raise out_of_range(node) from None
    except (ZeroDivisionError, ValueError):
        pass
    raise DomainError(
        f"in {named(node)}, the mean {E:.6g} is at a pole or outside the function's domain, where "
        "the rules have no answer. Check the input, or use the method 'integrate'"
    )


def in_branch(m: Namespace, step: Apply, means: Sequence[Number], D: Number) -> LinearPart:
    """Approximate a gated function, whose first argument has the variance D, where it has a value.

    The last of the `means` is the probability that its branch is taken.
    """
    function, (E, *others, taken) = step.function, (np.asarray(x, float) for x in means)
    z, weights = np.array(_hermite()).T.reshape(2, -1, *[1] * np.broadcast(E, D, *means).ndim)
    std = np.sqrt(np.asarray(D, float))
    with np.errstate(all="ignore"):
        y = function.value(NUMPY, E + std * z, *others, taken)
        weights, y = weights * np.isfinite(y), np.nan_to_num(y, posinf=0, neginf=0)
        weights = weights / weights.sum(axis=0)
        mean = (weights * y).sum(axis=0)
        mean = np.where(np.isnan(mean) & (taken < 1 - CONFIDENCE), 0.0, mean)
        variance, slope = (np.nansum(weights * (y - mean) * x, axis=0) for x in (y - mean, z))
    if m is not NUMPY and np.isnan(mean):
        raise DomainError(f"{named(step.node)} is outside its domain where its branch is taken")
    rest = np.maximum(variance - slope * slope, 0.0)
    found = [x if m is NUMPY else float(x) for x in (mean, slope / (std + 1e-300), rest)]
    return LinearPart(found[0], [found[1], *[0] * (len(means) - 1)], found[2])


def linearised(
    m: Namespace,
    step: Apply,
    means: Sequence[Number],
    variance_with: Callable[[Sequence[Number]], Number],
) -> LinearPart:
    """Take a function of several values that has no rule to first order."""
    function = step.function
    try:
        slopes = [function.partial(m, means, k) for k in range(len(means))]
    except ZeroDivisionError:
        raise DomainError(
            f"{named(step.node)} has no slope at its arguments' means; use the method 'integrate'"
        ) from None
    if is_numeric(m):  # nothing is more uncertain than a value that could be anywhere in its range
        low, high = function.range(
            NUMPY, partial(function.value, NUMPY), *[EVERYWHERE] * len(means)
        )
        most = float(high - low) ** 2 / 12
        share = m.sqrt(most / m.maximum(variance_with(slopes), most)) if most < math.inf else 1
        slopes = [share * slope for slope in slopes]
    return LinearPart(function.value(m, *means), slopes, 0)
