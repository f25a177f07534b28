"""The moments of a formula whose sums have terms that share a few inputs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import MethodError
from rodeprop._expression.arrays import missing, take
from rodeprop._expression.node import Expr
from rodeprop._expression.pruning import pruned
from rodeprop._expression.scalarise import scalars
from rodeprop._methods.auto import NOT_INTEGRATED
from rodeprop._methods.estimate import NUMERICAL, Estimate
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.exact.precision import exact
from rodeprop._propagation.arrays.curves.common_grid import on_a_common_grid
from rodeprop._propagation.arrays.curves.condensing import Weighted
from rodeprop._propagation.arrays.curves.recognition import (
    MOST_SUMS,
    has_few_inputs,
    sums_of_curves,
)
from rodeprop._propagation.arrays.curves.shortening import USELESS, shortened
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.hoisting import hoisted
from rodeprop._propagation.arrays.spelling import UNSEEN

Solver: TypeAlias = Callable[[Expr, Runner], Estimate]

_INTEGRATING = ("auto", "integrate")
# In operations on a common grid, of which 1e9 take about 2 s. A few elements can go on to the
# other routes of integration, so they give up sooner.
_WORK_FOR_MANY, _WORK_FOR_FEW = 3e9, 5e8


def of_curves(expr: Expr, runner: Runner, plainly: Solver) -> Estimate | None:
    """Return flat moments, or None if there is no such sum or no route takes it.

    `plainly` solves a formula with no regard to curves.
    """
    small, integrates = expr.size <= MOST_SUMS, runner.name in _INTEGRATING
    if small and (found := _with_short_sums(expr, runner, plainly)):
        return found
    together = has_few_inputs(expr) and sums_of_curves([hoisted(expr)]) and not missing(expr).any()
    if (
        together
        and integrates
        and (found := on_a_common_grid(expr, runner.tolerance, _WORK_FOR_MANY))
    ):
        return found
    return None if small else _with_short_sums(expr, runner, plainly)


def _with_short_sums(expr: Expr, runner: Runner, plainly: Solver) -> Estimate | None:
    """Solve a formula with fewer channels, but with them all where that makes it exact."""
    aim = UNSEEN if runner.name == "montecarlo" else runner.tolerance
    if not (short := shortened([expr], aim=aim, worst=0 if runner.name == "exact" else USELESS)):
        return None
    (compact,), small = short.written(), expr.size <= MOST_SUMS
    alone = small and runner.name in _INTEGRATING and has_few_inputs(compact)
    if alone and runner.name == "auto" and _has_closed_form(compact):
        with suppress(MethodError):
            if found := _with_short_sums(
                expr, replace(runner, name="exact", method=exact), plainly
            ):
                return found
    form = Weighted.as_additions if small or runner.name == "montecarlo" else _as_one_term
    in_general = partial(plainly, pruned(short.written(form)[0]), runner)
    found = _integrated(pruned(compact), runner, in_general) if alone else in_general()
    short.allow_for(found, runner.tolerance)
    return found


def _has_closed_form(expr: Expr) -> bool:
    return obstacle(compile_program(scalars(expr))) is None


def _as_one_term(short: Weighted) -> Expr:
    """Make a short sum the one term of a sum node, so that it is solved once for a whole array."""
    return Expr("sum", (take(short.as_additions(), [0]),), ())


def _integrated(expr: Expr, runner: Runner, in_general: Callable[[], Estimate]) -> Estimate:
    """Try the common grid first, as ranges can seldom prove a quotient of sums to be smooth."""
    quick = on_a_common_grid(expr, runner.tolerance, _WORK_FOR_FEW)
    if quick and not quick.notes:
        return quick
    try:
        found = in_general()
    except MethodError:
        if quick is None:
            raise
        return quick
    failed = any(note.template == NOT_INTEGRATED for note in found.notes)
    if quick and (failed or (found.status == NUMERICAL and np.all(quick.error < found.error))):
        return quick
    return found
