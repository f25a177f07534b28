"""The complete elliptic integrals, of the parameter: the square of the modulus k."""

import math

from rodeprop._functions.function import Primitive, Singularity
from rodeprop._functions.libraries import from_libraries, is_float, ratio
from rodeprop._functions.shapes import ONLY_SINGULARITIES, monotonic
from rodeprop._namespaces import Namespace, Number

_ellipk = from_libraries("scipy.special.ellipk", "ellipk", "elliptic_k")
_ellipe = from_libraries("scipy.special.ellipe", "ellipe", "elliptic_e")
_hyp2f1 = from_libraries(
    "scipy.special.hyp2f1", "hyp2f1", lambda s, a, b, c, z: s.hyper([a, b], [c], z)
)


def _elliptic_derivative(m: Namespace, a: Number, x: Number, order: int) -> Number:
    """Differentiate (π/2)·F(a, ½; 1; x), which is K for a = ½ and E for a = −½.

    DLMF 19.5.1, 19.5.2 and 15.5.2. Unlike the forms in K and E, this does not cancel near x = 0.
    """
    b = ratio(m, 1, 2)
    factor = math.prod((a + k) * (b + k) / (1 + k) for k in range(order))
    return m.pi / 2 * factor * _hyp2f1(m, a + order, b + order, 1 + order, x)


def _ellipk_derivative(m: Namespace, x: Number, order: int) -> Number:
    """SciPy's F loses digits far below 0, where K's differential equation keeps them."""
    by_series = _elliptic_derivative(m, ratio(m, 1, 2), x, order)
    if not is_float(m) or not m.any(far := x < -1):
        return by_series
    x = m.where(far, x, -1.0)
    lower = _ellipk(m, x)
    value = (_ellipe(m, x) / (1 - x) - lower) / (2 * x)  # DLMF 19.4.1
    for k in range(order - 1):  # DLMF 15.10.1, differentiated k times
        lower, value = value, ((k + 0.5) ** 2 * lower - (k + 1) * (1 - 2 * x) * value) / x / (1 - x)
    return m.where(far, value, by_series)


ELLIPK = Primitive(
    name="ellipk",
    summary="The complete elliptic integral of the first kind, of the parameter x = k².",
    ufuncs=("scipy.special.ellipk",),
    latex=r"K\left(#1\right)",
    value=_ellipk,
    derivative=_ellipk_derivative,
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("pole", 1.0),),
    domain=(-math.inf, 1.0),
)

ELLIPE = Primitive(
    name="ellipe",
    summary="The complete elliptic integral of the second kind, of the parameter x = k².",
    ufuncs=("scipy.special.ellipe",),
    latex=r"E\left(#1\right)",
    value=_ellipe,
    derivative=lambda m, x, n: _elliptic_derivative(m, ratio(m, -1, 2), x, n),
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("edge", 1.0),),
    domain=(-math.inf, 1.0),
)
