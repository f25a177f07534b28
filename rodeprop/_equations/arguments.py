"""Read what `solve` is given: the names of the unknowns, their starts, and a bracket."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rodeprop._equations.equation import MOST_UNKNOWNS
from rodeprop._errors import InputError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, as_expression, broadcast, is_lazy
from rodeprop._expression.walk import inputs_of, walk
from rodeprop._program.nominal import nominal_values

DEFAULT_START = 1.0  # unlike 0, it is in the domain of a logarithm, a root and a quotient


def names_of_unknowns(f: Callable[..., Any], count: int | None) -> list[str]:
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


def apart(names: Sequence[str], inputs: Sequence[Input]) -> tuple[str, ...]:
    """Number the names that would be taken for each other, or for an input's."""
    taken, found = {x._name for x in inputs}, list[str]()
    for name in names:
        plain = [name] if names.count(name) == 1 else []
        choices = (*plain, *(f"{name}_{k + 1}" for k in range(len(taken) + 1)))
        found.append(next(choice for choice in choices if choice not in taken))
        taken.add(found[-1])
    return tuple(found)


def starts_in(x0: Any, count: int, as_tuple: bool) -> list[Any]:
    if x0 is None:
        return [DEFAULT_START] * count
    if not as_tuple:
        return [x0]
    if isinstance(x0, list | tuple) or np.shape(x0)[:1] == (count,):
        return list(x0)
    raise InputError(f"f has {count} unknowns, so x0 must be a list of {count} starts")


def ends_of(bracket: Any, count: int, units: list[Any]) -> list[np.ndarray]:
    """Return a bracket's lower and upper end. Its unit serves if the start has none."""
    if count > 1:
        raise InputError("a bracket is for one equation; give a system its starts as the list x0")
    try:
        first, second = bracket
    except (TypeError, ValueError):
        raise InputError("a bracket is a pair of numbers or of arrays: (low, high)") from None
    units[0] = units[0] or getattr(first, "units", None) or getattr(second, "units", None)
    a, b = (numbers_of(x, "a bracket", units[0]) for x in (first, second))
    broadcast(a.shape, b.shape)
    return [np.minimum(a, b), np.maximum(a, b)]


def numbers_of(given: Any, what: str, unit: Any) -> np.ndarray:
    """Return a start or an end as floats. An expression stands for its nominal value."""
    if unit is not None and hasattr(given, "m_as"):
        given = given.m_as(unit)
    try:
        node = as_expression(given)
    except InputError:
        raise InputError(f"{what} must hold finite real numbers, not {given!r}") from None
    if any(x._kind == "symbol" for x in inputs_of(node)):
        return np.array(DEFAULT_START)
    (found,) = at_means([node])
    if not found.ndim and not np.isfinite(found):
        raise InputError(f"{what} must hold finite real numbers, not {given!r}")
    return found


def as_scalars(numbers: list[np.ndarray]) -> tuple[float, ...]:
    if any(x.ndim for x in numbers):
        raise InputError("an equation in symbols takes no array for x0 or for its bracket")
    return tuple(map(float, numbers))


def at_means(nodes: Sequence[Expr]) -> list[np.ndarray]:
    order = walk(*nodes)
    leaves = (x for x in order if not x._args)
    if any(is_lazy(x._mean if isinstance(x, Input) else x._detail) for x in leaves):
        raise InputError("solve needs its numbers at once; compute the Dask arrays first")
    values = nominal_values(order)
    return [np.array(values[id(node)], float) for node in nodes]
