"""The inputs of a formula, each with a distribution and an identity."""

import itertools
import math
import os
import sys
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodeprop._errors import InputError, RangeError
from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.labels import common_labels, is_pandas, paired
from rodeprop._expression.node import Expr, Shape, broadcast
from rodeprop._expression.reals import is_lazy, real_numbers
from rodeprop._expression.spellings import owners
from rodeprop._namespaces import Number
from rodeprop._threads import side_by_side

SMALLEST, LARGEST = 1e-150, 1e150
"""The range of a deviation, other than 0, whose square is safely a float."""

_WORDS = {"std": "the standard deviation", "half_width": "the half-width"} | {
    key: f"the width {key}" for key in ("d", "top", "plus", "minus")
}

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

    @property
    def pool(self) -> Hashable:
        """Whose estimate of the variance it rests on: its own, or A's if its key is (A, n)."""
        return self.key[0] if isinstance(self.key, tuple) else self.key

    def pooled(self) -> "Joint":
        """Return it as a group that rests on one estimate of a variance, and not on readings."""
        return Joint((self.pool, 0), self.correlation)


class Input(Expr):
    """A measured quantity, from which formulas are built. It is an `Expr`.

    `measured`, `uniform`, `readings` and the like make one. Each is distinct from every other,
    whatever its name and its numbers. For its mean and its deviation, use `propagate`.

    Examples
    --------
    >>> x = rp.readings([4.9, 5.0, 5.1], name="x")
    >>> x.name, x.dof
    ('x', 2.0)
    """

    # A leaf of the graph: `_mean` plus `_scale` times the standard variate of a `_distribution`.
    # Those two broadcast to the shape. `_given` holds the distribution's parameters, unless they
    # are those two. `_key` is the identity: an integer, or (integer, flat index) for one element of
    # an array. `_detail` is None, or (`Joint`, row) for an input made together with others.
    # `_is_ordinary` is true if it is known that no number is NaN and no scale is 0, which saves
    # searching a long array for them.
    __slots__ = (
        "_distribution", "_dof", "_given", "_is_ordinary", "_key", "_mean", "_name", "_scale"
    )  # fmt: skip

    def __init__(
        self,
        distribution: Distribution,
        mean: Number,
        scale: Number,
        dof: float,
        name: str | None,
        key: Hashable,
        shape: Shape = (),
        joint: tuple[Joint, int] | None = None,
        given: tuple[Any, ...] = (),
    ) -> None:
        self._op = "input"
        self._args = ()
        self._shape = shape
        self._detail = joint
        self._labels = ()
        self._distribution = distribution
        self._mean = mean
        self._scale = scale
        self._given = given
        self._dof = dof
        self._name = name
        self._key = key
        self._is_ordinary = False

    @property
    def name(self) -> str | None:
        """The name that the input prints under, if it was given one."""
        return self._name

    @property
    def dof(self) -> float:
        """The degrees of freedom of its standard deviation, or those of Student's t."""
        return float(self._parameters.get("dof", self._dof))

    @property
    def _kind(self) -> str:
        return self._distribution.name

    @property
    def _parameters(self) -> dict[str, Any]:
        """The distribution's parameters, by name."""
        values = self._given or (self._mean, self._scale)
        return dict(zip(self._distribution.parameters, values, strict=True))

    @property
    def _shapes(self) -> tuple[Any, ...]:
        return standardised(self._distribution, self._given)[2:] if self._given else ()

    @property
    def _variance(self) -> Number:
        return self._scale * self._scale * self._distribution.variance(*self._shapes)

    @property
    def _read_together(self) -> int:
        """How many quantities have their covariance from the same readings as this one.

        `joint_readings` makes `measured` inputs, in a group that is its own pool. Any other group
        shares one estimated variance, which counts as one quantity.
        """
        joint = self._detail[0] if self._detail and self._kind == "measured" else None
        return len(joint.correlation) if joint and joint.pool == joint.key else 1

    def _fields(self) -> tuple[Any, ...]:
        """The arguments that make this input again, after its distribution."""
        numbers = (self._mean, self._scale, self._dof)
        return (*numbers, self._name, self._key, self._shape, self._detail, self._given)

    def _twin(self) -> "Input":
        return Input(self._distribution, *self._fields())

    def _replaced(self, **fields: Any) -> "Input":
        """Return a copy with other values for some fields, as in ``x._replaced(name="y")``."""
        twin = self._twin()
        for field, value in fields.items():
            setattr(twin, f"_{field}", value)
        return twin

    def _mapped(self, convert: Callable[[Number], Number], **fields: Any) -> "Input":
        """Return a copy with each of its numbers converted, and other values for some fields."""
        given = tuple(map(convert, self._given)) if self._distribution.numeric else self._given
        numbers = {"mean": convert(self._mean), "scale": convert(self._scale), "given": given}
        return self._replaced(**numbers, **fields)


