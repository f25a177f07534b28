"""When the series is used, and what becomes of the elements that it leaves."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._expression.arrays import take
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import walk
from rodeprop._methods.batches import NO_VALUE, Collector
from rodeprop._methods.estimate import NUMERICAL, Estimate
from rodeprop._methods.exact.by_rules import has_forward_rule
from rodeprop._methods.exact.expansion import obstacle
from rodeprop._methods.exact.precision import exact
from rodeprop._methods.integrate.run import MISSED
from rodeprop._program.floats import LAST_DIGITS
from rodeprop._program.notes import Note
from rodeprop._program.steps import Apply, Program, Sum
from rodeprop._program.structure import degree, leaves_under, powers_of
from rodeprop._progress import progress
from rodeprop._propagation.arrays.curves.recognition import has_few_inputs
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.moment_series.expansion import Expansion, Moments, TooLargeError
from rodeprop._propagation.arrays.moment_series.separation import InseparableError, Separator
from rodeprop._propagation.arrays.moment_series.shared import by_fixing, shared_scalars
from rodeprop._propagation.arrays.views import TooManyViewsError

_FEWEST_TERMS = 6  # a shorter sum is far from Gaussian, and its series settles slowly
_GRID_TERMS = 20  # with more, what is spelt out goes to Sobol points, and gets about 1e-4
_ROUGHEST_ERROR = 1e-5  # of the deviation, for a series that is kept though it misses the tolerance
_MOST_TERMS = 200_000  # of one sum; and in all, where the elements of the result share their sums
_TERMS_AT_ONCE = 8192
_MOST_FIXED_ROWS = 16  # each takes a tenth of a second or so
_MOST_HARD_ROWS = 1000  # each takes some milliseconds
_REFUSALS = (InseparableError, TooManyViewsError, *NO_VALUE)


def by_moment_series(
    expr: Expr, runner: Runner, otherwise: Callable[..., Estimate], *, small: bool
) -> Estimate | None:
    """Return flat moments, or None if the series gives none. What it leaves is solved `otherwise`.

    A `small` formula could be spelt out, and is left if that would be exact or as quick.
    """
    sums = [node for node in walk(expr) if node._op in ("sum", "cumsum")]
    longest = max(node._args[0]._shape[-1] for node in sums)
    most = max(_MOST_TERMS, *(node._args[0].size for node in sums))
    if (
        any(node._op == "cumsum" for node in sums)
        or not _FEWEST_TERMS <= longest <= _MOST_TERMS
        or not 0 < longest * expr.size <= most
    ):
        return None
    tolerance = runner.tolerance
    for separator, first in _separations(expr):
        if _has_a_better_route(first, runner, small):
            return None
        if small and runner.name == "auto" and separator.fixed and _may_have_a_closed_form(first):
            with suppress(MethodError):  # its work grows with the square of the terms
                closed = otherwise(expr, runner=replace(runner, method=exact, strict=False))
                return closed if np.isfinite(closed.mean).all() else None
        has_rival = small and (longest <= _GRID_TERMS or _is_of_one_quadratic(first))
        accepted = tolerance if has_rival else max(tolerance, _ROUGHEST_ERROR)
        found, warnings = Moments.unknown(expr.size), dict[int, Note]()
        with suppress(*_REFUSALS):
            if separator.fixed:
                found = by_fixing(separator, tolerance)
            else:
                at_once = max(_TERMS_AT_ONCE // longest, 1)
                found, warnings = _of_every_row(separator, at_once, tolerance)
        solved = found.meet(accepted) & (found.rounding < _ROUGHEST_ERROR * found.variance**0.5)
        if solved.any():
            whole = _collected(expr, found, solved, warnings, runner)
            if len(left := np.flatnonzero(~solved)):
                whole.put(left, otherwise(take(expr, left)))
            return whole.estimate()
    return None


def _separations(expr: Expr) -> Iterator[tuple[Separator, Expansion]]:
    """Yield ways to separate a formula, each with its first row.

    What the terms share is first multiplied out, and then fixed.
    """
    may_fix = expr.size <= _MOST_FIXED_ROWS and not has_few_inputs(expr)
    scalars = shared_scalars(expr) if may_fix else frozenset()
    for keys in dict.fromkeys([frozenset(), scalars]):
        try:
            separator, fixed = Separator(expr, keys), dict.fromkeys(keys, np.zeros(1))
            first = Expansion(separator(np.arange(1)), 1, thorough=False, fixed=fixed)
        except _REFUSALS:
            continue
        if not keys or any(group.fixed_axes for group in first.groups):
            yield separator, first


def _collected(
    expr: Expr, found: Moments, solved: np.ndarray, warnings: dict[int, Note], runner: Runner
) -> Collector:
    """Gather the elements that are solved, with their notes."""
    whole, notes = Collector(expr.size, runner.name), []
    std, tolerance = found.variance**0.5, runner.tolerance
    if np.any(solved & (found.error > np.maximum(tolerance * std, LAST_DIGITS * abs(found.mean)))):
        notes.append(Note(MISSED, None, (np.max((found.error / std)[solved]), tolerance)))
    warned = np.isin(np.arange(expr.size), list(warnings))
    for rows in filter(len, map(np.flatnonzero, (solved & ~warned, solved & warned))):
        mean, variance, error, _ = (x[rows] for x in found)
        own = [_as_written(warnings[rows[0]], expr)] if warned[rows[0]] else []
        whole.put(rows, Estimate(mean, variance, NUMERICAL, "integrate", error, own + notes))
    return whole


def _as_written(note: Note, expr: Expr) -> Note:
    """Make a note on a step of the outer formula name the user's call of that function."""
    calls = [x for x in walk(expr) if note.node is not None and x._detail is note.node._detail]
    return replace(note, node=calls[0] if len(calls) == 1 else expr)


