"""The checks that a function's record must pass. Each raises AssertionError if it is wrong."""

import itertools
import math
import pkgutil
from functools import partial

import numpy as np
import sympy
from numpy.testing import assert_allclose

from rodeprop._namespaces import MATH, NUMPY
from rodeprop._symbolic.algebra.namespace import SYMPY
from tests.functions import scan
from tests.functions.reference import (
    PRECISE,
    consistent,
    in_floats,
    in_mpmath,
    joint_rule_of,
    levels_of,
    mp,
    points_of,
)

HIGHEST_ORDER = 5
_REACH = 35.0
_OTHERS = (-1.3, 0.7)  # where the other arguments are held while one is scanned


def _assert_in_every_namespace(formula, points, expected, what):
    """Compare ``formula(m, *point)`` with mpmath's numbers, to the digits of each namespace."""
    floats = np.array(expected, float)
    of_arrays = np.broadcast_to(formula(NUMPY, *points.T), floats.shape)
    assert_allclose(of_arrays, floats, rtol=1e-11, err_msg=f"{what}, on arrays")
    of_floats = [formula(MATH, *point) for point in points.tolist()]
    assert_allclose(of_floats, floats, rtol=1e-11, err_msg=f"{what}, on floats")
    for point, truth in zip(points, expected, strict=True):
        found = formula(PRECISE, *map(mp.mpf, point))
        assert abs(found - truth) <= 1e-22 * abs(truth), f"{what}, in mpmath, at {point}"

    symbols = sympy.symbols(f"x:{points.shape[1]}", real=True)
    symbolic = sympy.sympify(formula(SYMPY, *symbols))
    assert not symbolic.atoms(sympy.Float) or "power" in what, f"{what} holds a float in SymPy"
    for k in {points[:, 0].argmin(), points[:, 0].argmax()}:
        at = {x: sympy.Rational(value) for x, value in zip(symbols, points[k], strict=True)}
        found = complex(symbolic.xreplace(at).evalf(20))
        assert_allclose(found, floats[k], rtol=1e-11, err_msg=f"{what}, in SymPy")


def check_values(record):
    """Every namespace, and every ufunc that the record names, gives the same function."""
    points = points_of(record, 20)
    assert len(points) == 20
    expected = [in_mpmath(record)(*point) for point in points]
    with np.errstate(all="ignore"):
        for outside in (in_floats(record), *map(pkgutil.resolve_name, record.ufuncs)):
            assert_allclose(outside(*points.T), np.array(expected, float), rtol=1e-12)
    _assert_in_every_namespace(record.value, points, expected, f"the value of {record.name}")


def assert_derivative(record, points, orders):
    """Compare one partial derivative with mpmath's differences of the values."""
    f = in_mpmath(record)
    expected = [mp.diff(f, list(map(mp.mpf, point)), orders) for point in points]
    _assert_in_every_namespace(
        lambda m, *args: record.derivative(m, *args, *orders),
        points,
        expected,
        f"the derivative {orders} of {record.name}",
    )


def check_derivatives(record):
    points = points_of(record, 6, largest=5.0)
    for orders in itertools.product(range(HIGHEST_ORDER + 1), repeat=len(record.arguments)):
        if 0 < sum(orders) <= HIGHEST_ORDER:
            assert_derivative(record, points, orders)


def check_taylor_bound(record):
    if not record.taylor_bound:
        return
    points = np.r_[points_of(record, 12, largest=20.0).ravel(), 0.01, 0.999, 1.001, 1.57, 3.14]
    for x in points[np.isfinite(in_floats(record)(points))]:
        slope, rate = record.taylor_bound(x, record.value(NUMPY, x))
        for j in range(1, 13):  # `check_derivatives` vouches for these
            size = abs(record.derivative(PRECISE, mp.mpf(x), j)) / math.factorial(j)
            assert size <= slope * rate ** (j - 1) * (1 + 1e-12), f"coefficient {j} at {x}"


