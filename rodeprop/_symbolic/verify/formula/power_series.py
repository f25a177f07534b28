"""Expand a SymPy expression in powers of some small variables, operation by operation."""

import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

import sympy

from rodeprop._symbolic.algebra.namespace import Term


class Monomial(NamedTuple):
    """The power of each small variable, and the sum of those powers with their weights."""

    degree: int
    powers: tuple[int, ...]

    def times(self, other: "Monomial") -> "Monomial":
        powers = tuple(map(operator.add, self.powers, other.powers))
        return Monomial(self.degree + other.degree, powers)


Series: TypeAlias = dict[Monomial, Term]
"""The coefficients that are not plainly 0."""


class NoSeriesError(NotImplementedError):
    """An expression has no power series, or none that is found operation by operation."""


def collected(terms: Iterable[tuple[Monomial, Term]]) -> Series:
    """Add the coefficients of equal monomials."""
    groups = defaultdict(list)
    for monomial, coefficient in terms:
        groups[monomial].append(coefficient)
    sums = {monomial: sympy.Add(*group) for monomial, group in groups.items()}
    return {monomial: total for monomial, total in sums.items() if total != 0}


def with_signs(term: Term) -> Term:
    """Write each kink and jump by means of ``sign``, and sinc as a quotient."""
    term = term.replace(sympy.sinc, lambda x: sympy.sin(x) / x)
    term = term.replace(sympy.Heaviside, lambda x, *_: (1 + sympy.sign(x)) / 2)
    for kind, side in ((sympy.Max, 1), (sympy.Min, -1)):

        def of_two(a: Term, b: Term, side: int = side) -> Term:
            return (a + b + side * (a - b) * sympy.sign(a - b)) / 2

        term = term.replace(kind, lambda *args, of_two=of_two: reduce(of_two, args))
    return term.replace(sympy.Abs, lambda x: x * sympy.sign(x))


class _Expansion:
    def __init__(self, weights: Mapping[Term, int], degree: int) -> None:
        self.weights, self.degree = weights, degree
        self.constant = Monomial(0, (0,) * len(weights))
        self.of = cache(self._of)

    def product(self, left: Series, right: Series) -> Series:
        return collected(
            (a.times(b), x * y)
            for a, x in left.items()
            for b, y in right.items()
            if a.degree + b.degree <= self.degree
        )

    def _of(self, term: Term) -> Series:
        base, power = term.as_base_exp()
        if base in self.weights and power.is_Integer:
            powers = tuple(int(power) * (x == base) for x in self.weights)
            return {Monomial(int(power) * self.weights[base], powers): sympy.S.One}
        if term.is_Atom:
            return collected([(self.constant, term)])
        if term.is_Add:
            return collected(item for arg in term.args for item in self.of(arg).items())
        if term.is_Mul:
            return reduce(self.product, map(self.of, term.args))
        if term.is_Pow and power.is_Integer and power > 0:
            return reduce(self.product, [self.of(base)] * int(power))
        if isinstance(term, sympy.sign):  # constant on either side of its jump
            if (centre := self.centre(term.args[0])) == 0:
                raise NoSeriesError
            return {self.constant: sympy.sign(centre)}
        inner = {arg: sympy.Dummy() for arg in term.args if not arg.is_number}
        return self.composed(term.func(*[inner.get(arg, arg) for arg in term.args]), inner, {})

    def centre(self, term: Term) -> Term:
        series = self.of(term)
        if any(monomial.degree <= 0 for monomial in series if monomial != self.constant):
            raise NoSeriesError
        return series.get(self.constant, sympy.S.Zero)

    def composed(self, outer: Term, inner: dict[Term, Term], centres: dict[Term, Term]) -> Series:
        """Apply Taylor's formula to a function of dummies, in one argument after another."""
        if not inner:
            value = outer.xreplace(centres)
            if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
                raise NoSeriesError
            return collected([(self.constant, value)])
        (argument, x), *others = inner.items()
        centres = centres | {x: self.centre(argument)}
        change = {key: value for key, value in self.of(argument).items() if key != self.constant}
        terms: list[tuple[Monomial, Term]] = []
        power, count = {self.constant: sympy.S.One}, 0
        while power:
            terms += self.product(power, self.composed(outer, dict(others), centres)).items()
            power, count = self.product(power, change), count + 1
            outer = outer.diff(x) / count if power else outer
        return collected(terms)


def expanded(term: Term, weights: Mapping[Term, int], degree: int) -> Series:
    """Return the terms up to a degree. A small variable may divide, as a does in sin(a)/a."""

    @cache
    def lost(part: Term) -> int:
        """Bound the degrees that division takes away."""
        if part.is_Pow and part.exp.is_Integer:
            if part.base in weights:
                return max(-int(part.exp), 0) * weights[part.base]
            return abs(int(part.exp)) * lost(part.base)
        losses = [lost(arg) for arg in part.args]
        return sum(losses) if part.is_Mul else max(losses, default=0)

    term = with_signs(term)
    series = _Expansion(weights, degree + lost(term)).of(term)
    return {monomial: value for monomial, value in series.items() if monomial.degree <= degree}