def _of_every_row(
    separator: Separator, at_once: int, tolerance: float
) -> tuple[Moments, dict[int, Note]]:
    """Take so many rows at a time, or fewer if they take too much room; the easy ones first."""
    size, warnings = separator.root.size, dict[int, Note]()
    found, left = Moments(*np.empty((4, size))), np.arange(size)
    with progress("Summing series", "elements", size) as counter:
        for thorough in (False, True) if size > 1 else (True,):
            start = 0
            while len(rows := left[start : start + at_once]):
                expansion = Expansion(separator(rows), len(rows), thorough=thorough)
                try:
                    part = expansion.moments(tolerance)
                except TooLargeError:
                    at_once = math.ceil(len(rows) / 4)
                    continue
                for whole, numbers in zip(found, part, strict=True):
                    whole[rows] = numbers
                warnings |= {int(rows[k]): note for k, note in expansion.warnings.items()}
                counter.advance(len(rows) if thorough else int(part.meet(tolerance).sum()))
                start += len(rows)
            left = np.flatnonzero(~found.meet(tolerance))[:_MOST_HARD_ROWS]
    return found, warnings


def _has_a_better_route(expansion: Expansion, runner: Runner, small: bool) -> bool:
    """Whether the formula may be exact or inverse, or has only Gaussian sums, which rotate."""
    outer, pairs = expansion.outer, zip(expansion.groups, expansion.places, strict=True)
    long = {
        i: group for group, places in pairs if group.length > 1 for i in places if i is not None
    }
    under, terms = leaves_under(outer), [group.program for group in expansion.groups]
    has_rules = (blocked := obstacle(outer)) is None or has_forward_rule(blocked)
    if runner.name == "auto":
        # An inverse rule on `measured` inputs reads them otherwise than as Gaussians.
        inverse = any(long.keys().isdisjoint(under[i]) for i in _inverse_steps(outer))
        inverse |= has_rules and any(map(_inverse_steps, terms))
        if inverse and any(x.distribution.only_moments for each in terms for x in each.leaves):
            return True
    if not small:
        return False
    if all(group.degree <= 1 for group in long.values()):
        return True
    if any(group.fixed_axes for group in expansion.groups):  # spelt out, such terms do not split
        return False
    ruled = {i for arg in blocked.args for i in under[arg]} if blocked else set()
    is_gaussian = all(long[i].degree <= 1 for i in ruled & long.keys())  # as a rule needs
    return (runner.name == "auto" and has_rules and is_gaussian) or degree(outer, set(long)) <= 1


def _may_have_a_closed_form(expansion: Expansion) -> bool:
    return not any(map(obstacle, [expansion.outer, *(x.as_written for x in expansion.groups)]))


def _is_of_one_quadratic(expansion: Expansion) -> bool:
    """Whether the formula is one function of a polynomial in Gaussian squares, as a deviation is.

    Spelt out, that may be a single integral.
    """
    steps = expansion.outer.steps
    if any(isinstance(s, Apply) and s.function.has_kink for s in steps):
        return False
    bends = [s for s in steps if s.args and not isinstance(s, Sum) and min(powers_of(s) or [0]) < 1]
    return [len(s.args) for s in bends] == [1] and all(x.degree <= 2 for x in expansion.groups)


def _inverse_steps(program: Program) -> list[int]:
    steps = enumerate(program.steps)
    return [i for i, s in steps if isinstance(s, Apply) and s.rule and s.rule.inverse_of]
