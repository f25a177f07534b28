"""Any of SciPy's distributions of one variable."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.distributions.frozen import Frozen
from rodeprop._expression.distributions.variates import Variate
from rodeprop._expression.inputs import Input, make_input


@lru_cache(maxsize=256)
def _standardise(frozen: Frozen) -> tuple[float, float, Frozen]:
    mean, variance = frozen.standard().stats()
    return frozen.loc + frozen.scale * mean, frozen.scale * np.sqrt(variance), frozen


def _variate(frozen: Frozen) -> Variate:
    raise MethodError(f"only sums and multiples of {frozen} can be propagated")


FROM_SCIPY = Distribution(
    name="from_scipy",
    parameters=("frozen",),
    numeric=False,
    standardise=_standardise,
    variance=lambda frozen: 1.0,
    variate=_variate,
)


def from_scipy(frozen: Any, *, name: str | None = None, dof: float = math.inf) -> Input:
    """Make an input from a frozen `scipy.stats` distribution of one variable.

    Examples
    --------
    >>> from scipy import stats
    >>> print(rp.propagate(2 * rp.from_scipy(stats.gamma(4, scale=0.25))))
    2.0 ± 1.0
    """
    checked = frozen if isinstance(frozen, Frozen) else Frozen(frozen)
    return make_input(FROM_SCIPY, (checked,), dof, name)
