"""The four symbolic checks of a rule. Each says what it proved, or raises."""

from collections.abc import Iterable, Iterator
from itertools import cycle, product

import sympy

from rodeprop._symbolic.algebra.formulas import MU, Formulas, Pair, V, at
from rodeprop._symbolic.algebra.gaussian import (
    D,
    E,
    X,
    integrated_moments,
    series_in_variance,
    series_moments,
)
from rodeprop._symbolic.algebra.identities import (
    Ranges,
    equal,
    inner_points,
    outer_points,
    resolved,
)
from rodeprop._symbolic.algebra.namespace import Term, evaluate

ORDER = 4
MOMENTS = ("mean", "variance")

_DIGITS = (120, 2500)
"""A difference counts only if it is seen at both: cosh² − sinh² at 1234 cancels 1,000 digits."""
_VARIANCES = [sympy.Rational(n, 10_000) for n in (310, 7, 4300)]
_LARGE_VARIANCE = sympy.Integer(17)


class CheckError(Exception):
    """A check has found the rule to be wrong."""


def _points(x: Term, interval: Term, variance: Term) -> list[dict[Term, Term]]:
    means = inner_points(interval) + outer_points(interval)
    return [{x: mean, variance: v} for mean, v in zip(means, cycle(_VARIANCES), strict=False)]


def _in_domain(rule: Formulas) -> Iterator[dict[Term, Term]]:
    pairs = [
        *product(inner_points(rule.means), _VARIANCES),
        *product(outer_points(rule.means), _VARIANCES[:1]),
        *product(inner_points(rule.means)[:2], [_LARGE_VARIANCE]),
    ]
    for mean, variance in pairs:
        point = {E: mean, D: variance}
        if all(test.xreplace(point) == sympy.true for test in rule.domain):
            yield point


def difference(
    found: Term,
    wanted: Term,
    points: Iterable[dict[Term, Term]],
    precisions: tuple[int, ...] = _DIGITS,
) -> str | None:
    """Describe a point at which two expressions differ, if there is one."""
    for point in points:
        for digits in precisions:
            a, b = evaluate(found, point, digits), evaluate(wanted, point, digits)
            if not (a.is_finite and b.is_finite and abs(a - b) > 1e-80 * (1 + abs(b))):
                break
        else:
            used = (found - wanted).free_symbols
            place = ", ".join(f"{x} = {float(point[x]):.3g}" for x in point if x in used)
            gap = f"{sympy.N(a, 6)}, not {sympy.N(b, 6)}"
            if str(sympy.N(a, 6)) == str(sympy.N(b, 6)):
                gap = f"off by {sympy.N(a - b, 2)}"
            return f"{gap} at {place}" if place else gap
    return None


def require_equal(
    claims: Iterable[tuple[str, Term, Term]], points: list[dict[Term, Term]], ranges: Ranges
) -> None:
    """Prove each claim (subject, found, wanted). A counterexample is quicker, so seek it first."""
    claims = list(claims)
    for subject, found, wanted in claims:
        if gap := difference(found, wanted, points):
            raise CheckError(f"{subject} is {gap}")
    for subject, found, wanted in claims:
        if not equal(found, wanted, ranges):
            raise NotImplementedError(f"SymPy found no proof for {subject}, and no counterexample")


def _claims(subject: str, found: Pair, wanted: Pair) -> Iterator[tuple[str, Term, Term]]:
    return zip([subject.format(name) for name in MOMENTS], found, wanted, strict=True)


def gaussian_integral(rule: Formulas) -> str:
    """Integrate the function against the density, or undo the forward function's integrals."""
    if not rule.forward:
        moments = integrated_moments(rule.function)
        claims = list(_claims("the {}", rule.moments, moments))
        if rule.slope is not None:
            claims.append(("the mean slope", rule.slope, moments[0].diff(E)))
        require_equal(claims, list(_in_domain(rule)), {})
        return "the integrals of h and h² give the rule"
    moments = at(integrated_moments(rule.forward.function), MU, V)
    returned = _claims("the returned {}", at(rule.moments, *moments), (MU, V))
    require_equal(returned, _points(MU, rule.branch, V), {MU: rule.branch})
    return f"undoes the forward integrals for a mean in ({rule.branch.inf}, {rule.branch.sup})"


def first_difference(rule: Formulas) -> tuple[str, int, Term, Term] | None:
    """Find the first term in which an inverse rule is not the function of a Gaussian.

    Return the moment's name, the power of D, the rule's coefficient and the Gaussian's.
    """
    ranges, points = {E: rule.means}, _points(E, rule.means, D)
    for order in range(2, ORDER + 1):
        gaussian = series_moments(rule.function, order)
        for i in (1, 0):
            pair = series_in_variance(rule.moments[i], order)[order], gaussian[i][order]
            if difference(*pair, points):
                ours, theirs = (sympy.factor(resolved(term, ranges)) for term in pair)
                return MOMENTS[i], order, ours, theirs
    return None


def taylor_expansion(rule: Formulas) -> str:
    """Compare the rule's series in D with the function's series, averaged term by term."""
    order = 1 if rule.forward else ORDER
    claims = [
        (f"the {name}'s coefficient of D^{k}", found, wanted[k])
        for name, term, wanted in zip(
            MOMENTS, rule.moments, series_moments(rule.function, order), strict=True
        )
        for k, found in enumerate(series_in_variance(term, order))
    ]
    require_equal(claims, _points(E, rule.means, D), {E: rule.means})
    if not rule.forward:
        return f"equal to order D^{ORDER}"
    if not (first := first_difference(rule)):
        return f"equal to order D, and no difference found to order D^{ORDER}"
    name, power, ours, theirs = first
    return f"equal to order D; D^{power} in the {name}: {ours}, against a Gaussian's {theirs}"


def printed_form(rule: Formulas) -> str:
    """Compare the form that runs with the form that the source prints."""
    assert rule.printed
    claims = _claims("the computed {}", rule.moments, rule.printed)
    require_equal(claims, list(_in_domain(rule)), {E: rule.means})
    return "the form that runs equals the printed form"


def limit(rule: Formulas) -> str:
    """Check that an exact argument gives the function's value, exactly."""
    mean, variance = (series_in_variance(term, 0)[0] for term in rule.moments)
    wanted = (rule.function.xreplace({X: E}), sympy.S.Zero)
    claims = _claims("the {} for D = 0", (mean, variance), wanted)
    require_equal(claims, _points(E, rule.means, D), {E: rule.means})
    return "D = 0 gives (h(E), 0)"
