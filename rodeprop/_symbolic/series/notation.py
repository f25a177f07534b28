"""What a page calls the derivatives of a series, the parts of its formula, and its constants."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from rodeprop._expression.typesetting import latex_name
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.series.calculus import Calculus, Index
from rodeprop._symbolic.series.implicit import Partial
from rodeprop._symbolic.series.series import Series
from rodeprop._symbolic.typeset.printer import width

_WIDEST_SUBSCRIPT = 2.6  # ems for an input's name; several wider ones would fill a line
_MOST_REPEATED = 4  # past this, f_xxxxx is written with a power

_Stem: TypeAlias = tuple[str, str]
"""A letter, and its number if it has one."""


class _Origin(NamedTuple):
    """A name is that of a `part`, or of a `_Stem`, differentiated in some variables."""

    part: Term
    variables: Index
    among: Sequence[Term]


class Notation:
    """The LaTeX `names` of a series' symbols. An input's own letter stands for its mean."""

    def __init__(self, variables: Variables, series: Series) -> None:
        calculus, self.names = series.calculus, dict(variables.names)
        self.labels = [self.names[x.symbol] for x in calculus.inputs]
        self.names |= {x.mean: self.names[x.symbol] for x in calculus.inputs}
        self.numbered = any(width(label) > _WIDEST_SUBSCRIPT for label in self.labels)
        """Whether the subscripts of derivatives are the inputs' numbers, and not their names."""
        if self.numbered:
            self.labels = [str(k + 1) for k in range(len(self.labels))]
        self.function = variables.free_letter("fghJ")
        for index, symbol in series.derivatives[0].items():
            self.names[symbol] = _subscripted(self.function, self._subscript(index))
        for index, symbol in series.moments.stated.items():
            if symbol in series.definitions:
                self.names[symbol] = _subscripted(
                    variables.free_letter("mM"), self._subscript(index)
                )

        stated = [x for implicit in calculus.equations for x in implicit.residual_names()]
        used = series.definitions.needed_by([*series.derivatives[0].values(), *stated])
        self.names |= {
            calculus.constants[number]: name
            for number, name in variables.exact_names.items()
            if number in calculus.constants
        }
        constants = [x for x in calculus.constants.values() if x in used and x not in self.names]
        letter = variables.free_letter("ckKq")
        self.names |= {x: _subscripted(letter, k) for x, k in _counted(constants).items()}
        self._labels = dict(zip(calculus.symbols, self.labels, strict=True))
        origins = _origins(calculus, self._name_unknowns(variables, calculus))
        origins = {x: origins.get(x, _Origin(x, (), [])) for x in used if x not in self.names}
        parts = (origin.part for origin in origins.values() if not isinstance(origin.part, tuple))
        numbers = _counted([*dict.fromkeys(parts)])
        for symbol, (part, index, among) in origins.items():
            stem, count = (
                part if isinstance(part, tuple) else (variables.step_letter, numbers[part])
            )
            subscript = ";".join(filter(None, (count, self._subscript(index, among))))
            self.names[symbol] = _subscripted(stem, subscript)

    def _name_unknowns(self, variables: Variables, calculus: Calculus) -> dict[Term, _Stem]:
        """Name the unknowns. Return the stems for their derivatives, and for the residuals'."""
        stems: dict[Term, _Stem] = {}
        taken, letter = Counter(self.names.values()), variables.free_letter("FGHR")
        counts = _counted([x for each in calculus.equations for x in each.residual_names()])
        for implicit in calculus.equations:
            stems |= {x: (letter, counts[x]) for x in implicit.residual_names()}
            for symbol, typed in zip(implicit.unknowns, implicit.equation.names, strict=True):
                name = latex_name(typed)
                primes, taken[name] = r"\prime" * taken[name], taken[name] + 1
                self.names[symbol] = name = f"{name}^{{{primes}}}" if primes else name
                # E with a subscript would be read as a mean.
                plain = name not in ("E", "D", "C") and not set(name) & set("_^")
                stems[symbol] = (name if plain else f"({name})", "")
        return stems

    def _subscript(self, index: Index, among: Sequence[Term] = ()) -> str:
        """Write an index of the inputs, or else of the variables that it is `among`."""
        labels = [
            (self._labels.get(among[i]) or self.names[among[i]]) if among else self.labels[i]
            for i in index
        ]
        if len(index) > _MOST_REPEATED:
            labels = [f"{{{x}}}^{{{n}}}" if n > 1 else x for x, n in Counter(labels).items()]
        # Commas part names that are words, and numbers of two digits.
        words = any(r"\math" in x or (x.isdigit() and len(x) > 1) for x in self.labels)
        return ("," if words else " ").join(labels)


def _origins(calculus: Calculus, stems: dict[Term, _Stem]) -> dict[Term, _Origin]:
    found = {
        x: _Origin(part, index, each.symbols)
        for each in calculus.family
        for x, (part, index) in each.parts.items()
    }
    for implicit in calculus.equations:
        for x, meaning in implicit.meanings.items():
            if isinstance(meaning, Partial):
                source, among = implicit.residual_names(), implicit.variables
            else:
                source, among = implicit.unknowns, implicit.outer.symbols
            found[x] = _Origin(stems[source[meaning.number]], meaning.which, among)
    return found


def _counted(symbols: list[Term]) -> dict[Term, str]:
    return {x: str(k) if len(symbols) > 1 else "" for k, x in enumerate(symbols, 1)}


def _subscripted(letter: str, subscript: str) -> str:
    return f"{letter}_{{{subscript}}}" if subscript else letter
