"""Run one method on an elementwise graph, scalar or array."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._expression.arrays import missing
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import walk
from rodeprop._methods.batches import NO_VALUE, Method, in_blocks
from rodeprop._methods.estimate import EXACT, NUMERICAL, Estimate
from rodeprop._methods.integrate.run import TOLERANCE, checked_tolerance
from rodeprop._methods.taylor.series import taylor
from rodeprop._namespaces import Number
from rodeprop._program.notes import Note
from rodeprop._program.precision import VISIBLE
from rodeprop._program.steps import is_exactly
from rodeprop._propagation.conditioning import allow_for_correlations

ROUNDED = (
    "Terms cancel, and the error allows for their rounding. Elements keep all their digits when "
    "they are propagated some thousands at a time."
)


@dataclass(frozen=True)
class Runner:
    """A method and its name. A scalar that has no value is NaN, unless the runner is `strict`."""

    name: str
    method: Method
    strict: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """Those that the method was given."""
        return getattr(self.method, "keywords", {})

    @property
    def tolerance(self) -> float:
        return checked_tolerance(self.options.get("tolerance", TOLERANCE))

    def run(self, graph: Expr, order: list[Expr] | None = None) -> Estimate:
        """Return flat moments. NaN in is NaN out, even where it cancels.

        `order` is the graph's walk, if the caller has it.
        """
        order = order or walk(graph)
        leaves = [node for node in order if not node._args]
        found = self._run(graph, order, absent=any(map(_holds_nan, leaves)))
        if found.status < NUMERICAL and not is_exactly(found.error, 0) and np.any(found.error):
            found.status, visible = NUMERICAL, np.any(found.error > VISIBLE * found.variance**0.5)
            found.notes.append(Note(ROUNDED, warn=bool(visible)))
        allow_for_correlations(found, [graph], leaves, _first_order)
        return found

    def _run(self, graph: Expr, order: list[Expr], *, absent: bool) -> Estimate:
        compiled = partial(compile_program, [graph], keep_rules=self.name == "rules", order=order)
        if graph._shape:
            found = in_blocks(self.method, compiled(), self.name)
            if absent:
                found.mean[missing(graph).reshape(-1)] = np.nan
            return found
        try:
            if not absent:
                return self.method(compiled())
        except NO_VALUE:
            if self.strict:
                raise
        return Estimate(math.nan, math.nan, EXACT, self.name)


def _first_order(graphs: list[Expr]) -> Number:
    return Runner("taylor", taylor).run(graphs[0]).variance


def _holds_nan(leaf: Expr) -> bool:
    if isinstance(leaf, Input) and leaf._is_ordinary:
        return False
    for x in (leaf._mean, leaf._scale) if isinstance(leaf, Input) else (leaf._detail,):
        least = x.min(initial=0) if isinstance(x, np.ndarray) else x
        if least != least:
            return True
    return False
