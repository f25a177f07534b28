"""The functions of a formula. Each builds a node, or computes at once on plain numbers."""

import builtins
from collections.abc import Callable
from typing import Any

import numpy as np

from rodeprop._errors import DomainError
from rodeprop._expression.node import Expr, as_expression, binary, defers
from rodeprop._namespaces import MATH_SPELLINGS, namespace
from rodeprop._rules.registry import BUILT_IN

_EXAMPLE = """{summary}

    An expression gives an expression, and plain numbers give plain numbers.

    Examples
    --------
    >>> print(rp.{name}({arguments}))
    {printed}
    """


def _document(function: Any, name: str, summary: str, *variables: str) -> None:
    arguments = ", ".join(f'rp.symbol("{variable}")' for variable in variables)
    printed = "x**2" if name == "square" else f"{name}({', '.join(variables)})"
    function.__name__ = function.__qualname__ = name
    function.__doc__ = _EXAMPLE.format(
        summary=summary, name=name, arguments=arguments, printed=printed
    )


def _on_other_operands(name: str, *operands: Any) -> Any:
    """Apply a function to wrappers of expressions, lists of them, or plain numbers."""
    ufunc = getattr(np, name)
    if any(map(defers, operands)):
        return ufunc(*operands)
    nodes = [as_expression(operand) for operand in operands]
    if any(node._op != "constant" for node in nodes):
        return FUNCTIONS[name](*nodes)
    try:
        with np.errstate(invalid="raise", divide="raise", over="raise"):
            value = ufunc(*(node._detail for node in nodes))
    except FloatingPointError:
        raise DomainError(f"{name} has no finite real value at {operands[0]}") from None
    return value if value.ndim else float(value)


def _unary(name: str, summary: str) -> Callable[[Any], Any]:
    rule = BUILT_IN.get(name)
    op = "rule" if rule else name

    def function(x: Any) -> Any:
        if isinstance(x, Expr):
            return Expr(op, (x,), x._shape, rule)
        return _on_other_operands(name, x)

    _document(function, name, summary, "x")
    return function


def _binary(name: str, summary: str, *variables: str) -> Callable[[Any, Any], Any]:
    def function(a: Any, b: Any, /) -> Any:
        if (isinstance(a, Expr) or isinstance(b, Expr)) and not (defers(a) or defers(b)):
            return binary(name, as_expression(a), as_expression(b))
        return _on_other_operands(name, a, b)

    _document(function, name, summary, *variables)
    return function


cos = _unary("cos", "The cosine of an angle in radians.")
sin = _unary("sin", "The sine of an angle in radians.")
tan = _unary("tan", "The tangent of an angle in radians.")
arccos = acos = _unary("arccos", "The angle in [0, π] with this cosine.")
arcsin = asin = _unary("arcsin", "The angle in [−π/2, π/2] with this sine.")
arctan = atan = _unary("arctan", "The angle in (−π/2, π/2) with this tangent.")
arctan2 = atan2 = _binary("arctan2", "The angle in (−π, π] of the point (x, y).", "y", "x")
square = _unary("square", "The square, which ``x**2`` also gives.")
sqrt = _unary("sqrt", "The square root, which ``x**0.5`` also gives.")
exp = _unary("exp", "The exponential.")
log = _unary("log", "The natural logarithm.")
log10 = _unary("log10", "The logarithm to base 10.")
sinh = _unary("sinh", "The hyperbolic sine.")
cosh = _unary("cosh", "The hyperbolic cosine.")
tanh = _unary("tanh", "The hyperbolic tangent.")
hypot = _binary("hypot", "The length of the vector (x, y).", "x", "y")
radians = _unary("radians", "Degrees as radians.")
degrees = _unary("degrees", "Radians as degrees.")
abs = _unary("abs", "The absolute value, which the built-in ``abs`` also gives.")

FUNCTIONS: dict[str, Callable[..., Any]] = {
    function.__name__: function
    for function in (
        *(cos, sin, tan, arccos, arcsin, arctan, arctan2, square, sqrt, exp, log, log10),
        *(sinh, cosh, tanh, hypot, radians, degrees, abs),
    )
}
FUNCTIONS |= {short: FUNCTIONS[name] for name, short in MATH_SPELLINGS.items()}
BINARY_FUNCTIONS = frozenset({"arctan2", "atan2", "hypot"})

GRAPH = namespace(
    np,
    **{**FUNCTIONS, "abs": builtins.abs},
    expm1=lambda x: exp(x) - 1,
    log1p=lambda x: log(1 + x),
)
"""The namespace in which a user's rule spells its function out as a graph."""


def spelt_out(node: Expr) -> tuple[str, Expr] | None:
    """Recognise what `GRAPH` makes of log1p and expm1, and return the name and the argument."""

    def is_one(x: Expr) -> bool:
        return x._op == "constant" and type(x._detail) is float and x._detail == 1

    if node._detail is BUILT_IN["log"] and (inner := node._args[0])._op == "add":
        return ("log1p", inner._args[1]) if is_one(inner._args[0]) else None
    if node._op == "sub" and node._args[0]._detail is BUILT_IN["exp"] and is_one(node._args[1]):
        return "expm1", node._args[0]._args[0]
    return None
