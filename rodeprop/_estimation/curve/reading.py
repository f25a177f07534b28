"""Make a `Model` and its starting values from what the user gave: text, or a function."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import DomainError, InputError
from rodeprop._estimation.columns import finite, is_uncertain
from rodeprop._estimation.curve.model import (
    NO_VALUE,
    BlackBox,
    Formula,
    Model,
    numbers_from,
    refuse_inputs,
)
from rodeprop._expression.distributions.gaussian import normal
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, as_expression
from rodeprop._expression.parser import parse
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.tokens import canonical
from rodeprop._expression.walk import inputs_of
from rodeprop._program.nominal import nominal

_SAME = 1e-9  # of the largest value: a formula and its function differ only by rounding


def read_model(model: Any, start: Any, x: np.ndarray) -> tuple[Model, np.ndarray]:
    """Return a model that has a value at each x for the starting values, and those."""
    if isinstance(model, str):
        if not hasattr(start, "items"):
            raise InputError("a model in text needs its start by name, as in {'a': 1, 'b': 2}")
        names, values = _named(start)
        found: Model = _from_text(model, names)
        at_start = found.values(x, values)
    elif callable(model):
        model, names, values = _with_signature(model, start)
        found, at_start = _from_function(model, names, values, x)
    else:
        raise InputError(
            "the model must be a function f(x, a, b, ...) or text such as 'a*exp(-b*x)', "
            f"not {type(model).__name__}"
        )
    if (bad := ~np.isfinite(at_start)).any():
        raise DomainError(
            f"the model has no value at the start, {found.described(values)}, for {bad.sum()} of "
            f"the {len(x)} points, first at x = {x[bad.argmax()]:g}. Start elsewhere, or leave out "
            "points that are outside the model's domain"
        )
    return found, values


def _numbers(start: Any) -> np.ndarray:
    """Return the starting values. An earlier fit's parameters count as their means."""
    start = nominal(as_expression(start)) if is_uncertain(start) else start
    values = np.atleast_1d(finite(start, "the start"))
    if values.ndim > 1 or not values.size:
        raise InputError("the start must hold one number for each parameter, and at least one")
    return values


def _named(start: Any) -> tuple[list[str], np.ndarray]:
    items = list(start.items())
    return [str(name) for name, _ in items], _numbers([value for _, value in items])


def _variables(names: Sequence[str]) -> list[Input]:
    return [normal(1.0, 1.0, name=name) for name in ("x", *names)]


def _from_text(text: str, names: list[str]) -> Formula:
    if "x" in names:
        raise InputError("x is the model's variable, so it takes no starting value")
    variables = _variables(names)
    graph = parse(text, {canonical(str(variable.name)): variable for variable in variables})
    if not isinstance(graph, Expr):
        raise InputError("the model must be a real number at each x")
    used = {node._key: node for node in inputs_of(graph)}
    has_x, *has = (used.pop(variable._key, None) is not None for variable in variables)
    if used:
        lacking = ", ".join(str(node.name) for node in used.values())
        cure = "give each parameter one" + ", and call the variable x" * (not has_x)
        raise InputError(f"the model has no starting value for {lacking}; {cure}")
    if not all(has):
        raise InputError(f"the start names {names[has.index(False)]}, which is not in the model")
    return Formula(graph, variables)


def _with_signature(
    function: Callable[..., Any], start: Any
) -> tuple[Callable[..., Any], list[str], np.ndarray]:
    """Return the function with its parameters by position, their names, and their start."""
    by_name = hasattr(start, "items")
    names, values = _named(start) if by_name else ([], _numbers(start))
    try:
        signature = inspect.signature(function)
    except ValueError:  # as for functions that are written in C
        signature = inspect.signature(lambda x, *p, **named: None)
    try:
        if by_name:
            signature.bind(0, **dict.fromkeys(names))
            return partial(_by_name, function, names), names, values
        signature.bind(0, *values)
    except TypeError as error:
        raise InputError(
            f"the start does not suit the model's arguments {signature}: {error}. The first is x, "
            "and each of the others needs one starting value"
        ) from None
    for k, argument in enumerate(signature.parameters.values()):
        if argument.kind is argument.VAR_POSITIONAL:
            names += [f"{argument.name}{i}" for i in range(len(values))]
        elif k:
            names.append(argument.name)
    return function, names[: len(values)], values


def _by_name(function: Callable[..., Any], names: list[str], x: Any, *values: Any) -> Any:
    return function(x, **dict(zip(names, values, strict=True)))


def _from_function(
    function: Callable[..., Any], names: list[str], start: np.ndarray, x: np.ndarray
) -> tuple[Model, np.ndarray]:
    """Return the function's formula if the two agree, or else itself; and its y at the start."""
    formula, at_start = _traced(function, names), _on_arrays(function, start, x)
    box = BlackBox(function, names, arrays=at_start is not None)
    at_start = box.values(x, start) if at_start is None else at_start
    if formula is None:
        return box, at_start
    # A start of 0 could hide a difference, as between x - x.mean() of an array and of one number.
    nonzero = np.where(start == 0, 1 / np.e, start)
    trials = [(start, at_start)] + ([] if start.all() else [(nonzero, box.values(x, nonzero))])
    for p, theirs in trials:
        size = np.abs(theirs).max(where=np.isfinite(theirs), initial=0)
        ours = formula.values(x, p)
        if not (np.array_equal(ours, theirs) or np.allclose(ours, theirs, 0, _SAME * size, True)):
            return box, at_start
    return formula, at_start


def _traced(function: Callable[..., Any], names: list[str]) -> Formula | None:
    variables = _variables(names)
    try:
        graph = as_expression(function(*variables))
        if graph.shape:
            return None
        formula = Formula(scalars(graph)[0], variables)
        formula.gradient(np.ones(1), np.ones(len(names)))
    except Exception:  # whatever it does with expressions, it may still work on numbers
        return None
    keys = {variable._key for variable in variables}
    refuse_inputs([node for node in inputs_of(graph) if node._key not in keys])
    return formula


def _on_arrays(function: Callable[..., Any], start: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """Return the function's y for all x at once, or None if it takes one number at a time."""
    try:
        found = function(x.copy(), *start)
    except Exception as error:
        try:
            _shaped(function(x[0], *start), ())
        except InputError:
            raise
        except NO_VALUE:
            pass
        except Exception:  # it takes neither, and its first error tells why
            raise error from None
        return None
    return _shaped(found, x.shape)


def _shaped(found: Any, shape: tuple[int, ...]) -> np.ndarray:
    if (numbers := numbers_from(found)).shape not in ((), (1,), shape):
        raise InputError(
            f"the model must give one y for each x, not the shape {numbers.shape} for {shape}"
        )
    return np.broadcast_to(numbers, shape or 1)
