"""From expression graphs to a `Program`.

Equal subexpressions become one step, and like terms and factors are collected, so that
``cos(x) - cos(x)`` is 0 and ``5*x/x`` is 5 for every method. A constant is never distributed
over a sum, which would lose the digits that ``(t - 1.7e9)*3`` keeps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import takewhile
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from rodeprop._compiler.black_boxes import with_spreads
from rodeprop._compiler.branches import Branch, Schedule, has_branches
from rodeprop._compiler.collect import Builder
from rodeprop._compiler.forms import Affine, complement, masked
from rodeprop._errors import InputError
from rodeprop._expression.functions import GRAPH
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, as_expression, broadcast
from rodeprop._expression.walk import walk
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
        if not isinstance(x, np.ndarray):
            return x
        is_ready = x.shape == shape and not x.flags.writeable
        return (x if is_ready else np.broadcast_to(x, shape)).reshape(-1)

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
    with np.errstate(all="ignore"):
        forms = _Collector(builder, keep_rules).forms(exprs, order)
    outputs = list(map(builder.step, forms, exprs))
    program = pruned(builder.steps, outputs, math.prod(shape) if shape and not m else None)
    return with_spreads(_join_sums(program) if builder.split_a_sum else program)


class _Taken(NamedTuple):
    """Where a branch is taken. It is `possible` in some elements, and there the `gate` tells."""

    gate: Affine | None
    possible: Any = True


@dataclass(slots=True)
class _Collector:
    """Hands a graph's nodes to the builder, with composite functions spelt out."""

    builder: Builder
    keep_rules: bool

    def forms(
        self, roots: Sequence[Expr], order: list[Expr], within: Expr | None = None
    ) -> list[Affine]:
        """Collect a graph, or the definition of the composite function that it is `within`."""
        if any(map(has_branches, order)):
            return self._by_branches(roots, order, within)
        forms: dict[int, Affine] = {}
        for node in order:
            forms[id(node)] = self._form(node, [forms[id(arg)] for arg in node._args], within)
        return [forms[id(root)] for root in roots]

    def _form(self, node: Expr, args: list[Affine], within: Expr | None) -> Affine:
        function = node._detail
        if node._op == "argument":
            return function  # type: ignore[no-any-return]
        if not isinstance(function, Composite):
            return self.builder.visit(node, args, within)
        if self.keep_rules and function.rule and not self.builder.gate:
            return self.builder.visit(node, args, within)
        define = function.definition
        if function.with_constants and not any(terms for _, terms in args[1:]):
            define = function.with_constants
        spelt = as_expression(define(GRAPH, *[Expr("argument", (), (), form) for form in args]))
        return self.forms([spelt], walk(spelt), node if within is None else within)[0]

    def _by_branches(
        self, roots: Sequence[Expr], order: list[Expr], within: Expr | None
    ) -> list[Affine]:
        whole = Branch()
        schedule, taken = Schedule(roots, order, whole), {whole: _Taken(self.builder.gate)}
        forms: dict[tuple[int, Branch], Affine] = {}
        for (node, branch), args in schedule:
            for each in reversed(list(takewhile(lambda x: x not in taken, branch.outwards()))):
                condition, placed = schedule.condition_of(each)
                form = forms[id(condition), placed]
                form = form if each.side else complement(form)
                taken[each] = self._narrowed(taken[each.outer or whole], form, condition)
            self.builder.gate, possible = taken[branch]
            form = (0, {})
            if np.any(possible):
                form = self._form(node, [forms[id(arg), own] for arg, own in args], within)
            forms[id(node), branch] = masked(form, possible) if np.ndim(possible) else form
        return [forms[id(root), whole] for root in roots]

    def _narrowed(self, outer: _Taken, holds: Affine, node: Expr) -> _Taken:
        """Return the part of a branch in which a condition holds."""
        offset, terms = holds
        possible = outer.possible & reduce(or_, (x != 0 for x in (offset, *terms.values())))
        possible = True if np.all(possible) else possible
        if self.builder.m not in (MATH, NUMPY) or not (terms or np.ndim(possible)):
            return _Taken(outer.gate, possible)  # in symbols, every function has a value
        gate = self.builder.multiply(outer.gate, holds, node) if outer.gate else holds
        return _Taken(gate, possible)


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
