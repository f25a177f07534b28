"""NumPy's comparisons, its logic, and `where`."""

from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import OperationError
from rodeprop._expression.conditions import negation, relate, where
from rodeprop._expression.dispatch.table import implements

implements(np.less)(partial(relate, "<"))
implements(np.less_equal)(partial(relate, "<="))
implements(np.greater)(partial(relate, ">"))
implements(np.greater_equal)(partial(relate, ">="))
implements(np.logical_and, np.bitwise_and)(partial(relate, "and"))
implements(np.logical_or, np.bitwise_or)(partial(relate, "or"))
implements(np.logical_xor, np.bitwise_xor)(partial(relate, "xor"))
implements(np.logical_not, np.invert)(negation)


@implements(np.where)
def _where(condition: Any, x: Any = None, y: Any = None, /) -> Any:
    if x is None or y is None:
        raise OperationError(
            "which elements meet an uncertain condition is itself uncertain: write "
            "np.where(condition, a, b), or rp.probability(condition)"
        )
    return where(condition, x, y)
