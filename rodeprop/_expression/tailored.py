"""Formulas that leave out what their inputs cannot reach, and so hold only for those inputs.

Such a node remembers how it was built. Whatever moves an input or widens it must use `varied`.
"""

from collections.abc import Callable, Hashable

import numpy as np

from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import walk


class Tailored(Expr):
    """The top node of ``build(*operands)``."""

    __slots__ = ("_build", "_operands")

    def __init__(self, top: Expr, build: Callable[..., Expr], operands: tuple[Expr, ...]) -> None:
        super().__init__(top._op, top._args, top._shape, top._detail)
        self._labels, self._build, self._operands = top._labels, build, operands

    def _twin(self) -> "Tailored":
        return Tailored(self, self._build, self._operands)


def tailored(build: Callable[..., Expr], *operands: Expr) -> Expr:
    """Return ``build(*operands)``, which must not be a bare input."""
    return Tailored(build(*operands), build, operands)


def varied(expr: Expr, replace: Callable[[Expr], Expr]) -> Expr:
    """Rebuild a formula with `replace(leaf)`, of the same shape, for each input and constant."""
    done: dict[int, Expr] = {}

    def again(root: Expr) -> Expr:
        for node in () if id(root) in done else walk(root):
            if id(node) in done:
                continue
            if isinstance(node, Tailored):
                done[id(node)] = tailored(node._build, *map(again, node._operands))
            elif node._args:
                args = tuple(done[id(arg)] for arg in node._args)
                done[id(node)] = Expr(node._op, args, node._shape, node._detail)
            else:
                done[id(node)] = replace(node)
        return done[id(root)]

    return again(expr)


def with_scale(expr: Expr, key: Hashable, scale: float) -> Expr:
    """Rebuild a formula with another scale for one input, or for one element of an array input."""
    whole, place = key if isinstance(key, tuple) else (key, 0)

    def stretched(leaf: Expr) -> Expr:
        if not isinstance(leaf, Input) or leaf._key not in (key, whole):
            return leaf
        if leaf._key == key:
            return leaf._replaced(scale=scale)
        scales = np.full(leaf._shape, leaf._scale)
        scales.flat[place] = scale
        return leaf._replaced(scale=scales)

    return varied(expr, stretched)
