"""Coverage intervals from a result's own distribution (JCGM 101, 7.7).

Where neither a closed form nor a convolution serves, several scramblings of Sobol points each give
the interval, and their scatter says when there are points enough. They are always the same ones.
"""

import math
from typing import Any

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import InputError, MethodError, warn
from rodeprop._expression.arrays import missing
from rodeprop._expression.joint import joint_inputs
from rodeprop._expression.node import Expr, as_expression
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.walk import walk
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.montecarlo.sampler import Losses, Sampler
from rodeprop._methods.taylor.series import taylor
from rodeprop._namespaces import NUMPY
from rodeprop._program.notes import Note, out_of_range
from rodeprop._program.rewrite import transformed
from rodeprop._program.rounding import ULPS
from rodeprop._program.steps import Program
from rodeprop._program.structure import singularities_of
from rodeprop._propagation.arrays.elementwise import Runner
from rodeprop._propagation.conditioning import LOST
from rodeprop._propagation.dask.refusal import refuse_lazy
from rodeprop._propagation.interval.shortest import average, lower_tails, narrowest

KINDS = ("symmetric", "shortest")

TOLERANCE = 0.005
"""What each end is held to, as a share of the standard deviation."""

COARSE = (
    "At the limit on work, the ends of the interval for {0} are known only to about {1:.2g}, "
    "which is over 0.5 % of its spread."
)
ROUNDED = (
    "Terms cancel in {0}, so rounding leaves the ends of its interval in doubt by about {1:.1g}, "
    "which is over 0.5 % of its spread. Rewrite the formula so that they do not."
)

_SCRAMBLINGS = 16
_WORK, _MOST_POINTS, _MOST_ELEMENTS = 1.2e9, 2**21, 10_000


def checked_probability(p: Any) -> float:
    """Return a valid coverage probability."""
    if not (isinstance(p, float | np.floating) and 0 < p < 1):
        raise InputError(f"p must be a probability between 0 and 1, such as 0.95, not {p!r}")
    return float(p)


def interval(expr: Any, p: float = 0.95, kind: str = "symmetric") -> tuple[Any, Any]:
    """Return the ends of an interval that holds the result with probability `p`.

    It comes from the result's real distribution, so it needs no variance. Each end is within
    0.5 % of the standard deviation, or a warning says how far it may be. A Gaussian input with
    finite `dof` counts as Student's t (JCGM 101, 6.4.9).

    Parameters
    ----------
    expr : Expr
        For an array, the ends are arrays.
    p : float
    kind : {"symmetric", "shortest"}
        ``"symmetric"`` leaves equal probabilities below and above.

    Examples
    --------
    >>> low, high = rp.interval(rp.exp(rp.normal(0, 0.5)))
    >>> print(f"{low:.2f} to {high:.2f}")
    0.38 to 2.66
    """
    p = checked_probability(p)
    if kind not in KINDS:
        raise InputError(f"kind must be 'symmetric' or 'shortest', not {kind!r}")
    refuse_lazy(expr := as_expression(expr), "interval")
    if expr.size > _MOST_ELEMENTS:
        raise MethodError(
            f"intervals for over {_MOST_ELEMENTS:,} elements are past the limit on work; "
            "take a slice, or use rp.propagate"
        )
    ends, absent = np.full((2, expr.size), np.nan), missing(expr).reshape(-1)
    notes: dict[str, list[tuple[int, Note]]] = {}
    for i, graph in enumerate(scalars(expr)):
        if absent[i]:
            continue
        try:
            ends[:, i], found = _scalar(compile_program([graph]), p, kind == "shortest")
        except NO_VALUE as error:
            raise type(error)(f"{_place(expr, i)}{error}") from None
        for note in found + _on_spoilt_covariances(graph):
            if note.warn:
                notes.setdefault(note.template, []).append((i, note))
    for (i, note), *others in notes.values():
        warn(f"{_place(expr, i, len(others))}{note}")
    low, high = ends.reshape(2, *expr._shape)
    return (low, high) if expr._shape else (float(low), float(high))


def _on_spoilt_covariances(graph: Expr) -> list[Note]:
    """Warn as `propagate` does, where the spread is lost in a covariance matrix's rounding."""
    if not joint_inputs(walk(graph)):
        return []
    with np.errstate(all="ignore"):
        notes = Runner("taylor", taylor).run(graph).notes
    return [note for note in notes if note.template == LOST]


