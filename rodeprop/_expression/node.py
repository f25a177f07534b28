"""The nodes of an expression graph, and the operators that join them.

A node is an operation `_op` on the nodes `_args`, with a `_shape` and perhaps some `_detail`:

=====================================  ====================================================
``input``                              none; the node is an `Input`
``constant``                           a float or a read-only array; `PI` is one such node
``add sub mul div pow neg``            none; a divisor may have the text of what its 0 means
``call``                               the `Function`
``take``                               indices into its arguments, flattened and joined
``sum``                                none; it sums the argument's last axis
``cumsum``                             none; the running sums along that axis
=====================================  ====================================================

An array's `_labels` are those of the pandas objects that it came from. They decide which elements
meet while a formula is built, and mean nothing to the methods.
"""

import math
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NoReturn, Self, TypeAlias

import numpy as np

from rodeprop._errors import InputError, OperationError
from rodeprop._expression.callers import Tripwire, refuse_pandas, refuse_scipy
from rodeprop._expression.labels import (
    Labels,
    arranged,
    common_labels,
    is_pandas,
    labels_of,
    priority_over_pandas,
    tidy,
)
from rodeprop._expression.methods import OPERATIONS as OPERATIONS
from rodeprop._expression.methods import ArrayMethods
from rodeprop._expression.reals import has_units, holds_complex
from rodeprop._expression.reals import is_lazy as is_lazy
from rodeprop._expression.reals import real_numbers as real_numbers
from rodeprop._functions.piecewise import ABS
from rodeprop._functions.powers import SQRT, SQUARE
from rodeprop._functions.registry import of_rule
from rodeprop._rules.record import Rule

Shape: TypeAlias = tuple[int, ...]

SUMS: dict[str, Any] = {"sum": np.sum, "cumsum": np.cumsum}
"""The operations that add along the last axis, and what each does to plain arrays."""
NOT_ELEMENTWISE = ("take", *SUMS)

_OPERATORS = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
}


_Operator: TypeAlias = Callable[["Expr", Any], "Expr"]


def _relation(op: str) -> tuple[_Operator, _Operator]:
    """Return the method for a comparison or a connective, and its reflection."""
    return (
        lambda self, other: OPERATIONS.relate(op, self, other),
        lambda self, other: OPERATIONS.relate(op, other, self),
    )


