"""The nodes of an expression graph, and the operators that join them.

A node is an operation `_op` on the nodes `_args`, with a `_shape` and perhaps some `_data`:

=====================================  ====================================================
``input``                              none; the node is an `Input`
``constant``                           a float or a read-only array; `PI` is one such node
``add sub mul div pow neg``            none
``rule``                               the `Rule` of the function
``abs tan arctan arctan2 log10 sinh``  none
``cosh tanh hypot radians degrees``    none
``take``                               indices into its arguments, flattened and joined
``sum``                                none; it sums the argument's last axis
=====================================  ====================================================
"""

import math
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NoReturn, TypeAlias

import numpy as np

from rodeprop._errors import InputError, OperationError
from rodeprop._rules.powers import SQRT, SQUARE
from rodeprop._rules.record import Rule

Shape: TypeAlias = tuple[int, ...]


def _sibling(name: str) -> Any:
    """Import a module of this layer that is itself built on `Expr`."""
    return import_module(f"rodeprop._expression.{name}")


class Expr:
    """An immutable formula in uncertain inputs. Building one computes nothing.

    Make expressions from inputs such as `measured`, with operators and functions, and give them
    to `propagate`. Two are equal when they are the same formula in the same inputs.

    Examples
    --------
    >>> x = rp.measured(2, 0.1, name="x")
    >>> print(rp.cos(x) / x)
    cos(x)/x
    """

    __slots__ = ("_args", "_data", "_op", "_shape")

    def __init__(self, op: str, args: tuple["Expr", ...], shape: Shape, data: Any = None) -> None:
        self._op = op
        self._args = args
        self._shape = shape
        self._data = data

    @property
    def shape(self) -> Shape:
        """The shape, as in NumPy; ``()`` for a scalar."""
        return self._shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return math.prod(self._shape)

    def sum(self, axis: int | Shape | None = None) -> "Expr":
        """Sum the elements, keeping what they share."""
        return _sibling("arrays").total(self, axis)  # type: ignore[no-any-return]

    def mean(self, axis: int | Shape | None = None) -> "Expr":
        """Average the elements. For the mean of the distribution, see `propagate`."""
        return _sibling("arrays").mean(self, axis)  # type: ignore[no-any-return]

    def _apply(self, rule: Rule) -> "Expr":
        return Expr("rule", (self,), self._shape, rule)

    def __add__(self, other: Any) -> "Expr":
        return binary("add", self, other)

    def __radd__(self, other: Any) -> "Expr":
        return binary("add", other, self)

    def __sub__(self, other: Any) -> "Expr":
        return binary("sub", self, other)

    def __rsub__(self, other: Any) -> "Expr":
        return binary("sub", other, self)

    def __mul__(self, other: Any) -> "Expr":
        return binary("mul", self, other)

    def __rmul__(self, other: Any) -> "Expr":
        return binary("mul", other, self)

    def __truediv__(self, other: Any) -> "Expr":
        if hasattr(other, "dimensionality") and not hasattr(other, "magnitude"):
            return other**-1 * self  # type: ignore[no-any-return]  # pint's units divide only numbers
        return binary("div", self, other)

    def __rtruediv__(self, other: Any) -> "Expr":
        return binary("div", other, self)

    def __pow__(self, other: Any) -> "Expr":
        if type(other) is int and other == 2:
            return Expr("rule", (self,), self._shape, SQUARE)
        return binary("pow", self, other)

    def __rpow__(self, other: Any) -> "Expr":
        return binary("pow", other, self)

    def __matmul__(self, other: Any) -> "Expr":
        return _sibling("arrays").matmul(self, other)  # type: ignore[no-any-return]

    def __rmatmul__(self, other: Any) -> "Expr":
        return _sibling("arrays").matmul(other, self)  # type: ignore[no-any-return]

    def __neg__(self) -> "Expr":
        return Expr("neg", (self,), self._shape)

    def __pos__(self) -> "Expr":
        return self

    def __abs__(self) -> "Expr":
        return Expr("abs", (self,), self._shape)

    def __len__(self) -> int:
        if not self._shape:
            raise OperationError("a scalar expression has no length")
        return self._shape[0]

    def __iter__(self) -> Iterator["Expr"]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: Any) -> "Expr":
        return _sibling("arrays").index(self, key)  # type: ignore[no-any-return]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        return _sibling("dispatch").call_ufunc(ufunc, method, args, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _sibling("dispatch").call_function(function, types, args, options)

    def __float__(self) -> NoReturn:
        raise OperationError(
            "an expression cannot become a plain number, which would drop its uncertainty: use "
            "rp.cos and its kin in place of math.cos, or rp.propagate(expr).mean for the mean"
        )

    def __bool__(self) -> NoReturn:
        raise OperationError(
            "an expression is neither true nor false; test rp.propagate(expr).mean"
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expr):
            return NotImplemented
        return self is other or bool(_sibling("identity").same(self, other))

    def __hash__(self) -> int:
        return int(_sibling("identity").fingerprint(self))

    def __copy__(self) -> "Expr":
        return self

    def __deepcopy__(self, memo: object) -> "Expr":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        identity = _sibling("identity")
        return identity.unflatten, (identity.flatten(self),)

    def __str__(self) -> str:
        return str(_sibling("printing").text(self))

    def __repr__(self) -> str:
        return str(_sibling("printing").representation(self))

    def _repr_latex_(self) -> str:
        return f"${_sibling('typesetting').latex(self)}$"


