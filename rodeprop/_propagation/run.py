"""Run a method on an expression, and tell the user what it found."""

import math
import sys
from typing import Any

import numpy as np

from rodeprop._errors import AccuracyWarning, InputError, locate, warn
from rodeprop._expression.node import Expr, Shape, as_expression
from rodeprop._expression.walk import walk
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.estimate import EXACT, STATUSES, Estimate
from rodeprop._methods.result import Result
from rodeprop._program.notes import Note, merge_notes
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.arrays.solving import IS_NAN, for_array, solve
from rodeprop._propagation.dask.refusal import holds_lazy_values
from rodeprop._propagation.methods import choose_method

_MOST_NOTES = 12


def run_method(expr: Any, method: str, on_error: str, **options: Any) -> Result:
    """Check the options, and propagate a scalar, an array or a formula in Dask arrays."""
    if on_error not in ("raise", "nan"):
        raise InputError(f"on_error must be 'raise' or 'nan', not {on_error!r}")
    run = choose_method(method, **options)
    expr = as_expression(expr)
    if "dask" in sys.modules and any(map(holds_lazy_values, walk(expr))):
        from rodeprop._propagation.dask.lazy import propagate_lazily

        return propagate_lazily(expr, method, run.keywords, on_error)
    runner = Runner(method, run, strict=not expr._shape)
    with np.errstate(all="ignore"):
        estimate = (for_array if expr._shape else _for_scalar)(expr, runner, on_error)
    return _result(expr, estimate, chosen=method != "auto")


def _for_scalar(expr: Expr, runner: Runner, on_error: str) -> Estimate:
    try:
        found = solve(expr, runner)
    except NO_VALUE as error:
        if on_error == "raise":
            raise
        note = Note(IS_NAN, values=(error,), warn=True)
        return Estimate(math.nan, math.nan, EXACT, runner.name, notes=[note])
    numbers = (found.mean, found.variance, found.error)
    found.mean, found.variance, found.error = (
        x.item() if hasattr(x, "item") else float(x) for x in numbers
    )
    return found


def _placed(note: Note, shape: Shape) -> AccuracyWarning:
    text = AccuracyWarning(str(note))
    return text if note.first is None or not shape else locate(text, note.first, note.count, shape)


def _result(expr: Expr, estimate: Estimate, *, chosen: bool) -> Result:
    """Warn, and return the result. Unless its method was `chosen`, it notes other readings."""
    notes = merge_notes(estimate.notes)
    for note in notes:
        if note.warn:
            warn(_placed(note, expr._shape))

    def written() -> tuple[str, ...]:
        from rodeprop._propagation.two_readings import two_readings

        told = notes[:_MOST_NOTES] + ([] if chosen else two_readings(expr, estimate))
        kept = [str(_placed(note, expr._shape)) for note in told]
        rest = len(notes) - _MOST_NOTES
        return (*dict.fromkeys(kept), *[f"There are {rest} more notes."] * (rest > 0))

    status = STATUSES[estimate.status]
    moments = (estimate.mean, estimate.variance, status, estimate.method, estimate.error)
    return Result(*moments, expr, written)
