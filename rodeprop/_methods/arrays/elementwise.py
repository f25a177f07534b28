"""Run one method on an elementwise graph, scalar or array."""

import math
from dataclasses import dataclass

import numpy as np

from rodeprop._expression.arrays import missing
from rodeprop._expression.node import Expr
from rodeprop._methods.blocks import NO_VALUE, Method, in_blocks
from rodeprop._methods.compiler import compile_program
from rodeprop._methods.estimate import EXACT, Estimate


@dataclass(frozen=True)
class Runner:
    """A method and its name. A scalar that has no value is NaN, unless the runner is `strict`."""

    name: str
    method: Method
    strict: bool = False

    def run(self, graph: Expr) -> Estimate:
        """Return flat moments. NaN in is NaN out, even where it cancels."""
        absent, keep_rules = missing(graph), self.name == "rules"
        if graph._shape:
            found = in_blocks(
                self.method, compile_program([graph], keep_rules=keep_rules), self.name
            )
            if absent.any():
                found.mean[absent.reshape(-1)] = np.nan
            return found
        try:
            if not absent:
                return self.method(compile_program([graph], keep_rules=keep_rules))
        except NO_VALUE:
            if self.strict:
                raise
        return Estimate(math.nan, math.nan, EXACT, self.name)
