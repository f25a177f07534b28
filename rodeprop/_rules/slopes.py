"""The slope of a straight line through the centroid, from the data's central second moments.

`sxx`, `syy` and `sxy` are the papers' Sx², Sy² and Sxy; `ux` and `uy` are the standard
uncertainties of one point. `verify` proves these definitions, and `fit_line` runs them.
"""

from collections.abc import Callable
from typing import TypeAlias

from rodeprop._namespaces import Namespace, Number

SOURCE = (
    "M. M. Dorozhovets, Optimal account of the uncertainty of measurements of the input and "
    "output quantities in linear regression (2008)"
)

Slope: TypeAlias = Callable[[Namespace, Number, Number, Number], Number]


def objective(
    m: Namespace, a: Number, sxx: Number, syy: Number, sxy: Number, ux: Number, uy: Number
) -> Number:
    """Equation 12, less a constant factor: what Dorozhovets minimises over the slope `a`.

    It is the mean squared distance to the line along a diagonal of the uncertainty rectangle.
    """
    return (syy - 2 * a * sxy + a**2 * sxx) / (uy + m.abs(a) * ux) ** 2


def dorozhovets(
    m: Namespace, sxx: Number, syy: Number, sxy: Number, ux: Number, uy: Number
) -> Number:
    """Equation 13: the slope at which `objective` is least."""
    size = m.abs(sxy)
    return sxy / size * (size * uy + syy * ux) / (sxx * uy + size * ux)


def direct(m: Namespace, sxx: Number, syy: Number, sxy: Number) -> Number:
    """Least squares along y. Equation 13 gives it when ux = 0."""
    return sxy / sxx


def inverse(m: Namespace, sxx: Number, syy: Number, sxy: Number) -> Number:
    """Least squares along x. Equation 13 gives it when uy = 0."""
    return syy / sxy


def geometric(m: Namespace, sxx: Number, syy: Number, sxy: Number) -> Number:
    """The geometric mean of those two. Equation 13 gives it when ux/Sx = uy/Sy."""
    return sxy / m.abs(sxy) * m.sqrt(syy / sxx)


def orthogonal(m: Namespace, sxx: Number, syy: Number, sxy: Number) -> Number:
    """Least perpendicular distances. Equation 13 gives it when ux/uy = |a|."""
    excess = syy - sxx
    root = m.sqrt(excess**2 + 4 * sxy**2)
    # (excess + root)/(2 sxy), without the cancellation that a shallow line would suffer.
    return (excess + m.abs(excess)) / (2 * sxy) + 2 * sxy / (root + m.abs(excess))


SPECIAL_SLOPES: dict[str, Slope] = {
    slope.__name__: slope for slope in (direct, inverse, geometric, orthogonal)
}
