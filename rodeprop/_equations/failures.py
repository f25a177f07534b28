"""What to tell a user whose equation has no simple root at the inputs' means."""

from collections.abc import Sequence

import numpy as np

from rodeprop._equations.equation import Equation
from rodeprop._equations.first_root import Found, Outcome
from rodeprop._equations.record import root_of
from rodeprop._equations.residuals import residuals_of
from rodeprop._errors import DomainError, InputError, RodepropError, locate
from rodeprop._expression.node import Expr, Shape
from rodeprop._program.notes import named

_CAUSES = {
    Outcome.NO_ROOT: (
        "found no root from {start}. There may be none at the inputs' means, or only one where "
        "two merge; check the equation, or give {cure}"
    ),
    Outcome.NO_VALUE: "has a residual with no value at {t}; keep {given} within its domain",
    Outcome.SAME_SIGN: (
        "has no change of sign in its bracket: the residual is {ends}. So the bracket holds no "
        "root, or an even number of them"
    ),
    Outcome.POLE: "found no root: the residual changes sign at a pole, {t}; give {cure}",
    Outcome.JUMP: "found no root: the residual changes sign at a jump, {t}",
    Outcome.FLAT: (
        "has a residual with no slope at {t}: roots merge there, or the equations do not fix the "
        "unknowns. So there is no one branch to follow"
    ),
    Outcome.UPRIGHT: "has a residual with no finite slope at its root, {t}",
}


def failure(
    equation: Equation,
    parameters: Sequence[Expr],
    found: Found,
    given: np.ndarray,
    index: np.ndarray,
    shape: Shape,
) -> RodepropError:
    """Return the error for the first search that failed.

    The rows of `given` are the starts, the ends of any bracket, and the parameters. `index` has
    the place in an array of this `shape` for each of its columns.
    """
    failed = np.flatnonzero(found.outcome)
    outcome, t = Outcome(found.outcome[failed[0]]), found.t[:, failed[0]]
    start, ends, a = np.split(given[:, failed[0]], [len(t), len(given) - len(parameters)])
    at_ends = [(x, residuals_of(equation).at([x], a)[0]) for x in ends]
    if not np.isfinite(a).all():
        lacking = parameters[np.isfinite(a).argmin()]
        cause = f"holds {named(lacking)}, which has no finite value at the inputs' means"
    else:
        if outcome == Outcome.NO_ROOT and np.isnan(residuals_of(equation).at(start, a)).any():
            outcome, t = Outcome.NO_VALUE, start
        t = next((np.array([x]) for x, value in at_ends if np.isnan(value)), t)
        cause = _CAUSES[outcome].format(
            t=_point(equation, t),
            start=_point(equation, start),
            ends=" and ".join(f"{value:.6g} at {x:.6g}" for x, value in at_ends),
            given="the bracket" if at_ends else "x0",
            cure="another bracket" if at_ends else "a better x0" + " or a bracket" * (len(t) == 1),
        )
    message = f"{named(Expr('call', tuple(parameters), (), root_of(equation, 0)))} {cause}"
    kind = InputError if outcome == Outcome.SAME_SIGN else DomainError
    if not shape:
        return kind(message)
    # As an InputError it is placed without the advice of on_error, which solve does not have.
    placed = locate(InputError(message), index[failed[0]], len(failed), shape)
    error = kind(str(placed))
    vars(error).update(vars(placed))
    return error


def _point(equation: Equation, t: np.ndarray) -> str:
    return ", ".join(
        f"{name} = {round(x, 300) + 0:.6g}"
        for name, x in zip(equation.names, t.tolist(), strict=True)
    )
