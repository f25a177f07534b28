"""From expression graphs to a `Program`.

Equal subexpressions become one step, and like terms and factors are collected, so that
``cos(x) - cos(x)`` is 0 and ``5*x/x`` is 5 for every method. A constant is never distributed
over a sum, which would lose the digits that ``(t - 1.7e9)*3`` keeps.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rodeprop._compiler.collect import Affine, Builder
from rodeprop._errors import InputError
from rodeprop._expression.functions import GRAPH, spelt_out
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, as_expression, broadcast
from rodeprop._expression.walk import fold, walk
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.steps import Program, Sum, is_exactly, pruned
from rodeprop._rules.registry import is_built_in


def compile_program(
    exprs: Sequence[Expr],
    *,
    keep_rules: bool = False,
    order: list[Expr] | None = None,
    m: Namespace = None,
    read: Callable[[Expr], Any] | None = None,
) -> Program:
    """Compile elementwise expressions, broadcast together.

    A user's rule is spelt out in elementary functions, unless `keep_rules` is set. To compile
    with other numbers than floats, give their namespace `m`, and `read`, which returns the value
    of a constant node, or an input's mean and scale.

    `order` is the walk of the expressions, if the caller has it.
    """
    shape = exprs[0]._shape if len(exprs) == 1 else broadcast(*(e._shape for e in exprs))
    order = order or walk(*exprs)
    if not keep_rules and any(n._op == "rule" and not is_built_in(n._detail) for n in order):
        exprs = fold(exprs, _spell_out)
        order = walk(*exprs)

    def flat(x: Number) -> Number:
        return np.broadcast_to(x, shape).reshape(-1) if isinstance(x, np.ndarray) else x

    def read_floats(node: Expr) -> Any:
        if not isinstance(node, Input):
            return flat(node._detail)
        if node._kind == "symbol":
            raise InputError(
                f"{node._name} has no value: make it with rp.measured(mean, std), "
                "or use rp.derive for a result in symbols"
            )
        return flat(node._mean), flat(node._scale)

    builder = Builder(m or (NUMPY if shape else MATH), read or read_floats)
    builder.correlate(order)
    forms: dict[int, Affine] = {}
    with np.errstate(all="ignore"):
        for node in order:
            form = builder.visit(node, [forms[id(arg)] for arg in node._args])
            if not form[1] and node._args and (found := spelt_out(node)):
                form = getattr(builder.m, found[0])(forms[id(found[1])][0]), {}
            forms[id(node)] = form
    outputs = [builder.step(forms[id(expr)], expr) for expr in exprs]
    program = pruned(builder.steps, outputs, math.prod(shape) if shape and not m else None)
    return _join_sums(program) if builder.split_a_sum else program


def _spell_out(node: Expr, args: list[Expr]) -> Expr:
    if node._op == "rule" and not is_built_in(node._detail):
        return as_expression(node._detail.function(GRAPH, args[0]))
    return Expr(node._op, tuple(args), node._shape, node._detail) if args else node


def _join_sums(program: Program) -> Program:
    """Put the pieces of each long sum together again."""
    steps, uses = program.steps, program.uses()
    for i in range(len(steps) - 1, -1, -1):
        step = steps[i]
        if isinstance(step, Sum) and uses[i]:
            offset, terms = step.offset, dict[int, Number]()
            pending = list(zip(step.args, step.weights, strict=True))
            while pending:
                arg, weight = pending.pop()
                inner = steps[arg]
                if isinstance(inner, Sum) and uses[arg] == 1 and is_exactly(weight, 1):
                    offset, uses[arg] = offset + inner.offset, 0
                    pending += zip(inner.args, inner.weights, strict=True)
                else:
                    terms[arg] = terms[arg] + weight if arg in terms else weight
            args = tuple(sorted(terms))
            steps[i] = Sum(offset, tuple([terms[arg] for arg in args]), args, step.node)
    return pruned(steps, program.outputs, program.size)