class Expr(ArrayMethods):
    """An immutable formula in uncertain inputs. Building one computes nothing.

    Make expressions from inputs such as `measured`, with operators and functions, and give them
    to `propagate`. Two are equal when they are the same formula in the same inputs. A comparison
    such as ``x > 0`` is a condition, for `where` and `probability`. ``float(x)`` and ``bool(x)``
    raise `OperationError`.

    An expression may be an array. It is indexed and broadcast as in NumPy, and has an array's
    attributes and methods, such as `shape`, `reshape` and `sum`. So ``x.mean()`` and ``x.std()``
    are formulas in the elements, and not the moments of x.

    Examples
    --------
    >>> x = rp.measured(2, 0.1, name="x")
    >>> print(rp.cos(x) / x)
    cos(x)/x
    """

    __slots__ = ("_args", "_detail", "_labels", "_op", "_shape")

    def __init__(self, op: str, args: tuple["Expr", ...], shape: Shape, data: Any = None) -> None:
        self._op = op
        self._args = args
        self._shape = shape
        self._detail = data
        self._labels: Labels = (
            args[0]._labels if shape and len(args) == 1 and op not in ("take", "sum") else ()
        )

    def _twin(self) -> Any:
        return Expr(self._op, self._args, self._shape, self._detail)

    def _with_labels(self, labels: Labels) -> Self:
        """Return the same formula under other labels. Those of a broadcast axis are dropped."""
        if not (labels or self._labels):
            return self
        twin: Self = self._twin()
        padded = (None,) * (self.ndim - len(labels)) + labels
        twin._labels = tidy(
            axis if axis is not None and len(axis) == length else None
            for axis, length in zip(padded, self._shape, strict=True)
        )
        return twin

    @property
    def __pandas_priority__(self) -> int | None:
        return priority_over_pandas(self._labels, sys._getframe(1))

    @property
    def real(self) -> "Expr":
        """The real part, which is the expression itself."""
        return self

    @property
    def imag(self) -> "Expr":
        """The imaginary part, which is 0."""
        return constant(np.zeros(self._shape))._with_labels(self._labels)

    def conjugate(self) -> "Expr":
        """Return the complex conjugate, which is the expression itself.

        Returns
        -------
        Expr
        """
        return self

    conj = conjugate

    def _apply(self, rule: Rule) -> "Expr":
        return Expr("call", (self,), self._shape, of_rule(rule))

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
            return Expr("call", (self,), self._shape, SQUARE)
        return binary("pow", self, other)

    def __rpow__(self, other: Any) -> "Expr":
        return binary("pow", other, self)

    def __neg__(self) -> "Expr":
        return Expr("neg", (self,), self._shape)

    def __pos__(self) -> "Expr":
        return self

    def __abs__(self) -> "Expr":
        return Expr("call", (self,), self._shape, ABS)

    __matmul__: ClassVar[_Operator]
    __rmatmul__: ClassVar[_Operator]
    __lt__, __le__, __gt__, __ge__ = (_relation(op)[0] for op in ("<", "<=", ">", ">="))
    __and__, __rand__ = _relation("and")
    __or__, __ror__ = _relation("or")
    __xor__ = __rxor__ = _relation("xor")[0]

    def __invert__(self) -> "Expr":
        return OPERATIONS.negation(self)  # type: ignore[no-any-return]

    def __len__(self) -> int:
        if not self._shape:
            raise OperationError("a scalar expression has no length")
        return self._shape[0]

    def __iter__(self) -> Iterator["Expr"]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: Any) -> "Expr":
        return OPERATIONS.index(self, key)  # type: ignore[no-any-return]

    __array_struct__ = Tripwire(refuse_scipy, refuse_pandas)

    def __float__(self) -> NoReturn:
        raise OperationError(
            "an expression cannot become a plain number, which would drop its uncertainty: use "
            "rp.cos and its kin in place of math.cos, rp.wrap(f) for any other function of floats, "
            "such as one that calls SciPy, rp.solve for a root, or rp.propagate(expr).mean for the "
            "mean"
        )

    def __round__(self, digits: int | None = None) -> NoReturn:
        self.__float__()

    __int__ = __trunc__ = __float__

    def __bool__(self) -> NoReturn:
        refuse_scipy(("scipy.",))
        raise OperationError(
            "an expression is neither true nor false, and nor is a condition on one. In place of "
            "if, use rp.where(x > 0, a, b); for how likely it is, rp.probability(x > 0). Write "
            "a < x < b as (a < x) & (x < b), and use & | ~ for and, or, not. To test or sort by "
            "the best estimate, use rp.propagate(x).mean. For np.max or np.sort of a list or an "
            "array of objects, first make it one expression with np.stack"
        )

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Expr):
            return self is other or bool(OPERATIONS.same(self, other))
        OPERATIONS.warn_of_equality(self, other)
        operands = beside_pandas((other, self))
        return operator.eq(*operands) if operands else NotImplemented

    def __ne__(self, other: object) -> Any:
        operands = beside_pandas((other, self))
        return operator.ne(*operands) if operands else super().__ne__(other)

    def __hash__(self) -> int:
        return int(OPERATIONS.fingerprint(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return OPERATIONS.unflatten, (OPERATIONS.flatten(self), self._labels)

    def __str__(self) -> str:
        return str(OPERATIONS.text(self))

    def __repr__(self) -> str:
        return str(OPERATIONS.representation(self))

    def _repr_latex_(self) -> str:
        return f"${OPERATIONS.latex(self)}$"


def operation(node: Expr) -> str:
    """Return the name of a node's function, or else of its operation."""
    return str(node._detail.name) if node._op == "call" else node._op


def constant(value: Any) -> Expr:
    """Wrap exact numbers in a node."""
    if type(value) is int:
        value = real_numbers(value, "a constant")
    if type(value) is float and not math.isinf(value):
        return Expr("constant", (), (), value)
    numbers = real_numbers(value, "a constant")
    if not is_lazy(numbers) and np.isinf(numbers).any():
        raise InputError("a constant in a formula is infinite; the largest float is 1.8e308")
    return Expr("constant", (), np.shape(numbers), numbers)._with_labels(labels_of(value))


def defers(value: Any) -> bool:
    """Whether `value` is a wrapper, such as a pint quantity or a pandas column, that goes first."""
    if isinstance(value, Expr | np.generic) or type(value) is np.ndarray or is_lazy(value):
        return False
    wraps = hasattr(value, "__array_ufunc__") and not isinstance(value, np.ndarray)
    return wraps or has_units(value)


def beside_pandas(operands: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """Put labelled expressions in the order of a pandas operand, and leave the labels to it.

    Return None if there are not both.
    """
    wanted = common_labels(filter(is_pandas, operands))
    if not (wanted and any(isinstance(x, Expr) and x._labels for x in operands)):
        return None
    return tuple(
        arranged(x, wanted, "the operands")._with_labels(()) if isinstance(x, Expr) else x
        for x in operands
    )


def as_expression(value: Any) -> Expr:
    """Return an expression for an expression, a number, or an array or list of either."""
    if isinstance(value, Expr):
        return value
    if type(value) is not float and type(value) is not int:
        column = getattr(value, "array", value)
        if hasattr(column, "_as_expression"):
            return as_expression(column._as_expression())._with_labels(labels_of(value))
        if _holds_expressions(value):
            stacked: Expr = OPERATIONS.stack(list(value))
            rows = labels_of(value) + (None,) * (stacked.ndim - 1)
            return stacked._with_labels(rows) if is_pandas(value) else stacked
    return constant(value)


def _holds_expressions(value: Any) -> bool:
    if isinstance(value, list | tuple) or (getattr(value, "dtype", None) == "O" and value.ndim):
        return any(isinstance(item, Expr) or _holds_expressions(item) for item in value)
    return False


def binary(op: str, left: Any, right: Any) -> Expr:
    """Join two operands by an operator, or leave that to one that wraps expressions."""
    if not (isinstance(left, Expr) and isinstance(right, Expr)):
        other = right if isinstance(left, Expr) else left
        plain = type(other) is float or type(other) is int
        if not plain and holds_complex(other):
            return OPERATIONS.combine(op, left, right)  # type: ignore[no-any-return]
        if not plain and (defers(other) or other is None or isinstance(other, str)):
            if operands := beside_pandas((left, right)):
                return _OPERATORS[op](*operands)  # type: ignore[no-any-return]
            return NotImplemented  # type: ignore[no-any-return]
        left, right = as_expression(left), as_expression(right)
    if op == "pow" and type(right._detail) is float and right._detail in (2, 0.5):
        return Expr("call", (left,), left._shape, SQUARE if right._detail == 2 else SQRT)
    if left._shape or right._shape:
        return joined(op, (left, right))
    return Expr(op, (left, right), ())


def joined(op: str, args: Sequence[Expr], detail: Any = None) -> Expr:
    """Make an elementwise node, broadcasting as NumPy does, and pairing what has labels by them."""
    labels = common_labels(args) if any(arg._labels for arg in args) else ()
    args = [arranged(arg, labels, "the operands") for arg in args]
    shapes = dict.fromkeys(arg._shape for arg in args)
    shape = broadcast(*shapes) if len(shapes) > 1 else args[0]._shape
    return Expr(op, tuple(args), shape, detail)._with_labels(labels)


def broadcast(*shapes: Shape) -> Shape:
    """Return the shape that arrays of these shapes broadcast to."""
    if len(distinct := set(shapes) - {()}) == 1:
        return distinct.pop()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"the shapes {' and '.join(map(str, shapes))} do not broadcast: "
            "from the last axis back, the lengths must be equal or 1"
        ) from None


PI = constant(math.pi)
