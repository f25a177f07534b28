"""The moments of a formula that a loop has built, with each shared step worked only once."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import MethodError, RodepropError
from rodeprop._expression.arrays import take
from rodeprop._expression.node import SUMS, Expr
from rodeprop._expression.scalarise import scalars
from rodeprop._methods.batches import Collector
from rodeprop._methods.estimate import APPROXIMATE, EXACT, Estimate
from rodeprop._propagation.arrays.curves.recognition import has_few_inputs
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.loops.linear import linear_moments
from rodeprop._propagation.arrays.loops.vectorising import depths, vectorised
from rodeprop._propagation.arrays.spelling import SMALL
from rodeprop._propagation.conditioning import allow_for_correlations

# In steps, with each counted once for every result that rests on it. The first take a fraction of
# a second one by one. The second take half a minute, which is better than an approximate answer.
_QUICK, _AFFORDABLE = 3_000, 100_000


def of_loops(
    order: list[Expr], runner: Runner, plainly: Callable[[Expr, Runner], Estimate]
) -> Estimate | None:
    """Return flat moments for the last node of a walk, or None if one by one is as good.

    `plainly` solves a formula with no regard to loops.
    """
    expr, depth = order[-1], depths(order)
    joined = (x for node in order if node._op == "take" and node._shape for x in node._args)
    work = sum(depth[id(x)] for x in joined if not x._shape)
    of_a_curve = len(order) > SMALL and has_few_inputs(expr) and any(x._shape for x in order)
    if work <= max(_QUICK, len(order)) and not of_a_curve:
        return None
    if (arrays := vectorised(order)) is not None:
        with suppress(MethodError):
            found = plainly(arrays, runner)
            if found.status != APPROXIMATE or work > _AFFORDABLE:
                return found
    if runner.name in ("integrate", "montecarlo") or any(node._op in SUMS for node in order):
        return None
    return _if_linear(order, runner, plainly) if expr._shape else None


def _if_linear(
    order: list[Expr], runner: Runner, plainly: Callable[[Expr, Runner], Estimate]
) -> Estimate | None:
    expr, moments = order[-1], None
    with suppress(RodepropError, np.linalg.LinAlgError):  # one by one, each says what is wrong
        moments = linear_moments(compile_program(scalars(expr)))
    if moments is None:
        return None
    whole = Collector(expr.size, runner.name)
    method = "rules" if runner.name == "auto" else runner.name
    whole.put(np.arange(expr.size), Estimate(*moments, EXACT, method))
    if len(left := np.flatnonzero(~np.isfinite(sum(moments)))):
        whole.put(left, plainly(take(expr, left), runner))
    found = whole.estimate()
    allow_for_correlations(found, [expr], order, _first_order)
    return found


def _first_order(graphs: list[Expr]) -> np.ndarray:
    moments = linear_moments(compile_program(scalars(*graphs)))
    assert moments is not None
    return moments[1]
