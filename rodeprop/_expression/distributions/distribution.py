"""The record that holds everything about one family of distributions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from rodeprop._expression.distributions.variates import Variate
from rodeprop._functions.function import Primitive
from rodeprop._namespaces import Number

Sized: TypeAlias = tuple[Number, Number]
"""A sum, and the same sum taken over absolute values, which measures its rounding."""


class Refusal(NamedTuple):
    """The elements in which a `parameter` is out of range, and what it must be."""

    where: Any
    parameter: str
    cure: str


class Transform(NamedTuple):
    """An input as ``offset + weight*function(inner)``, for a rising function and a simpler input.

    That keeps the digits of values near an end of its range, as near 0 for a lognormal.
    """

    offset: Number
    weight: Number
    function: Primitive
    inner: "Distribution"
    mean: Number
    scale: Number
    shapes: tuple[Any, ...] = ()


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Distribution:
    """A family whose members are ``mean + scale*z``, for a standard variate z of mean 0.

    The variate may depend on *shapes*: parameters that do not change with the input's unit.
    """

    name: str
    """That of the public function that makes it."""
    parameters: tuple[str, ...]
    """The names of that function's arguments. All but the first are widths, and 0 or more."""
    variance: Callable[..., Number]
    """``variance(*shapes)`` is the variate's, which may be infinite. The shapes may be arrays."""
    variate: Callable[..., Variate] | None
    """``variate(*shapes)``, for single shapes. It is None if there is always a `transform`."""
    transform: Callable[..., Transform | None] | None = None
    """``transform(m, mean, scale, *shapes)``."""
    standardise: Callable[..., tuple[Any, ...]] | None = None
    """From the parameters to ``(mean, scale, *shapes)``, unless they are the mean and the scale."""
    refusals: Callable[..., Iterable[Refusal]] | None = None
    """``refusals(*parameters)``, for any limits beyond their being finite and the widths' sign."""
    numeric: bool = True
    """Whether the parameters and the shapes are numbers. Others are objects that can be compared
    and pickled, and that the public function has checked."""

    # The rest only open shorter ways to an answer.
    moment: Callable[..., Number] | None = None
    """``moment(m, power, *shapes)`` is E[z**power], which may be infinite. ``m.two`` is 2."""
    tilted_moment: Callable[..., Sized] | None = None
    """``tilted_moment(m, power, b)`` is E[z**power·exp(b·z)], less 1 if the power is 0."""
    gaussian: bool = False
    log_gaussian: bool = False
    only_moments: bool = False
    """Whether it is Gaussian only for want of knowing better, so an inverse rule may differ."""

    def __repr__(self) -> str:
        return f"<distribution {self.name}>"


@lru_cache(maxsize=256)
def variate_of(distribution: Distribution, shapes: tuple[Any, ...]) -> Variate:
    """Return the standard variate of one member of a family."""
    assert distribution.variate, f"a {distribution.name} input must be transformed first"
    return distribution.variate(*shapes)
