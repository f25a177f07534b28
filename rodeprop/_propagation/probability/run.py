"""`probability`."""

from typing import Any

import numpy as np

from rodeprop._errors import warn
from rodeprop._expression.conditions import as_condition
from rodeprop._propagation.propagate import propagate

TOLERANCE = 1e-6


def probability(condition: Any) -> Any:
    """Return the probability that a condition holds.

    Examples
    --------
    >>> round(rp.probability(rp.measured(509.7, 8.6) >= 490), 6)
    0.98901
    """
    found = propagate(as_condition(condition, "probability"))
    if (error := np.max(found.error)) > TOLERANCE:
        warn(f"The probability is known only to about {error:.1g}.")
    return found.mean
