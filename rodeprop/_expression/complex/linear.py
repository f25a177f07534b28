"""NumPy's linear functions of complex expressions, which go part by part."""

from typing import Any

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression.complex import algebra
from rodeprop._expression.complex.expression import ComplexExpr, pair_of, split
from rodeprop._expression.reals import holds_complex
from rodeprop._expression.unsupported import name_of

_Group = dict[str, int]
"""Parameters in which a function is linear when they are taken together, with their positions."""


def _first(name: str, *functions: Any) -> dict[Any, tuple[_Group, ...]]:
    return dict.fromkeys(functions, ({name: 0},))


LINEAR: dict[Any, tuple[_Group, ...]] = {
    **_first("a", np.mean, np.cumsum, np.average, np.trace, np.diagonal, np.take, np.copy),
    **_first("a", np.reshape, np.ravel, np.transpose, np.squeeze, np.expand_dims),
    **_first("a", np.moveaxis, np.swapaxes, np.roll, np.repeat),
    **_first("m", np.flip, np.fliplr, np.flipud, np.rot90, np.tril, np.triu),
    **_first("arrays", np.concatenate, np.stack, np.block),
    **_first("tup", np.hstack, np.vstack, np.column_stack, np.dstack),
    **_first("ary", np.split, np.array_split, np.hsplit, np.vsplit, np.dsplit),
    **_first("x", np.matrix_transpose, np.linalg.matrix_transpose),
    **_first("array", np.broadcast_to),
    **_first("A", np.tile),
    **_first("arr", np.delete, np.take_along_axis),
    **_first("v", np.diag, np.diagflat),
    **_first("y", np.trapezoid),
    **_first("f", np.gradient),
    np.sum: ({"a": 0, "initial": 5},),
    np.diff: ({"a": 0, "prepend": 3, "append": 4},),
    np.append: ({"arr": 0, "values": 1},),
    np.insert: ({"arr": 0, "values": 2},),
    np.linspace: ({"start": 0, "stop": 1},),
    np.where: ({"x": 1, "y": 2},),
    np.interp: ({"fp": 2, "left": 3, "right": 4},),
    np.convolve: ({"a": 0}, {"v": 1}),
    **dict.fromkeys(
        (np.matmul, np.dot, np.inner, np.outer, np.cross, np.kron, np.tensordot),
        ({"a": 0}, {"b": 1}),
    ),
}
"""A product has a group for each factor."""


def by_parts(function: Any, /, *args: Any, **options: Any) -> Any:
    """Call a function of `LINEAR` on the real parts and on the imaginary ones, and join those."""
    return _expanded(function, LINEAR[function], dict(enumerate(args)) | options)


def _expanded(function: Any, groups: tuple[_Group, ...], given: dict[Any, Any]) -> Any:
    """`given` has the arguments by position or by name."""
    if not groups:
        if any(map(holds_complex, given.values())):
            raise OperationError(
                f"{name_of(function)} takes complex values only where it is linear in them"
            )
        args = [value for key, value in given.items() if isinstance(key, int)]
        return function(*args, **{k: v for k, v in given.items() if isinstance(k, str)})
    keys = [key for key in (*groups[0], *groups[0].values()) if given.get(key) is not None]
    if not any(holds_complex(given[key]) for key in keys):
        return _expanded(function, groups[1:], given)
    parts = {key: split(given[key]) for key in keys}
    real, imag = (
        _expanded(function, groups[1:], given | {key: parts[key][k] for key in keys})
        for k in (0, 1)
    )
    if function is np.average and isinstance(real, tuple):  # with the sum of its weights
        return _joined(real[0], imag[0]), real[1]
    if isinstance(real, list | tuple):
        return type(real)(map(_joined, real, imag))
    return _joined(real, imag)


def _joined(real: Any, imag: Any) -> ComplexExpr:
    return ComplexExpr(algebra.add(pair_of(real), algebra.times_i(pair_of(imag))))
