"""Formulas to and from SymPy."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy

from rodeprop._errors import InputError
from rodeprop._expression.distributions.gaussian import symbol
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import PI, Expr, as_expression, constant
from rodeprop._expression.printing import labels
from rodeprop._expression.scalarise import scalar_graphs
from rodeprop._expression.walk import fold
from rodeprop._namespaces import MATH_SPELLINGS
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact, exact_number

LARGEST_EXPONENT = 10_000


def _power(base: Term, exponent: Term) -> Term:
    if exponent.is_Rational and abs(exponent) > LARGEST_EXPONENT:
        raise InputError(
            f"exact arithmetic takes exponents up to {LARGEST_EXPONENT}, not "
            f"{float(exponent):g}; write the power as exp(n*log(x))"
        )
    return base**exponent


_OPERATIONS: dict[str, Callable[..., Term]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": _power,
}


def _log(x: Expr, base: Expr | None = None) -> Any:
    """SymPy keeps a base only if it was told not to evaluate."""
    log = FUNCTIONS["log"]
    return log(x) if base is None else log(x) / log(base)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(sympy, name): FUNCTIONS[name]
        for name in ("cos", "sin", "tan", "cosh", "sinh", "tanh", "exp")
    },
    **{getattr(sympy, name): FUNCTIONS[name] for name in MATH_SPELLINGS.values()},
    sympy.log: _log,
    sympy.Abs: abs,
    sympy.sec: lambda x: 1 / FUNCTIONS["cos"](x),
    sympy.csc: lambda x: 1 / FUNCTIONS["sin"](x),
    sympy.cot: lambda x: FUNCTIONS["cos"](x) / FUNCTIONS["sin"](x),
    sympy.sech: lambda x: 1 / FUNCTIONS["cosh"](x),
    sympy.csch: lambda x: 1 / FUNCTIONS["sinh"](x),
    sympy.coth: lambda x: 1 / FUNCTIONS["tanh"](x),
}


def scalar_graph(expr: Any, caller: str) -> Expr:
    """Return one scalar formula, with any sums over arrays written out."""
    expr = as_expression(expr)
    if expr._shape:
        raise InputError(
            f"{caller} takes a scalar formula, not an array of shape {expr._shape}; "
            "give it one element, as in y[0]"
        )
    return scalar_graphs([(expr, 0)])[0]


def as_term(expr: Expr, read: Callable[[Input], Term]) -> Term:
    """Return a scalar graph as a SymPy expression, with `read(input)` for each input."""

    def visit(node: Expr, args: list[Term]) -> Term:
        if isinstance(node, Input):
            return read(node)
        if node._op == "constant":
            return exact_number(node._detail)
        if node._op == "call":
            return exact(node._detail.value(SYMPY, *args))
        return _OPERATIONS[node._op](*args)

    return fold([expr], visit)[0]


def to_sympy(expr: Expr) -> Any:
    """Return a scalar formula as a SymPy expression.

    Each input becomes a plain symbol with the name that it prints under, so distinct inputs stay
    distinct. Constants become exact numbers. For the formula's moments, see `derive`.

    Examples
    --------
    >>> rp.to_sympy(rp.parse("0.5*m*v**2*cos(radians(a))"))
    m*v**2*cos(pi*a/180)/2
    """
    graph = scalar_graph(expr, "to_sympy")
    names = labels(graph)
    try:
        return as_term(graph, lambda node: sympy.Symbol(names[node._key]))
    except RecursionError:
        raise InputError("the formula is nested too deeply for SymPy; convert its parts") from None


def _parts(term: Term) -> tuple[Callable[..., Any], tuple[Term, ...]]:
    """Return the operation at the top of a SymPy expression, and its operands."""
    if term.is_Add:
        return lambda *args: reduce(operator.add, args), tuple(term.as_ordered_terms())
    if term.is_Mul or term.is_Pow:
        top, bottom = sympy.fraction(term, exact=True)
        if bottom != 1 and not any(isinstance(x, sympy.exp) for x in term.args):
            return operator.truediv, (top, bottom)
        if term.is_Pow:
            return operator.pow, term.args
        return lambda *args: reduce(operator.mul, args), term.args
    if isinstance(term, sympy.UnevaluatedExpr):
        return operator.pos, term.args
    if term.func in _FUNCTIONS:
        return _FUNCTIONS[term.func], term.args
    known = ", ".join(sorted(function.__name__ for function in _FUNCTIONS))
    raise InputError(
        f"rodeprop has no counterpart of SymPy's {term.func.__name__}; use doit() or rewrite() to "
        f"express it by arithmetic, powers and {known}"
    )


def _number(term: Term) -> Expr:
    if not (term.is_real and term.is_finite):
        raise InputError(f"the SymPy expression holds {term}, which is not a finite real number")
    return PI if term is sympy.pi else constant(float(term))


def from_sympy(expr: Any, inputs: Mapping[Any, Any] | None = None) -> Expr:
    """Build a formula from a SymPy expression.

    Parameters
    ----------
    expr : sympy.Expr
    inputs : mapping, optional
        An expression or a number for each SymPy symbol, or for its name. Others become `symbol`s.

    Examples
    --------
    >>> import sympy
    >>> x = sympy.Symbol("x")
    >>> rp.propagate(rp.from_sympy(sympy.cos(x), {x: rp.measured(0, 0.2)}))
    0.980 ± 0.028, exact
    """
    if not isinstance(expr, sympy.Expr) or expr.is_Matrix:
        raise InputError(
            f"from_sympy takes one SymPy expression, not {type(expr).__name__}; "
            "for a formula in text, use rp.parse"
        )
    if inputs is not None and not isinstance(inputs, Mapping):
        raise InputError("inputs must map symbols or their names to expressions, as in {'x': x}")
    given = inputs or {}
    built: dict[Term, Expr] = {}
    stack = [expr]
    while stack:
        term = stack.pop()
        if term in built:
            continue
        if term.is_Symbol:
            key = term if term in given else term.name
            built[term] = as_expression(given[key]) if key in given else symbol(term.name)
        elif term.is_Atom and not term.args:  # an indexed symbol claims to be an atom
            built[term] = _number(term)
        else:
            operation, operands = _parts(term)
            if pending := [operand for operand in operands if operand not in built]:
                stack += (term, *pending)
            else:
                built[term] = operation(*(built[operand] for operand in operands))
    return built[expr]