def constant(value: Any) -> Expr:
    """Wrap exact numbers in a node."""
    if type(value) is float and not math.isinf(value):
        return Expr("constant", (), (), value)
    numbers = real_numbers(value, "a constant")
    if not is_lazy(numbers) and np.isinf(numbers).any():
        raise InputError("a constant in a formula is infinite; the largest float is 1.8e308")
    return Expr("constant", (), np.shape(numbers), numbers)


def real_numbers(value: Any, what: str) -> Any:
    """Return `value` as a float, or as a read-only float array of its own."""
    if _has_units(value):
        raise InputError(f"{what} has a unit; give its magnitude, as in quantity.m_as('m')")
    if is_lazy(value):
        if value.dtype.kind not in "biuf" or any(map(math.isnan, value.shape)):
            raise InputError(f"{what} must be a Dask array of real numbers, with known chunk sizes")
        return value.astype(float) if value.ndim else float(value)
    try:
        if type(value) is int:
            return float(value)
        if isinstance(value, np.ndarray) and hasattr(value, "filled"):  # a masked array
            value = np.ma.filled(value.astype(float), np.nan)
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or (
            array.dtype.kind == "O" and any(x is None or isinstance(x, str) for x in array.flat)
        ):
            raise TypeError
        array = np.array(array, dtype=float, order="C")
    except OverflowError:
        raise InputError(f"{what} is beyond the largest float, 1.8e308") from None
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a real number or an array of them, not {type(value).__name__}"
            + _cure(value)
        ) from None
    array.flags.writeable = False
    return array if array.ndim else float(array)


def _cure(value: Any) -> str:
    if hasattr(value, "std_dev"):
        return "; convert a ufloat with rp.from_uncertainties"
    if hasattr(value, "status") and hasattr(value, "variance"):
        return "; go on with the expression that was propagated, not with its result"
    return ""


def _has_units(value: Any) -> bool:
    return hasattr(type(value), "units") or hasattr(type(value), "unit")


def is_lazy(value: Any) -> bool:
    """Whether `value` is a Dask array, which stays unevaluated and unchecked for now."""
    return hasattr(type(value), "map_blocks") and hasattr(type(value), "numblocks")


def defers(value: Any) -> bool:
    """Whether `value` is a wrapper, such as a pint quantity or a pandas column, that goes first."""
    if isinstance(value, Expr | np.generic) or type(value) is np.ndarray or is_lazy(value):
        return False
    wraps = hasattr(value, "__array_ufunc__") and not isinstance(value, np.ndarray)
    return wraps or _has_units(value)


def as_expression(value: Any) -> Expr:
    """Return an expression for an expression, a number, or an array or list of either."""
    if isinstance(value, Expr):
        return value
    if type(value) is not float and type(value) is not int:
        column = getattr(value, "array", value)
        if hasattr(column, "_as_expression"):
            return as_expression(column._as_expression())
        if _holds_expressions(value):
            return _sibling("arrays").stack(list(value))  # type: ignore[no-any-return]
    return constant(value)


def _holds_expressions(value: Any) -> bool:
    if isinstance(value, list | tuple) or (getattr(value, "dtype", None) == "O" and value.ndim):
        return any(isinstance(item, Expr) or _holds_expressions(item) for item in value)
    return False


def binary(op: str, left: Any, right: Any) -> Expr:
    """Join two operands, broadcasting as NumPy does."""
    if not (isinstance(left, Expr) and isinstance(right, Expr)):
        other = right if isinstance(left, Expr) else left
        plain = type(other) is float or type(other) is int
        if not plain and (defers(other) or other is None or isinstance(other, str | complex)):
            return NotImplemented  # type: ignore[no-any-return]
        left, right = as_expression(left), as_expression(right)
    shape = left._shape
    if right._shape != shape:
        shape = broadcast(shape, right._shape)
    if op == "pow" and type(right._data) is float and right._data in (2, 0.5):
        return Expr("rule", (left,), shape, SQUARE if right._data == 2 else SQRT)
    return Expr(op, (left, right), shape)


def broadcast(*shapes: Shape) -> Shape:
    """Return the shape that arrays of these shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"the shapes {' and '.join(map(str, shapes))} do not broadcast: "
            "from the last axis back, the lengths must be equal or 1"
        ) from None


PI = constant(math.pi)
