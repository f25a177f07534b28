"""A formula's slopes at its inputs' means, for the first-order law."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import sympy

from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import fold
from rodeprop._functions.function import Primitive
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact
from rodeprop._symbolic.conversion import operated

Slopes: TypeAlias = dict[Hashable, Term]


def _partial(node: Expr, values: list[Term], which: int) -> Term:
    """Differentiate one operation in one of its arguments.

    A function with a kink or no rule has its record's derivative. SymPy's own would hold a delta
    function for a jump, and real and imaginary parts for an absolute value.
    """
    function = node._detail
    if isinstance(function, Primitive) and (function.has_kink or not function.rule):
        return exact(function.partial(SYMPY, values, which))
    x = sympy.Dummy(real=True)
    slope = operated(node, [*values[:which], x, *values[which + 1 :]]).diff(x)
    slope = slope.replace(sympy.Heaviside, lambda t, *_: (1 + sympy.sign(t)) / 2)
    return slope.xreplace({x: values[which]})


def slopes_at(graph: Expr, means: Mapping[Hashable, Term]) -> Slopes:
    """Apply the chain rule. The `means` and the slopes are listed by the inputs' keys."""

    def visit(node: Expr, args: list[tuple[Term, Slopes]]) -> tuple[Term, Slopes]:
        if isinstance(node, Input):
            return means[node._key], {node._key: sympy.S.One}
        values, slopes = [value for value, _ in args], Slopes()
        for which, (_, inner) in enumerate(args):
            outer = _partial(node, values, which) if inner else 0
            for key, slope in inner.items():
                slopes[key] = slopes.get(key, 0) + outer * slope
        return operated(node, values), slopes

    return fold([graph], visit)[0][1]
