"""The root of an equation as a SymPy function of its parameters, with numbers to any precision."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar

import sympy
from mpmath.libmp import prec_to_dps

from rodeprop._equations.equation import Equation
from rodeprop._equations.primitives import branch_of
from rodeprop._expression.typesetting import latex_name
from rodeprop._namespaces import Namespace, multiprecision

_SPARE_DIGITS = 20


class RootTerm(sympy.Function):  # type: ignore[misc]
    """One unknown of an `equation`. Its arguments are the parameters."""

    equation: ClassVar[Equation]
    number: ClassVar[int]
    anchor: ClassVar[tuple[float, ...]]
    m: ClassVar[Namespace]
    is_real = True

    def statement(self) -> tuple[list[Any], list[Any]]:
        """Return a symbol for each unknown, and the residuals in those."""
        unknowns = [sympy.Symbol(name, real=True) for name in self.equation.names]
        return unknowns, list(map(self.m.exact, self.equation.terms(self.m, unknowns, self.args)))

    def fdiff(self, argindex: int = 1) -> Any:
        orders = [k == argindex for k in range(1, len(self.args) + 1)]
        branch, args = branch_of(self.equation), (*self.args, *self.anchor)
        return self.m.exact(branch.derivative(self.number, self.m, args, orders))

    def _eval_evalf(self, prec: int) -> Any:
        return None if self.free_symbols else _number(self, prec)

    def _sympystr(self, printer: Any) -> str:
        unknowns, residuals = (", ".join(map(printer.doprint, x)) for x in self.statement())
        if self.equation.unknowns == 1:
            return f"solve(lambda {unknowns}: {residuals})"
        return f"solve(lambda {unknowns}: ({residuals}))[{self.number}]"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        unknowns, residuals = self.statement()
        if hasattr(printer, "names"):
            printer.names |= {x: latex_name(x.name) for x in unknowns}
        equations = r",\; ".join(f"{printer._print(x)} = 0" for x in residuals)
        text = rf"\left[{printer._print(unknowns[self.number])} \;\middle|\; {equations}\right]"
        return f"{text}^{{{exp}}}" if exp else text


@lru_cache(maxsize=1024)
def _number(root: RootTerm, bits: int) -> Any:
    """Evaluate a root, which a result that is written out may hold thousands of times."""
    m = multiprecision(digits := prec_to_dps(bits) + _SPARE_DIGITS)
    args = [x.evalf(digits) for x in root.args]
    if not all(x.is_Number and x.is_finite for x in args):
        return sympy.nan
    given = [m.context.mpf(sympy.Float(x, digits)._mpf_) for x in args]
    try:
        found = branch_of(root.equation).searched(root.number, m, [*given, *root.anchor])
    except (ArithmeticError, ValueError):  # there is no root
        return sympy.nan
    return sympy.Float(sympy.sympify(found), precision=bits)


@lru_cache(maxsize=512)
def _function(m: Namespace, equation: Equation, number: int, anchor: tuple[float, ...]) -> type:
    """Make a class. SymPy compares and sorts those by name, so that must tell them apart."""
    members = {"equation": equation, "number": number, "anchor": anchor, "m": m}
    return type(f"solve_{equation.digest}_{number}_{hash(anchor):x}", (RootTerm,), members)


def root_term(m: Namespace, equation: Equation, number: int, args: Sequence[Any]) -> Any:
    """Return an unknown in the namespace `m` of SymPy's expressions, given its node's arguments."""
    anchor = tuple(map(float, args[equation.parameters :]))
    return _function(m, equation, number, anchor)(*args[: equation.parameters], evaluate=False)
