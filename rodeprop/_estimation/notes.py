"""Reasons to doubt a fit that do not depend on its model."""

import math
from collections.abc import Iterator

import numpy as np

_UNLIKELY = 0.01


def is_excessive(chi2: float, dof: int) -> bool:
    """Whether right uncertainties would seldom give so large a chi-squared."""
    from scipy.special import chdtrc

    return bool(dof and chdtrc(dof, chi2) < _UNLIKELY)


def on_excess(chi2: float, dof: int, other_cause: str) -> Iterator[str]:
    """Yield a sentence if points scatter more than their stated uncertainties allow."""
    if is_excessive(chi2, dof):
        yield (
            f"The points scatter {math.sqrt(chi2 / dof):.3g} times as much as their uncertainties "
            f"allow: those are too small, or {other_cause}."
        )


def on_rounding(**columns: np.ndarray) -> Iterator[str]:
    """Yield a sentence for each coordinate that floats hold only coarsely, as with nanoseconds."""
    for name, values in columns.items():
        step, spread = np.spacing(np.abs(values).max()), np.ptp(values)
        if 0 < spread < 1e4 * step:
            yield (
                f"The {name} values spread over only {spread:.3g}, and floating point rounds them "
                f"to steps of {step:.3g}; subtract their common part before they become floats."
            )
