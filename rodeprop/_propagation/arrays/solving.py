"""The moments of any expression, by the route that its array operations call for."""

from dataclasses import replace
from functools import partial

import numpy as np

from rodeprop._errors import (
    DomainError,
    MethodError,
    RodepropError,
    locate,
)
from rodeprop._expression.arrays import missing, take
from rodeprop._expression.node import NOT_ELEMENTWISE, SUMS, Expr
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.walk import walk
from rodeprop._methods.batches import NO_VALUE, Collector
from rodeprop._methods.estimate import APPROXIMATE, Estimate
from rodeprop._methods.taylor.series import taylor
from rodeprop._program.notes import Note
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.hoisting import hoisted
from rodeprop._propagation.arrays.spelling import SMALL
from rodeprop._propagation.arrays.views import Pieces, TooManyViewsError, is_of_one_kind
from rodeprop._propagation.conditioning import allow_for_correlations
from rodeprop._threads import side_by_side
from rodeprop._wrapping.sums import with_wrapped_sums

IS_NAN = "The result is NaN: {1}"

_SMALL_IN_ALL = 30_000  # nodes, over the scalar graphs of all of a result's elements
_BY_VALUES = ("auto", "integrate", "montecarlo")  # the methods that fit each black box
_LOOP = 200  # nodes; with fewer, no sharing of them is worth looking for


def solve(expr: Expr, runner: Runner) -> Estimate:
    """Return flat moments, with a NaN mean for each element that has no value."""
    order = walk(expr)
    if len(order) > _LOOP and any(node._op == "take" for node in order):
        from rodeprop._propagation.arrays.loops.routes import of_loops

        if found := of_loops(order, runner, _as_written):
            return found
    return _as_written(expr, runner, order)


def _as_written(
    expr: Expr,
    runner: Runner,
    order: list[Expr] | None = None,
    *,
    curves: bool = True,
    series: bool = True,
) -> Estimate:
    """Solve a formula, whose walk may be given.

    Without `curves`, their sums are short already. Without `series`, that has been tried.
    """
    order = order or walk(expr)
    shaped = [node for node in order if node._shape]
    if not any(node._op in NOT_ELEMENTWISE for node in order) and (
        not shaped or is_of_one_kind(order)
    ):
        return runner.run(expr, order)
    if not any(node._op in SUMS for node in order):
        whole = Collector(expr.size, runner.name)
        for piece in Pieces(expr).of(expr):
            whole.put(piece.where, runner.run(piece.graph))
        return whole.estimate()
    if runner.name in _BY_VALUES and (boxed := with_wrapped_sums([expr])[0]) is not expr:
        return _as_written(boxed, runner)
    if getattr(runner.method, "keywords", {}).get("student"):  # reductions know only variances
        return _spelt_out(expr, runner)
    work = sum(node.size for node in shaped)
    by_series = partial(_by_series, expr, runner, curves) if series else lambda small: None
    if work <= SMALL and work * expr.size <= _SMALL_IN_ALL:
        return by_series(small=True) or _spelt_out(expr, runner)
    from rodeprop._propagation.arrays.curves.recognition import has_few_inputs  # these load SciPy
    from rodeprop._propagation.arrays.curves.routes import of_curves

    if runner.name not in ("rules", "taylor"):  # for which a sum's moments and slopes are enough
        if curves and (found := of_curves(expr, runner, partial(_as_written, curves=False))):
            return found
        if work * expr.size <= _SMALL_IN_ALL and has_few_inputs(expr):
            return _spelt_out(expr, runner)
    try:
        found = _by_reductions(expr, runner)
    except (TooManyViewsError, MethodError) as error:
        if summed := by_series(small=False):
            return summed
        if isinstance(error, MethodError) and runner.name != "montecarlo":
            raise
        return _spelt_out(expr, runner)
    return (found.status == APPROXIMATE and by_series(small=False)) or found


def _by_series(expr: Expr, runner: Runner, curves: bool, *, small: bool) -> Estimate | None:
    if runner.name not in ("auto", "integrate"):
        return None
    from rodeprop._propagation.arrays.moment_series.routes import by_moment_series

    otherwise = partial(_as_written, runner=runner, curves=curves, series=False)
    if found := by_moment_series(expr, runner, otherwise, small=small):
        allow_for_correlations(found, [expr], walk(expr), _first_order)
    return found


def _spelt_out(expr: Expr, runner: Runner) -> Estimate:
    whole = Collector(expr.size, runner.name)
    for i, graph in enumerate(scalars(hoisted(expr, most_terms=1))):
        whole.put(i, runner.run(graph))
    return whole.estimate()


def _by_reductions(expr: Expr, runner: Runner) -> Estimate:
    from rodeprop._propagation.arrays.reductions import Reductions

    found = (reductions := Reductions(expr, replace(runner, strict=False))).estimate()
    if runner.strict and np.isnan(found.mean).all() and not missing(expr).any():
        for operand, terms in reductions.summed:
            if len(failed := failures(operand, terms)):
                cause = explain(operand, failed[0], runner)
                raise locate(cause, failed[0], len(failed), operand._shape)
        Reductions(expr, runner).estimate()  # fails at the last step, and says why
    allow_for_correlations(found, [expr], walk(expr), _first_order)
    return found


def _first_order(graphs: list[Expr]) -> np.ndarray:
    return np.asarray(solve(graphs[0], Runner("taylor", taylor)).variance)


def _no_value() -> RodepropError:
    return DomainError("the formula has no finite value; check the inputs against its domain")


def failures(expr: Expr, found: Estimate) -> np.ndarray:
    """Make the elements that have no value NaN, and return those whose inputs were not."""
    if all(side_by_side(lambda x: np.isfinite(x).all(), [found.mean, found.variance], expr.size)):
        return np.empty(0, dtype=int)
    lost = ~(np.isfinite(found.mean) & np.isfinite(found.variance))
    found.mean[lost] = found.variance[lost] = np.nan
    return np.flatnonzero(lost & ~missing(expr).reshape(-1))


def explain(expr: Expr, i: int, runner: Runner) -> RodepropError:
    """Return the error that one element gives on its own."""
    try:
        solve(take(expr, i), replace(runner, strict=True))
    except NO_VALUE as error:
        return error
    return _no_value()


def for_array(expr: Expr, runner: Runner, on_error: str) -> Estimate:
    found = solve(expr, runner)
    if len(failed := failures(expr, found)):
        first = int(failed[0])
        cause = explain(expr, first, runner)
        if on_error == "raise":
            raise locate(cause, first, len(failed), expr._shape)
        found.notes.append(Note(IS_NAN, None, (cause.reason,), True, first, len(failed)))
    found.mean, found.variance = (
        found.mean.reshape(expr._shape),
        found.variance.reshape(expr._shape),
    )
    found.error = np.broadcast_to(found.error, expr.size).reshape(expr._shape)
    return found
