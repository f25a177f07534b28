"""The symbolic checks of a rule whose Gaussian integral SymPy cannot do.

The Gaussian mean u(E, D) of a function g obeys the heat equation ∂u/∂D = ½ ∂²u/∂E², and tends to
g(E) as D → 0. It is the only smooth function to do both that a polynomial bounds down to D = 0.
So a rule is right if its mean is such a function for g = h, and its second moment for g = h².
For several Gaussians, the right side is ½ Σ Cᵢⱼ/D ∂²u/∂Eᵢ∂Eⱼ.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product

import sympy

from rodeprop._symbolic.algebra.collection import CALLS, collected, tidied
from rodeprop._symbolic.algebra.formulas import Pair
from rodeprop._symbolic.algebra.gaussian import D, series_in_variance
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.algebra.pieces import Piece, Statement
from rodeprop._symbolic.verify.checks import MOMENTS, ORDER, CheckError, difference

Claim = tuple[str, Term, Term]
"""A subject, what was found, and what it should be."""

_DIGITS = (120,)  # little cancels at the trial values, which are all near 1
_TRIALS = [sympy.Rational(n, 100) for n in (37, 83, 61, 14, 97, 52, 29)]


def gaussian_integral(rule: Statement) -> str:
    """Prove the heat equation, its initial values, and the bound that makes its solution unique."""
    first, *others = rule.pieces
    mean, variance = _moments_on(first, rule.moments)
    for name, u in (("mean", mean), ("second moment", collected(variance + mean**2))):
        _require([(f"the {name}'s rate of change with D", u.diff(D), _diffusion(rule, u))], first)
    for piece in others:  # |E| obeys the equation on each side of 0, but is no Gaussian mean
        beyond = _moments_on(piece, rule.moments)
        _require(_claims("the {} across a kink", beyond, (mean, variance)), piece)
    limit(rule)
    for piece, (slope, x) in product(rule.pieces, zip(rule.slopes, rule.means, strict=False)):
        _require([("the mean slope", piece.smooth(slope), mean.diff(x))], piece)
    return "the means of h and h² obey the heat equation from D = 0, which has no other solution"


def _diffusion(rule: Statement, u: Term) -> Term:
    """Return the right side of the heat equation."""
    slopes = rule.spread * sympy.Matrix([u.diff(x) for x in rule.means])
    return sum(slope.diff(x) for slope, x in zip(slopes, rule.means, strict=True)) / 2


def taylor_expansion(rule: Statement) -> str:
    """Compare the rule's series in D with the function's series, averaged term by term."""
    _require_series(rule, ORDER)
    return f"equal to order D^{ORDER}" + ", away from each kink" * bool(rule.kinks)


def limit(rule: Statement) -> str:
    """Check that an exact argument gives the function's value."""
    _require_series(rule, 0)
    return "D → 0 gives (h(E), 0)" + ", away from each kink" * bool(rule.kinks)


def printed_form(rule: Statement) -> str:
    """Compare the form that runs with the form that the source prints."""
    assert rule.printed
    for piece in rule.pieces:
        found, wanted = (_moments_on(piece, form) for form in (rule.moments, rule.printed))
        _require(_claims("the computed {}", found, wanted), piece)
    return "the form that runs equals the printed form"


@lru_cache(maxsize=32)
def _moments_on(piece: Piece, moments: Pair) -> Pair:
    mean, variance = (collected(piece.smooth(term)) for term in moments)
    return mean, variance


def _require_series(rule: Statement, order: int) -> None:
    for piece in rule.pieces:
        function = piece.smooth(rule.function, jumps=True)
        mean, square = (_averaged(rule, g, order) for g in (function, function**2))
        variance = [
            x - sum(mean[j] * mean[k - j] for j in range(k + 1)) for k, x in enumerate(square)
        ]
        for name, term, wanted in zip(MOMENTS, rule.moments, (mean, variance), strict=True):
            found = series_in_variance(_without_tails(tidied(piece.smooth(term)), piece), order)
            subjects = [f"the {name}'s coefficient of D^{k}" for k in range(order + 1)]
            _require(zip(subjects, found, wanted, strict=True), piece)


def _averaged(rule: Statement, function: Term, order: int) -> list[Term]:
    """Average a function's Taylor series term by term, for the coefficients of 1, D, D², …"""
    coefficients = [function]
    for k in range(1, order + 1):
        coefficients.append(sympy.expand_mul(_diffusion(rule, coefficients[-1]) / k))
    return coefficients


def _without_tails(term: Term, piece: Piece) -> Term:
    """Drop what falls like exp(−1/D) on a piece, and so adds nothing to any power of D."""
    _require_bounded(term)
    limits = {}
    for call in term.atoms(sympy.erf, sympy.exp):
        size, growth = piece.moved(call.args[0]).as_independent(D, as_Add=False)
        if growth in (1 / D, 1 / sympy.sqrt(D)) and (size.is_positive or size.is_negative):
            limits[call] = call.func(sympy.sign(size) * sympy.oo)
    return sympy.expand(term.xreplace(limits)) if limits else term


@lru_cache(maxsize=64)
def _require_bounded(term: Term) -> None:
    """Require a polynomial in the means, √D, and functions that are smooth and at most 2 in size.

    Without this, the Gaussian density itself could be added to a rule: it obeys the heat equation,
    and tends to 0 everywhere but at one point.
    """

    def is_smooth(x: Term) -> bool:
        powers = (p for p in x.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0))
        return not x.atoms(sympy.Function) and all(p.base.is_positive for p in powers)

    bounded = {
        call: sympy.Dummy()
        for call in term.atoms(*CALLS)
        if all(is_smooth(x) and x.is_real for x in call.args)
        and (not isinstance(call, sympy.exp) or call.exp.is_nonpositive)
    }
    rest = term.xreplace(bounded).xreplace({D: sympy.Dummy(positive=True) ** 2})
    if not rest.is_polynomial():
        raise NotImplementedError("SymPy could not show the rule to be smooth and bounded as D → 0")


def _claims(subject: str, found: Iterable[Term], wanted: Iterable[Term]) -> Iterator[Claim]:
    return zip([subject.format(name) for name in MOMENTS], found, wanted, strict=True)


def _require(claims: Iterable[Claim], piece: Piece) -> None:
    """Prove each claim, or else look for a counterexample on the piece."""
    for subject, found, wanted in claims:
        if collected(found - wanted) == 0:
            continue
        symbols = sorted(sympy.Tuple(found, wanted).free_symbols, key=str)
        free = sympy.Tuple(*symbols).xreplace(piece.inside).free_symbols
        values = dict(zip(sorted(free, key=str), _TRIALS, strict=False))
        point = {x: x.xreplace(piece.inside).xreplace(values) for x in symbols}
        if gap := difference(found, wanted, [point], _DIGITS):
            raise CheckError(f"{subject} is {gap}")
        raise NotImplementedError(f"SymPy found no proof for {subject}, and no counterexample")
