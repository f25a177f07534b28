"""Named expressions, each in terms of those before it, so that nothing large is written out."""

from collections.abc import Iterable

import sympy

from rodeprop._symbolic.algebra.namespace import Term


def size(term: Term) -> int:
    """Count the symbols, numbers and operations in a term."""
    return 1 + sum(map(size, term.args))


class Definitions(dict[Term, Term]):
    """What each name stands for, in an order in which they can be evaluated."""

    def add(self, term: Term, *, positive: bool = False) -> Term:
        """Return a new name for a real term."""
        assumptions = {"positive": True} if positive else {"real": True}
        symbol = sympy.Dummy(f"u{len(self):06}", **assumptions)  # which fixes the printing order
        self[symbol] = term
        return symbol

    def needed_by(self, terms: Iterable[Term]) -> "Definitions":
        """Return the definitions that some terms rest on."""
        needed = set().union(*(term.free_symbols for term in terms))
        for symbol in reversed(self):
            if symbol in needed:
                needed |= self[symbol].free_symbols
        return Definitions({symbol: term for symbol, term in self.items() if symbol in needed})

    def written_size(self, *terms: Term) -> int:
        """Return the `size` that some terms would have with no names in them."""
        sizes: dict[Term, int] = {}

        def measure(term: Term) -> int:
            return sizes.get(term) or 1 + sum(map(measure, term.args))

        for symbol, term in self.needed_by(terms).items():
            sizes[symbol] = measure(term)
        return sum(map(measure, terms))

    def written_out(self, term: Term) -> Term:
        """Put the definitions into a term, and into each other."""
        full: dict[Term, Term] = {}
        for symbol, definition in self.needed_by([term]).items():
            full[symbol] = definition.xreplace(full)
        return term.xreplace(full)
