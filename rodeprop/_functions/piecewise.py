"""Functions that are made of straight pieces."""

from collections.abc import Callable, Sequence

from rodeprop._functions.function import EVERYWHERE, Composite, Primitive, Range, Singularity
from rodeprop._functions.libraries import from_libraries
from rodeprop._functions.shapes import ONLY_SINGULARITIES, even, monotonic
from rodeprop._namespaces import Namespace, Number, is_numeric


def _side(m: Namespace, x: Number) -> Number:
    """Return ±1, and nothing at 0, where these functions have no derivative."""
    return x / m.abs(x)


def _fold(m: Namespace, E: Number, D: Number) -> tuple[Number, Number]:
    """Return a = E/√(2D), and by how much the mean of a Gaussian's size exceeds |E|."""
    width = m.sqrt(2 * D)
    a = E / (width + 1e-300) if is_numeric(m) else E / width
    return a, width * m.exp(-a * a) / m.sqrt(m.pi) - m.abs(E) * m.erfc(m.abs(a))


def _folded_normal(m: Namespace, E: Number, D: Number) -> tuple[Number, Number, Number]:
    a, excess = _fold(m, E, D)
    return m.abs(E) + excess, D - excess * (2 * m.abs(E) + excess), m.erf(a)


ABS = Primitive(
    name="abs",
    summary="The absolute value, which the built-in ``abs`` also gives.",
    ufuncs=("numpy.absolute", "numpy.fabs"),
    latex=r"\left\lvert #1\right\rvert ",
    value=lambda m, x: m.abs(x),
    derivative=lambda m, x, n: _side(m, x) if n == 1 else 0,
    range=even,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("kink"),),
    domain=EVERYWHERE,
    keeps_zeros=True,
    gaussian_moments=_folded_normal,
)


def _sign_of_normal(m: Namespace, E: Number, D: Number) -> tuple[Number, Number, Number]:
    width = m.sqrt(2 * D) + (1e-300 if is_numeric(m) else 0)
    a = E / width
    return m.erf(a), m.erfc(a) * m.erfc(-a), 2 * m.exp(-a * a) / m.sqrt(m.pi) / width


SIGN = Primitive(
    name="sign",
    summary="−1, 0 or 1, as x is negative, 0 or positive.",
    ufuncs=("numpy.sign",),
    value=from_libraries("numpy.sign", "sign", "sign"),
    derivative=lambda m, x, n: 0 * _side(m, x),
    range=monotonic,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("jump"),),
    domain=EVERYWHERE,
    gaussian_moments=_sign_of_normal,
)

_maximum = from_libraries("numpy.maximum", lambda mp, x, y: max(x, y), "Max")
_minimum = from_libraries("numpy.minimum", lambda mp, x, y: min(x, y), "Min")


def _larger_derivative(m: Namespace, lead: Number, x: Number, y: Number, *orders: int) -> Number:
    if orders[0] or sum(orders) > 1:
        return 0
    return (1 + _side(m, lead if orders[1] else -lead)) / 2


def _larger_range(m: Namespace, f: Callable[..., Number], lead: Range, x: Range, y: Range) -> Range:
    return m.maximum(x[0], y[0]), m.maximum(x[1], y[1])


def _larger_of_normals(
    m: Namespace, means: Sequence[Number], variances: Sequence[Number]
) -> tuple[Number, Sequence[Number], Number]:
    """C. E. Clark, Oper. Res. 9, 145 (1961), from max(x, y) = (x + y + |x − y|)/2."""
    (E, x, y), D = means, variances[0]
    a, excess = _fold(m, E, D)
    rest = D * m.erfc(a) * m.erfc(-a) - excess * (2 * m.abs(E) + excess)
    return _maximum(m, x, y) + excess / 2, (0, m.erfc(-a) / 2, m.erfc(a) / 2), rest / 4


LARGER = Primitive(
    name="_larger",
    summary="The larger of x and y. Their difference is an argument too, to place the kink.",
    arguments=("lead", "x", "y"),
    value=lambda m, lead, x, y: _maximum(m, x, y),
    derivative=_larger_derivative,
    linearisation=_larger_of_normals,
    range=_larger_range,
    width=ONLY_SINGULARITIES,
    singularities=(Singularity("kink"),),
    domain=EVERYWHERE,
)

MAXIMUM = Composite(
    name="maximum",
    summary="The larger of x and y.",
    arguments=("x", "y"),
    ufuncs=("numpy.maximum",),
    latex=r"\max\left(#1, #2\right)",
    value=_maximum,
    definition=lambda m, x, y: m.call(LARGER, x - y, x, y),
)

MINIMUM = Composite(
    name="minimum",
    summary="The smaller of x and y.",
    arguments=("x", "y"),
    ufuncs=("numpy.minimum",),
    latex=r"\min\left(#1, #2\right)",
    value=_minimum,
    definition=lambda m, x, y: -m.call(LARGER, y - x, -x, -y),
)

CLIP = Composite(
    name="clip",
    summary="x, held between low and high.",
    arguments=("x", "low", "high"),
    ufuncs=("numpy.clip",),
    value=lambda m, x, low, high: _minimum(m, _maximum(m, x, low), high),
    definition=lambda m, x, low, high: m.minimum(m.maximum(x, low), high),
)
