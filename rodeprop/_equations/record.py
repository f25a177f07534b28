"""The function of a root's node, and how that node is printed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from rodeprop._equations.equation import Equation
from rodeprop._equations.primitives import branch_of, margin_step, root_step
from rodeprop._expression.node import Expr
from rodeprop._expression.typesetting import latex_name
from rodeprop._functions.function import Composite, Function
from rodeprop._namespaces import Namespace, Number


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Root(Composite):
    """The unknown with this `number`. Its name holds a digest, by which roots are compared."""

    equation: Equation
    number: int

    def __reduce__(self) -> tuple[Any, ...]:
        return root_of, (self.equation, self.number)


@lru_cache(maxsize=512)
def root_of(equation: Equation, number: int) -> Root:
    """Return the function that gives one unknown of an equation."""

    def definition(m: Namespace, *args: Number) -> Number:
        return m.call(root_step((equation, number)), m.call(margin_step(equation), *args), *args)

    return Root(
        name=f"solve_{equation.digest}_{number}",
        summary="The root of an equation.",
        arguments=("x",) * equation.arity,
        value=lambda m, *args: branch_of(equation).root(number, m, *args),
        definition=definition,
        shown=partial(_shown, equation, number),
        equation=equation,
        number=number,
    )


def _written(text: str, latex: str, args: Sequence[Expr] = ()) -> Expr:
    notation = Function(name="solve", summary="", value=NotImplemented, text=text, latex=latex)
    return Expr("call", tuple(args), (), notation)


def _shown(equation: Equation, number: int, args: Sequence[Expr]) -> Expr:
    """Return a node that prints as the call of `solve`, with the parameters in their places."""
    names, symbols = equation.names, [latex_name(name) for name in equation.names]
    residuals = equation.graphs(list(map(_written, names, symbols)), args)
    places = [f"#{k + 1}" for k in range(len(names))]
    text, component = places[0], ""
    if len(names) > 1:
        text, component = f"({', '.join(places)})", f"[{number}]"
    equations = r",\; ".join(f"{place} = 0" for place in places)
    return _written(
        f"solve(lambda {', '.join(names)}: {text}){component}",
        rf"\left[{symbols[number]} \;\middle|\; {equations}\right]",
        residuals,
    )
