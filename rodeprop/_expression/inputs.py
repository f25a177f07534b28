"""The inputs of a formula: a distribution, and an identity."""

import itertools
import math
import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rodeprop._errors import InputError, RangeError
from rodeprop._expression.labels import common_labels, is_pandas, paired
from rodeprop._expression.node import Expr, Shape, broadcast
from rodeprop._expression.reals import is_lazy, real_numbers
from rodeprop._expression.spellings import owners
from rodeprop._namespaces import Number

SMALLEST, LARGEST = 1e-150, 1e150
"""The range of a deviation, other than 0, whose square is safely a float."""

GAUSSIAN = frozenset({"measured", "normal", "symbol"})
_SQUARED_WIDTHS_PER_VARIANCE = {"uniform": 3, "triangular": 6, "arcsine": 2}

_keys: "itertools.count[int]"


def _restart_keys() -> None:
    """Count from a random 128-bit start, so that processes never collide and keep no registry."""
    global _keys
    _keys = itertools.count(int.from_bytes(os.urandom(16)))


_restart_keys()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restart_keys)


def new_key() -> int:
    """Return an identity that nothing else has."""
    return next(_keys)


@dataclass(frozen=True, slots=True, eq=False)
class Joint:
    """What inputs that were made together share: an identity and a correlation matrix."""

    key: Hashable
    correlation: Any


class Input(Expr):
    """A leaf of the graph.

    `_scale` is the standard deviation, the half-width of a bounded distribution, or the scale of
    Student's t; it and `_mean` broadcast to the shape. `_key` is the identity: an integer, or
    (integer, flat index) for one element of an array. `_detail` is None, or (`Joint`, row) for a
    correlated input.
    """

    __slots__ = ("_dof", "_key", "_kind", "_mean", "_name", "_scale")

    def __init__(
        self,
        kind: str,
        mean: Number,
        scale: Number,
        dof: float,
        name: str | None,
        key: Hashable,
        shape: Shape = (),
        joint: tuple[Joint, int] | None = None,
    ) -> None:
        self._op = "input"
        self._args = ()
        self._shape = shape
        self._detail = joint
        self._labels = ()
        self._kind = kind
        self._mean = mean
        self._scale = scale
        self._dof = dof
        self._name = name
        self._key = key

    @property
    def name(self) -> str | None:
        """The name that the input prints under, if it was given one."""
        return self._name

    @property
    def dof(self) -> float:
        """The degrees of freedom of its standard deviation."""
        return self._dof

    def _fields(self) -> tuple[Any, ...]:
        """The arguments that make this input again."""
        numbers = (self._kind, self._mean, self._scale, self._dof)
        return (*numbers, self._name, self._key, self._shape, self._detail)

    def _twin(self) -> "Input":
        return Input(*self._fields())


def variance_of(kind: str, scale: Number, dof: float) -> Number:
    """Return a distribution's variance, which is infinite for Student's t up to 2 dof."""
    square = scale * scale
    if kind in _SQUARED_WIDTHS_PER_VARIANCE:
        return square / _SQUARED_WIDTHS_PER_VARIANCE[kind]
    if kind == "student_t":
        return square * (dof / (dof - 2)) if dof > 2 else square + math.inf
    return square


def make_input(kind: str, mean: Any, scale: Any, dof: Any, name: Any) -> Input:
    """Check the parameters of a distribution, and give it a new identity."""
    if name is not None and not (isinstance(name, str) and name):
        raise InputError(f"a name must be some text, not {name!r}")
    if dof is not math.inf:
        dof = checked_dof(dof)
    if type(mean) is int:
        mean = real_numbers(mean, "a mean")
    if (
        type(mean) is float
        and type(scale) is float
        and SMALLEST <= scale <= LARGEST
        and mean - mean == 0
        and kind != "lognormal"
    ):
        return Input(kind, mean, scale, dof, name, next(_keys))
    owner = f" of {name}" if name else ""
    width = "half-width" if kind in _SQUARED_WIDTHS_PER_VARIANCE else "standard deviation"
    width = f"the {'scale' if kind == 'student_t' else width}{owner}"
    centre = f"the mean{owner}"
    if labels := common_labels((mean, scale)):
        mean, scale = paired({centre: mean, width: _under_names_of(mean, scale)})
    mean, scale = real_numbers(mean, centre), real_numbers(scale, width)
    shape = broadcast(np.shape(mean), np.shape(scale))
    if not (is_lazy(mean) or is_lazy(scale)):
        _check_ranges(kind, mean, scale, centre, width)
    return Input(kind, mean, scale, dof, name, next(_keys), shape)._with_labels(labels)


def _under_names_of(mean: Any, scale: Any) -> Any:
    """Take a label such as ``u_x`` or ``x_err`` among the widths for the means' ``x``."""
    if not (is_pandas(mean) and is_pandas(scale)) or mean.axes[-1].equals(scale.axes[-1]):
        return scale
    if not (names := owners(scale.axes[-1], mean.axes[-1].unique())):
        return scale
    return scale.set_axis(scale.axes[-1].map(names), axis=scale.ndim - 1)


