"""Proofs that two expressions are equal, by rewriting that is valid on the stated ranges.

`sympy.simplify` is slow here, and cannot be told that an angle lies between 0 and π. Nothing in
this module evaluates a difference numerically: False means only that no proof was found.
"""

from collections.abc import Mapping
from functools import cache
from typing import TypeAlias

import sympy

from rodeprop._symbolic.algebra.gaussian import as_exponentials, joined_exponents
from rodeprop._symbolic.algebra.namespace import Term

Ranges: TypeAlias = Mapping[Term, Term]
"""An open interval for some symbols. The others range over what their assumptions allow."""

_ANGLES = (sympy.acos, sympy.asin, sympy.atan, sympy.atan2)


def inner_points(interval: Term) -> list[Term]:
    """Return a spread of points inside an interval."""
    low, high = interval.inf, interval.sup
    shares = [sympy.Rational(n, 100) for n in (37, 83, 2, 61, 14, 97)]
    if low.is_finite and high.is_finite:
        return [low + (high - low) * share for share in shares]
    odds = [share / (1 - share) for share in shares]
    if low.is_finite or high.is_finite:
        return [low + x if low.is_finite else high - x for x in odds]
    return [(x - 1 / x) / 4 for x in odds]


def outer_points(interval: Term) -> list[Term]:
    """Return a point just inside each finite end of an interval, and one far towards each other."""
    low, high = interval.inf, interval.sup
    near, far = min(high - low, 1) / sympy.Integer(10_000), sympy.Integer(1234)
    return [
        low + near if low.is_finite else min(high, 0) - far,
        high - near if high.is_finite else max(low, 0) + far,
    ]


@cache
def _sign_on(factor: Term, x: Term, interval: Term) -> int:
    """A continuous function with no zero on an interval has one sign there."""
    continuous = all(p.exp.is_Integer and p.exp > 0 for p in factor.atoms(sympy.Pow) if p.has(x))
    entire = all(
        isinstance(f, sympy.cos | sympy.sin | sympy.exp) for f in factor.atoms(sympy.Function)
    )
    if continuous and entire and sympy.solveset(factor, x, interval) is sympy.S.EmptySet:
        return 1 if factor.subs(x, inner_points(interval)[0]) > 0 else -1
    return 0


def _sign(factor: Term, ranges: Ranges) -> int:
    """Return 1 or -1 if a factor provably never has the other sign, or else 0."""
    if factor.is_nonnegative or factor.is_nonpositive:
        return 1 if factor.is_nonnegative else -1
    if len(factor.free_symbols) != 1:
        return 0
    (x,) = factor.free_symbols
    default = sympy.Interval.open(0, sympy.oo) if x.is_positive else sympy.S.Reals
    return _sign_on(factor, x, ranges.get(x, default))


