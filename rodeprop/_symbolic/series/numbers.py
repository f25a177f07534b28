"""Numbers for named expressions, in as many digits as it takes for them to settle.

Near a 0/0, as in sin(x)/x at 1e-9, each further derivative is a difference of far larger terms.
"""

from collections.abc import Mapping

import sympy

from rodeprop._errors import MethodError
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.series.definitions import Definitions

_AGREEMENT = 1e-20
_DOUBLINGS = 5


class Numbers:
    """Evaluates terms, given the `values` of the inputs' moments and the `digits` to start with."""

    def __init__(self, definitions: Definitions, values: Mapping[Term, Term], digits: int) -> None:
        self._definitions, self._values, self._digits = definitions, values, digits
        self._given = {x: sympy.N(value, digits) for x, value in values.items()}
        self._known: dict[int, dict[Term, Term]] = {}

    def __call__(self, term: Term) -> Term:
        """Return a term's number, or None if it depends on a symbol that has none."""
        term = sympy.sympify(term, strict=True)
        needed = self._definitions.needed_by([term])
        symbols = term.free_symbols.union(*(x.free_symbols for x in needed.values()))
        if not symbols <= needed.keys() | self._values.keys():
            return None
        digits, falls = self._digits, 0
        last = self._rounded(term, needed, digits)
        for _ in range(_DOUBLINGS):
            found = self._rounded(term, needed, 2 * digits)
            if found.is_finite and last.is_finite:
                if found and abs(found - last) <= _AGREEMENT * abs(found):
                    return found
                # What shrinks with every gain in digits is the rounding of a 0.
                vanishes = not (found and last) or abs(found) < abs(last) / 10 ** (digits // 2)
                falls = falls + 1 if vanishes else 0
                if falls == 2:
                    return sympy.S.Zero
            last, digits = found, 2 * digits
        raise MethodError(f"the numbers of the series do not settle, even in {digits:,} digits")

    def moved(self, terms: list[Term], shifts: Mapping[Term, Term]) -> list[Term]:
        """Evaluate terms once, in the starting digits, with some of the values shifted."""
        needed, digits = self._definitions.needed_by(terms), self._digits
        known = self._given | {x: self._given[x] + shifts[x] for x in shifts if x in self._given}
        return [_evaluated(term, needed, known, digits) for term in terms]

    def given(self, symbol: Term) -> Term:
        """Return the number for an input's moment, or the symbol if it has none."""
        return self._given.get(symbol, symbol)

    def _rounded(self, term: Term, needed: Definitions, digits: int) -> Term:
        if digits not in self._known:
            self._known[digits] = {x: sympy.N(value, digits) for x, value in self._values.items()}
        return _evaluated(term, needed, self._known[digits], digits)


def _evaluated(term: Term, needed: Definitions, known: dict[Term, Term], digits: int) -> Term:
    """Evaluate a term, and add the numbers for its names to those `known`."""
    for symbol, definition in needed.items():
        if symbol not in known:
            known[symbol] = sympy.N(definition.xreplace(known), digits)
    return sympy.N(term.xreplace(known), digits)
