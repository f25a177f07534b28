"""A chain of powers, perhaps with a logarithm at its end, as one function."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from rodeprop._functions.piecewise import ABS
from rodeprop._namespaces import Number
from rodeprop._program.steps import Apply, Step
from rodeprop._program.structure import exponents_of, has_domain

_FATAL = -0.5  # from this power down, a pole leaves no variance


class Law(NamedTuple):
    """A power of a variable, or that power's logarithm."""

    exponent: float = 1.0
    is_logarithm: bool = False
    below_zero: Literal["odd", "even", "undefined"] = "odd"

    @property
    def is_cut(self) -> bool:
        """Whether it has a variance only once the tail that holds its pole is cut off."""
        return self.exponent <= _FATAL and not self.is_logarithm

    def of(self, y: Number) -> Number:
        """Return its value above 0."""
        return self.exponent * np.log(y) if self.is_logarithm else y**self.exponent

    def then(self, step: Step) -> "Law | None":
        """Return the law that a further step makes of this one, if it makes any."""
        if self.is_logarithm or len(step.args) != 1:
            return None
        folds = isinstance(step, Apply) and step.function is ABS
        is_logarithm = isinstance(step, Apply) and step.function.is_logarithm
        if not (powers := (1,) if folds or is_logarithm else exponents_of(step)):
            return None
        below = self.below_zero
        if below == "odd" and has_domain(step):
            below = "undefined"
        elif below == "odd" and (folds or powers[0] % 2 == 0):
            below = "even"
        return Law(self.exponent * powers[0], is_logarithm, below)


def law_of(chain: Sequence[Step]) -> Law | None:
    """Return the law of some steps, each of which takes the one before, if they make one."""
    law: Law | None = Law()
    for step in chain:
        law = law and law.then(step)
    return law