def _factorings(term: Term) -> list[Term]:
    """Factor a term with its even powers of sines as cosines, and the other way round."""
    term = sympy.expand(sympy.expand_trig(as_exponentials(term)))
    # `factor` does not know that exp(D) is the square of exp(D/2).
    powers = {e: e.exp.as_coeff_Mul(rational=True) for e in term.atoms(sympy.exp)}
    parts = sympy.ilcm(1, 1, *[c.q for c, _ in powers.values()])
    units = {x: sympy.Dummy(f"exp({x})", positive=True) for _, x in powers.values() if x.is_real}
    term = term.xreplace({e: units[x] ** (c * parts) for e, (c, x) in powers.items() if x.is_real})
    forms = [
        term.replace(
            lambda t, old=old: t.is_Pow and isinstance(t.base, old) and t.exp.is_Integer,
            lambda t, new=new: (1 - new(*t.base.args) ** 2) ** (t.exp // 2) * t.base ** (t.exp % 2),
        )
        for old, new in ((sympy.sin, sympy.cos), (sympy.cos, sympy.sin))
    ]
    back = {unit: sympy.exp(x / parts) for x, unit in units.items()}
    return [sympy.factor(form).xreplace(back) for form in dict.fromkeys(forms)]


def _root(radicand: Term, exponent: Term, ranges: Ranges) -> Term:
    """Take out of a root each factor whose sign is known."""
    candidates = []
    for form in _factorings(radicand):
        outside = inside = sympy.S.One
        for factor in sympy.Mul.make_args(form):
            base, count = factor.args if factor.is_Pow else (factor, sympy.S.One)
            if count.is_Integer and (sign := _sign(base, ranges)):
                outside *= (sign * base) ** (count * exponent)
                inside *= sympy.Integer(sign) ** count
            else:
                inside *= factor
        candidates.append(outside * inside**exponent)
    return min(candidates, key=lambda form: len(roots_of(form)))


def roots_of(term: Term) -> list[Term]:
    """List the roots in a term, smallest first."""
    found = (p for p in term.atoms(sympy.Pow) if p.exp.is_Rational and not p.exp.is_Integer)
    return sorted((p for p in found if p.free_symbols), key=sympy.default_sort_key)


def resolved(term: Term, ranges: Ranges) -> Term:
    """Simplify roots, absolute values and logarithms, from the inside out."""
    if not (term.args and term.free_symbols):
        return term
    term = term.func(*[resolved(arg, ranges) for arg in term.args])
    if term.is_Pow and term.exp.is_Rational and not term.exp.is_Integer:
        return _root(term.base, term.exp, ranges)
    if isinstance(term, sympy.Abs) and term.args[0].is_real:
        return _root(term.args[0] ** 2, sympy.S.Half, ranges)
    if isinstance(term, sympy.log):
        return sympy.expand_log(sympy.log(min(_factorings(term.args[0]), key=sympy.count_ops)))
    return term


def _expands_to_zero(term: Term) -> bool:
    if term.has(*_ANGLES):
        term = sympy.expand_trig(term)
    waves = as_exponentials(term).rewrite([sympy.cos, sympy.sin, sympy.tan], sympy.exp)
    return bool(sympy.expand(sympy.together(joined_exponents(waves)).as_numer_denom()[0]) == 0)


def _is_principal(angle: Term, ranges: Ranges) -> bool:
    """Whether an angle lies in (−π, π], where its cosine and sine determine it."""
    if angle in ranges:
        return bool(ranges[angle].is_subset(sympy.Interval(-sympy.pi, sympy.pi)))
    return isinstance(angle, _ANGLES)


def _equal(left: Term, right: Term, ranges: Ranges) -> bool:
    left, right = resolved(left, ranges), resolved(right, ranges)
    if _is_principal(left, ranges) and _is_principal(right, ranges):
        return all(
            _expands_to_zero(resolved(wave(left) - wave(right), ranges))
            for wave in (sympy.cos, sympy.sin)
        )
    return _expands_to_zero(left - right)


def equal(left: Term, right: Term, ranges: Ranges | None = None) -> bool:
    """Try to prove that two expressions are equal on the ranges, wherever their roots are real."""
    left, right, ranges = sympy.sympify(left), sympy.sympify(right), ranges or {}
    if left == right:
        return True
    # Change variables to remove a root: for √(a + b·D), call it r > 0 and put D = (r² − a)/b.
    for root in roots_of(left) + roots_of(right):
        for x in sorted(root.free_symbols - ranges.keys(), key=sympy.default_sort_key):
            slope = root.base.diff(x)
            if x.is_positive and root.exp.q == 2 and slope.is_Rational and slope != 0:
                value = sympy.Dummy(positive=True)
                change = {x: x + (value**2 - root.base) / slope}
                if not sympy.expand(change[x]).has(x):
                    change[x] = sympy.expand(change[x])
                    if _equal(left.xreplace(change), right.xreplace(change), ranges):
                        return True
    return _equal(left, right, ranges)
