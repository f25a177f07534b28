"""A function inside a branch of `where`, which need have no value where the branch is not taken."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from rodeprop._functions.function import Primitive, Range, Singularity
from rodeprop._namespaces import NUMPY, Namespace, Number

IDLE = 0.7390851332151607
"""Its value there, which no result shows. Unlike 0 or 1, it puts no later step at a pole."""


def needs_gate(function: Primitive, *, may_overflow: bool) -> bool:
    """Whether a function may lack a value. Those with moments for every Gaussian only overflow."""
    rule, form = function.rule, function.exponentials
    if may_overflow and form and not form.imaginary:
        return True
    return not (function.joint_rule or (rule and not rule.inverse_of) or function.levels_off)


def _where_open(
    m: Namespace, gate: Number, f: Callable[..., Number], args: Sequence[Number], shut: float
) -> Number:
    """Call `f` only at the points where the gate is not 0."""
    if m is not NUMPY:
        return f(*args) if gate else shut + 0 * gate
    if np.ndim(gate) == 0 and gate:
        return f(*args)
    is_open, *args = np.broadcast_arrays(np.not_equal(gate, 0), *args)
    found = np.full(is_open.shape, shut, np.result_type(float, *args))
    if is_open.any():
        found[is_open] = f(*(x[is_open] for x in args))
    return found[()]


def _if_open(singularity: Singularity) -> Singularity:
    def where(*ranges: Range) -> Number:
        there = singularity.where(*ranges[:-1]) if singularity.where else True
        return there & (ranges[-1][1] > 0)

    return replace(singularity, where=where)


@lru_cache(maxsize=256)
def gated(function: Primitive) -> Primitive:
    """Return the function with one more argument, which is 1 where it counts and 0 elsewhere."""
    count = len(function.arguments)

    def value(m: Namespace, *args: Number) -> Number:
        return _where_open(m, args[count], partial(function.value, m), args[:count], IDLE)

    def derivative(m: Namespace, *args: Number) -> Number:
        *orders, in_gate = args[count + 1 :]
        if in_gate:
            return 0
        return _where_open(
            m, args[count], lambda *at: function.derivative(m, *at, *orders), args[:count], 0.0
        )

    def enclose(m: Namespace, f: Callable[..., Number], *ranges: Range) -> Range:
        """Where the gate may be either, `IDLE` is left out, as only the open side is shown."""
        may_be_open = ranges[count][1] > 0
        if not m.any(may_be_open):
            return IDLE, IDLE
        low, high = function.range(m, partial(function.value, m), *ranges[:count])
        return m.where(may_be_open, low, IDLE), m.where(may_be_open, high, IDLE)

    def noise(*args: Number) -> Number:
        assert function.noise
        return _where_open(NUMPY, args[count], function.noise, args[:count], 0.0)

    def width(m: Namespace, *ranges: Range) -> Number:
        found = function.width(m, *ranges[:count])
        return [*found, np.inf] if isinstance(found, list) else found

    return Primitive(
        name=function.name,
        summary=function.summary,
        arguments=(*function.arguments, "gate"),
        value=value,
        derivative=derivative,
        range=enclose,
        width=width,
        singularities=tuple(map(_if_open, function.singularities)),
        domain=function.domain,
        lacks=function.lacks,
        cost=function.cost,
        noise=noise if function.noise else None,
        keeps_zeros=function.keeps_zeros,
        ungated=function,
        made_by=(gated, function),
    )
