"""The variance of a result as one input's mean moves, for the planning plot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodeprop._errors import DomainError, InputError, MethodError, collected_warnings
from rodeprop._expression.distributions.gaussian import MEASURED
from rodeprop._expression.inputs import Input, make_input
from rodeprop._expression.node import Expr, real_numbers
from rodeprop._expression.printing import distribution, labels
from rodeprop._expression.walk import inputs_of, substitute
from rodeprop._methods.batches import NO_VALUE
from rodeprop._propagation.propagate import propagate

_POINTS = 101


@dataclass(frozen=True, slots=True)
class Curve:
    """A variance at each mean, NaN where there is none, and which of them need no caveat."""

    variances: np.ndarray
    sound: np.ndarray
    first_failure: Exception | None


def swept_input(expr: Expr, x: Any) -> Input:
    """Return the input that is given, named, or alone in being uncertain."""
    inputs, names = inputs_of(expr), labels(expr)
    if x is None:
        found = [node for node in inputs if node._kind == "symbol" or node._scale] or inputs
    elif isinstance(x, Input):
        found = [node for node in inputs if node._key == x._key]
    else:
        found = [node for node in inputs if isinstance(x, str) and names[node._key] == x]
    if len(found) != 1:
        choice = ", ".join(list(names.values())[:10])
        raise InputError(
            f"say which input to vary: one of {choice}" if inputs else "the formula has no input"
        )
    return found[0]


def sweep_values(x: Input, means: Any, variances: Any) -> tuple[np.ndarray, np.ndarray]:
    """Check the means and variances to sweep. By default they surround the input's own."""
    if x._kind == "symbol" and (means is None or variances is None):
        raise InputError(f"{x._name} has no value, so give the means and the variances to draw")
    if means is None:
        reach = max(abs(x._mean) / 2, 5 * x._scale) or 1.0
        means = (x._mean - reach, x._mean + reach)
    if variances is None:
        own = x._variance
        if not 0 < own < math.inf:
            raise InputError("the input has no finite spread, so give the variances to draw")
        variances = (own / 4, own, 4 * own)
    means = np.asarray(real_numbers(means, "means"))
    variances = np.ravel(real_numbers(variances, "variances"))
    if means.ndim != 1 or not (np.isfinite(means).all() and np.unique(means).size > 1):
        raise InputError("means must be a range (low, high), or a list of different numbers")
    if not (variances.size and (variances > 0).all() and np.isfinite(variances).all()):
        raise InputError("variances must be one or more positive numbers")
    means = np.linspace(means.min(), means.max(), _POINTS) if means.size == 2 else np.sort(means)
    return means, variances


def with_moments(x: Input, mean: float, std: float) -> Input:
    """Return a new input of the same distribution, name and correlations, with other moments."""
    family = MEASURED if x._kind == "symbol" else x._distribution
    if math.isinf(unit := family.variance(*x._shapes)):
        raise InputError(f"{distribution(x)} has no variance to vary")
    if family.log_gaussian and mean <= 0:
        raise DomainError(f"the mean of a lognormal input must be positive, not {mean:g}")
    moved = make_input(MEASURED, (mean, std / math.sqrt(unit)), x._dof, x._name)
    return moved._replaced(distribution=family, given=x._given, detail=x._detail)


def _replaced(expr: Expr, old: Input, new: Input) -> Expr:
    return substitute([expr], lambda n: new if isinstance(n, Input) and n._key == old._key else n)[
        0
    ]


def sweep(expr: Expr, x: Input, means: np.ndarray, variance: float, method: str) -> Curve:
    """Propagate at each mean. One point's failure or warning does not stop the others."""
    values, sound, failure = np.full(len(means), np.nan), np.zeros(len(means), dtype=bool), None
    for i, mean in enumerate(means.tolist()):
        try:
            with collected_warnings() as caught:
                moved = _replaced(expr, x, with_moments(x, mean, math.sqrt(variance)))
                result = propagate(moved, method)
        except (*NO_VALUE, MethodError) as error:
            failure = failure or error
        else:
            values[i], sound[i] = result.variance, not caught and result.status != "approximate"
    return Curve(values, sound, failure)
