"""Reasons to doubt the uncertainty of a fitted line."""

import math
from collections.abc import Iterator

import numpy as np

from rodeprop._errors import InputError
from rodeprop._estimation.line.points import Line, Points
from rodeprop._estimation.line.york import york
from rodeprop._estimation.notes import on_excess


def remarks(points: Points, line: Line, method: str, chi2: float) -> Iterator[str]:
    """Yield a sentence for each reason, for a line with stated ux and uy."""
    yield from on_excess(chi2, len(points.x) - 2, "the relation is not straight")
    yield from _on_noise(points, line) if method == "york" else _on_bias(points, line, method)


def _on_noise(points: Points, line: Line) -> Iterator[str]:
    """York's formula takes all the spread of the adjusted points for leverage; some is noise."""
    weights = 1 / (points.uy**2 + (line.slope * points.ux) ** 2)
    noise = np.sum((weights * points.ux * points.uy) ** 2) * line.covariance[1, 1]
    if noise > 0.1:
        size = f"about {100 * noise:.0f} %" if noise < 0.5 else "far"
        yield (
            "The uncertainties are not small beside the spread of the points, so York's "
            f"uncertainty of the slope is likely to be {size} too small."
        )


def _on_bias(points: Points, line: Line, method: str) -> Iterator[str]:
    """York's slope tends to the true one, so a slope far from it is likely to be biased."""
    try:
        gap = abs(line.slope - york(points).slope)
    except InputError:
        return
    if 0 < (std := math.sqrt(line.covariance[1, 1])) < gap:
        yield (
            f"This slope lies {gap / std:.3g} standard uncertainties from York's: the {method} "
            "line is likely to be biased for these ux and uy, and its uncertainty leaves that out."
        )