def _distance_from(record, kinds, low, high):
    """Return how far each box is from the declared singularities of some kinds."""
    distance = np.full(low.shape[1], np.inf)
    for singularity in record.singularities:
        if singularity.kind in kinds:
            a, b = low[singularity.argument], high[singularity.argument]
            levels = levels_of(singularity, min(a.min(), 0) - 9, b.max() + 9)[:, None]
            gaps = np.maximum(levels - b, a - levels).min(axis=0, initial=np.inf).clip(0)
            there = singularity.where(*zip(low, high, strict=True)) if singularity.where else True
            distance = np.where(there, np.minimum(distance, gaps), distance)
    return distance


def _boxes(record, count):
    """Return the corners, each of shape (arguments, boxes), of boxes in the domain with no pole."""
    centres = points_of(record, count).T
    halves = 10 ** np.random.default_rng(2).uniform(-3, 1.3, centres.shape)
    low, high = centres - halves, centres + halves
    low[0], high[0] = low[0].clip(*record.domain), high[0].clip(*record.domain)
    clear = _distance_from(record, ["pole"], low, high) > 0
    return low[:, clear], high[:, clear]


def check_ranges(record):
    """A range holds every value in its box, and is not much wider than it must be."""
    low, high = _boxes(record, 300)
    assert low.shape[1] > 50
    count = len(low)
    along = np.linspace(0, 1, round(1000 ** (1 / count)))
    grid = np.array(list(itertools.product(along, repeat=count))).T[:, :, None]
    inside = (low[:, None] + grid * (high - low)[:, None]).clip(low[:, None], high[:, None])
    values = in_floats(record)(*inside)
    least, most = values.min(axis=0), values.max(axis=0)

    with np.errstate(all="ignore"):
        found = record.range(NUMPY, partial(record.value, NUMPY), *zip(low, high, strict=True))
    rounding = 1e-14 * np.maximum(abs(least), abs(most))
    bottom, top = found[0] - rounding, found[1] + rounding
    # Floats pick the suspects and mpmath judges them, since NumPy's sinc is poor beside its zeros.
    for j, k in np.argwhere(~((bottom <= values) & (values <= top))):
        value = in_mpmath(record)(*inside[:, j, k])
        assert value >= bottom[k], "a value is below the range"
        assert value <= top[k], "a value is above the range"
    assert (found[1] - found[0] <= 6 * (most - least) + rounding).all(), "a range is too wide"
    for k in range(30):
        box = zip(low[:, k].tolist(), high[:, k].tolist(), strict=True)
        of_floats = record.range(MATH, partial(record.value, MATH), *box)
        assert_allclose(of_floats, [found[0][k], found[1][k]], rtol=1e-12)


def _lines(record):
    """Yield, for each way to move one argument and hold the others, the arguments at a place t."""
    count = len(record.arguments)
    rule = joint_rule_of(record)
    for moving in rule.gaussians_among(range(count)) if rule else range(count):
        for held in itertools.product(_OTHERS, repeat=count - 1):
            if rule and rule.limits and held[-2] == held[-1]:
                continue  # between equal limits it is a constant

            def args(t, moving=moving, held=held):
                return consistent(record, [*held[:moving], t, *held[moving:]])

            yield args


def _declared_on(record, args):
    """Yield the kind and the place of each singularity that the record declares on a line."""
    for singularity in record.singularities:
        start, end = (args(t)[singularity.argument] for t in (0.0, 1.0))
        if start == end:
            continue
        for level in levels_of(singularity, -_REACH - 5, _REACH + 5):
            t = (level - start) / (end - start)
            if not singularity.where or singularity.where(*((x, x) for x in args(t))):
                yield singularity.kind, t


def check_singularities(record):
    """Each declared singularity is there and of its kind, and a scan finds no other."""
    for args in _lines(record):

        def f(t, args=args):
            return in_floats(record)(*args(t))

        declared = list(_declared_on(record, args))
        for kind, t in declared:
            assert scan.kind_at(f, t) == kind, f"there is no {kind} at {args(t)}"
        places = np.array([t for _, t in declared])
        for t in scan.rough_places(f, _REACH):
            distance = abs(places - t).min(initial=np.inf)
            assert distance < 20 * scan.RESOLUTION, f"an undeclared singularity is near {args(t)}"


