"""Functions that work element by element, and have no record in the registry."""

import operator
from functools import partial
from typing import Any

import numpy as np

from rodeprop._expression import arrays
from rodeprop._expression.dispatch.options import Refused, is_open, require_idle
from rodeprop._expression.dispatch.table import implements
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._expression.node import binary

implements(np.add)(partial(binary, "add"))
implements(np.subtract)(partial(binary, "sub"))
implements(np.multiply)(partial(binary, "mul"))
implements(np.divide)(partial(binary, "div"))
implements(np.power, np.float_power)(partial(binary, "pow"))
implements(np.negative)(operator.neg)
implements(np.positive)(operator.pos)
implements(np.reciprocal)(lambda x: 1 / x)
implements(np.isfinite)(lambda x: ~arrays.missing(x)[()])
implements(np.isnan)(lambda x: arrays.missing(x).copy()[()])


@implements(np.clip)
def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
    **options: Any,
) -> Any:
    require_idle(out=out, **options)
    if not (a_min is a_max is None or min is max is None):
        raise Refused("min", "give a_min and a_max, or else min and max")
    low, high = (min, max) if a_min is a_max is None else (a_min, a_max)
    if is_open(low, -1):
        return a if is_open(high, 1) else FUNCTIONS["minimum"](a, high)
    return FUNCTIONS["maximum"](a, low) if is_open(high, 1) else FUNCTIONS["clip"](a, low, high)
