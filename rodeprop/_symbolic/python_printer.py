"""SymPy expressions as Python, in the arithmetic `m` of `python_runtime`.

Only what is listed here is printed, and a symbol only under the name that it is given, so no text
of a user's reaches the code.
"""

from collections.abc import Mapping

import sympy
from sympy.printing.str import StrPrinter

from rodeprop._errors import MethodError
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.algebra.special import Owen

_SAME_IN_MPMATH = (
    "exp log sin cos tan cot sec csc asin acos atan atan2 sinh cosh tanh coth sech csch "
    "asinh acosh atanh sinc sign erf erfc gamma polygamma besselj besseli"
)
_CALLS = {getattr(sympy, name): f"m.{name}(" for name in _SAME_IN_MPMATH.split()} | {
    sympy.elliptic_k: "m.ellipk(",
    sympy.elliptic_e: "m.ellipe(",
    sympy.Abs: "m.fabs(",
    sympy.Max: "m.apply(_maximum, ",
    sympy.Min: "m.apply(_minimum, ",
}
"""How the call of each function starts."""

_LONGEST_CHAIN = 200  # terms; Python's compiler recurses once for each + in a row
_LONGEST_DECIMAL = 2000  # bits; Python limits the length of decimal literals, but not of hex


class PythonPrinter(StrPrinter):  # type: ignore[misc]
    """Prints so that no operation is left to floats, as that of ``1/3`` would be."""

    def __init__(self, names: Mapping[Term, str]) -> None:
        super().__init__()
        self._names = names

    def value(self, term: Term) -> str:
        """Print a term so that it gives an interval, even if it is a whole number."""
        term, text = sympy.sympify(term, strict=True), self._print(term)
        return f"m.number({text})" if term.is_Number and not text.startswith("m.") else text

    def in_words(self, condition: Term) -> str:
        """Print a condition for a message."""
        return str(condition.xreplace({x: sympy.Symbol(name) for x, name in self._names.items()}))

    def _print(self, term: Term, **settings: object) -> str:
        term = sympy.sympify(term, strict=True)
        if term in self._names:
            return self._names[term]
        if term.is_Rational or term.is_Float:
            return _number(sympy.Rational(term))
        if term.is_Add or term.is_Mul or term.is_Pow:
            return self._arithmetic(term)
        if term.func in _CALLS:
            return f"{_CALLS[term.func]}{self.stringify(term.args, ', ')})"
        if term is sympy.pi:
            return "m.pi"
        if term is sympy.E:
            return "m.exp(1)"
        if isinstance(term, Owen):
            h, start = self._print(term.args[0]), self._print(1 - term.args[1])
            return f"(m.apply(_owens_t, {h}, 1) - m.apply(_owens_t, {h}, {start}))"
        if isinstance(term, sympy.hyper):
            args = len(term.ap), *term.ap, *term.bq, term.argument
            return f"m.apply(_hyper, {', '.join(map(self._print, args))})"
        if isinstance(term, sympy.UnevaluatedExpr):
            return f"({self.value(term.args[0])})"
        if isinstance(term, sympy.Piecewise) and term.args[-1].cond == sympy.true:
            cases = (f"{self.value(x)} if {self._print(test)} else " for x, test in term.args[:-1])
            return f"({''.join(cases)}{self.value(term.args[-1].expr)})"
        return self._condition(term)

    def _condition(self, term: Term) -> str:
        if term.is_Relational:
            return f"m.compare({self._print(term.lhs)}, {self._print(term.rhs)}) {term.rel_op} 0"
        if isinstance(term, sympy.And | sympy.Or):
            word = " and " if isinstance(term, sympy.And) else " or "
            return f"({word.join(map(self._print, term.args))})"
        if term in (sympy.true, sympy.false):
            return str(bool(term))
        name = str(term) if term.is_Atom else term.func.__name__
        raise MethodError(f"python() cannot write {name!r}; use the SymPy expressions instead")

    def _arithmetic(self, term: Term) -> str:
        if _is_fraction(term) and (value := term.doit()).is_Rational:
            return f"m.number({_whole(value.p)}, {_whole(value.q)})"
        if term.is_Mul:
            return str(self._print_Mul(term))
        if term.is_Add and len(term.args) > _LONGEST_CHAIN:
            return f"sum([{', '.join(map(self._print, term.args))}])"
        if term.is_Add:
            return str(self._print_Add(term))
        if term.exp.is_Integer:
            return str(self._print_Pow(term))
        if term.exp == sympy.S.Half:
            return f"m.sqrt({self._print(term.base)})"
        return f"m.power({self._print(term.base)}, {self._print(term.exp)})"


def _is_fraction(term: Term) -> bool:
    """Whether a term is arithmetic on fractions alone, which SymPy was told not to carry out."""
    if term.is_Add or term.is_Mul or term.is_Pow:
        return all(map(_is_fraction, term.args))
    return bool(term.is_Rational)


def _whole(number: int) -> str:
    return hex(number) if number.bit_length() > _LONGEST_DECIMAL else str(number)


def _number(value: Term) -> str:
    return _whole(value.p) if value.q == 1 else f"m.number({_whole(value.p)}, {_whole(value.q)})"
