"""Decide whether an expression is 0 as a polynomial in its parts, given what relates them.

Every function call, root and divisor becomes a variable. Each that has a definition, such as
r² = x + y for a root, is then eliminated. Nothing is evaluated, so True is a proof.
"""

import math
from collections import defaultdict
from functools import cache
from typing import Any

import sympy

from rodeprop._symbolic.algebra.namespace import Term

LARGEST_TRIAL_DIVISOR = 1000
"""Constants are split into primes up to here, so that √6 meets √2·√3 and log 10 meets log 2."""


class _Variables:
    """Rewrites a term in sums, products, and rational powers of symbols."""

    def __init__(self, waves_as_exponentials: bool) -> None:
        self.waves_as_exponentials = waves_as_exponentials
        self.symbols: dict[Any, Term] = {}
        self.definitions: dict[Term, tuple[int, Term]] = {}
        """A power of a symbol, and its value in earlier symbols."""
        self.of = cache(self._of)

    def symbol(self, key: Any, definition: tuple[int, Term] | None = None) -> Term:
        if key not in self.symbols:
            self.symbols[key] = sympy.Dummy()
            if definition:
                self.definitions[self.symbols[key]] = definition
        return self.symbols[key]

    def _of(self, term: Term) -> Term:
        if term.is_Rational:
            return term
        if term is sympy.I:
            return self.symbol(term, (2, sympy.S.NegativeOne))
        if term.is_Add or term.is_Mul:
            return term.func(*map(self.of, term.args))
        if term.is_Pow and term.exp.is_Rational:
            return self.power(term.base, term.exp)
        if isinstance(term, sympy.exp):
            return self.exponential(term.exp, 1)
        if term is sympy.E:
            return self.exponential(sympy.S.One, 1)
        if isinstance(term, sympy.cos | sympy.sin):
            return self.wave(term)
        return self.symbol(term)

    def power(self, base: Term, exponent: Term) -> Term:
        if base.is_Rational and base > 0:
            primes = sympy.factorrat(base, limit=LARGEST_TRIAL_DIVISOR).items()
            return sympy.Mul(
                *(self.symbol(p, (1, sympy.Integer(p))) ** (k * exponent) for p, k in primes)
            )
        inner = self.of(base)
        if inner.is_Symbol or (exponent.is_Integer and exponent > 0):
            return inner**exponent
        return self.symbol(("base", base), (1, inner)) ** exponent

    def exponential(self, exponent: Term, unit: Term) -> Term:
        """Return exp(unit·exponent), with a variable for each summand of the exponent."""
        parts = (x.as_coeff_Mul(rational=True) for x in sympy.Add.make_args(exponent))
        return sympy.Mul(*(self.symbol(("exp", unit, rest)) ** count for count, rest in parts))

    def wave(self, term: Term) -> Term:
        angle, is_cosine = term.args[0], isinstance(term, sympy.cos)
        if self.waves_as_exponentials:
            turn = self.exponential(angle, sympy.I)
            return (turn + 1 / turn) / 2 if is_cosine else self.of(sympy.I) * (1 / turn - turn) / 2
        cosine = self.symbol(("cos", angle))
        return cosine if is_cosine else self.symbol(("sin", angle), (2, 1 - cosine**2))


def _eliminated(polynomial: Any, index: int, power: int, value: Any) -> Any:
    """Clear a variable's negative powers, and put a value in place of one of its powers."""
    lowest = min(monomial[index] for monomial in polynomial)
    groups: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for monomial, coefficient in polynomial.items():
        count, rest = divmod(monomial[index] - lowest, power)
        groups[count][(*monomial[:index], rest, *monomial[index + 1 :])] = coefficient
    total = polynomial.ring.zero
    for count in range(max(groups), -1, -1):
        total = total * value + polynomial.ring.from_dict(groups[count])
    return total


def is_zero(term: Term, *, waves_as_exponentials: bool) -> bool:
    """Try to prove that a term is 0 wherever its divisors are not.

    Sines and cosines of one angle are always related. Those of several angles are related only
    as exponentials, which takes longer.
    """
    variables = _Variables(waves_as_exponentials)
    term = variables.of(term)
    if term.is_Rational:
        return bool(term == 0)
    symbols = list(variables.symbols.values())
    # The ring's variable is the root of a symbol that makes all its exponents whole.
    roots = dict.fromkeys(symbols, 1)

    @cache
    def find_roots(part: Term) -> None:
        if part.is_Pow and part.base.is_Symbol:
            roots[part.base] = math.lcm(roots[part.base], part.exp.q)
        for arg in part.args:
            find_roots(arg)

    for part in (term, *(value for _, value in variables.definitions.values())):
        find_roots(part)
    ring = sympy.ring(symbols, sympy.QQ)[0]

    @cache
    def converted(part: Term) -> Any:
        if part.is_Rational:
            return ring(part)
        if part.is_Add:
            return sum(map(converted, part.args), ring.zero)
        if part.is_Mul:
            return math.prod(sorted(map(converted, part.args), key=len))
        base, exponent = part.as_base_exp()
        if base.is_Symbol:  # the ring adds and multiplies negative powers like any others
            power = int(exponent * roots[base])
            return ring.from_dict({tuple(power * (x == base) for x in symbols): 1})
        return converted(base) ** int(exponent)

    polynomial = converted(term)
    for symbol, (power, value) in reversed(variables.definitions.items()):
        if polynomial:
            index = symbols.index(symbol)
            polynomial = _eliminated(polynomial, index, power * roots[symbol], converted(value))
    return not polynomial
