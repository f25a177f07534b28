"""`solve`: call a function once to learn its equation, and anchor it at the nominal root."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rodeprop._equations.arguments import (
    DEFAULT_START,
    apart,
    as_scalars,
    at_means,
    ends_of,
    names_of_unknowns,
    numbers_of,
    starts_in,
)
from rodeprop._equations.black_boxes import holds_black_box, with_differences, wrapped_roots
from rodeprop._equations.equation import Equation
from rodeprop._equations.failures import failure
from rodeprop._equations.first_root import first_root
from rodeprop._equations.record import root_of
from rodeprop._equations.residuals import residuals_of
from rodeprop._equations.tracing import traced
from rodeprop._errors import InputError, OperationError
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input, new_key
from rodeprop._expression.labels import common_labels
from rodeprop._expression.node import Expr, Shape, as_expression, broadcast, constant
from rodeprop._expression.walk import inputs_of


def solve(f: Callable[..., Any], x0: Any = None, bracket: Any = None) -> Any:
    """Return the root of an equation in uncertain quantities, as an expression.

    The root is found at the inputs' means, and its branch is followed from there across their
    distribution. Where that branch ends, as when two roots merge, the result says so.

    Parameters
    ----------
    f : callable
        ``f(t)`` returns the residual, a formula in `t` and other expressions. It is called once,
        on a stand-in. If the residual is an array, each element is an equation of its own. For a
        system, ``f(u, v, ...)`` returns a residual for each unknown.
    x0 : number, array or list, optional
        Where the search starts; 1 by default. For a system, a list with a start for each unknown.
    bracket : (low, high), optional
        For one equation, two values between which the residual at the means changes sign. It only
        picks the root, whose distribution may reach beyond it.

    Returns
    -------
    Expr, or a tuple of them if `x0` is a list or `f` has several unknowns
        Plain numbers, if the equation holds no inputs.

    Raises
    ------
    DomainError
        If no root is found, or what is found is a pole, a jump or a multiple root.
    InputError
        If the bracket holds no change of sign, or the residuals do not match the unknowns.
    OperationError
        If `f` needs a plain number, as ``math.exp`` and ``if`` do.

    Examples
    --------
    >>> M, e = rp.measured(1.2, 0.01, name="M"), rp.measured(0.3, 0.02, name="e")
    >>> E = rp.solve(lambda E: E - e * rp.sin(E) - M, x0=1.2)
    >>> print(rp.propagate(E))
    1.499 ± 0.023
    >>> u, v = rp.solve(lambda u, v: (u * v - M, u - v - e), x0=[1, 1])
    >>> print(rp.propagate(u))
    1.256 ± 0.012
    """
    if not callable(f):
        raise InputError("solve takes a function that returns the residual, as lambda t: t**3 - x")
    names = names_of_unknowns(f, len(x0) if isinstance(x0, list | tuple) else None)
    as_tuple = len(names) > 1 or isinstance(x0, list | tuple)
    starts = starts_in(x0, len(names), as_tuple)
    units = [getattr(x, "units", None) for x in starts]
    ends = None if bracket is None else ends_of(bracket, len(names), units)
    guesses = [numbers_of(x, "x0", unit) for x, unit in zip(starts, units, strict=True)]
    if ends and x0 is None:
        guesses = [ends[0] / 2 + ends[1] / 2]
    elif ends and np.any((guesses[0] < ends[0]) | (guesses[0] > ends[1])):
        raise InputError("x0 must lie within the bracket")

    unknowns = [_stand_in(name, guess) for name, guess in zip(names, guesses, strict=True)]
    residuals = _residuals(f, unknowns, units)
    rows, places, parameters = traced(residuals, unknowns)
    inputs = inputs_of(*parameters)
    anchored = all(x._kind != "symbol" for x in inputs)
    search = () if anchored else as_scalars([*guesses, *(ends or ())])
    equation = Equation(rows, places, apart(names, inputs), search)
    shape = broadcast(*(x.shape for x in residuals), *map(np.shape, (*guesses, *(ends or ()))))
    roots = _roots(equation, parameters, guesses, ends, shape)
    if inputs:
        roots = [root._with_labels(common_labels(residuals)) for root in roots]
    roots = [x if unit is None else x * unit for x, unit in zip(roots, units, strict=True)]
    return tuple(roots) if as_tuple else roots[0]


def _roots(
    equation: Equation,
    parameters: list[Expr],
    guesses: list[np.ndarray],
    ends: list[np.ndarray] | None,
    shape: Shape,
) -> list[Any]:
    """Return the unknowns as expressions, or as numbers if no parameter holds an input."""
    numerical, wrapped = with_differences(equation), holds_black_box(equation)
    _check_unknowns(numerical)
    if wrapped and not equation.anchored:
        raise InputError("a wrapped function has no formula, so its equation cannot hold symbols")
    anchor = _anchor(numerical, parameters, guesses, ends, shape) if equation.anchored else []
    if not inputs_of(*parameters):
        return anchor[: equation.unknowns]
    if wrapped:
        return wrapped_roots(equation, parameters, anchor)
    args = (*parameters, *map(constant, anchor))
    return [Expr("call", args, shape, root_of(equation, j)) for j in range(equation.unknowns)]


def _stand_in(name: str, guess: np.ndarray) -> Input:
    """Make an unknown. It has a mean, at which an equation within this one is anchored."""
    known = guess[np.isfinite(guess)]
    mean = float(np.median(known)) if known.size else DEFAULT_START
    return Input(NORMAL, mean, 1.0, math.inf, name, new_key())


def _residuals(f: Callable[..., Any], unknowns: list[Input], units: list[Any]) -> list[Expr]:
    given = [x if unit is None else x * unit for x, unit in zip(unknowns, units, strict=True)]
    try:
        found = f(*given)
    except OperationError as error:
        raise OperationError(
            "solve calls f once, on an expression that stands for the unknown. So write rp.exp or "
            "np.exp for math.exp, and rp.where for if; or pass code that needs plain numbers "
            f"through rp.wrap. The cause: {error}"
        ) from error
    except IndexError as error:
        if "0-dimensional" not in str(error):
            raise
        raise InputError(
            "an unknown is one number, and has no elements; for a system write f(u, v, ...), and "
            "give x0 as a list"
        ) from error
    count = len(unknowns)
    several = isinstance(found, list | tuple) or (count > 1 and getattr(found, "ndim", 0) > 0)
    parts = list(found) if several else [found]
    if len(parts) != count:
        raise InputError(
            f"f must return a residual for each unknown: it has {count}, and returns {len(parts)}"
        )
    try:
        residuals = [as_expression(getattr(part, "magnitude", part)) for part in parts]
    except (InputError, OperationError):
        residuals = []
    if not residuals or any(isinstance(x, bool) or hasattr(x._detail, "sign") for x in residuals):
        raise InputError(
            "f must return a real formula that is 0 at the root: write left - right for an "
            "equation, and for a complex one its real and imaginary parts, in two unknowns"
        )
    return residuals


def _check_unknowns(equation: Equation) -> None:
    used = set(residuals_of(equation).slots.values())
    if idle := [name for j, name in enumerate(equation.names) if j not in used]:
        raise InputError(
            f"no residual depends on the unknown {idle[0]}. f must return left - right, and not "
            "left == right"
        )


def _anchor(
    equation: Equation,
    parameters: list[Expr],
    guesses: list[np.ndarray],
    ends: list[np.ndarray] | None,
    shape: Shape,
) -> list[Any]:
    """Return the nominal roots and parameters. A root is NaN where some number is missing."""
    nominal = at_means(parameters)
    given = [*guesses, *(ends or ()), *nominal]
    table = np.array([np.broadcast_to(x, shape).ravel() for x in given])
    start, limits, a = np.split(table, [len(guesses), len(given) - len(nominal)])
    index = np.flatnonzero(~np.isnan(table).any(axis=0) if shape else [True])
    found = first_root(residuals_of(equation), *(x.take(index, axis=1) for x in (start, limits, a)))
    if found.outcome.any():
        with np.errstate(all="ignore"):
            raise failure(equation, parameters, found, table[:, index], index, shape)
    roots = np.full(start.shape, np.nan)
    roots[:, index] = found.t
    return [x if x.ndim else float(x) for x in (*roots.reshape(len(roots), *shape), *nominal)]
