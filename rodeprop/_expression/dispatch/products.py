"""Products of vectors and matrices."""

from typing import Any

import numpy as np

from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import require_idle
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.node import Expr

implements(np.matmul)(arrays.matmul)


@implements(np.dot)
def _dot(a: Any, b: Any, out: Any = None) -> Expr:
    require_idle(out=out)
    return arrays.dot(a, b)
