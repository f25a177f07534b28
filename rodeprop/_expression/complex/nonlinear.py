"""NumPy's nonlinear functions of complex arrays, written in those of real ones."""

from collections.abc import Callable
from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression.complex.expression import as_complex, from_parts


def _parts(value: Any) -> tuple[Any, Any]:
    return as_complex(value)._parts()


def _polyval(p: Any, x: Any) -> Any:
    z: Any = as_complex(x)
    return reduce(lambda total, coefficient: total * z + coefficient, as_complex(p), 0 * z.real)


def _prod(a: Any, axis: int | None = None) -> Any:
    factors: Any = as_complex(a)
    factors = np.ravel(factors) if axis is None else np.moveaxis(factors, axis, 0)
    return reduce(mul, factors, as_complex(np.ones(factors.shape[1:]) if factors.ndim > 1 else 1))


def _var(a: Any, *args: Any, **options: Any) -> Any:
    real, imag = _parts(a)
    return np.var(real, *args, **options) + np.var(imag, *args, **options)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    of_matrix = isinstance(axis, tuple) or (axis is None and len(x.shape) == 2)
    if of_matrix and ord in (2, -2, "nuc"):
        raise OperationError("a complex matrix of expressions has no singular values for its norm")
    if ord not in (None, 2, "fro"):
        return np.linalg.norm(abs(x), ord, axis, keepdims)
    real, imag = _parts(x)  # squared, since the modulus of each element has a kink at 0
    return np.sqrt(np.sum(real**2 + imag**2, axis=axis, keepdims=keepdims))


def _solve(a: Any, b: Any) -> Any:
    """Solve the real system of twice the size: [[A, −B], [B, A]] [x, y] = [c, d]."""
    (real, imag), sides = _parts(a), _parts(b)
    rows = [np.concatenate(row, axis=-1) for row in ((real, -imag), (imag, real))]
    axis = -1 if sides[0].ndim == 1 else -2
    both = np.linalg.solve(np.concatenate(rows, axis=-2), np.concatenate(sides, axis=axis))
    halves = np.split(np.arange(both.shape[axis]), 2)
    return from_parts(*(np.take(both, half, axis=axis) for half in halves))


NONLINEAR: dict[Any, Callable[..., Any]] = {
    np.polyval: _polyval,
    np.prod: _prod,
    np.var: _var,
    np.std: lambda a, *args, **options: np.sqrt(_var(a, *args, **options)),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(a.shape[-1])),
}
