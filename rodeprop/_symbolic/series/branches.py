"""A series about the means sees only those branches of `where` that the means take."""

from dataclasses import replace
from typing import Any

from rodeprop._expression.node import Expr, constant
from rodeprop._expression.walk import fold, inputs_of
from rodeprop._functions.conditions import AND, OR, WHERE
from rodeprop._functions.function import Composite
from rodeprop._functions.powers import SQRT
from rodeprop._program.nominal import nominal

_TAKEN = replace(SQRT, name="_taken", singularities=(), rule=None, exponent=None)
"""Its domain holds generated code to the same side of the condition."""


def _branch(side: int) -> Composite:
    def definition(m: Any, condition: Any, value: Any) -> Any:
        return value + 0 * m.call(_TAKEN, side * (2 * condition - 1))

    return Composite(
        name="where",
        summary="The branch that is taken at the means.",
        arguments=("condition", "value"),
        value=lambda m, condition, value: value,
        definition=definition,
    )


_BRANCHES = {True: _branch(1), False: _branch(-1)}


def as_taken(graph: Expr) -> Expr:
    """Drop the branches that are not taken, wherever the inputs have numbers to tell that by."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node._op == "call" and any(node._detail is x for x in (WHERE, AND, OR)):
            known = all(x._kind != "symbol" for x in inputs_of(args[0]))
            if known and (holds := nominal(node._args[0])) in (0, 1):
                sides = {AND: (args[1], constant(0.0)), OR: (constant(1.0), args[1])}
                value = sides.get(node._detail, args[1:])[not holds]
                return Expr("call", (args[0], value), (), _BRANCHES[bool(holds)])
        same = all(new is old for new, old in zip(args, node._args, strict=True))
        return node if same else Expr(node._op, tuple(args), (), node._detail)

    return fold([graph], visit)[0]
