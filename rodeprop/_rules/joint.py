"""The record of a rule for a function of several values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from rodeprop._namespaces import Namespace, Number

T = TypeVar("T")


class LinearPart(NamedTuple):
    """A result as its `mean`, its mean `slopes` in the Gaussians, and the variance that they leave.

    By Stein's lemma that `rest` is uncorrelated with the Gaussians, so the whole variance is the
    rest plus that of the Gaussians' sum with the slopes as weights.
    """

    mean: Number
    slopes: Sequence[Number]
    rest: Number


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class JointRule:
    """How a function carries the moments of jointly Gaussian values, given some constants.

    Its arguments are the `gaussians` and then the `limits`, which are constants in rising order.
    """

    name: str
    gaussians: tuple[str, ...]
    limits: tuple[str, ...] = ()
    function: Callable[..., Number]
    """``function(m, *arguments)``."""
    leads: Callable[..., Sequence[Number]]
    """``leads(*arguments)``: the differences that are 0 at its kinks, in rising order of the first
    argument. They differ only by constants, so they have one variance D."""
    linear_part: Callable[[Namespace, Sequence[Number], Number], LinearPart]
    """``linear_part(m, means, D)``, with the means of the leads and then of the arguments."""
    printed: Callable[..., tuple[Number, Number]]
    """``printed(m, means, variances, D)``: the mean and the variance as they are usually written,
    from the same means, and the variances of the Gaussians."""
    source: str

    def arguments_among(self, operands: Sequence[T]) -> Sequence[T]:
        """Given something for each lead and then each argument, return the arguments' part."""
        return operands[-len(self.gaussians) - len(self.limits) :]

    def gaussians_among(self, operands: Sequence[T]) -> Sequence[T]:
        """Likewise, return the Gaussians' part."""
        return self.arguments_among(operands)[: len(self.gaussians)]
