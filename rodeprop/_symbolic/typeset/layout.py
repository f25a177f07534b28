"""Equations broken into lines that fit the page.

A long sum is broken between its terms. A term that is too wide by itself has its widest part
given a letter, which is defined underneath; so has a large part that occurs twice.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import sympy

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.typeset.printer import Printer, width

LINE = 33.0
"""The ems in a line of LaTeX's article class, less a margin for the estimate."""

_WORTH_A_LETTER = 9.0  # ems, past which a sum that occurs twice is abbreviated
_SIGN = 1.4  # ems for an equals sign


class Equation(NamedTuple):
    """left = first = second …, where each side is a SymPy expression or else LaTeX.

    LaTeX may come as a list of pieces, between which a line may break.
    """

    sides: Sequence[Term | str | list[str]]
    sign: str = "="


def equation(*sides: Term | str | list[str] | None, sign: str = "=") -> Equation:
    """Chain the sides that are not None. The `sign` is that of the first link."""
    return Equation([side for side in sides if side is not None], sign)


def _parts(term: Term) -> Iterator[Term]:
    """Yield the outermost parts of a term that a letter could stand for."""
    for arg in term.args:
        if isinstance(arg, sympy.Tuple):  # the parameters of a hypergeometric function
            continue
        if arg.is_Add or (arg.args and not term.is_Mul):
            yield arg
        elif arg.args:
            yield from _parts(arg)


def _packed(groups: list[list[str]], room: float) -> list[list[str]]:
    """Put each equation of one row beside the one before it, if there is room."""
    found: list[list[str]] = []
    for group in groups:
        if found and len(group) == len(found[-1]) == 1:
            row = rf"{found[-1][0]} \qquad {group[0].replace(' &', '', 1)}"
            if width(row.partition("&")[2]) <= room:
                found[-1] = [row]
                continue
        found.append(group)
    return found


class Layout:
    """Lays out the equations of one document, whose abbreviations are `letter` with an index."""

    def __init__(self, printer: Printer, letter: str) -> None:
        self._print, self._letter = printer, letter
        self._numbers = count(1)
        self._pending: dict[Term, Term] = {}

    def rows(self, equations: Sequence[Equation], *, packed: bool = False) -> list[str]:
        """Return the rows of an alignment, punctuated as a sentence.

        If `packed`, short equations share a row.
        """
        self._pending = {}
        equations = self._without_repeats(equations)
        room = LINE - 2.5 - max(width(self._text(each.sides[0])) for each in equations)
        groups = [self._chain(each, room) for each in equations]
        done = 0
        while done < len(self._pending):
            part, letter = list(self._pending.items())[done]
            groups.append(self._chain(equation(letter, part), room - 2))
            if not done:
                groups[-1][0] = r"\text{where } " + groups[-1][0]
            done += 1
        for group in groups:
            group[-1] += "." if group is groups[-1] else ","
        if packed:
            groups = _packed(groups, room)
        return [row for group in groups for row in group]

    def _text(self, side: Term | str) -> str:
        return side if isinstance(side, str) else self._print(side)

    def _abbreviation(self, part: Term) -> Term:
        if part not in self._pending:
            index = next(self._numbers)
            self._pending[part] = letter = sympy.Dummy(f"A{index:05}")
            self._print.names[letter] = f"{self._letter}_{{{index}}}"
        return self._pending[part]

    def _without_repeats(self, equations: Sequence[Equation]) -> Sequence[Equation]:
        sums = Counter(
            part
            for each in equations
            for side in each.sides[1:]
            if isinstance(side, sympy.Basic)
            for part in sympy.preorder_traversal(side)
            if part.is_Add and part is not side
        )
        repeated = [s for s, n in sums.items() if n > 1 and width(self._print(s)) > _WORTH_A_LETTER]
        outermost = [s for s in repeated if not any(t != s and t.has(s) for t in repeated)]
        letters = {part: self._abbreviation(part) for part in outermost}
        return [
            Equation(
                [s.xreplace(letters) if isinstance(s, sympy.Basic) else s for s in sides], sign
            )
            for sides, sign in equations
        ]

    def _narrowed(self, term: Term, room: float) -> Term:
        while term.args and width(self._print(term)) > room:
            part = max(_parts(term), key=lambda p: width(self._print(p)), default=None)
            if part is not None and width(self._print(part)) > 4:
                term = term.xreplace({part: self._abbreviation(part)})
            elif term.is_Mul and len(term.args) > 2:
                half = len(term.args) // 2
                term = sympy.Mul(
                    *term.args[:half], self._abbreviation(sympy.Mul(*term.args[half:]))
                )
            else:
                break
        return term

    def _pieces(self, side: Term | str | list[str], room: float) -> list[str]:
        if isinstance(side, str):
            return [side]
        if isinstance(side, list):
            return side
        parts = sympy.Add.make_args(sympy.sympify(side, strict=True))
        return self._print.terms(sympy.Add(*[self._narrowed(t, room - 2.5) for t in parts]))

    def _chain(self, each: Equation, room: float) -> list[str]:
        left, *rights = each.sides
        rows, used, last = [f"{self._text(left)} &"], 0.0, self._text(left)
        for i, side in enumerate(rights):
            pieces = self._pieces(side, room)
            if " ".join(pieces) == last:
                continue
            last = " ".join(pieces)
            if used and used + width(last) + _SIGN > room:
                rows, used = [*rows, "&"], 0.0
            rows[-1] += f" {'=' if i else each.sign}"
            used += _SIGN if used else 0
            for j, piece in enumerate(pieces):
                if j and used + width(piece) > room:
                    rows, used = [*rows, r"&\quad {}"], 1.0
                rows[-1] += f" {piece}"
                used += width(piece)
        return rows
