"""The numerical check of a rule, which runs its definitions on mpmath and uses no algebra."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import product

import sympy

from rodeprop._namespaces import Namespace, Number, multiprecision
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.identities import inner_points
from rodeprop._symbolic.algebra.namespace import exact_number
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


def quadrature(rule: Rule) -> str:
    """Compare a forward rule with the integrals of its function."""
    # The rule gets more spare digits than the quadrature, since its terms may cancel.
    m = multiprecision(DIGITS + 30)
    quad = multiprecision(DIGITS + 8).context
    density = cache(quad.npdf)
    panels, tested = range(-_REACH, _REACH + 1, 4), 0

    def integrate(E: Number, D: Number) -> tuple[Number, Number] | None:
        std = m.sqrt(D)
        value = cache(lambda z: rule.function(m, E + std * m.context.mpf(z)))
        real = False
        with suppress(ZeroDivisionError):
            real = _is_real(m, [value(z) for z in panels])
        if not real:
            raise CheckError("the function is not real on the whole line, as a forward rule needs")
        # mpmath aims at an absolute error, so shift and scale the function to a size of about 1.
        centre = value(0)
        scale = max(abs(value(z) - centre) for z in (-1, 1)) or 1
        unit = cache(lambda z: quad.convert((value(z) - centre) / scale))
        sums = []
        for power in (1, 2):
            f = partial(lambda n, z: unit(z) ** n * density(z), power)
            total, error = quad.quad(f, panels, method="gauss-legendre", error=True, maxdegree=6)
            if error + abs(f(_REACH)) + abs(f(-_REACH)) > 10.0 ** -(DIGITS + 3) * (1 + abs(total)):
                return None
            sums.append(m.context.convert(total))
        return centre + scale * sums[0], scale**2 * (sums[1] - sums[0] ** 2)

    for point in _FORWARD_POINTS:
        E, D = map(m.context.mpf, point)
        if tested == 6 or not _inside(m, rule, E, D):
            continue
        found = _moments(m, rule, E, D)
        if moments := integrate(E, D):
            _compare(m, found, moments, _place(E, D))
            tested += 1
    if tested < 3:
        raise CheckError("too few points are in the domain and have a quadrature that converges")
    return f"quadrature agrees to {DIGITS} digits at {tested} points"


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