def _check_ranges(kind: str, mean: Any, scale: Any, centre: str, width: str) -> None:
    if kind == "lognormal":
        _refuse(mean <= 0, mean, centre, "a lognormal input's must be positive")
    _refuse(np.isinf(mean), mean, centre, "it must be finite")
    if np.size(scale) and not SMALLEST <= np.min(scale) <= np.max(scale) <= LARGEST:
        _refuse((scale < 0) | np.isinf(scale), scale, width, "it must be finite, and 0 or more")
        cure = f"it must be 0 or in the range {SMALLEST:g} to {LARGEST:g}, so change its unit"
        _refuse(
            (scale > LARGEST) | (scale > 0) & (scale < SMALLEST), scale, width, cure, RangeError
        )


def checked_dof(dof: Any) -> float:
    """Return valid degrees of freedom as a float."""
    value = real_numbers(dof, "dof")
    if not (isinstance(value, float) and value > 0):
        raise InputError(f"dof must be one positive number, not {dof!r}")
    return value


def _refuse(
    bad: Any, values: Any, what: str, cure: str, error: type[Exception] = InputError
) -> None:
    if np.any(bad):
        index = tuple(map(int, np.argwhere(bad)[0]))
        place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
        raise error(f"{what} is {np.asarray(values)[index]:g}{place}; {cure}")


def measured(
    mean: ArrayLike | str,
    std: ArrayLike | None = None,
    *,
    name: str | None = None,
    dof: float = math.inf,
) -> Input:
    """Make an input of which only the mean and the standard deviation are known.

    It is taken as Gaussian, except that an inverse rule (arccos, arcsin, sqrt, log) may take its
    own result as the Gaussian. Use `normal` to rule that out.

    Parameters
    ----------
    mean : float, array or str
        The mean, or both moments as text such as ``"1.234(5)"`` or ``"7.5 ± 0.2"``.
    std : float or array
        The standard deviation. The elements of an array are independent; NaN or a mask marks a
        missing one. Two Series or DataFrames are paired by label.
    name : str, optional
        How the input prints. An input is its identity, not its name.
    dof : float, optional
        The degrees of freedom of `std`, for `budget` and `interval`.

    Examples
    --------
    >>> print(rp.propagate(2 * rp.measured("1.234(5)")))
    2.468 ± 0.010
    """
    if std is None:
        if not isinstance(mean, str):
            raise InputError('measured needs a deviation: measured(7.5, 0.2) or measured("7.5(2)")')
        from rodeprop._expression.notation import read_measurement

        mean, std = read_measurement(mean)
    return make_input("measured", mean, std, dof, name)


def normal(
    mean: ArrayLike, std: ArrayLike, *, name: str | None = None, dof: float = math.inf
) -> Input:
    """Make an input that is known to be Gaussian. The parameters are those of `measured`.

    Examples
    --------
    >>> print(rp.propagate(rp.normal(0, 3) ** 2))
    9 ± 13
    """
    return make_input("normal", mean, std, dof, name)


def lognormal(
    mean: ArrayLike, std: ArrayLike, *, name: str | None = None, dof: float = math.inf
) -> Input:
    """Make a lognormal input from its own mean and deviation, not those of its logarithm.

    Examples
    --------
    >>> print(rp.propagate(1 / rp.lognormal(1, 0.4)))
    1.16 ± 0.46
    """
    return make_input("lognormal", mean, std, dof, name)


def uniform(
    mean: ArrayLike, half_width: ArrayLike, *, name: str | None = None, dof: float = math.inf
) -> Input:
    """Make an input that is uniform over ``mean ± half_width``.

    Examples
    --------
    >>> print(rp.propagate(rp.uniform(0, 1)))
    0.00 ± 0.58
    """
    return make_input("uniform", mean, half_width, dof, name)


def triangular(
    mean: ArrayLike, half_width: ArrayLike, *, name: str | None = None, dof: float = math.inf
) -> Input:
    """Make an input with a symmetric triangular density over ``mean ± half_width``.

    Examples
    --------
    >>> print(rp.propagate(rp.triangular(0, 1)))
    0.00 ± 0.41
    """
    return make_input("triangular", mean, half_width, dof, name)


def arcsine(
    mean: ArrayLike, half_width: ArrayLike, *, name: str | None = None, dof: float = math.inf
) -> Input:
    """Make a U-shaped input: a sinusoid of amplitude `half_width`, at an unknown phase.

    Examples
    --------
    >>> print(rp.propagate(rp.arcsine(0, 1)))
    0.00 ± 0.71
    """
    return make_input("arcsine", mean, half_width, dof, name)


def student_t(mean: ArrayLike, scale: ArrayLike, dof: float, *, name: str | None = None) -> Input:
    """Make a scaled and shifted t input (JCGM 101, 6.4.9).

    Its standard deviation is ``scale * sqrt(dof / (dof - 2))``, and is infinite up to 2 `dof`.

    Examples
    --------
    >>> print(rp.propagate(rp.student_t(10, 0.1, 4)))
    10.00 ± 0.14
    """
    dof = checked_dof(dof)
    return make_input("normal" if dof == math.inf else "student_t", mean, scale, dof, name)


def symbol(name: str) -> Input:
    """Make an input without numbers, for `derive`: its moments are ``E_name`` and ``D_name``.

    Examples
    --------
    >>> rp.derive(rp.symbol("x") ** 2).mean
    D_x + E_x**2
    """
    if not (isinstance(name, str) and name):
        raise InputError(f"a symbol's name must be some text, not {name!r}")
    return Input("symbol", None, None, math.inf, name, new_key())
