"""What a page calls the derivatives of a series, the parts of its formula, and its constants."""

from collections import Counter

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.series.calculus import Index
from rodeprop._symbolic.series.series import Series
from rodeprop._symbolic.typeset.printer import width

_WIDEST_SUBSCRIPT = 2.6  # ems for an input's name; several wider ones would fill a line
_MOST_REPEATED = 4  # past this, f_xxxxx is written with a power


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

        used = series.definitions.needed_by(series.derivatives[0].values())
        self.names |= {
            calculus.constants[number]: name
            for number, name in variables.exact_names.items()
            if number in calculus.constants
        }
        constants = [x for x in calculus.constants.values() if x in used and x not in self.names]
        letter = variables.free_letter("ckKq")
        self.names |= {x: _subscripted(letter, k) for x, k in _counted(constants).items()}
        origins = {x: calculus.parts.get(x, (x, ())) for x in used if x not in self.names}
        numbers = _counted([*dict.fromkeys(part for part, _ in origins.values())])
        for symbol, (part, index) in origins.items():
            subscript = ";".join(filter(None, (numbers[part], self._subscript(index))))
            self.names[symbol] = _subscripted(variables.step_letter, subscript)

    def _subscript(self, index: Index) -> str:
        labels = [self.labels[i] for i in index]
        if len(index) > _MOST_REPEATED:
            labels = [f"{{{x}}}^{{{n}}}" if n > 1 else x for x, n in Counter(labels).items()]
        # Commas part names that are words, and numbers of two digits.
        words = any(r"\math" in x or (x.isdigit() and len(x) > 1) for x in self.labels)
        return ("," if words else " ").join(labels)


def _counted(symbols: list[Term]) -> dict[Term, str]:
    return {x: str(k) if len(symbols) > 1 else "" for k, x in enumerate(symbols, 1)}


def _subscripted(letter: str, subscript: str) -> str:
    return f"{letter}_{{{subscript}}}" if subscript else letter
