"""`solve`: call a function once to learn its equation, and anchor it at the nominal root."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rodeprop._equations.equation import MOST_UNKNOWNS, Equation
from rodeprop._equations.failures import failure
from rodeprop._equations.first_root import first_root
from rodeprop._equations.record import root_of
from rodeprop._equations.residuals import residuals_of
from rodeprop._equations.tracing import traced
from rodeprop._errors import InputError, OperationError
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input, new_key
from rodeprop._expression.labels import common_labels
from rodeprop._expression.node import Expr, as_expression, broadcast, constant, is_lazy
from rodeprop._expression.walk import inputs_of, walk
from rodeprop._program.nominal import nominal_values

_DEFAULT_START = 1.0  # unlike 0, it is in the domain of a logarithm, a root and a quotient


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
    names = _names_of_unknowns(f, len(x0) if isinstance(x0, list | tuple) else None)
    as_tuple = len(names) > 1 or isinstance(x0, list | tuple)
    starts = _starts(x0, len(names), as_tuple)
    units = [getattr(x, "units", None) for x in starts]
    ends = None if bracket is None else _ends(bracket, len(names), units)
    guesses = [_numbers(x, "x0", unit) for x, unit in zip(starts, units, strict=True)]
    if ends and x0 is None:
        guesses = [ends[0] / 2 + ends[1] / 2]
    elif ends and np.any((guesses[0] < ends[0]) | (guesses[0] > ends[1])):
        raise InputError("x0 must lie within the bracket")

    unknowns = [_stand_in(name, guess) for name, guess in zip(names, guesses, strict=True)]
    residuals = _residuals(f, unknowns, units)
    rows, places, parameters = traced(residuals, unknowns)
    inputs = inputs_of(*parameters)
    anchored = all(x._kind != "symbol" for x in inputs)
    search = () if anchored else _scalars([*guesses, *(ends or ())])
    equation = Equation(rows, places, _apart(names, inputs), search)
    _check_unknowns(equation)
    shape = broadcast(*(x.shape for x in residuals), *map(np.shape, (*guesses, *(ends or ()))))
    anchor = _anchor(equation, parameters, guesses, ends, shape) if anchored else []

    args, labels = (*parameters, *map(constant, anchor)), common_labels(residuals)
    roots: list[Any] = anchor[: len(names)]
    if inputs:
        nodes = (Expr("call", args, shape, root_of(equation, j)) for j in range(len(names)))
        roots = [node._with_labels(labels) for node in nodes]
    roots = [x if unit is None else x * unit for x, unit in zip(roots, units, strict=True)]
    return tuple(roots) if as_tuple else roots[0]


def _names_of_unknowns(f: Callable[..., Any], count: int | None) -> list[str]:
    """Name the unknowns after the function's arguments. `count` is that of the starts, if known."""
    try:
        signature = inspect.signature(f)
    except (TypeError, ValueError):  # as for a ufunc
        return ["t"] * (count or 1)
    kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    own = [x for x in signature.parameters.values() if x.kind in kinds]
    count = max(sum(x.default is x.empty for x in own), 1) if count is None else count
    if not 0 < count <= MOST_UNKNOWNS:
        raise InputError(f"solve takes from 1 to {MOST_UNKNOWNS} unknowns, not {count}")
    try:
        signature.bind(*range(count))
    except TypeError:
        raise InputError(
            f"f{signature} cannot be called with {count} unknown{'s' * (count > 1)}. A list x0 has "
            "a start for each argument of f; for an array of equations, give a NumPy array"
        ) from None
    return [own[j].name if j < len(own) else "t" for j in range(count)]


def _apart(names: Sequence[str], inputs: Sequence[Input]) -> tuple[str, ...]:
    """Number the names that would be taken for each other, or for an input's."""
    taken, found = {x._name for x in inputs}, list[str]()
    for name in names:
        plain = [name] if names.count(name) == 1 else []
        choices = (*plain, *(f"{name}_{k + 1}" for k in range(len(taken) + 1)))
        found.append(next(choice for choice in choices if choice not in taken))
        taken.add(found[-1])
    return tuple(found)


def _starts(x0: Any, count: int, as_tuple: bool) -> list[Any]:
    if x0 is None:
        return [_DEFAULT_START] * count
    if not as_tuple:
        return [x0]
    if isinstance(x0, list | tuple) or np.shape(x0)[:1] == (count,):
        return list(x0)
    raise InputError(f"f has {count} unknowns, so x0 must be a list of {count} starts")


def _ends(bracket: Any, count: int, units: list[Any]) -> list[np.ndarray]:
    """Return a bracket's lower and upper end. Its unit serves if the start has none."""
    if count > 1:
        raise InputError("a bracket is for one equation; give a system its starts as the list x0")
    try:
        first, second = bracket
    except (TypeError, ValueError):
        raise InputError("a bracket is a pair of numbers or of arrays: (low, high)") from None
    units[0] = units[0] or getattr(first, "units", None) or getattr(second, "units", None)
    a, b = (_numbers(x, "a bracket", units[0]) for x in (first, second))
    broadcast(a.shape, b.shape)
    return [np.minimum(a, b), np.maximum(a, b)]


def _numbers(given: Any, what: str, unit: Any) -> np.ndarray:
    """Return a start or an end as floats. An expression stands for its nominal value."""
    if unit is not None and hasattr(given, "m_as"):
        given = given.m_as(unit)
    try:
        node = as_expression(given)
    except InputError:
        raise InputError(f"{what} must hold finite real numbers, not {given!r}") from None
    if any(x._kind == "symbol" for x in inputs_of(node)):
        return np.array(_DEFAULT_START)
    (found,) = _nominal([node])
    if not found.ndim and not np.isfinite(found):
        raise InputError(f"{what} must hold finite real numbers, not {given!r}")
    return found


def _scalars(numbers: list[np.ndarray]) -> tuple[float, ...]:
    if any(x.ndim for x in numbers):
        raise InputError("an equation in symbols takes no array for x0 or for its bracket")
    return tuple(map(float, numbers))


def _nominal(nodes: Sequence[Expr]) -> list[np.ndarray]:
    order = walk(*nodes)
    leaves = (x for x in order if not x._args)
    if any(is_lazy(x._mean if isinstance(x, Input) else x._detail) for x in leaves):
        raise InputError("solve needs its numbers at once; compute the Dask arrays first")
    values = nominal_values(order)
    return [np.array(values[id(node)], float) for node in nodes]


def _stand_in(name: str, guess: np.ndarray) -> Input:
    """Make an unknown. It has a mean, at which an equation within this one is anchored."""
    known = guess[np.isfinite(guess)]
    mean = float(np.median(known)) if known.size else _DEFAULT_START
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
    shape: tuple[int, ...],
) -> list[Any]:
    """Return the nominal roots and parameters. A root is NaN where some number is missing."""
    nominal = _nominal(parameters)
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
