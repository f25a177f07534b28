"""The numerical check of a rule, which runs its definitions on mpmath and uses no algebra."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import sympy

from rodeprop._errors import InputError
from rodeprop._namespaces import Namespace, Number, multiprecision
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.identities import inner_points
from rodeprop._symbolic.algebra.namespace import exact_number
from rodeprop._symbolic.algebra.pieces import statement_of
from rodeprop._symbolic.verify.checks import MOMENTS, CheckError

DIGITS = 30

_FORWARD_POINTS = [
    *[("0.7", "0.04"), ("-2.3", "1.3"), ("0", "0.2"), ("3.9", "1e-8"), ("-0.4", "0.001")],
    *[("11", "0.5"), ("1.6", "0.1"), ("0.2", "0.01"), ("-1.1", "1e-4"), ("37", "0.003")],
    *[
        (mean, variance)
        for mean in ("450", "-450", "7e5", "-7e5")
        for variance in ("2", "0.02", "1e-6")
    ],
]
_JOINT_POINTS = [
    ("0.7 0.4 1.3", "0.3 0 0.2"),
    ("-2.3 -1.1 -1.09", "1.3 0 0"),
    ("0.2 0.9 4", "0.5 -0.4 0.1"),
    ("3.9 3.8 3.95", "0.1 0.3 0.05"),
]
"""Up to three arguments' means, and (a, b, c), where the first departs from its mean by a·z and a
second Gaussian by b·z + c·z′. So it is in turn independent, constant, and correlated each way."""
_REACH = 20  # standard deviations


def _is_real(m: Namespace, values: Sequence[Number]) -> bool:
    return all(m.context.im(x) == 0 and m.context.isfinite(x) for x in values)


def _inside(m: Namespace, rule: Rule, E: Number, D: Number) -> bool:
    return rule.domain is None or all(rule.domain(m, E, D))


def _place(E: Number, D: Number) -> str:
    return f"E = {float(E):.3g}, D = {float(D):.3g}"


def _moments(m: Namespace, rule: Rule, E: Number, D: Number) -> tuple[Number, Number]:
    """Apply a rule at a point of its domain, where it must give a mean and a variance."""
    with suppress(ZeroDivisionError, AttributeError):  # the second is mpmath's atan2 of a complex
        mean, variance = rule.moments(m, E, D)
        if _is_real(m, (mean, variance)) and variance.real >= 0:
            return mean, variance
    cure = "narrow domain=" if rule.domain else "declare domain="
    raise CheckError(f"the domain takes in {_place(E, D)}, where the rule fails; {cure}")


def _compare(m: Namespace, found: Sequence[Number], wanted: Sequence[Number], place: str) -> None:
    """Require `DIGITS` digits of the variance, and of the mean or else of the deviation."""
    scales = (abs(wanted[0]) + m.sqrt(abs(wanted[1])), abs(wanted[1]))
    for name, a, b, scale in zip(MOMENTS, found, wanted, scales, strict=True):
        if not abs(a - b) <= scale * 10.0**-DIGITS:
            a, b, gap = (m.context.nstr(m.context.convert(x), 6) for x in (a, b, a - b))
            if a != b:
                raise CheckError(f"the {name} is {a}, not {b} at {place}")
            message = f"the {name} is off by {gap} at {place}"
            if abs(complex(gap)) < 1e-14 * scale:
                message += "; a float such as 1/3 has 16 digits, so write D/3 or m.log(2)"
            raise CheckError(message)


def in_numbers(rule: Rule | JointRule) -> str:
    """Run the numerical test that suits a rule."""
    if isinstance(rule, JointRule):
        return joint_quadrature(rule)
    return round_trip(rule) if rule.inverse_of else quadrature(rule)


def _integrate(
    m: Namespace, values: Callable[[Number], Sequence[Number]], kinks: Sequence[Number]
) -> tuple[Number, Number] | None:
    """Return the moments of equally likely `values` at a standard normal z, if they converge."""
    quad = multiprecision(DIGITS + 8).context
    panels = sorted({*range(-_REACH, _REACH + 1, 4), *(z for z in kinks if abs(z) < _REACH)})
    at = cache(lambda z: values(m.context.mpf(z)))
    real = False
    with suppress(ZeroDivisionError):
        real = _is_real(m, [x for z in panels for x in at(z)])
    if not real:
        raise CheckError("the function is not real on the whole line, as a forward rule needs")
    # Shifted and scaled, since mpmath aims at an absolute error.
    centre = at(0)[0]
    scale = max(abs(x - centre) for z in (-1, 1) for x in at(z)) or 1
    units = cache(lambda z: [quad.convert((x - centre) / scale) for x in at(z)])

    def integrand(power: int, z: Number) -> Number:
        return sum(x**power for x in units(z)) * _density(quad, z)

    sums = []
    for f in partial(integrand, 2), partial(integrand, 1):
        if kinks:
            total, error = quad.quad(f, panels, method="gauss-legendre", error=True, maxdegree=6)
        else:
            total, error = _trapezoids(quad, f)
        sums.append(m.context.convert(total) / len(at(0)))
        allowed = 10.0 ** -(DIGITS + 3) * (min(sums[0], 1) + abs(total))
        if error + abs(f(_REACH)) + abs(f(-_REACH)) > allowed:
            return None
    return centre + scale * sums[1], scale**2 * (sums[0] - sums[1] ** 2)


def _trapezoids(context: Any, f: Callable[[Number], Number]) -> tuple[Number, Number]:
    """Return an integral and its error. For a smooth f under the density, no rule is quicker."""
    total = context.inf
    for count in (2, 4, 8, 16, 32):  # points in a deviation
        points = range(-_REACH * count, _REACH * count + 1)
        before, total = total, context.fsum(f(k / count) for k in points) / count
        if abs(total - before) <= 10.0 ** -(DIGITS + 4) * (1 + abs(total)):
            break
    return total, abs(total - before)


@lru_cache(maxsize=8192)
def _density(context: Any, z: Number) -> Number:
    return context.npdf(z)


def quadrature(rule: Rule) -> str:
    """Compare a forward rule with the integrals of its function."""
    m, tested = multiprecision(DIGITS + 30), 0  # spare digits, as the rule's terms may cancel
    kinks = []
    with suppress(InputError):  # a rule that does not run on symbols is told so by the proofs
        if stated := statement_of(rule):
            kinks = [m.context.mpf(str(x.evalf(DIGITS + 30))) for x in stated.kinks]

    def values(E: Number, std: Number, z: Number) -> list[Number]:
        return [rule.function(m, E + std * z)]

    for point in _FORWARD_POINTS:
        E, D = map(m.context.mpf, point)
        if tested == 6 or not _inside(m, rule, E, D):
            continue
        found, places = _moments(m, rule, E, D), [(x - E) / m.sqrt(D) for x in kinks]
        if places and min(map(abs, places)) > _REACH / 2:  # all that a kink adds is out of reach
            continue
        if moments := _integrate(m, partial(values, E, m.sqrt(D)), places):
            _compare(m, found, moments, _place(E, D))
            tested += 1
    if tested < 3:
        raise CheckError("too few points are in the domain and have a quadrature that converges")
    return f"quadrature agrees to {DIGITS} digits at {tested} points"


def joint_quadrature(rule: JointRule) -> str:
    """Compare a rule for several values with the integrals of its function."""
    m = multiprecision(DIGITS + 30)
    for point in _JOINT_POINTS:
        means, (a, b, c) = ([m.context.mpf(x) for x in text.split()] for text in point)
        loadings = [(a, 0), (b, c)][: len(rule.gaussians)] + [(0, 0)] * len(rule.limits)
        _compare_jointly(m, rule, means[: len(loadings)], loadings)
    return f"quadrature agrees to {DIGITS} digits at {len(_JOINT_POINTS)} points"


def _compare_jointly(
    m: Namespace, rule: JointRule, means: list[Number], loadings: Sequence[tuple[Number, Number]]
) -> None:
    """Each argument is its mean plus its `loadings` on two standard normal variables.

    These are turned so that the leads move with the first alone. The function is then linear in
    the second, for which the two points ±1 give the first two moments exactly.
    """
    p, q = (rule.leads(*column)[0] for column in zip(*loadings, strict=True))
    std, leads = m.hypot(p, q), rule.leads(*means)
    turned = [((a * p + b * q) / std, (b * p - a * q) / std) for a, b in loadings]

    def values(z: Number) -> list[Number]:
        pairs = list(zip(means, turned, strict=True))
        return [rule.function(m, *(E + a * z + b * w for E, (a, b) in pairs)) for w in (-1, 1)]

    place = "the means " + ", ".join(f"{float(E):.3g}" for E in means)
    if not (wanted := _integrate(m, values, [-lead / std for lead in leads])):
        raise CheckError(f"the quadrature does not converge at {place}")
    mean, slopes, variance = rule.linear_part(m, (*leads, *means), std**2)
    for column in zip(*loadings, strict=True):
        variance += sum(slope * x for slope, x in zip(slopes, column, strict=False)) ** 2
    _compare(m, (mean, variance), wanted, place)


def round_trip(rule: Rule) -> str:
    """Go through the forward rule and back, and from points of the domain the other way."""
    m, forward, tested = multiprecision(4 * DIGITS), rule.inverse_of, 0
    assert forward
    branch = sympy.Interval(*map(exact_number, rule.branch))
    means = [m.context.mpf(str(x.evalf(20))) for x in inner_points(branch)]
    for mean, variance in product(means, map(m.context.mpf, ("0.04", "1e-12", "1.3"))):
        if not _inside(m, forward, mean, variance):
            continue
        E, D = forward.moments(m, mean, variance)
        if not _inside(m, rule, E, D):
            raise CheckError(f"the domain leaves out {_place(E, D)}, which the forward rule gives")
        _compare(m, rule.moments(m, E, D), (mean, variance), _place(E, D))
        tested += 1
        for other in ((-E, D), (E, 3 * D), (2 * E, 50 * D)):
            if _inside(m, rule, *other):
                back = _moments(m, rule, *other)
                _compare(m, forward.moments(m, *back), other, f"the return to {_place(*other)}")
                tested += 1
    if tested < 3:
        raise CheckError("too few points of the branch are in the forward rule's domain")
    return f"the round trip holds to {DIGITS} digits at {tested} points"
