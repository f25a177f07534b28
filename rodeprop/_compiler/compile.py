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
from rodeprop._expression.functions import GRAPH
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, as_expression, broadcast
from rodeprop._expression.walk import fold, walk
from rodeprop._functions.function import Composite
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.steps import Program, Sum, is_exactly, pruned


def compile_program(
    exprs: Sequence[Expr],
    *,
    keep_rules: bool = False,
    order: list[Expr] | None = None,
    m: Namespace = None,
    read: Callable[[Expr], Any] | None = None,
) -> Program:
    """Compile elementwise expressions, broadcast together.

    A composite function is spelt out, unless it has a rule and `keep_rules` is set. To compile
    with other numbers than floats, give their namespace `m`, and `read`, which returns the value
    of a constant node, or an input's mean, scale and shapes.

    `order` is the walk of the expressions, if the caller has it.
    """
    shape = exprs[0]._shape if len(exprs) == 1 else broadcast(*(e._shape for e in exprs))
    order = order or walk(*exprs)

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
        return map(flat, (node._mean, node._scale, *node._shapes))

    builder = Builder(m or (NUMPY if shape else MATH), read or read_floats)
    builder.correlate(order)
    forms: dict[int, Affine] = {}

    def collected(node: Expr, args: list[Affine], within: Expr | None = None) -> Affine:
        function = node._detail
        if type(function) is not Composite or (keep_rules and function.rule):
            return builder.visit(node, args, within)
        stand_ins = [Expr("argument", (), (), form) for form in args]

        def visit(part: Expr, below: list[Affine]) -> Affine:
            if part._op == "argument":
                return part._detail  # type: ignore[no-any-return]
            return collected(part, below, node if within is None else within)

        define = function.definition
        if function.with_constants and not any(terms for _, terms in args[1:]):
            define = function.with_constants
        return fold([as_expression(define(GRAPH, *stand_ins))], visit)[0]

    with np.errstate(all="ignore"):
        for node in order:
            collect = collected if type(node._detail) is Composite else builder.visit
            forms[id(node)] = collect(node, [forms[id(arg)] for arg in node._args])
    outputs = [builder.step(forms[id(expr)], expr) for expr in exprs]
    program = pruned(builder.steps, outputs, math.prod(shape) if shape and not m else None)
    return _join_sums(program) if builder.split_a_sum else program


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
