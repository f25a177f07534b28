"""The least and the greatest element of each array, which settle most checks for all of them."""

from weakref import ref

import numpy as np

from rodeprop._namespaces import Number


class Extremes:
    """Finds each extreme of an array once, however many checks ask. The array must not change.

    If any element is NaN, so are both.
    """

    __slots__ = ("_known",)

    def __init__(self) -> None:
        self._known: dict[tuple[np.ufunc, int], tuple[ref[np.ndarray], Number]] = {}

    def least(self, x: Number) -> Number:
        return self._reduced(np.minimum, x)

    def greatest(self, x: Number) -> Number:
        return self._reduced(np.maximum, x)

    def both(self, x: Number) -> tuple[Number, Number]:
        return self._reduced(np.minimum, x), self._reduced(np.maximum, x)

    def are_finite(self, *arrays: Number) -> bool:
        return all(-np.inf < end < np.inf for x in arrays for end in self.both(x))

    def _reduced(self, choose: np.ufunc, x: Number) -> Number:
        if type(x) is not np.ndarray:
            return x
        known = self._known.get(key := (choose, id(x)))
        if known is None or known[0]() is not x:  # a new array may have a freed one's address
            known = self._known[key] = ref(x), choose.reduce(x, axis=None)
        return known[1]
