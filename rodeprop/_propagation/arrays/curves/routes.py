"""The moments of a formula whose sums have terms that share a few inputs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import MethodError
from rodeprop._expression.arrays import missing, take
from rodeprop._expression.node import Expr
from rodeprop._expression.pruning import pruned
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.walk import fold, walk
from rodeprop._methods.auto import NOT_INTEGRATED
from rodeprop._methods.estimate import NUMERICAL, Estimate
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.exact.precision import exact
from rodeprop._methods.taylor.series import taylor
from rodeprop._propagation.arrays.curves.channels import Weighted
from rodeprop._propagation.arrays.curves.common_grid import on_a_common_grid
from rodeprop._propagation.arrays.curves.recognition import (
    MOST_SUMS,
    has_few_inputs,
    sums_of_curves,
)
from rodeprop._propagation.arrays.curves.shortening import USELESS, shortened
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.hoisting import hoisted, rebuilt
from rodeprop._propagation.arrays.spelling import UNSEEN
from rodeprop._propagation.conditioning import allow_for_correlations

Solver: TypeAlias = Callable[[Expr, Runner], Estimate]

_INTEGRATING = ("auto", "integrate")
# In operations on a common grid, of which 1e9 take about 2 s. A few elements can go on to the
# other routes of integration, so they give up sooner.
_WORK_FOR_MANY, _WORK_FOR_FEW = 3e9, 5e8


def of_curves(expr: Expr, runner: Runner, plainly: Solver) -> Estimate | None:
    """Return flat moments, or None if there is no such sum or no route takes it.

    `plainly` solves a formula with no regard to curves.
    """
    small = expr.size <= MOST_SUMS
    if small and (found := _with_short_sums(expr, runner, plainly)):
        return found
    if found := _all_at_once(expr, runner):
        return _allowing_for_correlations(found, expr, plainly)
    return None if small else _with_short_sums(expr, runner, plainly)


def _all_at_once(expr: Expr, runner: Runner) -> Estimate | None:
    if not (has_few_inputs(expr) and sums_of_curves([hoisted(expr)])) or missing(expr).any():
        return None
    if runner.name in _INTEGRATING:
        return on_a_common_grid(expr, runner.tolerance, _WORK_FOR_MANY)
    if runner.name == "montecarlo" and runner.options.keys() <= {"trials", "seed"}:
        from rodeprop._propagation.arrays.curves.common_trials import by_common_trials

        return by_common_trials(expr, **runner.options)
    return None


def _allowing_for_correlations(found: Estimate, expr: Expr, plainly: Solver) -> Estimate:
    def first_order(graphs: list[Expr]) -> np.ndarray:
        return np.asarray(plainly(graphs[0], Runner("taylor", taylor)).variance)

    allow_for_correlations(found, [expr], walk(expr), first_order)
    return found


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
    (spelt,) = short.written(Weighted.as_additions)
    spelt = pruned(spelt) if small or runner.name == "montecarlo" else _scalars_first(spelt)
    found = (
        _integrated(pruned(compact), spelt, runner, plainly) if alone else plainly(spelt, runner)
    )
    short.allow_for(found, runner.tolerance)
    return found


def _has_closed_form(expr: Expr) -> bool:
    return obstacle(compile_program(scalars(expr))) is None


def _scalars_first(array: Expr) -> Expr:
    """Make each long scalar part the one term of a sum, so that it is solved once for them all."""

    def apart(arg: Expr) -> Expr:
        long = not arg._shape and len(walk(arg)) > MOST_SUMS
        return Expr("sum", (take(arg, [0]),), ()) if long else arg

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return rebuilt(node, list(map(apart, args)) if node._shape else args)

    return fold([array], visit)[0]


def _integrated(compact: Expr, spelt: Expr, runner: Runner, plainly: Solver) -> Estimate:
    """Try the common grid first, as ranges can seldom prove a quotient of sums to be smooth."""
    if quick := on_a_common_grid(compact, runner.tolerance, _WORK_FOR_FEW):
        sufficient, quick = not quick.notes, _allowing_for_correlations(quick, compact, plainly)
        if sufficient:
            return quick
    try:
        found = plainly(spelt, runner)
    except MethodError:
        if quick is None:
            raise
        return quick
    failed = any(note.template == NOT_INTEGRATED for note in found.notes)
    if quick and (failed or (found.status == NUMERICAL and np.all(quick.error < found.error))):
        return quick
    return found
