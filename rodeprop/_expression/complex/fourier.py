"""Discrete Fourier transforms of expressions, as products with their matrices."""

from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from rodeprop._errors import InputError, OperationError
from rodeprop._expression import arrays
from rodeprop._expression.complex.expression import from_parts
from rodeprop._expression.node import Expr
from rodeprop._expression.reals import holds_complex

TRANSFORMS = (np.fft.fft, np.fft.ifft, np.fft.rfft, np.fft.irfft)
SHIFTS = (np.fft.fftshift, np.fft.ifftshift)
_MOST_TERMS = 2048**2  # which take some seconds to propagate


def transform(
    function: Any,
    a: Any,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    out: Any = None,
) -> Any:
    """Apply one of the `TRANSFORMS`, whose matrix is what it makes of the unit vectors."""
    name = f"numpy.fft.{function.__name__}"
    if out is not None:
        raise OperationError(f"{name} cannot fill out= with expressions; leave it out")
    if function is np.fft.rfft and holds_complex(a):
        raise OperationError(f"{name} takes real values; use fft for complex ones")
    axis = normalize_axis_index(axis, len(a.shape))
    length = a.shape[axis]
    if a.size * max(length, n or 0) > _MOST_TERMS:
        raise InputError(
            f"{name} of expressions is a product with a matrix, whose limit is {_MOST_TERMS:,} "
            "terms, or one row of 2,048 values; multiply by just the rows that you need"
        )
    parts = (a.real, a.imag) if holds_complex(a) else (a,)
    matrices = [function(unit * np.eye(length), n, norm=norm) for unit in (1, 1j)[: len(parts)]]
    rows = arrays.concatenate([_moved(part, axis, -1) for part in parts], -1)
    matrix = np.concatenate(matrices)
    real = _moved(arrays.matmul(rows, matrix.real), -1, axis)
    if function is np.fft.irfft:
        return real
    return from_parts(real, _moved(arrays.matmul(rows, matrix.imag), -1, axis))


def shift(function: Any, x: Any, axes: Any = None) -> Any:
    """Apply one of the `SHIFTS`, which only move the elements."""
    return x.ravel()[function(np.arange(x.size).reshape(x.shape), axes)]


def _moved(x: Expr, source: int, destination: int) -> Expr:
    x = x._with_labels(())
    if source % x.ndim == destination % x.ndim:
        return x
    return arrays.take(x, np.moveaxis(arrays.positions(x), source, destination))
