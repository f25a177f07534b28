"""Prove that an expression is 0 wherever its parts are real, by cases on the signs that matter.

In each case, kinks are straightened, roots and logarithms are split over their factors, and the
arguments of functions are given one spelling. What is left is a question about polynomials.
"""

from collections.abc import Iterator
from functools import cache

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.verify.formula.evaluation import Point, sign_at
from rodeprop._symbolic.verify.formula.polynomials import LARGEST_TRIAL_DIVISOR, is_zero
from rodeprop._symbolic.verify.formula.power_series import with_signs

_AS_SINE_AND_COSINE = {
    sympy.tan: lambda x: sympy.sin(x) / sympy.cos(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
}


class _UnknownSignError(Exception):
    """The case must be split on the sign of this factor."""


class _NotRealError(Exception):
    """In this case a root or a logarithm has a negative argument, so nothing is claimed."""


def _factors(term: Term) -> Iterator[tuple[Term, Term]]:
    """Yield the factors of a term, each with its exponent."""
    for factor in sympy.Mul.make_args(sympy.factor(term)):
        yield factor.args if factor.is_Pow and factor.exp.is_Rational else (factor, sympy.S.One)


def _summands(term: Term) -> list[Term]:
    """Split a term over its denominator, so that multiples of it split alike."""
    top, bottom = sympy.fraction(sympy.factor(term))
    content, bottom = bottom.as_content_primitive()
    return [x / content / bottom for x in sympy.Add.make_args(sympy.expand(top))]


class _Case:
    def __init__(self, signs: dict[Term, int], near: Point | None) -> None:
        self.signs, self.near = signs, near
        self.of = cache(self._of)

    def sign(self, factor: Term) -> int:
        if factor.is_nonnegative or factor.is_nonpositive:
            return 1 if factor.is_nonnegative else -1
        if factor in self.signs:
            return self.signs[factor]
        if self.near and (sign := sign_at(factor, self.near)):
            return sign
        raise _UnknownSignError(factor)

    def sign_of_product(self, factors: list[tuple[Term, Term]]) -> Term:
        return sympy.Mul(*(self.sign(base) for base, count in factors if count.is_odd))

    def positive_factors(self, term: Term) -> list[tuple[Term, Term]]:
        factors = list(_factors(sympy.expand(term)))  # so that (1 − √x)(1 + √x) meets 1 − x
        if self.sign_of_product(factors) < 0:
            raise _NotRealError
        return [(base * self.sign(base) if n.is_Integer else base, n) for base, n in factors]

    def logarithm(self, term: Term) -> Term:
        total = sympy.S.Zero
        for base, count in self.positive_factors(term):
            if base.is_Rational:
                primes = sympy.factorrat(base, limit=LARGEST_TRIAL_DIVISOR).items()
                total += count * sum(k * sympy.log(p) for p, k in primes)
            else:
                total += count * sympy.log(base)
        return total

    def exponential(self, exponent: Term) -> Term:
        return sympy.Mul(*map(sympy.exp, _summands(exponent)))

    def _of(self, term: Term) -> Term:
        if term.is_Atom:
            return term
        if isinstance(term, HyperbolicFunction):
            x = sympy.Dummy()
            return self.of(term.func(x).rewrite(sympy.exp).xreplace({x: term.args[0]}))
        if term.func in _AS_SINE_AND_COSINE:
            return self.of(_AS_SINE_AND_COSINE[term.func](*term.args))
        if isinstance(term, sympy.hyper):
            plain = sympy.hyperexpand(term)
            return term if plain.has(sympy.hyper) else self.of(plain)
        args = [self.of(arg) for arg in term.args]
        if term.is_Add or term.is_Mul or (term.is_Pow and term.exp.is_Integer):
            return term.func(*args)
        if term.is_Pow and term.exp.is_Rational:
            return sympy.Mul(*(x ** (n * term.exp) for x, n in self.positive_factors(args[0])))
        if term.is_Pow:
            return self.exponential(args[1] * self.logarithm(args[0]))
        match term.func:
            case sympy.sign:
                return self.sign_of_product(list(_factors(args[0])))
            case sympy.log:
                return self.logarithm(args[0])
            case sympy.exp:
                return self.exponential(args[0])
            case sympy.cos | sympy.sin:
                return term.func(sympy.Add(*_summands(args[0])))
            case sympy.acos | sympy.asin:
                self.positive_factors(1 - args[0] ** 2)
            case sympy.erfc:
                return 1 - sympy.erf(sympy.factor(args[0]))
            case sympy.besselj | sympy.besseli:  # down to the orders 0 and 1
                return sympy.expand_func(term.func(*map(sympy.factor, args)))
        return term.func(*map(sympy.factor, args))


def _over_one_denominator(term: Term) -> Term:
    """Split all exponents over the same denominator, so that sums of fractions can meet."""
    powers = term.atoms(sympy.exp)
    bottoms = {sympy.denom(x.exp).as_content_primitive()[1] for x in powers}
    if len(bottoms) < 2:
        return term
    common = sympy.factor(sympy.lcm_list(list(bottoms)))
    tops = {x: sympy.Add.make_args(sympy.expand(sympy.cancel(x.exp * common))) for x in powers}
    return term.xreplace({x: sympy.prod(sympy.exp(y / common) for y in tops[x]) for x in powers})


def _is_zero(term: Term) -> bool:
    """Try the quick way, and then with the relations among several exponents and angles."""
    if is_zero(term, waves_as_exponentials=False):
        return True
    return is_zero(_over_one_denominator(term), waves_as_exponentials=True)


def _is_possible(signs: dict[Term, int]) -> bool:
    """Whether the factors that are linear in one symbol can have their signs at once."""
    ranges: dict[Term, Term] = {}
    for factor, sign in signs.items():
        for x in factor.free_symbols if len(factor.free_symbols) == 1 else ():
            if (slope := factor.diff(x)).is_Rational and slope != 0:
                root = -factor.xreplace({x: sympy.S.Zero}) / slope
                ends = (root, sympy.oo) if sign * slope > 0 else (-sympy.oo, root)
                ranges[x] = ranges.get(x, sympy.S.Reals) & sympy.Interval.open(*ends)
    return sympy.S.EmptySet not in ranges.values()


def vanishes(term: Term, real: Term = sympy.S.Zero, near: Point | None = None) -> bool:
    """Try to prove that a term is 0 wherever another is `real`. False is no disproof.

    Given a point, the proof covers only the region `near` it in which no sign changes.
    """
    if term == 0:
        return True
    term, real = with_signs(term), with_signs(real)
    cases: list[dict[Term, int]] = [{}]
    proved = False
    while cases:
        signs = cases.pop()
        try:
            case = _Case(signs, near)
            case.of(real)
            plain = case.of(term)
        except _UnknownSignError as unknown:
            cases += filter(_is_possible, [signs | {unknown.args[0]: sign} for sign in (1, -1)])
        except _NotRealError:
            continue
        else:
            if not (proved := _is_zero(plain)):
                break
    return proved
