"""Running sums and convolutions, as NumPy's functions of these names have them."""

from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from rodeprop._errors import InputError, OperationError
from rodeprop._expression.arrays import missing, positions, rearranged, take, take_from, total
from rodeprop._expression.node import Expr, as_expression, constant

MOST_PRODUCTS = 30_000_000
"""In one convolution. Propagating each takes some 200 bytes."""

_MODES = ("valid", "same", "full")  # which NumPy also knows as 0, 1 and 2


def cumsum(a: Any, axis: int | None = None) -> Expr:
    """Sum cumulatively along an axis, or over the flattened array."""
    x = as_expression(a)
    if not x.ndim or (axis is None and x.ndim > 1):
        x = take(x, np.arange(x.size))
    axis = normalize_axis_index(0 if axis is None else axis, x.ndim)
    if not x.size:
        return x
    if axis == x.ndim - 1:
        return Expr("cumsum", (x,), x._shape)
    summed = cumsum(take(x, np.moveaxis(positions(x), axis, -1)), -1)
    return take(summed, np.moveaxis(positions(summed), -1, axis))._with_labels(x._labels)


def convolve(a: Any, v: Any, mode: Any = "full") -> Expr:
    """Convolve two sequences, of which either or both may be uncertain."""
    signal, kernel = sorted((_sequence(a), _sequence(v)), key=len, reverse=True)
    return _slid(signal, _reversed(kernel), mode)


def correlate(a: Any, v: Any, mode: Any = "valid") -> Expr:
    """Cross-correlate two sequences, of which either or both may be uncertain."""
    x, y = _sequence(a), _sequence(v)
    return _slid(x, y, mode) if len(x) >= len(y) else _reversed(_slid(y, x, mode))


def _sequence(values: Any) -> Expr:
    x = as_expression(values)._with_labels(())
    if x.ndim > 1 or not x.size:
        raise InputError(
            f"a convolution needs two sequences with one axis and some elements, not {x._shape}"
        )
    return x if x.ndim else rearranged(x, [0])


def _reversed(x: Expr) -> Expr:
    return constant(x._detail[::-1]) if x._op == "constant" else x[::-1]


def _slid(signal: Expr, kernel: Expr, mode: Any) -> Expr:
    """Slide a kernel along a signal that is no shorter, and sum the products in each window."""
    if mode not in (*_MODES, *range(len(_MODES))):
        raise InputError(f"mode must be 'valid', 'same' or 'full', not {mode!r}")
    length, width = len(signal), len(kernel)
    first, count = {
        "valid": (0, length - width + 1),
        "same": (-(width // 2), length),
        "full": (1 - width, length + width - 1),
    }[mode if isinstance(mode, str) else _MODES[mode]]
    if count * width > MOST_PRODUCTS:
        raise OperationError(
            f"this convolution has {count * width:,} products, past the limit of "
            f"{MOST_PRODUCTS:,}: convolve slices, or for a moving sum subtract np.cumsum's elements"
        )
    places = np.arange(first, first + count)[:, None] + np.arange(width)
    inside = (places >= 0) & (places < length)
    if missing(kernel).any():  # it spoils only the windows in which it meets the signal
        kernel = _or_zero(kernel, np.where(inside, np.arange(width), width))
    places[~inside] = length
    return total(_or_zero(signal, places) * kernel, -1)


def _or_zero(x: Expr, places: np.ndarray) -> Expr:
    """Pick elements, or 0 at the place that follows the last."""
    return take(x, places) if places.max() < x.size else take_from([x, constant(0.0)], places)