def _place(expr: Expr, i: int, others: int = 0) -> str:
    index = ", ".join(map(str, np.unravel_index(i, expr._shape or 1)))
    return f"at index {index}{f' and {others} more' * bool(others)}: " * bool(expr._shape)


def _scalar(program: Program, p: float, shortest: bool) -> tuple[np.ndarray, list[Note]]:
    from rodeprop._propagation.interval.convolution import convolved
    from rodeprop._propagation.interval.linear import of_linear
    from rodeprop._propagation.interval.quantiles import with_lone_t

    program = with_lone_t(program)
    with np.errstate(all="ignore"):
        ends, notes = of_linear(program, p, shortest), list[Note]()
        program = transformed(program, NUMPY)
        if ends is None:
            ends = convolved(program, p, shortest, TOLERANCE)
        if ends is None:
            ends, notes = _sampled(program, p, shortest)
    if not np.isfinite(ends).all():
        raise out_of_range(program.steps[program.outputs[0]].node)
    warnings = {s.warning for step in program.steps for s in singularities_of(step)} - {None}
    if warnings:
        from rodeprop._methods.montecarlo.sieves import edges_of

        notes += [note for note in edges_of(program)[0].warnings if note.template in warnings]
    return ends, notes


def _counts(program: Program, p: float) -> tuple[int, int]:
    """Return the fewest and the most points in one scrambling, as powers of two."""
    most = min(_MOST_POINTS, _WORK / _SCRAMBLINGS / (len(program.steps) + 2 * len(program.leaves)))
    count = 2 ** max(13, math.ceil(math.log2(64 / min(p, 1 - p))))
    if count > most:
        raise MethodError(
            f"an interval for this formula at p = {p:.10g} is past the limit on work; "
            "choose a p further from 0 and 1, or use the expanded uncertainty of rp.budget"
        )
    return count, 2 ** int(math.log2(most))


def _sampled(program: Program, p: float, shortest: bool) -> tuple[np.ndarray, list[Note]]:
    from rodeprop._propagation.interval.quantiles import sobol_trials

    node = program.steps[program.outputs[0]].node
    count, most = _counts(program, p)
    sampler, losses = Sampler(program), Losses()
    while True:
        below = lower_tails(p, count) if shortest else np.array([(1 - p) / 2])
        candidates, spreads = np.empty((_SCRAMBLINGS, 2, len(below))), []
        for k in range(_SCRAMBLINGS):
            trials = sobol_trials(sampler, count, k, losses)
            notes = losses.notes(program)
            if np.isnan(trials[-1]):
                raise out_of_range(node)
            candidates[k] = _quantiles(trials, np.array([below, below + p]))
            spreads.append(_spread(trials, p))
        spread = float(np.median(spreads))
        candidates /= spread or 1
        ends, error = narrowest(candidates) if shortest else average(candidates[..., 0])
        if not error > TOLERANCE or count == most or losses.rounding > spread / 10:
            break
        # Errors fall a little faster than those of random trials do.
        count = min(most, count * 2 ** math.ceil(min(1.7 * math.log2(error / TOLERANCE) + 0.2, 5)))
    if error > 1.5 * TOLERANCE and count == most:  # the tolerance is under three standard errors
        notes.append(Note(COARSE, node, (error * spread,), warn=True))
    if losses.rounding > max(TOLERANCE * spread, ULPS * abs(sampler.centres[0])):
        notes.append(Note(ROUNDED, node, (losses.rounding,), warn=True))
    return sampler.centres[0] + ends * (spread or 1), notes


def _quantiles(ordered: np.ndarray, shares: np.ndarray) -> np.ndarray:
    place = (shares * len(ordered) - 0.5).clip(0, len(ordered) - 1)
    low, high = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    return low + (high - low) * (place % 1)  # type: ignore[no-any-return]


def _spread(ordered: np.ndarray, p: float) -> float:
    """The standard deviation, unless heavy tails make half the interval's width smaller."""
    tail = min(1 - p, 0.05) / 2
    half = float(np.ptp(_quantiles(ordered, np.array([tail, 1 - tail])))) / 2
    return half and half * float(np.fmin(1, np.std(ordered / half)))