def check_domain(record):
    """There is a value just where the domain says, up to the last float before each end."""
    ends = np.array([end for end in record.domain if math.isfinite(end)])
    sizes = np.geomspace(1e-9, 100, 200) * math.e  # none of which is a pole
    x = np.concatenate([sizes, -sizes, np.nextafter(ends, -np.inf), np.nextafter(ends, np.inf)])
    others = [_OTHERS[0]] * (len(record.arguments) - 1)
    missing = np.isnan(in_floats(record)(x, *others))
    assert (missing == record.excludes(x)).all(), f"wrong at {x[missing != record.excludes(x)][0]}"


def check_width(record):
    """A polynomial fits the function on each box that the engine would leave unsplit.

    That is a box whose half-width is within both the width and its distance from a singularity.
    """
    centres = np.repeat(points_of(record, 60, largest=150.0).T, 40, axis=1)
    half = np.tile(np.geomspace(1e-3, 100, 40), 60)
    low, high = centres - half, centres + half
    widths = np.broadcast_to(record.width(NUMPY, *zip(low, high, strict=True)), half.shape)
    for k in range(0, len(half), 97):
        box = zip(low[:, k].tolist(), high[:, k].tolist(), strict=True)
        assert_allclose(record.width(MATH, *box), widths[k], rtol=1e-14)
    unsplit = (half <= widths) & (half <= _distance_from(record, ["pole", "edge"], low, high))
    unsplit &= _distance_from(record, ["kink", "jump"], low, high) > 0
    assert unsplit.sum() > 200, "the width is so small that a mesh would never end"

    centres, half = centres[:, unsplit], half[unsplit]
    for moving in range(len(centres)):

        def f(t, moving=moving):
            args = [*centres[:moving], t, *centres[moving + 1 :]]
            return np.broadcast_to(_freely(record)(*args), t.shape)

        values = scan.sampled(f, centres[moving], half)
        counts = np.isfinite(values).all(axis=0) & (abs(values).max(axis=0) > 1e-80)
        assert scan.misfit(values[:, counts]).max() < 1e-5, "the function changes within its width"


def _freely(record):
    """Return the function of arguments that move on their own, as those of a box do."""
    return {
        "_larger": lambda lead, x, y: np.where(lead > 0, x, y),
        "_smaller": lambda lead, x, y: np.where(lead < 0, x, y),
        "_between": lambda over, beyond, x, low, high: np.select(
            [over < 0, beyond > 0], [low, high], x
        ),
    }.get(record.name) or in_floats(record)


def check_shortcuts(record):
    """What a record claims of its form, to open a shorter way to an answer, is so."""
    x = points_of(record, 50, largest=5.0)[:, 0]
    f = in_floats(record)
    if record.exponent is not None:
        assert_allclose(f(x), x**record.exponent, rtol=1e-14)
    if record.is_logarithm:
        assert_allclose(f(x), np.log(x), rtol=1e-14)
    if record.keeps_zeros:
        assert f(0.0) == 0
        line = np.linspace(0.01, _REACH, 2000)
        for side in f(line), f(-line):
            assert np.isnan(side).all() or (side > 0).all() or (side < 0).all()
    if form := record.exponentials:
        z = 1j * x if form.imaginary else x
        made = (np.exp(z) + form.parity * np.exp(-z)) / (2 if form.parity else 1)
        made = made.imag if form.imaginary and form.parity < 0 else made.real
        assert_allclose(f(x), made + form.offset, rtol=1e-13)


OF_PRIMITIVES = (
    check_derivatives,
    check_taylor_bound,
    check_ranges,
    check_singularities,
    check_domain,
    check_width,
    check_shortcuts,
)
