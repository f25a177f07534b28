"""Collect a sum of products of erf, exp and Owen's function, so that a zero shows as 0.

Each rewriting holds for all real symbols and D > 0, and nothing is evaluated numerically.
"""

from collections import defaultdict
from functools import lru_cache

import sympy

from rodeprop._symbolic.algebra.gaussian import D
from rodeprop._symbolic.algebra.identities import roots_of
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.algebra.special import Owen

CALLS = (sympy.erf, sympy.erfc, sympy.exp, Owen)


def collected(term: Term) -> Term:
    """Return a term with one coefficient for each product of functions."""
    term = tidied(sympy.sympify(term, strict=True))
    hidden = [*term.atoms(*CALLS), *filter(_is_of_sum, term.atoms(sympy.Pow))]
    masks = {part: sympy.Dummy() for part in hidden}
    groups: dict[Term, list[Term]] = defaultdict(list)
    back = {mask: part for part, mask in masks.items()}
    for part in sympy.Add.make_args(_multiplied_out(term.xreplace(masks))):
        factors = sympy.Mul.make_args(part.xreplace(back))
        exponent = sympy.Add(*(x.exp for x in factors if isinstance(x, sympy.exp)))
        calls = [x for x in factors if x.has(*CALLS)]
        product = sympy.Mul(*(x for x in calls if not isinstance(x, sympy.exp)))
        coefficient = sympy.Mul(*(x for x in factors if x not in calls))
        groups[product * sympy.exp(_lowest_terms(exponent))].append(coefficient)
    return sympy.Add(*(product * _sum(parts) for product, parts in groups.items()))


def tidied(term: Term) -> Term:
    """Write each function's arguments in lowest terms, and erfc as 1 − erf."""
    return term.xreplace({call: _tidy(call) for call in term.atoms(*CALLS)})


def _multiplied_out(term: Term) -> Term:
    return sympy.expand_mul(sympy.expand_multinomial(term))


def _is_of_sum(power: Term) -> bool:
    """Whether a power is a root or a reciprocal of a sum, which expanding would only lengthen."""
    return bool(power.base.is_Add and not (power.exp.is_Integer and power.exp > 0))


def _sum(parts: list[Term]) -> Term:
    """Add terms, over a common denominator if that shows them to cancel."""
    total = sympy.Add(*parts)
    has_quotients = total.is_Add and any(map(_is_of_sum, total.atoms(sympy.Pow)))
    if has_quotients and sympy.expand(sympy.together(total).as_numer_denom()[0]) == 0:
        return sympy.S.Zero
    return total


@lru_cache(maxsize=256)
def _tidy(call: Term) -> Term:
    args = [_lowest_terms(x) for x in call.args]
    if isinstance(call, Owen):  # whose derivatives hold 1 − w
        return Owen(args[0], 1 - _lowest_terms(1 - args[1]))
    return 1 - sympy.erf(*args) if isinstance(call, sympy.erfc) else call.func(*args)


@lru_cache(maxsize=256)
def _lowest_terms(term: Term) -> Term:
    """Factor a quotient. A lone root such as √(1 + 4D) is taken as the variable in place of D."""
    base, *others = {root.base for root in roots_of(term)} or [D]
    if (
        others
        or base == D
        or not (base.is_positive and (slope := base.diff(D)).is_Rational and slope)
    ):
        return sympy.factor(term)
    root = sympy.Dummy(positive=True)
    in_root = term.xreplace({D: sympy.expand(D + (root**2 - base) / slope)})
    return sympy.factor(in_root).xreplace({root: sympy.sqrt(base)})
