"""Share work among calls on the same numbers.

The engine asks in turn for a root's margin, each unknown and each derivative, and for one anchor
on grid after grid.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from rodeprop._namespaces import Number

T = TypeVar("T")

_RECENT: deque[tuple[Hashable, list[np.ndarray], Any]] = deque(maxlen=12)


def shared(key: Hashable, numbers: Iterable[Number], work: Callable[[list[np.ndarray]], T]) -> T:
    """Return ``work(numbers)``, unless that was lately done under this key."""
    arrays = [np.asarray(x, float) for x in numbers]
    for other, known, found in reversed(_RECENT.copy()):  # another thread may add to it
        if other == key and all(map(_same, arrays, known)):
            return found  # type: ignore[no-any-return]
    arrays = [x.copy() for x in arrays]
    with np.errstate(all="ignore"):
        _RECENT.append((key, arrays, found := work(arrays)))
    return found


def _same(x: np.ndarray, y: np.ndarray) -> bool:
    """Compare bits, so that NaN equals itself."""
    return x.shape == y.shape and np.array_equal(x.view(np.int64), y.view(np.int64))