def standardised(distribution: Distribution, parameters: Sequence[Any]) -> tuple[Any, ...]:
    """Return the mean, the scale and the shapes. Where the scale is 0, the shapes may be NaN."""
    if not distribution.standardise:
        return tuple(parameters)
    with np.errstate(all="ignore"):
        found = distribution.standardise(
            *(np.float64(x) if type(x) is float else x for x in parameters)
        )
    return tuple(float(x) if getattr(x, "shape", None) == () else x for x in found)


def make_input(distribution: Distribution, parameters: Sequence[Any], dof: Any, name: Any) -> Input:
    """Check the parameters of a distribution, and give it a new identity."""
    if name is not None and not (isinstance(name, str) and name):
        raise InputError(f"a name must be some text, not {name!r}")
    if dof is not math.inf:
        dof = checked_dof(dof)
    if usual := not (distribution.standardise or distribution.refusals):
        mean, scale = parameters
        if type(mean) is int:
            mean = real_numbers(mean, "a mean")
        if type(scale) is int:
            scale = real_numbers(scale, "a width")
        if type(mean) is type(scale) is float and SMALLEST <= scale <= LARGEST and mean - mean == 0:
            return Input(distribution, mean, scale, dof, name, next(_keys))

    owner = f" of {name}" if name else ""
    words = {key: _WORDS.get(key, f"the {key}") + owner for key in distribution.parameters}
    labels, shape = common_labels(parameters), tuple[int, ...]()
    if labels:
        first, *widths = parameters
        named = [first, *(_under_names_of(first, width) for width in widths)]
        parameters = paired(dict(zip(words.values(), named, strict=True)))
    if distribution.numeric:
        parameters = list(map(real_numbers, parameters, words.values()))
        shape = broadcast(*shapes) if (shapes := _array_shapes(parameters)) else ()
    lazy = any(map(is_lazy, parameters))
    is_ordinary = usual and not lazy and _are_ordinary(*parameters)
    to_check = not (lazy or is_ordinary)
    if distribution.numeric and to_check:
        _check_parameters(distribution, dict(zip(words, parameters, strict=True)), words)
    mean, scale, *_ = standardised(distribution, parameters)
    if to_check:
        plain = not distribution.standardise
        _check_scale(scale, words[distribution.parameters[-1]] if plain else f"the scale{owner}")
    given = tuple(parameters) if distribution.standardise else ()
    made = Input(distribution, mean, scale, dof, name, next(_keys), shape, None, given)
    made._is_ordinary = is_ordinary
    return made._with_labels(labels)


def _array_shapes(parameters: Sequence[Number]) -> list[Shape]:
    return [x.shape for x in parameters if type(x) is not float]


def _are_ordinary(mean: Number, scale: Number) -> bool:
    """Pass most means and scales by their extremes alone."""
    most = sys.float_info.max
    tests = [(SMALLEST, scale, LARGEST), (-most, mean, most)]
    size = min(getattr(mean, "size", 1), getattr(scale, "size", 1))
    return all(side_by_side(lambda test: _all_between(*test), tests, size))


def _check_parameters(
    distribution: Distribution, values: dict[str, Number], words: dict[str, str]
) -> None:
    centre, *widths = values
    _refuse(abs(values[centre]) == math.inf, values[centre], words[centre], "it must be finite")
    for key in widths:
        if not _all_between(0.0, width := values[key], sys.float_info.max):
            bad = (width < 0) | np.isinf(width)
            _refuse(bad, width, words[key], "it must be finite, and 0 or more")
    for bad, key, cure in distribution.refusals(*values.values()) if distribution.refusals else ():
        _refuse(bad, values[key], words[key], cure)


def _all_between(low: float, values: Number, high: float) -> bool:
    if not isinstance(values, np.ndarray):
        return bool(low <= values <= high)
    return bool(not values.size or low <= values.min() <= values.max() <= high)


def _check_scale(scale: Number, what: str) -> None:
    if not _all_between(SMALLEST, scale, LARGEST):
        cure = f"it must be 0 or in the range {SMALLEST:g} to {LARGEST:g}, so change its unit"
        _refuse((scale > LARGEST) | (scale > 0) & (scale < SMALLEST), scale, what, cure, RangeError)


def _under_names_of(mean: Any, scale: Any) -> Any:
    """Take a label such as ``u_x`` or ``x_err`` among the widths for the means' ``x``."""
    if not (is_pandas(mean) and is_pandas(scale)) or mean.axes[-1].equals(scale.axes[-1]):
        return scale
    if not (names := owners(scale.axes[-1], mean.axes[-1].unique())):
        return scale
    return scale.set_axis(scale.axes[-1].map(names), axis=scale.ndim - 1)


def checked_dof(dof: Any) -> float:
    """Return valid degrees of freedom as a float."""
    value = real_numbers(dof, "dof")
    if not (isinstance(value, float) and value > 0):
        raise InputError(f"dof must be one positive number, not {dof!r}")
    return value


def _refuse(
    bad: Any, values: Any, what: str, cure: str, error: type[Exception] = InputError
) -> None:
    if bad is not False and np.any(bad):
        values = np.broadcast_to(values, np.shape(bad))
        index = tuple(map(int, np.argwhere(bad)[0]))
        place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
        raise error(f"{what} is {values[index]:g}{place}; {cure}")
