"""What every route to a probability returns, and how good it has to be."""

from typing import NamedTuple

import numpy as np

from rodeprop._namespaces import Number

TOLERANCE = 1e-6


class Chance(NamedTuple):
    """For each element or line: the probability that the condition `holds`, that it is `outside`
    some function's domain and so neither holds nor fails, and a bound on the `error` of those."""

    holds: Number
    outside: Number
    error: Number

    @classmethod
    def unknown(cls, size: int) -> "Chance":
        return cls(np.full(size, np.nan), np.zeros(size), np.full(size, np.inf))

    def place(self, where: Number, found: "Chance") -> None:
        """Write the findings for some elements into those for all."""
        for whole, part in zip(self, found, strict=True):
            whole[where] = part
