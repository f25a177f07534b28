"""Equations whose unknowns pass through a wrapped function.

Nothing can be proved of such a root, so it is a black box itself, and gets that one's checks and
notes. Within it the branch is followed as any is, with differences for the wrapped function's
slopes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rodeprop._equations.branch import follow
from rodeprop._equations.equation import Equation
from rodeprop._equations.residuals import applied, residuals_of
from rodeprop._equations.walking import Anchor
from rodeprop._errors import DomainError
from rodeprop._expression.node import Expr, constant
from rodeprop._functions.black_box.record import Opaque
from rodeprop._functions.function import EVERYWHERE, Primitive, Range
from rodeprop._functions.shapes import ONLY_SINGULARITIES
from rodeprop._namespaces import Namespace, Number
from rodeprop._wrapping.wrapped import wrap

_STEP = 1e-4  # of an argument; short enough for a curve, and long enough for a solver's noise
_NOISE = 1e-6  # of a value; Newton's method is not expected to settle any closer
_VISIBLE = 1e-9  # of a value; a smaller difference is taken again over a longer step
_LONGER, _MOST_LENGTHENINGS = 1e3, 5
_POLISHING = 2  # steps of Newton's method past the noise, which a smooth function rewards


def holds_black_box(equation: Equation) -> bool:
    """Whether some residual passes an unknown to a wrapped function."""
    return any(isinstance(row.detail, Opaque) for row in equation.rows)


def _slope(function: Opaque, rows: np.ndarray, k: int) -> np.ndarray:
    """Take central differences in one argument, or one-sided ones at an end of the domain."""
    found, index = np.zeros(len(rows)), np.arange(len(rows))
    step = _STEP * np.where(rows[:, k] == 0, 1.0, abs(rows[:, k]))
    for _ in range(_MOST_LENGTHENINGS + 1):
        shift = np.outer(step, np.eye(rows.shape[1])[k])
        below, above = function.at(rows[index] - shift), function.at(rows[index] + shift)
        sides = 2 - np.isnan(below) * 1 - np.isnan(above)
        if (sides < 2).any():
            at = function.at(rows[index])
            below, above = (
                np.where(np.isnan(below), at, below),
                np.where(np.isnan(above), at, above),
            )
        found[index] = (above - below) / (sides * step)
        again = (abs(above - below) <= _VISIBLE * abs(above)) & (step * _LONGER < 1)
        if not again.any():
            break
        index, step = index[again], step[again] * _LONGER
    return found


@lru_cache(maxsize=64)
def _by_differences(function: Opaque) -> Primitive:
    """Return a wrapped function as one that is smooth, and has first derivatives."""
    count = function.box.arity

    def on_rows(args: Sequence[Number]) -> tuple[np.ndarray, tuple[int, ...]]:
        columns = np.broadcast_arrays(*args)
        return np.reshape(columns, (count, -1)).T.astype(float), columns[0].shape

    def value(m: Namespace, *args: Number) -> Number:
        rows, shape = on_rows(args)
        return function.at(rows).reshape(shape)

    def derivative(m: Namespace, *args: Number) -> Number:
        rows, shape = on_rows(args[:count])
        return _slope(function, rows, args[count:].index(1)).reshape(shape)

    def between_corners(m: Namespace, f: object, *ranges: Range) -> Range:
        first, last = (value(m, *corner) for corner in zip(*ranges, strict=True))
        return np.minimum(first, last), np.maximum(first, last)

    return Primitive(
        name=function.name,
        summary=function.summary,
        arguments=function.arguments,
        value=value,
        derivative=derivative,
        range=between_corners,
        width=ONLY_SINGULARITIES,
        singularities=(),
        domain=EVERYWHERE,
        noise=lambda *args: _NOISE * abs(value(None, *args)),
    )


def with_differences(equation: Equation) -> Equation:
    """Return the equation in the form that Newton's method can take."""
    rows = (
        row._replace(detail=_by_differences(row.detail)) if isinstance(row.detail, Opaque) else row
        for row in equation.rows
    )
    return replace(equation, rows=tuple(rows))


@dataclass(frozen=True)
class _Solver:
    """The roots as a function of the parameters, and of the anchor unless that is `given`."""

    equation: Equation
    given: tuple[float, ...]
    __name__ = "solve"

    def __call__(self, *args: np.ndarray) -> tuple[np.ndarray, ...]:
        residuals, count = residuals_of(with_differences(self.equation)), self.equation.parameters
        a, anchor = args[:count], self.given or args[count:]
        t = list(follow(residuals, Anchor(anchor[:-count], anchor[-count:]), a, _NOISE).root)
        if np.isnan(t).all():
            raise DomainError(
                "there is no root on the branch through the nominal one: that has merged with "
                "another, or the wrapped function jumps, is noisy or has no value on the way"
            )
        inverse = residuals.tangent(t, a).inverse
        for _ in range(_POLISHING):
            excess = applied(inverse, residuals.at(t, a))
            t = [x - np.nan_to_num(dx, posinf=0, neginf=0) for x, dx in zip(t, excess, strict=True)]
        return tuple(t)


def wrapped_roots(equation: Equation, parameters: list[Expr], anchor: list[Number]) -> list[Expr]:
    """Return each unknown as a result of one black box."""
    scalars = all(type(x) is float for x in anchor)
    # A vectorized function is taken to be cheap, and is called at many more points.
    cheap = all(row.detail.box.vectorized for row in equation.rows if type(row.detail) is Opaque)
    solver = wrap(_Solver(equation, tuple(anchor) if scalars else ()), vectorized=cheap)
    return list(solver(*parameters, *(() if scalars else map(constant, anchor))))
